import { Frame, refuseOption, type Warn } from '@tauline/core';
import { mean, median, Random, takeColumns, toDense } from '@tauline/numeric';
import { chiSquareQuantile, normalQuantile } from '@tauline/numeric/special';
import type { ViewOptions } from '../options';
import type { Regression } from '../regression';
import type { LinearState } from '../state';
import { continuousColumns } from '../tables';
import { mahalanobisDistances, robustDistances } from './mcd';

export interface Outliers {
  readonly residuals: Float64Array;
  readonly scale: number;
  /** NaN, like the flags, when the scale is zero. */
  readonly standardised: Float64Array;
  readonly flags: Float64Array;
}

export interface Leverage {
  readonly mahalanobis: Float64Array;
  /** NaN, like the flags, when `note` says why there are none. */
  readonly robust: Float64Array;
  readonly flags: Float64Array;
  readonly cutoff: number;
  readonly subset: number;
  readonly note?: string;
}

function beyond(values: Float64Array, cutoff: number): Float64Array {
  return values.map((value) => (Number.isNaN(value) ? NaN : Number(Math.abs(value) > cutoff)));
}

/** Outliers in the response and leverage points in the covariates, each found when first asked for. */
export class Diagnostics {
  #leverage: Leverage | undefined;

  constructor(
    readonly regression: Regression,
    readonly state: LinearState,
    readonly options: ViewOptions,
    private readonly seed: number,
    private readonly warn: Warn,
  ) {}

  outliers(level: number): Outliers {
    const residuals = this.regression.residuals(this.state.coefficients[level]);
    const scale = this.options.outlierScale ?? median(residuals.map(Math.abs)) / normalQuantile(0.75);
    if (scale === 0)
      this.warn('zero-scale', 'No outliers can be named, since most residuals are zero. Give "outlierScale".');
    const standardised = residuals.map((value) => (scale > 0 ? value / scale : NaN));
    return { residuals, scale, standardised, flags: beyond(standardised, this.options.outlierCutoff) };
  }

  get leverage(): Leverage {
    if (this.#leverage) return this.#leverage;
    const { regression, options } = this;
    const x = toDense(takeColumns(regression.x, continuousColumns(this.state.schema)));
    const { rows, cols } = x;
    const subset = options.leverageSubset ?? Math.floor((3 * rows + cols + 1) / 4);
    const least = Math.floor((rows + cols + 1) / 2);
    if (options.leverageSubset !== undefined && (subset < least || subset > rows))
      refuseOption('leverageSubset', `must be from ${least} to ${rows}`);
    const possible = cols > 0 && rows > cols + 2;
    const missing = new Float64Array(rows).fill(NaN);
    const robust = possible ? robustDistances(x, subset, new Random(this.seed)) : undefined;
    const cutoff =
      options.leverageCutoff ?? (possible ? Math.sqrt(chiSquareQuantile(options.leverageLevel, cols)) : NaN);
    const reason = possible
      ? 'most rows lie on a hyperplane of the covariates, as with a rare 0/1 column. Declare such a column with factor()'
      : 'they need a continuous covariate, and more rows than covariates';
    const note = robust ? undefined : `No robust distances: ${reason}.`;
    if (note) this.warn('no-leverage', note);
    const mahalanobis = possible ? mahalanobisDistances(x) : missing;
    this.#leverage = {
      mahalanobis,
      robust: robust ?? missing,
      flags: beyond(robust ?? missing, cutoff),
      cutoff,
      subset,
      note,
    };
    return this.#leverage;
  }

  summary(): Frame {
    const { flags, cutoff, subset } = this.leverage;
    const leverage = { leverageShare: mean(flags), leverageCutoff: cutoff, leverageSubset: subset };
    return Frame.from(
      this.state.tau.map((tau, k) => {
        const { scale, flags: outlying } = this.outliers(k);
        return { tau, scale, outlierShare: mean(outlying), outlierCutoff: this.options.outlierCutoff, ...leverage };
      }),
    );
  }
}
