// What models with a vector of coefficients for each level have in common.
import { multiply, type Matrix } from '@tauline/numeric';
import { plus } from '@tauline/numeric/internal';
import { warnOfCrossing } from './crossing';
import type { CodedRows } from './design/design';
import type { Schema } from './design/schema';
import type { Warn } from './errors';
import { coefficientRows, type Coefficient } from './model';

/** The table of coefficients for a plane at each level. A model without levels has one plane and no `tau`. */
export function planeRows(planes: {
  readonly schema: Schema;
  readonly tau: readonly number[];
  readonly coefficients: readonly Float64Array[];
}): Coefficient[] {
  const { schema, tau, coefficients } = planes;
  return coefficients.flatMap((beta, k) => coefficientRows(schema, tau[k], (j) => ({ estimate: beta[j] })));
}

/** x'β plus any offset. It is NaN where there is no β. */
export function planeValues(
  x: Matrix,
  beta: ArrayLike<number> | null | undefined,
  offset?: Float64Array,
): Float64Array {
  if (!beta) return new Float64Array(x.rows).fill(NaN);
  const values = multiply(x, beta);
  return offset ? plus(values, offset) : values;
}

/** The quantiles of some coded rows at each level, with a warning if they cross. */
export function linearQuantiles(
  tau: readonly number[],
  planes: readonly (Float64Array | null | undefined)[],
  { x, rows, offset }: Pick<CodedRows, 'x' | 'rows' | 'offset'>,
  warn: Warn,
): { tau: readonly number[]; rows: Int32Array; quantiles: Float64Array[] } {
  const quantiles = planes.map((beta) => planeValues(x, beta, offset));
  warnOfCrossing(tau, quantiles, rows, warn);
  return { tau, rows, quantiles };
}
