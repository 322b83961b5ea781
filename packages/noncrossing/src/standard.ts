import { TaulineError, type Design, type Warn } from '@tauline/core';
import { column, extent, mean, quantile, standardDeviation, type DenseMatrix } from '@tauline/numeric';
import type { Curve } from '@tauline/numeric/internal';
import { observedScaling, type Scaling } from './domain';

/** The response is `centre` plus `spread` times a number of ordinary size. */
export interface Units {
  readonly centre: number;
  readonly spread: number;
}

export function responseUnits({ y, schema }: Design): Units {
  if (y.every((value) => value === y[0]))
    throw new TaulineError(
      'bad-data',
      `The response "${schema.response}" has one value only, so it has no distribution to estimate.`,
    );
  return { centre: mean(y), spread: standardDeviation(y) };
}

/** Warns if a scale that a method relies on dwarfs the spread of the middle responses. */
export function warnOfOutliers({ y, schema }: Design, scale: number, warn: Warn): void {
  const middle = quantile(y, 0.75) - quantile(y, 0.25);
  if (middle > 0 && scale > 10 * middle)
    warn(
      'outlying-response',
      `Far-out values of "${schema.response}" set the scale of this method, and blur the other rows. Transform the response, or fit the model "noncrossing".`,
    );
}

/** Units in which the responses lie a little inside [0, 1]. */
export function rangeUnits(design: Design, warn: Warn): Units {
  responseUnits(design);
  const [low, high] = extent(design.y);
  warnOfOutliers(design, (high - low) / 3, warn);
  return { centre: low - 0.01 * (high - low), spread: 1.02 * (high - low) };
}

export function toUnits(y: Float64Array, { centre, spread }: Units): Float64Array {
  return y.map((value) => (value - centre) / spread);
}

export function fromUnits(values: ArrayLike<number>, { centre, spread }: Units): Float64Array {
  return Float64Array.from(values, (value) => centre + spread * value);
}

/** Each row's quantile function, in the user's units. */
export function inUnits(curveOf: (row: number) => Curve, units: Units): (row: number) => Curve {
  return (row) => {
    const { levels, values } = curveOf(row);
    return { levels, values: fromUnits(values, units) };
  };
}

/** Gives each covariate mean 0 and standard deviation 1. */
export function standardScaling(design: Design<DenseMatrix>): Scaling {
  const { names } = observedScaling(design);
  const columns = names.map((_, j) => column(design.x, j + 1));
  return {
    names,
    origin: Float64Array.from(columns, (values) => mean(values)),
    span: Float64Array.from(columns, standardDeviation),
  };
}
