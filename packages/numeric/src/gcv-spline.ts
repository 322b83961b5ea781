// Penalised cubic splines through single curves, tuned by generalised cross-validation (GCV).
import { diagonalOf, mapColumns, sumOf } from './algebra';
import { bSplineBasis } from './b-spline';
import { Cholesky, invertUpper } from './cholesky';
import { symmetricEigen } from './eigen';
import { scaleRows, takeColumns, type DenseMatrix } from './matrix';
import { differencePenalty, evenKnots } from './p-spline';
import { dot, gram, multiply, multiplyTransposed, product } from './products';
import { extent, maxAbs, mean, range, sum } from './summaries';
import { evenly, times } from './vectors';

let lambdas: Float64Array | undefined;

/** A basis that is orthonormal on the observed points, in which the penalty is diagonal (Demmler and Reinsch 1975). */
export interface Spectral {
  readonly observed: DenseMatrix;
  /** The same functions on the whole grid. */
  readonly onGrid: DenseMatrix;
  readonly roughness: Float64Array;
}

/** ∫B″B″ on a unit spacing of the knots. The second derivatives are straight lines, so two Gauss points suffice. */
function curvaturePenalty(intervals: number): DenseMatrix {
  const points = range(2 * intervals).map((k) => (k >> 1) + 0.5 + ((k & 1) - 0.5) / Math.sqrt(3));
  return gram(
    bSplineBasis(points, evenKnots(0, intervals, intervals, 3), 3, 2),
    new Float64Array(points.length).fill(0.5),
  );
}

/** @param scales multiply the rows, for weighted least squares */
export function spectralBasis(
  x: Float64Array,
  grid: Float64Array,
  { penalty, most = 35, scales }: { penalty: 'curvature' | 'differences'; most?: number; scales?: Float64Array },
): Spectral {
  const intervals = Math.max(1, Math.min(most, x.length - 5));
  const [from, to] = extent(grid);
  const at = (points: Float64Array): DenseMatrix =>
    bSplineBasis(
      points.map((point) => (point - from) / (to - from)),
      evenKnots(0, 1, intervals, 3),
      3,
    );
  const basis = scales ? scaleRows(at(x), scales) : at(x);
  const roughness = penalty === 'curvature' ? curvaturePenalty(intervals) : gram(differencePenalty([intervals + 3], 2));
  // B'B alone is singular across a gap, so it is B'B + P that is factorised.
  const data = gram(basis);
  const balance = sum(diagonalOf(data)) / sum(diagonalOf(roughness));
  const root = invertUpper(new Cholesky(sumOf(data, roughness, balance)).upper);
  const { values, vectors } = symmetricEigen(gram(product(basis, root)));
  const shares = values.filter((share) => share > 1e-10);
  const turn = mapColumns(product(root, takeColumns(vectors, range(shares.length))), (own, k) =>
    times(own, shares[k] ** -0.5),
  );
  return {
    observed: product(basis, turn),
    onGrid: product(at(grid), turn),
    roughness: shares.map((share, k) => (k < 2 ? 0 : Math.max(0, 1 - share) / (share * balance))),
  };
}

/**
 * The factors 1/(1 + λ·roughness) that minimise GCV.
 * @param squares the sum of squares of each coordinate, out of `total`, for curves of `points` points
 */
export function bestShrinkage(
  roughness: Float64Array,
  squares: Float64Array,
  total: number,
  points: number,
): Float64Array {
  lambdas ??= evenly(-20, 20, 100).map(Math.exp);
  const outside = Math.max(0, total - sum(squares));
  let least = Infinity;
  let best = lambdas[lambdas.length - 1];
  for (const lambda of lambdas) {
    let residual = outside;
    let freedom = 0;
    for (let k = 0; k < roughness.length; k++) {
      const kept = 1 / (1 + lambda * roughness[k]);
      residual += squares[k] * (1 - kept) ** 2;
      freedom += kept;
    }
    const score = residual / (1 - freedom / points) ** 2;
    if (freedom < points - 0.5 && score < least) {
      least = score;
      best = lambda;
    }
  }
  return roughness.map((own) => 1 / (1 + best * own));
}

/**
 * Makes the function that smooths a curve onto a grid. Successive curves with the same positions share their basis.
 * @param most the most intervals between knots
 */
export function splineSmoother(
  grid: Float64Array,
  most?: number,
): (curve: { x: Float64Array; y: Float64Array }) => Float64Array {
  let last: { x: Float64Array; basis: Spectral } | undefined;
  return ({ x, y }) => {
    const centre = mean(y);
    const size = maxAbs(y.map((value) => value - centre));
    if (size === 0) return grid.map(() => centre);
    if (!last || last.x.length !== x.length || last.x.some((position, h) => position !== x[h]))
      last = { x, basis: spectralBasis(x, grid, { penalty: 'curvature', most }) };
    const { observed, onGrid, roughness } = last.basis;
    const scaled = y.map((value) => (value - centre) / size);
    const coordinates = multiplyTransposed(observed, scaled);
    const kept = bestShrinkage(roughness, times(coordinates, coordinates), dot(scaled, scaled), y.length);
    return multiply(onGrid, times(coordinates, kept)).map((value) => centre + size * value);
  };
}
