// The test of Chen, Ying, Zhang and Zhao (2008), which needs no density. Its statistic M is the loss that some columns save.
// A draw gives both models the same exponential weights, and takes M* = D(reduced) − D(full), where D is the least weighted
// loss less the weighted loss of the model's own fit.
import { requireSolved, type Matrix, type Solution } from '@tauline/core';
import { checkLoss, residualsOf, takeColumns } from '@tauline/numeric';
import { defineBootstrap, runBootstrap } from '@tauline/resample/internal';
import { BATCH } from '../inference/bootstrap';
import type { LevelSolver } from '../levels';

/** Losses that differ by less than this share are equal. */
const ROUNDING = 1e-12;

interface Plan {
  readonly y: Float64Array;
  /** The full model, and the reduced one if it has any columns. */
  readonly models: readonly { readonly x: Matrix; readonly fits: readonly Solution[] }[];
}

export const lossDifferenceTask = defineBootstrap<Plan, number[]>({
  name: 'linear-loss-difference',
  batch: BATCH,
  open({ y, models }, runtime) {
    const sessions = models.map(({ x }) => runtime.openSolver({ x }, { duals: false }));
    const residuals = models.map(({ x, fits }) => fits.map((fit) => residualsOf({ x, y }, fit.coefficients)));
    return {
      draw(tools) {
        const weights = tools.weights();
        const [full, reduced] = models.map(({ fits }, m) =>
          fits.map((start, k) => {
            const { tau = NaN } = start;
            const { objective } = requireSolved(sessions[m].solve({ y, weights, tau, start }));
            return objective - checkLoss(residuals[m][k], tau, weights);
          }),
        );
        return full.map((change, k) => (reduced?.[k] ?? 0) - change);
      },
      close: () => sessions.forEach((session) => session.close()),
    };
  },
});

/** @param reduced the fits on the columns `others` alone, if there are any */
export async function lossDifferencePValues(
  { regression, context }: LevelSolver,
  solutions: readonly Solution[],
  { others, reduced, saved }: { others: readonly number[]; reduced?: readonly Solution[]; saved: readonly number[] },
  replicates: number,
): Promise<number[]> {
  const { x, y, weights, rows } = regression;
  const models = [{ x, fits: solutions }, ...(reduced ? [{ x: takeColumns(x, others), fits: reduced }] : [])];
  const draws = await runBootstrap(
    context,
    lossDifferenceTask,
    { y, models },
    { rows, weights, scheme: 'multiplier', replicates },
  );
  return saved.map((statistic, k) => {
    const least = statistic - ROUNDING * solutions[k].objective;
    return (1 + draws.filter((draw) => draw[k] >= least).length) / (1 + draws.length);
  });
}
