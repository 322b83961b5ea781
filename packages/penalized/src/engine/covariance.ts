// Covariances of fits on selected columns, which they take as given. A root is an L whose LL' is the covariance.
import { kernelDensities, positiveSpread } from '@tauline/inference/internal';
import { allFinite, Cholesky, column, crossProduct, fromColumns, gram, mean, product, range } from '@tauline/numeric';
import { scaleRows, takeColumns, transpose, zeros, type DenseMatrix } from '@tauline/numeric';
import { correlationOf, scaleMatrix, times } from '@tauline/numeric/internal';
import type { Scaled } from './sample';
import type { Stack } from './stack';

/** A root without the columns of zeros that a singular covariance leaves. */
export function rootOf(covariance: DenseMatrix): DenseMatrix {
  const lower = transpose(new Cholesky(covariance).upper);
  const used = range(lower.cols).filter((j) => column(lower, j)[j] !== 0);
  return takeColumns(lower, used);
}

/** H⁻¹ for H = X'·diag(curvature)·X, or nothing if H is singular. */
export function inverseCurvature(x: DenseMatrix, curvature: Float64Array): DenseMatrix | undefined {
  if (x.cols === 0 || x.rows <= x.cols || !allFinite(curvature)) return undefined;
  const factor = new Cholesky(gram(x, curvature));
  return factor.rank < x.cols ? undefined : factor.inverse();
}

/** The density of each row's response at its quantile. With `pooled`, it is taken to be the same in all rows. */
export function densitiesAt(residuals: Float64Array, tau: number, pooled = false): Float64Array {
  const densities = kernelDensities(residuals, tau, { spread: positiveSpread(residuals) });
  return pooled ? densities.fill(mean(densities)) : densities;
}

/**
 * The covariance of a row's scores τₖ − 1[rₖ < 0] under each plane. For one response it is min(τₖ, τₗ) − τₖτₗ. No
 * theorem links several responses, so then the correlations are those of the residuals' signs.
 */
function scoreCovariance({ scaled, tau }: Stack, residuals: readonly Float64Array[]): DenseMatrix {
  const byPair = (entry: (k: number, l: number) => number): DenseMatrix =>
    fromColumns(
      tau.length,
      tau.map((_, l) => tau.map((_, k) => entry(k, l))),
    );
  if (!scaled.sample.others) return byPair((k, l) => Math.min(tau[k], tau[l]) - tau[k] * tau[l]);
  const scores = residuals.map((own, k) => own.map((r) => tau[k] - Number(r < 0)));
  const { data } = correlationOf(gram(fromColumns(scaled.rows, scores), scaled.weights));
  const spreads = tau.map((level) => Math.sqrt(level * (1 - level)));
  return byPair((k, l) => data[l * tau.length + k] * spreads[k] * spreads[l]);
}

/**
 * A root for a fit to rows that are stacked level by level. The covariance is H⁻¹JH⁻¹, with H = Σₖ Xₖ'WₖFₖXₖ and
 * J = Σₖₗ cₖₗ·Xₖ'WₖWₗXₗ, for the rows Xₖ of level k, their weights Wₖ and densities Fₖ, and the scores' covariance c.
 */
export function stackedRoot(
  stack: Stack,
  x: DenseMatrix,
  residuals: Float64Array,
  pooled = false,
): DenseMatrix | undefined {
  const { tau, weights } = stack;
  const { rows } = stack.scaled;
  const atLevel = (values: Float64Array, k: number): Float64Array => values.subarray(k * rows, (k + 1) * rows);
  const byLevel = tau.map((_, k) => atLevel(residuals, k));
  const densities = byLevel.map((own, k) => densitiesAt(own, tau[k], pooled));
  const curvature = times(fromColumns(rows, densities).data, weights);
  const bread = inverseCurvature(x, curvature);
  if (!bread) return undefined;
  // With c = GG', J is the sum over the columns g of G of the Gram matrices of Σₖ gₖ·WₖXₖ.
  const mixing = rootOf(scoreCovariance(stack, byLevel));
  const weighted = scaleRows(x, weights);
  const meat = zeros(x.cols, x.cols);
  for (let m = 0; m < mixing.cols; m++) {
    const mixed = zeros(rows, x.cols);
    column(mixing, m).forEach((share, k) => {
      for (let j = 0; j < x.cols && share !== 0; j++) {
        const from = atLevel(column(weighted, j), k);
        for (let i = 0; i < rows; i++) mixed.data[j * rows + i] += share * from[i];
      }
    });
    gram(mixed).data.forEach((value, at) => (meat.data[at] += value));
  }
  return product(bread, rootOf(meat));
}

/** One level that was fitted apart from the others. */
export interface SeparateLevel {
  readonly tau: number;
  /** Its columns of the scaled sample. */
  readonly columns: readonly number[];
  readonly residuals: Float64Array;
}

/**
 * Roots for levels that each have their own columns Xₖ. They are √(τₖ(1 − τₖ))·Hₖ⁻¹·Xₖ'WU, for an orthonormal basis U of
 * all the weighted columns in use. As U is shared, the correlation of a Brownian bridge links the levels.
 */
export function separateRoots(
  scaled: Scaled,
  levels: readonly SeparateLevel[],
  pooled: boolean,
): (DenseMatrix | undefined)[] {
  const { weights } = scaled;
  const union = [...new Set(levels.flatMap(({ columns }) => columns))];
  if (union.length === 0) return levels.map(() => undefined);
  // U'WX for all those columns, which is a factor of their Gram matrix.
  const projected = transpose(rootOf(gram(scaleRows(scaled.take(union), weights))));
  return levels.map(({ tau, columns, residuals }) => {
    const curvature = times(densitiesAt(residuals, tau, pooled), weights);
    const bread = inverseCurvature(scaled.take(columns), curvature);
    const places = columns.map((j) => union.indexOf(j));
    const root = bread && crossProduct(bread, transpose(takeColumns(projected, places)));
    return root && scaleMatrix(root, Math.sqrt(tau * (1 - tau)));
  });
}
