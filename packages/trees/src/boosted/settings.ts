import type { Covariate } from '../covariates';
import { directionsOf } from './monotone';
import type { BoostedOptions } from './options';

/** A tree is grown on this share of the rows, but has no use for more than so many. */
const USUAL_ROW_SHARE = 0.7;
const ENOUGH_ROWS = 200_000;
/** Of this many covariates or fewer every tree gets all, and of more it gets the usual share. */
const FEW_COVARIATES = 5;
const USUAL_COVARIATE_SHARE = 0.6;
/** The levels that guide the splits as well as the median does. */
const MIDDLE = { from: 0.4, to: 0.6 };

/** What growing a booster depends on, with nothing left open. */
export interface Settings {
  /** The levels that are trained: those of the fit, and perhaps the median as a guide. */
  readonly tau: readonly number[];
  /** The positions among them of the fit's levels. */
  readonly wanted: readonly number[];
  readonly learningRate: number;
  readonly leaves: number;
  readonly leafSize: number;
  readonly rowShare: number;
  readonly covariateShare: number;
  /** For each covariate 1 if the quantiles increase in it, −1 if they decrease, and else 0. */
  readonly directions: readonly number[];
}

function within(least: number, value: number, most: number): number {
  return Math.max(least, Math.min(most, value));
}

/** Nearly all the rows lie on one side of an outer quantile, so its gradients say little of where to split. */
function withGuide(tau: readonly number[]): readonly number[] {
  const hasMiddle = tau.some((level) => level >= MIDDLE.from && level <= MIDDLE.to);
  return hasMiddle ? tau : [...tau, 0.5].sort((a, b) => a - b);
}

/** Small data are fitted best by small trees in short steps, and can afford the further rounds. */
export function settle(covariates: readonly Covariate[], rows: number, options: BoostedOptions): Settings {
  const root = Math.sqrt(rows);
  const tau = withGuide(options.tau);
  return {
    tau,
    wanted: options.tau.map((level) => tau.indexOf(level)),
    learningRate: options.learningRate ?? within(0.05, Math.round(root / 10) / 100, 0.1),
    leaves: options.leaves ?? within(6, Math.round(root / 3), 63),
    leafSize: options.leafSize ?? within(5, Math.round(rows / 50), 20),
    rowShare: options.rowShare ?? Math.min(USUAL_ROW_SHARE, ENOUGH_ROWS / rows),
    covariateShare: options.covariateShare ?? (covariates.length > FEW_COVARIATES ? USUAL_COVARIATE_SHARE : 1),
    directions: directionsOf(covariates, options),
  };
}
