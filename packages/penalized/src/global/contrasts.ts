import { requireSolved, type RunContext, type Runtime } from '@tauline/core';
import { column, dot, fromColumns, gram, range, sum, zeros, type DenseMatrix } from '@tauline/numeric';
import { mappedVariances, powellDensity, refit, sandwich } from '../engine/inference';
import { filled, type Scaled } from '../engine/sample';

/** The model on the selected parts, with any zero sum built in by log-ratios to the last of them. */
export class Contrasts {
  readonly x: DenseMatrix;
  readonly #columns: readonly number[];
  readonly #ordinary: number;
  readonly #base: number | undefined;

  constructor(
    private readonly scaled: Scaled,
    ordinary: readonly number[],
    selected: readonly number[],
    zeroSum: boolean,
  ) {
    this.#base = zeroSum ? selected.at(-1) : undefined;
    this.#ordinary = ordinary.length;
    this.#columns = [...ordinary, ...(zeroSum ? selected.slice(0, -1) : selected)];
    const [x, base] = [
      scaled.take(this.#columns),
      this.#base === undefined ? undefined : scaled.take([this.#base]).data,
    ];
    this.x = fromColumns(
      x.rows,
      range(x.cols).map((k) =>
        base && k >= ordinary.length ? column(x, k).map((value, i) => value - base[i]) : column(x, k),
      ),
    );
  }

  /** The coefficients of all the centred columns. */
  expand(parameters: Float64Array): Float64Array {
    const beta = new Float64Array(this.scaled.cols);
    this.#columns.forEach((j, k) => (beta[j] = parameters[k]));
    if (this.#base !== undefined) beta[this.#base] = -sum(parameters.subarray(this.#ordinary));
    return beta;
  }

  fit(runtime: Runtime, tau: number): { beta: Float64Array; residuals: Float64Array } {
    const { y, weights } = this.scaled;
    const { beta, residuals } = refit(runtime, this.x, { y, weights, rowTau: y.map(() => tau) });
    return { beta: this.expand(beta), residuals };
  }

  /** The sandwich, with the scores added up within subjects. */
  variances(residuals: Float64Array, tau: number, subjects: Int32Array, count: number): Float64Array | undefined {
    const { x } = this;
    if (x.cols === 0 || count <= x.cols) return undefined;
    const sums = zeros(count, x.cols);
    const signs = signsOf(residuals, tau);
    x.data.forEach(
      (value, at) => (sums.data[Math.floor(at / x.rows) * count + subjects[at % x.rows]] += value * signs[at % x.rows]),
    );
    const covariance = sandwich(x, powellDensity(residuals, tau), gram(sums));
    return covariance && mappedVariances(covariance, (parameters) => this.scaled.toOriginal(this.expand(parameters)));
  }

  /**
   * The largest, over the levels, of |Σ direction·(τ − 1[r < 0])|/√n, against its law under exponential weights on the
   * subjects. Rows on the fit take their dual values, so that a direction inside the model scores exactly zero.
   */
  async lackOfFit(
    direction: Float64Array,
    tau: readonly number[],
    subjects: Int32Array,
    count: number,
    replicates: number,
    context: RunContext,
  ): Promise<{ statistic: number; pValue: number }> {
    const [session, random, { y }] = [context.runtime.openSolver({ x: this.x }), context.random(), this.scaled];
    try {
      const process = (weights?: Float64Array): number[] =>
        tau.map(
          (level) => dot(direction, requireSolved(session.solve({ y, tau: level, weights })).dual) / Math.sqrt(count),
        );
      const observed = process();
      const statistic = Math.max(...observed.map(Math.abs));
      let beyond = 0;
      for (let k = 0; k < replicates; k++) {
        const draws = filled(count, () => random.exponential());
        beyond += Number(
          process(Float64Array.from(subjects, (subject) => draws[subject])).some(
            (value, m) => Math.abs(value - observed[m]) >= statistic,
          ),
        );
        await context.checkpoint();
      }
      return { statistic, pValue: (1 + beyond) / (1 + replicates) };
    } finally {
      session.close();
    }
  }
}

function signsOf(residuals: Float64Array, tau: number): Float64Array {
  const noise = (1e-10 * sum(residuals.map(Math.abs))) / residuals.length;
  return residuals.map((r) => tau - Number(r < -noise));
}
