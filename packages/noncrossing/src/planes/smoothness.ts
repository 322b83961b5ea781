import { Frame, type RunContext } from '@tauline/core';
import { mean, standardDeviation, sum, type DenseMatrix } from '@tauline/numeric';
import { makeFolds } from '@tauline/resample';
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
  const { dataRows, weights } = plan.sample;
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
    const folds = makeFolds(dataRows, { folds: options.folds ?? 5 }, context.random());
    const inputs = lambdas.flatMap((lambda) => folds.map(({ test }) => ({ lambda, test })));
    const losses = await context.map(foldTask, { plan, penalty }, inputs, 'cross-validation');
    lambdas.forEach((_, k) => scores.push(sum(losses.slice(k * folds.length, (k + 1) * folds.length)) / sum(weights)));
  }
  return {
    lambda: lambdas[scores.indexOf(Math.min(...scores))],
    tuning: Frame.from({ lambda: lambdas, [options.criterion ?? 'cv']: scores }),
  };
}
