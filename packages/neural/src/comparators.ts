import { requireSolved, type Runtime } from '@tauline/core';
import { column, fromColumns, multiply, sortedQuantile, sum, zeros, type DenseMatrix } from '@tauline/numeric';
import { distinct } from '@tauline/numeric/internal';
import type { Events } from './sample';
import { learnScaling, standardInputs } from './scaling';

export type Comparator = 'linear' | 'concave-spline';

const MOST_KNOTS = 20;
/** The weight of the total variation of each slope, in the covariate's own units, against the summed loss. */
const LAMBDA = 1;

/** The inner distinct values, or as many of their quantiles as are allowed. */
function knotsOf(values: Float64Array): number[] {
  const seen = distinct(values);
  if (seen.length <= MOST_KNOTS + 2) return [...seen.subarray(1, -1)];
  return Array.from({ length: MOST_KNOTS }, (_, k) => sortedQuantile(seen, (k + 1) / (MOST_KNOTS + 1)));
}

/**
 * The predictions at `x` of an exact linear fit, or of an additive, concave linear spline (Koenker, Ng and Portnoy
 * 1994). Its slope falls by c ≥ 0 at each knot, so that the total variation Σc is a linear term.
 */
export async function predictComparator(
  kind: Comparator,
  events: Events,
  x: DenseMatrix,
  tau: readonly number[],
  runtime: Runtime,
): Promise<Float64Array[]> {
  const scaling = learnScaling(events);
  const own = standardInputs(events.x, scaling);
  const bends = scaling.columns.flatMap(({ scale }, j) =>
    kind === 'linear' ? [] : knotsOf(column(own, j)).map((knot) => ({ j, knot, cost: LAMBDA / scale })),
  );
  const basis = (inputs: DenseMatrix): DenseMatrix =>
    fromColumns(inputs.rows, [
      ...bends.map(({ j, knot }) => column(inputs, j).map((value) => Math.min(0, knot - value))),
      ...scaling.columns.map((_, j) => column(inputs, j)),
      new Float64Array(inputs.rows).fill(1),
    ]);
  const design = basis(own);
  const a = zeros(bends.length, design.cols);
  bends.forEach((_, k) => (a.data[k * a.rows + k] = 1));
  // No bend can gain more than this, so a higher cost changes nothing but the rounding.
  const enough = sum(events.weights) * Math.sqrt(4 * own.rows);
  const penalty = bends.length > 0 && {
    inequalities: { a, b: new Float64Array(a.rows) },
    linear: Float64Array.from({ length: a.cols }, (_, k) => -Math.min(enough, bends[k]?.cost ?? 0)),
  };
  const solutions = await runtime.solve({ x: design, y: events.y, weights: events.weights, tau, ...penalty });
  const at = basis(standardInputs(x, scaling));
  return solutions.map((solution) => multiply(at, requireSolved(solution).coefficients));
}
