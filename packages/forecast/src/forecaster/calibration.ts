// Turns the base model's quantiles into forecasts. Each is moved by scale × (allowance + offset). The allowance is for
// the error of the fit itself. The offset follows the forecasts' own outcomes (Angelopoulos, Candès and Tibshirani 2023):
// it rises by γτ when a response lies over the quantile, and falls by γ(1 − τ) when it lies under.
import { sortAcross } from '@tauline/core/internal';
import { checkLoss, dot } from '@tauline/numeric';
import { centred, difference } from '@tauline/numeric/internal';
import { normalDensity, normalQuantile, studentQuantile } from '@tauline/numeric/special';
import type { Plan } from './plan';

/** What a fit's own residuals say of each level. */
export interface Residuals {
  /** The standard deviation of normal errors that would have the same loss. */
  readonly scales: readonly number[];
  readonly allowances: readonly number[];
}

/** γ at a lead of 1. Misses at longer leads come in runs, and are learnt of late, so there each counts for less. */
const LEARNING_RATE = 0.05;
const LEAST_DF = 3;

/**
 * With n independent rows and p coefficients, new errors spread √((n + p)/(n − p)) times as widely as the residuals, and
 * follow a t law. Errors of one lead overlap, so a residual autocorrelation ρ cuts n to n(1 − ρ)/(1 + ρ), or to n / lead.
 */
export function readResiduals(
  y: Float64Array,
  fitted: readonly Float64Array[],
  tau: readonly number[],
  { lead, columns }: { lead: number; columns: number },
): Residuals {
  const residuals = fitted.map((values) => difference(y, values));
  const middle = centred(residuals[tau.length >> 1]);
  const correlation = Math.max(0, dot(middle.subarray(1), middle.subarray(0, -1)) / dot(middle, middle) || 0);
  const overlap = Math.min(lead, (1 + correlation) / (1 - correlation));
  const df = Math.max(LEAST_DF, y.length / overlap - columns);
  const inflation = Math.sqrt(1 + (2 * columns) / df);
  return {
    scales: tau.map((level, k) => checkLoss(residuals[k], level) / y.length / normalDensity(normalQuantile(level))),
    allowances: tau.map((level) => inflation * studentQuantile(level, df) - normalQuantile(level)),
  };
}

/** The base model's quantiles for a run of origins, on the scale of the fit. */
export interface RawForecasts {
  readonly quantiles: readonly Float64Array[];
  /** Absent without calibration. */
  readonly residuals?: Residuals;
}

/** The forecasts of one lead, issued origin by origin. */
export class Tracker {
  /** By level, the quantile issued at each origin, on the scale of the response and not yet sorted. */
  readonly issued: Float64Array[];
  readonly offsets: number[];
  #count = 0;

  /**
   * @param outcomes for each origin, the response that it forecasts; NaN if that is not to be learnt from
   * @param offsets those that stand before the first origin
   */
  constructor(
    private readonly tau: readonly number[],
    private readonly lead: number,
    private readonly outcomes: Float64Array,
    offsets: readonly number[] = tau.map(() => 0),
  ) {
    this.issued = tau.map(() => new Float64Array(outcomes.length));
    this.offsets = [...offsets];
  }

  /** Issues the forecasts of the next origins. Each first learns from the outcome that has just become known. */
  issue({ quantiles, residuals }: RawForecasts, undo: (value: number) => number): void {
    const { lead, outcomes, offsets } = this;
    const rate = LEARNING_RATE / Math.sqrt(lead);
    this.tau.forEach((level, k) => {
      const issued = this.issued[k];
      const scale = residuals?.scales[k] ?? 0;
      const allowance = residuals?.allowances[k] ?? 0;
      for (let i = 0; i < quantiles[k].length; i++) {
        const origin = this.#count + i;
        const error = origin < lead ? NaN : outcomes[origin - lead] - issued[origin - lead];
        if (error > 0) offsets[k] += rate * level;
        if (error < 0) offsets[k] -= rate * (1 - level);
        issued[origin] = undo(quantiles[k][i] + scale * (allowance + offsets[k]));
      }
    });
    this.#count += quantiles[0].length;
  }
}

/** Issued quantiles in order, and within what the response can be. */
export function sortAndLimit(
  issued: readonly Float64Array[],
  { lower, round }: Pick<Plan, 'lower' | 'round'>,
): Float64Array[] {
  const limit = (value: number): number => Math.max(lower, round ? Math.round(value) + 0 : value);
  return sortAcross(issued).map((values) => values.map(limit));
}
