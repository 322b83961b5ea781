import type { FactorColumn, Runtime } from '@tauline/core';
import { clusterScores, stackInfluences } from '@tauline/inference/internal';
import { column, fromColumns, mean, product, range, sum, type DenseMatrix } from '@tauline/numeric';
import { difference } from '@tauline/numeric/internal';
import { densitiesAt, inverseCurvature } from '../engine/covariance';
import { refit } from '../engine/refit';
import type { Scaled } from '../engine/sample';
import { freeCoefficients, type FreeCoefficients } from '../planes';

/** A residual under this share of their mean size is rounding error. */
const ROUNDING = 1e-10;

/** The model on the selected parts, with any zero sum built in by log-ratios to the last of them. */
export class LogContrastModel {
  readonly x: DenseMatrix;
  readonly #columns: readonly number[];
  readonly #ordinary: number;
  readonly #base: number | undefined;

  constructor(
    readonly scaled: Scaled,
    ordinary: readonly number[],
    selected: readonly number[],
    zeroSum: boolean,
  ) {
    this.#base = zeroSum ? selected.at(-1) : undefined;
    this.#ordinary = ordinary.length;
    this.#columns = [...ordinary, ...(zeroSum ? selected.slice(0, -1) : selected)];
    const x = scaled.take(this.#columns);
    const base = this.#base === undefined ? undefined : scaled.take([this.#base]).data;
    const columns = range(x.cols).map((k) =>
      base && k >= ordinary.length ? difference(column(x, k), base) : column(x, k),
    );
    this.x = fromColumns(x.rows, columns);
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
}

interface FittedLevel {
  readonly model: LogContrastModel;
  readonly tau: number;
  readonly residuals: Float64Array;
}

/** Each subject's influence on the parameters, H⁻¹·Σ (τ − 1[rᵢ < 0])·xᵢ over its rows: a row for each subject. */
function influences({ model: { x }, tau, residuals }: FittedLevel, subjects: FactorColumn): DenseMatrix | null {
  const bread = subjects.levels.length > x.cols ? inverseCurvature(x, densitiesAt(residuals, tau)) : undefined;
  const noise = ROUNDING * mean(residuals.map(Math.abs));
  const scores = residuals.map((r) => tau - Number(r < -noise));
  return bread ? product(clusterScores(x, scores, subjects), bread) : null;
}

/** The cluster sandwich of all levels together.  */
export function clusteredCoefficients(levels: readonly FittedLevel[], subjects: FactorColumn): FreeCoefficients[] {
  const { roots } = stackInfluences(levels.map((level) => influences(level, subjects)));
  return levels.flatMap(({ model }, k) => {
    const root = roots[k] ?? undefined;
    return freeCoefficients(model.x.cols, root, (parameters) => [model.scaled.toOriginal(model.expand(parameters))]);
  });
}
