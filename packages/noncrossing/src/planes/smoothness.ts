import { Frame, type RunContext } from '@tauline/core';
import { mean, standardDeviation, sum, type DenseMatrix } from '@tauline/numeric';
import { makeFolds } from '@tauline/resample';
import { chooseCandidate, scoreCandidates } from '@tauline/resample/internal';
import { estimate, foldTask, penalised, type Plan } from './estimate';
import type { PlaneOptions } from './options';
import { residualsOf, totalLoss } from './sample';

/** Schwarz's criterion summed over the levels, with the rows that a curve passes through as its degrees of freedom. */
function schwarz(plan: Plan, context: RunContext): number {
  const { sample, tau } = plan;
  const n = sample.dataRows;
  const zero = 1e-9 * standardDeviation(sample.y.subarray(0, n));
  const terms = estimate(context.runtime, plan).map((plane, k) => {
    const df = residualsOf(sample, plane).filter((value, i) => i < n && Math.abs(value) <= zero).length;
    return Math.log(totalLoss(sample, [tau[k]], [plane]) / n) + (df * Math.log(n)) / (2 * n);
  });
  return sum(terms);
}

/** The λ of a spline's penalty, and the score of each candidate if there was a choice. */
export async function chooseLambda(
  plan: Plan,
  penalty: DenseMatrix,
  options: PlaneOptions,
  context: RunContext,
): Promise<{ lambda: number; tuning?: Frame }> {
  const { z, y, dataRows, weights } = plan.sample;
  const unit = (mean(weights) * Math.sqrt(dataRows)) / 16;
  const lambdas = options.lambda ?? [0.03, 0.1, 0.3, 1, 3, 10, 30].map((factor) => factor * unit);
  if (lambdas.length === 1) return { lambda: lambdas[0] };
  const scores: number[] = [];
  if (options.criterion === 'sic') {
    for (const lambda of lambdas) {
      await context.checkpoint();
      scores.push(schwarz(penalised(plan, penalty, lambda), context));
    }
  } else {
    const folds = makeFolds(dataRows, { folds: options.folds ?? 5, sample: { x: z, y } }, context.random());
    const label = (lambda: number): string => `lambda = ${lambda}`;
    const found = await scoreCandidates(context, foldTask, { plan, penalty }, { folds, paths: lambdas, label });
    // The mean of the folds' totals, as a loss for each unit of weight.
    scores.push(...found.map(([score]) => ((score?.loss ?? NaN) * folds.length) / sum(weights)));
  }
  return {
    lambda: lambdas[chooseCandidate(scores.map((loss) => ({ loss })))],
    tuning: Frame.from({ lambda: lambdas, [options.criterion ?? 'cv']: scores }),
  };
}
