import { column, fromColumns, type DenseMatrix } from './matrix';
import { extent, mean, sum } from './summaries';

/** The map from x to (x − centre) / scale. */
export interface Scaling {
  readonly centre: number;
  readonly scale: number;
}

export interface ScalingRule {
  readonly weights?: Float64Array;
  /** What the sum of squares is divided by: the total weight (the default), or one row's weight less. */
  readonly divisor?: 'n' | 'n - 1';
}

/** The mean and standard deviation. The scale of a constant is exactly 0. */
export function scalingOf(values: Float64Array, { weights, divisor = 'n' }: ScalingRule = {}): Scaling {
  const [least, most] = extent(values);
  if (least === most) return { centre: least, scale: 0 };
  const centre = mean(values, weights);
  // Measured against the range, the squares can neither overflow nor vanish.
  const range = most - least;
  let squares = 0;
  for (let i = 0; i < values.length; i++) squares += (weights ? weights[i] : 1) * ((values[i] - centre) / range) ** 2;
  const total = weights ? sum(weights) : values.length;
  const oneRow = divisor === 'n' ? 0 : Math.min(1, total / values.length);
  return { centre, scale: range * Math.sqrt(squares / (total - oneRow)) };
}

/** (x − centre) / scale. A scale of 0 acts as 1. */
export function standardise(values: Float64Array, { centre, scale }: Scaling): Float64Array {
  const divisor = scale || 1;
  return values.map((value) => (value - centre) / divisor);
}

/** The reverse of `standardise`. */
export function unstandardise(values: Float64Array, { centre, scale }: Scaling): Float64Array {
  const factor = scale || 1;
  return values.map((value) => centre + factor * value);
}

export function columnScalings(x: DenseMatrix, rule?: ScalingRule): Scaling[] {
  return Array.from({ length: x.cols }, (_, j) => scalingOf(column(x, j), rule));
}

export function standardiseColumns(x: DenseMatrix, scalings: readonly Scaling[]): DenseMatrix {
  return fromColumns(
    x.rows,
    scalings.map((scaling, j) => standardise(column(x, j), scaling)),
  );
}
