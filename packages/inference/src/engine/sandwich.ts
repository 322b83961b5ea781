import { TaulineError, type FactorColumn, type SandwichUncertainty } from '@tauline/core';
import { allFinite, centreFullColumns, Cholesky, column, gram, identity, isSparse, scaleRows } from '@tauline/numeric';
import { multiply, takeColumns, toDense, whiten, zeros, type DenseMatrix, type Matrix } from '@tauline/numeric';
import { congruent, diagonalOf, rowLengths, scaleMatrix } from '@tauline/numeric/internal';

/** A Hessian counts as singular when a column keeps less than this share of its diagonal entry. */
const LEAST_PIVOT = 1e-11;
/** Or when one diagonal entry is this much smaller than another, on columns of equal length. */
const LEAST_DIAGONAL = 1e-14;
/** Sparse columns serve as they are if each keeps this share of its squared length apart from the others. */
const SOUND_PIVOT = 1e-6;

/** The factor of a Hessian, if it is regular. */
function regularFactor(hessian: DenseMatrix): Cholesky | undefined {
  const factor = allFinite(hessian.data) ? new Cholesky(hessian) : undefined;
  return factor && factor.smallestPivot > LEAST_PIVOT ? factor : undefined;
}

/** H⁻¹·meat·H⁻¹ for a symmetric H, or nothing if H is singular. */
export function sandwichCovariance(hessian: DenseMatrix, meat: DenseMatrix): DenseMatrix | undefined {
  const bread = regularFactor(hessian)?.inverse();
  return bread && congruent(bread, meat);
}

/** The group of each row, among so many. */
export type Grouping = Pick<FactorColumn, 'codes'> & { readonly levels: { readonly length: number } };

/** The sums of the scores sᵢxᵢ over the rows of each cluster: a row for each cluster. Their Gram matrix is the meat. */
export function clusterScores(x: Matrix, scores: Float64Array, { codes, levels }: Grouping): DenseMatrix {
  const totals = zeros(levels.length, x.cols);
  for (let j = 0; j < x.cols; j++) {
    const entries = isSparse(x) ? toDense(takeColumns(x, [j])).data : column(x, j);
    const total = column(totals, j);
    for (let i = 0; i < x.rows; i++) total[codes[i]] += scores[i] * entries[i];
  }
  return totals;
}

/** The rows times their weights, in orthonormal columns: z = WX·back, and β = back·θ. */
export function whitenWeighted(x: Matrix, weights?: Float64Array): { z: DenseMatrix; back: DenseMatrix } {
  const dense = toDense(x);
  const scaled = weights ? scaleRows(dense, weights) : dense;
  const whitened = whiten(scaled);
  if (whitened.back.cols === x.cols) return whitened;
  const message =
    'The weights are so unequal that the design is singular. Even them out, or set "inference" to "none".';
  throw new TaulineError('bad-weights', message);
}

/** Columns z = WX·basis that are far from dependent, and their Gram matrix. */
interface Conditioned {
  readonly z: Matrix;
  readonly basis: DenseMatrix;
  readonly meat: DenseMatrix;
}

/** Centring keeps a sparse design sparse, and most often it is enough. */
function condition(x: Matrix, weights: Float64Array | undefined): Conditioned {
  if (isSparse(x)) {
    const { x: centred, constant, shifts } = centreFullColumns(x);
    const values = weights ? centred.values.map((value, k) => value * weights[centred.rowIndex[k]]) : centred.values;
    const z = { ...centred, values };
    const meat = gram(z);
    const basis = identity(x.cols);
    shifts.forEach((shift, j) => shift !== 0 && (basis.data[j * x.cols + constant] = -shift));
    if (new Cholesky(meat).smallestPivot > SOUND_PIVOT) return { z, basis, meat };
  }
  const { z, back } = whitenWeighted(x, weights);
  return { z, basis: back, meat: identity(x.cols) };
}

/**
 * The sandwich of quantile regression (Koenker 2005): τ(1 − τ)·H⁻¹JH⁻¹, with J = Σ wᵢ²xᵢxᵢ' and H = Σ wᵢfᵢxᵢxᵢ'.
 * Give it each level's densities in turn, then take the uncertainty of all the levels.
 */
export class QuantileSandwich {
  readonly #columns: Conditioned;

  constructor(
    x: Matrix,
    readonly weights?: Float64Array,
  ) {
    this.#columns = condition(x, weights);
  }

  /** The columns on which the Hessians are formed. */
  get columns(): Conditioned {
    return this.#columns;
  }

  /** Σⱼ zᵢⱼ² / Jⱼⱼ for each row. That is its leverage if the columns are orthogonal, as dense ones are made. */
  leverages(): Float64Array {
    const { z, meat } = this.#columns;
    if (!isSparse(z)) return rowLengths(z).map((length) => length * length);
    const inverses = diagonalOf(meat).map((length) => 1 / length);
    return multiply({ ...z, values: z.values.map((value) => value * value) }, inverses);
  }

  /** H from the density fᵢ of each row's response at its quantile, or `null` if they leave it singular. */
  hessian(densities: Float64Array): DenseMatrix | null {
    const { weights } = this;
    return this.weightedHessian(weights ? densities.map((density, i) => density / weights[i]) : densities);
  }

  /** The same from the densities of the weighted residuals wᵢrᵢ, or from one density for them all. */
  weightedHessian(densities: Float64Array | number): DenseMatrix | null {
    const { z, meat } = this.#columns;
    const hessian = typeof densities === 'number' ? scaleMatrix(meat, densities) : gram(z, densities);
    const lengths = diagonalOf(meat);
    const typical = diagonalOf(hessian).map((entry, j) => entry / lengths[j]);
    const isEven = Math.min(...typical) > LEAST_DIAGONAL * Math.max(...typical);
    return isEven && regularFactor(hessian) ? hessian : null;
  }

  /** @param hessians one for each level, in the order of the coefficients */
  uncertainty(hessians: readonly (DenseMatrix | null)[]): SandwichUncertainty {
    const { basis, meat } = this.#columns;
    return { basis, meat, hessians };
  }
}

/** (Z'FZ)⁻¹ for orthonormal columns Z and F = diag(densities), if they determine it. */
export function inverseHessian(z: DenseMatrix, densities: Float64Array): DenseMatrix | undefined {
  const hessian = gram(z, densities);
  const diagonal = diagonalOf(hessian);
  const isEven = Math.min(...diagonal) > LEAST_DIAGONAL * Math.max(...diagonal);
  return isEven ? regularFactor(hessian)?.inverse() : undefined;
}
