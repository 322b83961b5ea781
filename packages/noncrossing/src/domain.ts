import { counted, Frame, listSome, TaulineError, type Context, type Design, type Runtime } from '@tauline/core';
import { withSolver } from '@tauline/core/internal';
import { column, extent, fromColumns, mean, rowOf, type DenseMatrix } from '@tauline/numeric';
import { columnsOf, distinctRows, rowsOf, rowSquares, standardiseColumns } from '@tauline/numeric/internal';

/** Maps each covariate to (x − origin) / span, so that its range becomes 0 to 1. A negative span reflects it. */
export interface Scaling {
  readonly names: readonly string[];
  readonly origin: Float64Array;
  readonly span: Float64Array;
}

/** Where the order of the quantiles is guaranteed, in scaled covariates. `points` has those points and no others. */
export interface Domain extends Scaling {
  readonly kind: 'box' | 'orthant' | 'hull' | 'points' | 'everywhere' | 'nowhere';
  readonly points?: DenseMatrix;
}

const SLACK = 1e-9;

/** The observed range of each column after the intercept. */
export function observedScaling({ x, names, schema }: Design<DenseMatrix>): Scaling {
  if (!schema.intercept)
    throw new TaulineError(
      'bad-formula',
      'Ordered quantiles need an intercept. Take the "0" or "- 1" out of the formula.',
    );
  const ranges = names.slice(1).map((_, j) => extent(column(x, j + 1)));
  return {
    names: names.slice(1),
    origin: Float64Array.from(ranges, ([low]) => low),
    span: Float64Array.from(ranges, ([low, high]) => high - low),
  };
}

/** A design matrix with its covariates scaled. */
export function scaled({ origin, span }: Scaling, x: DenseMatrix): DenseMatrix {
  const covariates = Array.from(origin, (centre, j) => ({ centre, scale: span[j] }));
  return standardiseColumns(x, [{ centre: 0, scale: 1 }, ...covariates]);
}

/** Coefficients of the scaled covariates, in the original units. */
export function unscaled({ origin, span }: Scaling, coefficients: Float64Array): Float64Array {
  const result = coefficients.map((value, j) => (j === 0 ? value : value / span[j - 1]));
  origin.forEach((from, j) => (result[0] -= from * result[j + 1]));
  return result;
}

/** Rows that span the convex hull of all the rows. */
export function hullPoints(z: DenseMatrix): DenseMatrix {
  return z.cols === 2 ? fromColumns(2, [[1, 1], extent(column(z, 1))]) : distinctRows(z);
}

/** Σ max(0, pᵢ'b − yᵢ) − z'b is bounded below just when z is a convex combination of the points pᵢ, whatever y is. */
function outsideHull(runtime: Runtime, points: DenseMatrix, rows: readonly Float64Array[]): boolean[] {
  const centre = columnsOf(points).map((values) => mean(values));
  const y = rowSquares(points);
  const rowTau = new Float64Array(points.rows);
  return withSolver(runtime, { x: points }, (session) =>
    rows.map((row) => {
      const linear = row.map((value, j) => value + SLACK * (centre[j] - value));
      return session.solve({ y, rowTau, linear }).status === 'unbounded';
    }),
  );
}

function findOutside({ kind, points }: Domain, z: DenseMatrix, runtime: Runtime): Float64Array {
  const outside = new Float64Array(z.rows).fill(Number(kind === 'nowhere'));
  if (points) {
    const known = new Set(rowsOf(points).map((row) => row.join()));
    const fresh = [...outside.keys()].filter((i) => !known.has(rowOf(z, i).join()));
    const rows = fresh.map((i) => rowOf(z, i));
    const flags = kind === 'hull' && rows.length > 0 ? outsideHull(runtime, points, rows) : undefined;
    fresh.forEach((i, k) => (outside[i] = Number(flags?.[k] ?? true)));
  } else if (kind === 'box' || kind === 'orthant') {
    const top = kind === 'box' ? 1 + SLACK : Infinity;
    z.data.forEach((value, k) => (value < -SLACK || value > top) && (outside[k % z.rows] = 1));
  }
  return outside;
}

/** 1 for each row of the scaled design `z` that lies outside the domain, with a warning if any does. */
export function flagOutside(domain: Domain, z: DenseMatrix, rows: Int32Array, context: Context): Float64Array {
  const outside = findOutside(domain, z, context.runtime);
  const numbers = [...rows].filter((_, i) => outside[i]).map((row) => row + 1);
  if (numbers.length > 0 && domain.kind !== 'nowhere') {
    const where = `${counted(numbers.length, 'row')} (${listSome(numbers, 5)})`;
    context.warn(
      'extrapolation',
      `The fit's domain (${domain.kind}) leaves out ${where}. There the quantiles are extrapolated, and their order is not guaranteed.`,
    );
  }
  return outside;
}

/** The table that states a domain. A side without a limit is missing. A hull lies within the limits given. */
export function domainTable({ kind, names, origin, span, points }: Domain): Record<string, Frame> {
  if (names.length === 0 || kind === 'everywhere' || kind === 'nowhere') return {};
  const rows = names.map((term, j) => {
    const ends = points ? extent(column(points, j + 1)) : [0, kind === 'orthant' ? Infinity : 1];
    const [lower, upper] = extent(ends.map((end) => origin[j] + end * span[j])).map((end) =>
      Number.isFinite(end) ? end : NaN,
    );
    return { domain: kind, term, lower, upper };
  });
  return { domain: Frame.from(rows) };
}
