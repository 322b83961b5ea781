import { TaulineError, type Context, type Design, type Frame, type RunContext } from '@tauline/core';
import { dependenceColumns, readDependence, whitenWeighted, type Dependence } from '@tauline/inference/internal';
import { dot, multiply, multiplyTransposed, sum, type DenseMatrix, type Matrix } from '@tauline/numeric';
import { times } from '@tauline/numeric/internal';
import type { ViewOptions } from './options';

export function buildDesign(data: Frame, options: ViewOptions, context: Context, keepAliased = false): Design {
  const { formula, weights, cluster, id } = options;
  const sas = options.conventions === 'sas';
  if (id !== undefined) data.column(id);
  const described = dependenceColumns(options);
  const design = context.design(data, {
    formula,
    weights,
    cluster,
    // A `by` group lacks its own columns, though they may be strata.
    columns: described.filter((name) => data.has(name)),
    exclude: [id ?? [], options.replicateWeights ?? []].flat(),
    offset: 'subtract',
    sparse: 'auto',
    borrowed: true,
    keepAliased,
    referenceLevel: options.referenceLevel ?? (sas ? 'last' : 'first'),
    aliasTolerance: options.aliasTolerance ?? (sas ? 1e-6 : undefined),
  });
  if (design.x.cols === 0) throw new TaulineError('bad-formula', `The formula "${formula}" has no term to estimate.`);
  return design;
}

/** The regression to fit, with the dependence among its rows unless no inference is wanted. */
export function buildRegression(
  data: Frame,
  options: ViewOptions & { inference: string },
  context: RunContext,
): Regression {
  const design = buildDesign(data, options, context);
  return new Regression(
    design,
    options.inference === 'none' ? undefined : readDependence(data, design, options, context),
  );
}

/** The rows times their weights, in orthonormal columns: Z = WX·back, and β = back·θ. */
export interface Whitened {
  readonly z: DenseMatrix;
  readonly back: DenseMatrix;
}

/** A design, with what is derived from it more than once. */
export class Regression {
  readonly x: Matrix;
  readonly y: Float64Array;
  readonly weights: Float64Array | undefined;
  readonly rows: number;
  readonly cols: number;
  /** The degrees of freedom of t statistics. */
  readonly df: number;
  #whitened: Whitened | undefined;
  #means: Float64Array | undefined;
  /** The root mean square of each column. */
  readonly #sizes: Float64Array;

  constructor(
    readonly design: Design,
    readonly dependence?: Dependence,
  ) {
    ({ x: this.x, y: this.y, weights: this.weights } = design);
    ({ rows: this.rows, cols: this.cols } = design.x);
    this.df = dependence?.df ?? this.rows - this.cols;
    this.#sizes = Float64Array.from(design.sums, ({ squares }) => Math.sqrt(squares / this.rows));
  }

  get whitened(): Whitened {
    return (this.#whitened ??= whitenWeighted(this.x, this.weights));
  }

  /** The weighted mean of each column. */
  get means(): Float64Array {
    const { x, weights, design, rows } = this;
    this.#means ??= weights
      ? times(multiplyTransposed(x, weights), 1 / sum(weights))
      : Float64Array.from(design.sums, ({ over, under }) => (over + under) / rows);
    return this.#means;
  }

  /** The size under which a residual is rounding error. */
  roundoff(coefficients: Float64Array): number {
    return 1e-13 * dot(this.#sizes, coefficients.map(Math.abs));
  }

  /** Those that are rounding error come out as 0. */
  residuals(coefficients: Float64Array): Float64Array {
    const { y } = this;
    const residuals = multiply(this.x, coefficients);
    const roundoff = this.roundoff(coefficients);
    for (let i = 0; i < y.length; i++)
      residuals[i] = Math.abs(y[i] - residuals[i]) > roundoff ? y[i] - residuals[i] : 0;
    return residuals;
  }

  /** A value for each row, times the row's weight. */
  scaled(values: Float64Array): Float64Array {
    const { weights } = this;
    return weights ? values.map((value, i) => value * weights[i]) : values;
  }
}
