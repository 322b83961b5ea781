import { deriveSeed, mean, Random, standardDeviation } from '@tauline/numeric';
import { ensure } from './check';

/** A simulated figure and its Monte Carlo standard error. */
export interface Measured {
  readonly value: number;
  readonly error: number;
}

export interface StudyResult {
  readonly bias: Measured;
  readonly sd: Measured;
  /** Present if every replicate gave an interval. */
  readonly coverage?: Measured;
  readonly width?: Measured;
}

/** One replicate's answer for one quantity. A row of `fit.coefficients` is one. */
export interface Estimate {
  readonly estimate: number | null;
  readonly lower?: number | null;
  readonly upper?: number | null;
}

function measure(values: number[]): Measured {
  return { value: mean(values), error: standardDeviation(values) / Math.sqrt(values.length) };
}

/**
 * A seeded Monte Carlo study, with one result for each element of `truth`.
 * @param replicate draws data and returns an estimate for each element of `truth`
 */
export async function study(
  {
    truth,
    replicates,
    seed = 1,
  }: { readonly truth: readonly number[]; readonly replicates: number; readonly seed?: number },
  replicate: (random: Random, index: number) => readonly Estimate[] | Promise<readonly Estimate[]>,
): Promise<StudyResult[]> {
  const runs: (readonly Estimate[])[] = [];
  for (let index = 0; index < replicates; index++)
    runs.push(await replicate(new Random(deriveSeed(seed, index)), index));
  return truth.map((value, j) => {
    const errors = runs.map((run) => (run[j]?.estimate ?? NaN) - value);
    ensure(
      errors.every(Number.isFinite),
      `Replicate ${errors.findIndex(Number.isNaN)} has no estimate for quantity ${j}.`,
    );
    const bias = measure(errors);
    const sd = standardDeviation(errors);
    // By the delta method, so that it holds for estimates that are not normal.
    const sdError = measure(errors.map((error) => (error - bias.value) ** 2)).error / (2 * sd) || 0;
    const limits = runs.map((run) => [run[j].lower ?? NaN, run[j].upper ?? NaN]);
    if (limits.flat().some(Number.isNaN)) return { bias, sd: { value: sd, error: sdError } };
    return {
      bias,
      sd: { value: sd, error: sdError },
      coverage: measure(limits.map(([lower, upper]) => Number(lower <= value && value <= upper))),
      width: measure(limits.map(([lower, upper]) => upper - lower)),
    };
  });
}
