import type { Covariate } from '../covariates';
import { directionsOf } from './monotone';
import type { BoostedOptions } from './options';

/** Of this many covariates or fewer every tree gets all, and of more it gets the usual share. */
const FEW_COVARIATES = 5;
const USUAL_COVARIATE_SHARE = 0.6;

/** What growing a booster depends on, with nothing left open. */
export interface Settings {
  readonly tau: readonly number[];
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

/** Small data are fitted best by small trees in short steps, and can afford the further rounds. */
export function settle(covariates: readonly Covariate[], rows: number, options: BoostedOptions): Settings {
  const root = Math.sqrt(rows);
  return {
    tau: options.tau,
    learningRate: options.learningRate ?? within(0.05, Math.round(root / 10) / 100, 0.1),
    leaves: options.leaves ?? within(6, Math.round(root / 3), 63),
    leafSize: options.leafSize ?? within(5, Math.round(rows / 50), 20),
    rowShare: options.rowShare,
    covariateShare: options.covariateShare ?? (covariates.length > FEW_COVARIATES ? USUAL_COVARIATE_SHARE : 1),
    directions: directionsOf(covariates, options),
  };
}
