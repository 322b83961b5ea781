// Izbicki and Lee (2016): f(y|x) = Σᵢⱼ βᵢⱼ·φᵢ(y)·ψⱼ(x), with y on [0, 1], Fourier functions φ and kernel eigenfunctions ψ.
import { Cholesky, column, crossProduct, dot, gram, invertUpper, multiply, product, range } from '@tauline/numeric';
import { sum, symmetricEigen, takeColumns, takeRows, zeros } from '@tauline/numeric';
import type { DenseMatrix } from '@tauline/numeric';
import { evenly, mapColumns, scaleMatrix, type Curve } from '@tauline/numeric/internal';

export interface Kernel {
  readonly kernel: 'gaussian' | 'exponential';
  readonly bandwidth: number;
  readonly centres: DenseMatrix;
}

export interface Series extends Kernel {
  /** Times the kernel values at x, it gives the coefficients of the φ. */
  readonly loadings: DenseMatrix;
  /** The coefficients of the pooled density. */
  readonly marginal: Float64Array;
  /** Bumps with less mass are deleted. */
  readonly leastMass: number;
}

export interface Rows {
  readonly z: DenseMatrix;
  readonly y: Float64Array;
}

const MOST_TERMS = 41;
const MOST_EIGENFUNCTIONS = 100;
const CELLS = 400;

function fourier(y: Float64Array, terms: number): DenseMatrix {
  const wave = (i: number, u: number): number =>
    i === 0 ? 1 : Math.SQRT2 * (i % 2 ? Math.sin : Math.cos)(2 * Math.PI * Math.ceil(i / 2) * u);
  return mapColumns(zeros(y.length, terms), (_, i) => y.map((u) => wave(i, u)));
}

function kernelValues({ kernel, bandwidth, centres }: Kernel, z: DenseMatrix): DenseMatrix {
  const values = zeros(z.rows, centres.rows);
  for (let t = 0; t < centres.rows; t++) {
    const own = column(values, t);
    for (let j = 1; j < z.cols; j++)
      for (let i = 0; i < z.rows; i++)
        own[i] += ((z.data[j * z.rows + i] - centres.data[j * centres.rows + t]) / bandwidth) ** 2;
    for (let i = 0; i < z.rows; i++) own[i] = Math.exp(kernel === 'gaussian' ? -own[i] / 2 : -Math.sqrt(own[i]));
  }
  return values;
}

export class Expansion {
  /** Kernel values times this are the ψ. */
  readonly #extension: DenseMatrix;
  /** β, with a row for each ψ. */
  readonly #coefficients: DenseMatrix;
  readonly #marginal: Float64Array;

  /** The ψ are made orthonormal on the rows, in order. If the centres are the rows, that only scales them. */
  static *of(kernel: Kernel, { z, y }: Rows): Generator<void, Expansion> {
    const { values, vectors } = symmetricEigen(kernelValues(kernel, kernel.centres));
    const rank = values.filter((value) => value > 1e-6 * values[0]).length;
    const kept = takeColumns(vectors, range(Math.min(MOST_EIGENFUNCTIONS, rank)));
    yield;
    const similarities = kernelValues(kernel, z);
    yield;
    const raw = product(similarities, kept);
    yield;
    return new Expansion(kernel, kept, raw, y);
  }

  /** @param raw the leading eigenvectors, `kept`, extended to the rows */
  private constructor(
    private readonly kernel: Kernel,
    kept: DenseMatrix,
    raw: DenseMatrix,
    y: Float64Array,
  ) {
    const shares = y.map(() => 1 / y.length);
    const back = invertUpper(new Cholesky(gram(raw, shares), 1e-10).upper);
    const phi = scaleMatrix(fourier(y, MOST_TERMS), 1 / y.length);
    this.#extension = product(kept, back);
    this.#coefficients = crossProduct(back, crossProduct(raw, phi));
    this.#marginal = Float64Array.from(range(MOST_TERMS), (i) => sum(column(phi, i)));
  }

  /** The numbers of φ and of ψ with the least mean of ∫f² − 2f(y|x) on some other rows. */
  tune(
    { z, y }: Rows,
    fixed: { terms?: number; eigenfunctions?: number },
  ): { terms: number; eigenfunctions: number; loss: number } {
    const psi = product(kernelValues(this.kernel, z), this.#extension);
    const phi = fourier(y, MOST_TERMS);
    const partial = zeros(y.length, MOST_TERMS);
    let best = { terms: 1, eigenfunctions: 1, loss: Infinity };
    for (let j = 0; j < psi.cols; j++) {
      for (let i = 0, loss = 0; i < MOST_TERMS; i++) {
        const own = column(partial, i);
        const beta = this.#coefficients.data[i * psi.cols + j];
        for (let t = 0; t < y.length; t++) {
          own[t] += beta * psi.data[j * y.length + t];
          loss += (own[t] * (own[t] - 2 * phi.data[i * y.length + t])) / y.length;
        }
        const allowed = (fixed.terms ?? i + 1) === i + 1 && Math.min(psi.cols, fixed.eigenfunctions ?? j + 1) === j + 1;
        if (allowed && loss < best.loss) best = { terms: i + 1, eigenfunctions: j + 1, loss };
      }
    }
    return best;
  }

  truncate(terms: number, eigenfunctions: number, leastMass: number): Series {
    const used = range(Math.min(eigenfunctions, this.#extension.cols));
    const loadings = product(
      takeColumns(this.#extension, used),
      takeRows(takeColumns(this.#coefficients, range(terms)), used),
    );
    return { ...this.kernel, loadings, marginal: this.#marginal.slice(0, terms), leastMass };
  }
}

/** Turns values on equal cells into a density, in place. Returns whether any mass was left. */
function makeDensity(f: Float64Array, leastMass: number): boolean {
  // Newton's method for the ξ ≥ 0 at which max(0, f − ξ) has unit mass ends in a few steps.
  for (let excess = Infinity; excess > 1e-9;) {
    let total = 0;
    let count = 0;
    for (let c = 0; c < CELLS; c++) {
      f[c] = Math.max(0, f[c]);
      total += f[c];
      count += Number(f[c] > 0);
    }
    excess = total - CELLS;
    if (excess > 1e-9) for (let c = 0; c < CELLS; c++) f[c] -= excess / count;
  }
  const least = leastMass * sum(f);
  for (let c = 0, from = 0, mass = 0; c <= CELLS; c++) {
    if (f[c] > 0) mass += f[c];
    else {
      if (mass < least) f.fill(0, from, c);
      from = c;
      mass = 0;
    }
  }
  const total = sum(f);
  for (let c = 0; c < CELLS; c++) f[c] *= CELLS / total;
  return total > 1e-12;
}

/** Each row's density on equal cells. The pooled density stands in where the series leaves no mass. */
function densities(series: Series, z: DenseMatrix): (row: number) => Float64Array {
  const { loadings, marginal, leastMass } = series;
  const phi = fourier(evenly(0.5 / CELLS, 1 - 0.5 / CELLS, CELLS), loadings.cols);
  return (i) => {
    const f = multiply(phi, product(kernelValues(series, takeRows(z, [i])), loadings).data);
    if (!makeDensity(f, leastMass)) makeDensity(multiply(phi, marginal, f), 0);
    return f;
  };
}

/** The mean of ∫f² − 2f(y|x) for the finished densities. */
export function densityLoss(series: Series, { z, y }: Rows): number {
  const densityOf = densities(series, z);
  const losses = y.map((value, i) => {
    const f = densityOf(i);
    return dot(f, f) / CELLS - 2 * f[Math.floor(value * CELLS)];
  });
  return sum(losses) / y.length;
}

export function seriesCurves(series: Series, z: DenseMatrix): (row: number) => Curve {
  const densityOf = densities(series, z);
  const values = evenly(0, 1, CELLS + 1);
  return (i) => {
    const levels = new Float64Array(CELLS + 1);
    densityOf(i).forEach((height, c) => (levels[c + 1] = levels[c] + height / CELLS));
    return { levels, values };
  };
}
