import type { Runtime } from '@tauline/core';
import { quantileFit } from '@tauline/core/internal';
import { fromColumns, multiply, product, range, takeRows, zeros, type DenseMatrix } from '@tauline/numeric';
import { difference, filled, type Packed } from '@tauline/numeric/internal';
import type { Rows } from './linear-programme';
import type { Stack } from './stack';

/** The coefficients of a plane that move with the parameters of a fit, and a root of their covariance. */
export interface FreeCoefficients {
  readonly columns: readonly number[];
  readonly root: DenseMatrix | null;
}

/** The loading of a parameter that is the coefficient of each of some columns. */
export function tied(columns: readonly number[]): Packed {
  return { at: Int32Array.from(columns), values: filled(columns.length, () => 1) };
}

/** What is left after selection: the coefficients of a stack are Σ θₘ·loadingₘ, for a few parameters θ. */
export class Submodel {
  /** A column for each parameter. */
  readonly x: DenseMatrix;

  constructor(
    readonly stack: Stack,
    readonly loadings: readonly Packed[],
  ) {
    const columns = loadings.map(({ at, values }) => multiply(stack.take([...at]), values));
    this.x = fromColumns(stack.rows, columns);
  }

  /** With a parameter for each of some columns. */
  static on(stack: Stack, columns: readonly number[]): Submodel {
    const loadings = columns.map((c) => tied([c]));
    return new Submodel(stack, loadings);
  }

  /** The coefficients of the whole stack. */
  expand(parameters: Float64Array): Float64Array {
    const beta = new Float64Array(this.stack.cols);
    this.loadings.forEach(({ at, values }, m) => at.forEach((c, k) => (beta[c] += parameters[m] * values[k])));
    return beta;
  }

  /** The coefficients of each level, on the original columns. */
  toPlanes(parameters: Float64Array): Float64Array[] {
    return this.stack.toOriginal(this.expand(parameters));
  }

  /** The parameters of the fit without a penalty. */
  refit(runtime: Runtime, { y, rowTau, weights }: Rows = this.stack): Float64Array {
    return this.x.cols === 0 ? new Float64Array() : quantileFit(runtime, this.x, { y, rowTau, weights });
  }

  /** Carries a root of the parameters' covariance, if there is one, over to each plane. */
  freeCoefficients(root: DenseMatrix | null): FreeCoefficients[] {
    const origin = new Float64Array(this.x.cols);
    const images = this.loadings.map((_, m) => this.toPlanes(origin.with(m, 1)));
    return this.toPlanes(origin).map((base, k) => {
      const slopes = images.map((planes) => difference(planes[k], base));
      const columns = range(base.length).filter((j) => slopes.some((each) => each[j] !== 0));
      if (!root) return { columns, root };
      if (columns.length === 0) return { columns, root: zeros(0, root.cols) };
      return { columns, root: product(takeRows(fromColumns(base.length, slopes), columns), root) };
    });
  }
}
