// The bag of little bootstraps (Kleiner, Talwalkar, Sarkar and Jordan 2014). Each of some disjoint subsets of n^0.7 rows is
// refitted under random weights that stand for all n rows, and the subsets' standard errors are averaged.
import type { Solution, Uncertainty } from '@tauline/core';
import { centredDraws } from '@tauline/core/internal';
import { stackInfluences } from '@tauline/inference/internal';
import { gather, mean, range, scaleRows, stackRows, takeRows, transpose, type DenseMatrix } from '@tauline/numeric';
import { rowLengths } from '@tauline/numeric/internal';
import { runBootstrap } from '@tauline/resample/internal';
import type { LevelSolver } from '../levels';
import { bootstrapTask } from './bootstrap';

const SIZE_POWER = 0.7;
const MOST_SUBSETS = 20;

/** The subsets' deviations together, with each coefficient's scaled to have the mean of their standard errors. */
function pool([first, ...others]: readonly DenseMatrix[]): DenseMatrix {
  const errors = [first, ...others].map((deviations) => rowLengths(transpose(deviations)));
  const all = transpose(stackRows(first, ...others));
  const factors = rowLengths(all).map((length, j) => mean(errors.map((own) => own[j])) / length || 0);
  return transpose(scaleRows(all, factors));
}

export async function littleBootstraps(
  solver: LevelSolver,
  solutions: readonly Solution[],
  replicates: number,
): Promise<Uncertainty | undefined> {
  const { regression, settings, context, constraints } = solver;
  const { x, y, weights, rows, df } = regression;
  const size = Math.ceil(rows ** SIZE_POWER);
  const count = Math.min(MOST_SUBSETS, Math.floor(rows / size));
  const chosen = context.random().sample(rows, count * size);
  const tau = solutions.map((solution) => solution.tau ?? NaN);
  const subsets: DenseMatrix[][] = [];
  for (const k of range(count)) {
    const members = chosen.slice(k * size, (k + 1) * size).sort();
    const part = { x: takeRows(x, members), y: gather(y, members), weights: weights && gather(weights, members) };
    const fits = await context.runtime.solve({ ...part, ...constraints, tau }, settings);
    const plan = { ...part, constraints, scheme: 'little', copies: rows / size, settings, fits } as const;
    const draws = await runBootstrap(context, bootstrapTask, plan, {
      rows: size,
      replicates,
      stage: `subset ${k + 1} of ${count}`,
    });
    if (draws.length > 1)
      subsets.push(tau.map((_, level) => centredDraws(draws.map(({ estimates }) => estimates[level]))));
  }
  if (subsets.length === 0) {
    context.warn(
      'no-inference',
      `No standard errors: no subset of ${size} rows has a fit. Use the scheme "multiplier".`,
    );
    return undefined;
  }
  return { method: 'bootstrap', df, ...stackInfluences(tau.map((_, level) => pool(subsets.map((own) => own[level])))) };
}
