// The variance Σ k(bᵣ − b)(bᵣ − b)' from refits with a survey's replicate weights.
import { refuseOption, TaulineError, type Frame, type Solution, type Uncertainty } from '@tauline/core';
import { stackInfluences } from '@tauline/inference/internal';
import { Cholesky, fromColumns, gather, gram, mean, sum, transpose } from '@tauline/numeric';
import { runBootstrap } from '@tauline/resample/internal';
import type { LevelSolver } from '../levels';
import type { LinearOptions } from '../options';
import type { Regression } from '../regression';
import { bootstrapTask, isRoundoff } from './bootstrap';

/** A replicate that earlier ones leave less than this share of adds no degree of freedom. */
const REDUNDANT = 1e-10;
/** Replicates whose mean total is off that of the weights by this factor are not weights of the same kind. */
const MOST_TOTAL_RATIO = 2;

/** The k of each replicate. */
function factorsOf(scale: LinearOptions['replicateScale'], count: number): number[] {
  const named = { bootstrap: 1, brr: 1, 'successive-differences': 4, jackknife: count - 1 };
  const factors = typeof scale === 'string' ? [named[scale] / count] : scale;
  if (factors?.length === 1) return new Array<number>(count).fill(factors[0]);
  if (factors?.length === count) return factors;
  return refuseOption(
    'replicateScale',
    `must say how the weights were made, such as "brr", or give 1 or ${count} factors`,
  );
}

function readReplicates(data: Frame, names: readonly string[], { design, weights, rows }: Regression): Float64Array[] {
  const replicates = names.map((name) => {
    const own = gather(data.numbers(name), design.rows);
    const bad = own.findIndex((weight) => !(weight >= 0 && weight < Infinity));
    if (bad < 0) return own;
    const place = `"${name}" is ${own[bad]} in row ${design.rows[bad] + 1}`;
    throw new TaulineError('bad-weights', `Weights must be finite and not negative, but ${place}.`);
  });
  const ratio = mean(replicates.map(sum)) / (weights ? sum(weights) : rows);
  if (ratio > MOST_TOTAL_RATIO || ratio < 1 / MOST_TOTAL_RATIO)
    refuseOption('replicateWeights', 'must name whole weights on the scale of "weights", not multipliers of them');
  return replicates;
}

export async function replicate(
  { regression, settings, context, constraints }: LevelSolver,
  solutions: readonly Solution[],
  { replicateWeights = [], replicateScale }: LinearOptions,
  data: Frame,
): Promise<Uncertainty> {
  const { x, y, rows, cols } = regression;
  const count = replicateWeights.length;
  if (count < 2) refuseOption('replicateWeights', 'must name two or more columns');
  const factors = factorsOf(replicateScale, count);
  // The factors of a jackknife add up to nearly its number of replicates, and those of the others to a few.
  if (replicateScale === 'jackknife' || (count > 8 && mean(factors) >= 0.5))
    context.warn('unreliable-inference', 'Jackknife errors are unreliable for quantiles. Give "strata" and "cluster".');
  const replicates = readReplicates(data, replicateWeights, regression);
  const fits = solutions.map(({ tau, coefficients, basis }) => ({ tau, coefficients, basis }));
  const plan = { x, y, constraints, scheme: 'pairs', settings, fits, replicates } as const;
  const refits = await runBootstrap(context, bootstrapTask, plan, { rows, replicates: count, stage: 'replicates' });

  const influences = fits.map(({ tau, coefficients }, level) => {
    // The replicates that have a fit stand in for those that are lost.
    const changes = refits.map(({ index, estimates }) => {
      const scale = Math.sqrt((factors[index] * count) / refits.length);
      return estimates[level].map((value, j) => scale * (value - coefficients[j]));
    });
    if (changes.some((change) => !isRoundoff(regression)(change, coefficients)))
      return transpose(fromColumns(cols, changes));
    context.warn('no-inference', `No standard errors at tau = ${tau}: no replicate gives another fit.`);
    return null;
  });
  const { rank } = new Cholesky(gram(fromColumns(rows, replicates)), REDUNDANT);
  return { method: 'replicate-weights', df: Math.max(1, rank - 1), ...stackInfluences(influences) };
}
