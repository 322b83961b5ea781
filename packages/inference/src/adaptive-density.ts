import { parseOptions, refuseOption, TaulineError, type OptionInput } from '@tauline/core';
import { extent } from '@tauline/numeric';
import { evenly } from '@tauline/numeric/internal';
import { densityOptions } from './detached/density-options';
import { adaptiveKernel, densityAt, scoreAt } from './engine/adaptive-kernel';

const USUAL_POINTS = 200;

/** Each array has an entry for each of `at`. */
export interface AdaptiveDensity {
  /** That of the pilot density, and the geometric mean of those of the values. */
  readonly bandwidth: number;
  readonly at: Float64Array;
  readonly density: Float64Array;
  /** −f'/f. */
  readonly score: Float64Array;
  /** The derivative of the score. */
  readonly scoreSlope: Float64Array;
}

function readValues(given: ArrayLike<number>): Float64Array {
  if (typeof given !== 'object' || typeof given?.length !== 'number')
    throw new TaulineError('bad-data', 'The first argument must be a list of numbers.');
  const bad = Array.from(given).findIndex((value) => !Number.isFinite(value));
  if (bad >= 0)
    throw new TaulineError('not-finite', `Value ${bad + 1} is ${given[bad]}, not a finite number. Leave it out.`);
  return Float64Array.from(given);
}

/** A kernel density whose kernels are wider where the values are sparse (Silverman 1986), with its score function. */
export function adaptiveDensity(
  values: ArrayLike<number>,
  options: OptionInput<typeof densityOptions> = {},
): AdaptiveDensity {
  const { at, weights: given, ...settings } = parseOptions(densityOptions, options, 'an adaptive density');
  const all = readValues(values);
  if (given && given.length !== all.length)
    refuseOption('weights', `must have one number for each of the ${all.length} values, but has ${given.length}`);
  const used = all.filter((_, i) => !given || given[i] > 0);
  const [least, most] = extent(used);
  if (!(least < most))
    throw new TaulineError('too-few-values', 'A density needs two or more different values with weight.');
  const weights = given && Float64Array.from(given.filter((weight) => weight > 0));
  const kernel = adaptiveKernel(used, { ...settings, weights });
  const points = at ? Float64Array.from(at) : evenly(least, most, USUAL_POINTS);
  const scores = Array.from(points, (point) => scoreAt(kernel, point));
  return {
    bandwidth: kernel.bandwidth,
    at: points,
    density: points.map((point) => densityAt(kernel, point)),
    score: Float64Array.from(scores, ({ score }) => score),
    scoreSlope: Float64Array.from(scores, ({ scoreSlope }) => scoreSlope),
  };
}
