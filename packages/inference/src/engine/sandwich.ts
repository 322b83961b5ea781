import { TaulineError, type FactorColumn, type SandwichUncertainty } from '@tauline/core';
import { allFinite, centreFullColumns, Cholesky, column, gram, identity, isSparse, scaleRows } from '@tauline/numeric';
import { multiply, takeColumns, toDense, whiten, zeros, type DenseMatrix, type Matrix } from '@tauline/numeric';
import { crossProduct, invertUpper, product, withPanels, type SparseMatrix } from '@tauline/numeric';
import { congruent, diagonalOf, rowSquares, scaleMatrix, times } from '@tauline/numeric/internal';

/** A Hessian counts as singular when a column keeps less than this share of its diagonal entry. */
const LEAST_PIVOT = 1e-11;
/** Or when one diagonal entry is this much smaller than another, on columns of equal length. */
const LEAST_DIAGONAL = 1e-14;
/** Sparse columns serve as they are if each keeps this share of its squared length apart from the others. */
const SOUND_PIVOT = 1e-6;
/** With this share, products of dense columns lose at most three digits. */
const IMPLIED_PIVOT = 1e-3;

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
  /** Z'·diag(factors)·Z. */
  gram(factors: Float64Array): DenseMatrix;
  /** Σⱼ zᵢⱼ² / Jⱼⱼ for each row. */
  leverages(): Float64Array;
}

/** Centring keeps a sparse design sparse, and most often it is enough. */
function centredColumns(x: SparseMatrix, weights: Float64Array | undefined): Conditioned | undefined {
  const { x: centred, constant, shifts } = centreFullColumns(x);
  const values = weights ? centred.values.map((value, k) => value * weights[centred.rowIndex[k]]) : centred.values;
  const z = { ...centred, values };
  const meat = gram(z);
  if (!(new Cholesky(meat).smallestPivot > SOUND_PIVOT)) return undefined;
  const basis = identity(x.cols);
  shifts.forEach((shift, j) => shift !== 0 && (basis.data[j * x.cols + constant] = -shift));
  const inverses = diagonalOf(meat).map((length) => 1 / length);
  return {
    z,
    basis,
    meat,
    gram: (factors) => gram(z, factors),
    leverages: () => multiply({ ...z, values: times(values, values) }, inverses),
  };
}

/** Orthonormal columns that are not formed unless asked for. Products on WX serve as well when it is well conditioned. */
function impliedColumns(x: DenseMatrix, weights: Float64Array | undefined): Conditioned | undefined {
  const squares = weights && times(weights, weights);
  const { upper, smallestPivot } = new Cholesky(gram(x, squares));
  if (!(smallestPivot > IMPLIED_PIVOT)) return undefined;
  const basis = invertUpper(upper);
  const weigh = (values: Float64Array): Float64Array => (squares ? times(values, squares) : values);
  let z: DenseMatrix | undefined;
  return {
    get z() {
      return (z ??= product(weights ? scaleRows(x, weights) : x, basis));
    },
    basis,
    meat: identity(x.cols),
    gram: (factors) => crossProduct(basis, product(gram(x, weigh(factors)), basis)),
    leverages() {
      const lengths = withPanels(x, 0, (panels) => panels.rowNorms(basis));
      for (let i = 0; i < lengths.length; i++) lengths[i] *= lengths[i];
      return weigh(lengths);
    },
  };
}

function whitenedColumns(x: Matrix, weights: Float64Array | undefined): Conditioned {
  const { z, back } = whitenWeighted(x, weights);
  return {
    z,
    basis: back,
    meat: identity(x.cols),
    gram: (factors) => gram(z, factors),
    leverages: () => rowSquares(z),
  };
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
    this.#columns =
      (isSparse(x) ? centredColumns(x, weights) : impliedColumns(x, weights)) ?? whitenedColumns(x, weights);
  }

  /** The columns on which the Hessians are formed. */
  get columns(): Conditioned {
    return this.#columns;
  }

  /** Σⱼ zᵢⱼ² / Jⱼⱼ for each row. That is its leverage if the columns are orthogonal, as dense ones are made. */
  leverages(): Float64Array {
    return this.#columns.leverages();
  }

  /** H from the density fᵢ of each row's response at its quantile, or `null` if they leave it singular. */
  hessian(densities: Float64Array): DenseMatrix | null {
    const { weights } = this;
    return this.weightedHessian(weights ? densities.map((density, i) => density / weights[i]) : densities);
  }

  /** The same from the densities of the weighted residuals wᵢrᵢ, or from one density for them all. */
  weightedHessian(densities: Float64Array | number): DenseMatrix | null {
    const { meat } = this.#columns;
    const hessian = typeof densities === 'number' ? scaleMatrix(meat, densities) : this.#columns.gram(densities);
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
