// The cubic smoothing spline through a few points, in the form of Green and Silverman (1994): the fitted values are
// (I + αK)⁻¹y, for the penalty K. One eigendecomposition of K serves every α.
import { findRoot } from './calculus';
import { symmetricEigen } from './eigen';
import { multiply, multiplyTransposed } from './products';
import { countUpTo } from './select';
import { cubicBending } from './spline-bases';
import { sum } from './summaries';
import { logGrid, times } from './vectors';

/** A natural cubic spline, by its values and second derivatives at its knots. With one knot it is constant. */
export interface Spline {
  readonly knots: Float64Array;
  readonly values: Float64Array;
  readonly bends: Float64Array;
}

export interface Smoothing {
  readonly criterion: 'gcv' | 'cv' | 'gml';
  readonly maxDf: number;
  /** Fixed degrees of freedom, in place of the criterion. */
  readonly df?: number;
}

export function constantSpline(value: number): Spline {
  return { knots: Float64Array.of(0), values: Float64Array.of(value), bends: Float64Array.of(0) };
}

/** Linear beyond the end knots. */
export function splineAt({ knots, values, bends }: Spline, at: number): number {
  if (knots.length === 1) return values[0];
  const k = Math.min(knots.length - 2, Math.max(0, countUpTo(knots, at) - 1));
  const left = at - knots[k];
  const right = knots[k + 1] - at;
  const width = knots[k + 1] - knots[k];
  const line = (left * values[k + 1] + right * values[k]) / width;
  if (left < 0) return line - (left * width * bends[k + 1]) / 6;
  if (right < 0) return line - (right * width * bends[k]) / 6;
  return line - (left * right * ((1 + left / width) * bends[k + 1] + (1 + right / width) * bends[k])) / 6;
}

/** Needs at least four ascending knots. `scores` holds the criterion at each number of degrees of freedom tried. */
export function smoothingSpline(
  knots: Float64Array,
  y: Float64Array,
  { criterion, maxDf, df }: Smoothing,
): { spline: Spline; df: number; scores: { df: number; score: number }[] } {
  const n = knots.length;
  const { bending, penalty } = cubicBending('cr', knots);
  const { values: roughness, vectors } = symmetricEigen(penalty);
  const rotated = multiplyTransposed(vectors, y);
  /** The share of each eigenvector that a fit with these degrees of freedom leaves in the residuals. */
  const sharesAt = (target: number): Float64Array => {
    const shares = (log: number): Float64Array =>
      roughness.map((value, k) => (k < n - 2 ? 1 / (1 + Math.exp(-log) / value) : 0));
    const wanted = Math.min(n - 1e-6, Math.max(2 + 1e-9, target));
    return shares(findRoot((log) => sum(shares(log)) - n + wanted, 0));
  };
  const residualsOf = (shares: Float64Array): Float64Array => multiply(vectors, times(shares, rotated));
  const squares = { ...vectors, data: vectors.data.map((value) => value * value) };
  const score = (target: number): number => {
    const shares = sharesAt(target);
    if (criterion === 'gml') {
      const logDeterminant = sum(shares.subarray(0, n - 2).map(Math.log));
      return sum(shares.map((share, k) => share * rotated[k] ** 2)) / Math.exp(logDeterminant / (n - 2));
    }
    const slack = criterion === 'cv' ? multiply(squares, shares) : shares.map(() => sum(shares) / n);
    return sum(residualsOf(shares).map((value, i) => (value / slack[i]) ** 2)) / n;
  };
  const top = Math.min(maxDf, n);
  const tried = df === undefined ? logGrid(2, top / 2, 21) : [Math.min(df, n)];
  const scores = tried.map((each) => ({ df: each, score: score(each) }));
  const best = scores.reduce((a, b) => (b.score < a.score ? b : a)).df;
  const values = residualsOf(sharesAt(best)).map((value, i) => y[i] - value);
  return { spline: { knots, values, bends: multiply(bending, values) }, df: best, scores };
}
