import { Frame, refuseOption, type Warn } from '@tauline/core';
import { mean, takeColumns } from '@tauline/numeric';
import { times } from '@tauline/numeric/internal';
import { cox } from '@tauline/survival';
import { slopeColumns, type Prepared } from './prepare';

/** The kernel's standard deviation, in log cumulative hazard. */
const SMOOTHING = 0.5;

/**
 * The effects on the quantile, at the mean covariates, that a Cox model with coefficients θ implies: −θ·dy/d(log Λ)
 * where Λ = −log(1 − τ). The derivative is a local linear fit, so a Weibull of shape κ gives −θ/κ in log time.
 */
export function coxEffect({ sample, design }: Prepared, levels: readonly number[], warn: Warn): Frame {
  const slopes = slopeColumns(design.schema);
  if (slopes.length === 0) refuseOption('coxEffect', 'needs a covariate');
  const { y: time, event, weights } = sample;
  const {
    coefficients,
    times: steps,
    hazard,
    converged,
  } = cox({ time, event, weights }, takeColumns(sample.x, slopes));
  if (!converged)
    warn('cox-diverged', 'A coefficient of the Cox model runs off to infinity, so its implied effect means little.');
  const jumps = hazard.map((value, k) => value - (hazard[k - 1] ?? 0));
  const logHazard = hazard.map((value, k) => Math.log(value - jumps[k] / 2));
  const rows = levels.flatMap((tau) => {
    const target = -Math.log1p(-tau);
    const near = logHazard.map(
      (value, k) => (jumps[k] / hazard[k]) * Math.exp(-0.5 * ((value - Math.log(target)) / SMOOTHING) ** 2),
    );
    const centre = mean(logHazard, near);
    const offsets = logHazard.map((value) => value - centre);
    const moment = (values: Float64Array): number => mean(times(values, offsets), near);
    const slope = target <= hazard[hazard.length - 1] && steps.length > 1 ? moment(steps) / moment(logHazard) : NaN;
    return slopes.map((j, m) => ({
      tau,
      term: design.names[j],
      effect: -coefficients[m] * slope,
      logHazardRatio: coefficients[m],
    }));
  });
  return Frame.from(rows);
}
