import { counted, listSome, type Warn } from '@tauline/core';
import { column, quantile, sum } from '@tauline/numeric';
import type { Plan } from './plan';
import type { Events, Sample } from './sample';
import { FEW_ROWS, type Training } from './train';

export function warnOfCensoring(sample: Sample, events: Events & { converged: boolean }, warn: Warn): void {
  const share = sum(events.weights) / sum(sample.weights);
  if (share < 0.95) {
    warn(
      'truncated-follow-up',
      `The censoring weights add up to only ${share.toFixed(2)} of the sample, so follow-up seems to end early and the fit is biased towards short times. Set "horizon" a little before its end.`,
    );
  }
  if (!events.converged) {
    warn(
      'censoring-diverged',
      'A coefficient of the censoring model runs off to infinity, as when a group has no censored row. Simplify "censoringFormula".',
    );
  }
}

export function warnOfInputs({ x }: Events, { scaling }: Training, names: readonly string[], warn: Warn): void {
  if (x.rows < FEW_ROWS)
    warn('few-rows', `With ${counted(x.rows, 'row')} to learn from, a network follows their noise. Consider "linear".`);
  const constant = names.filter((_, j) => scaling.columns[j].scale === 0);
  if (constant.length > 0)
    warn('constant-column', `The network ignores ${listSome(constant)}: constant in the rows it learns from.`);
  const squeezed = names.filter((_, j) => {
    const spread = quantile(column(x, j), 0.75) - quantile(column(x, j), 0.25);
    return spread > 0 && spread < 0.01 * scaling.columns[j].scale;
  });
  if (squeezed.length > 0) {
    warn(
      'extreme-covariate',
      `A few extreme values of ${listSome(squeezed)} squeeze the others together, so that the network can hardly tell them apart. Transform the column, or correct those rows.`,
    );
  }
}

/** How much the loss may still fall over the last tenth of a run that reached its limit. */
const STILL_FALLING = 0.01;

export function warnOfTraining(training: Training, plan: Plan, warn: Warn): void {
  const { relativeLoss, rested, loss, heldOutLoss, rowsHeldOut } = training;
  if (relativeLoss > 1.05) {
    warn(
      'poor-fit',
      `The loss is ${relativeLoss.toPrecision(3)} times that of constant quantiles. Raise "epochs", or lower "learningRate".`,
    );
  }
  const curve = rowsHeldOut > 0 ? heldOutLoss : loss;
  const span = Math.ceil(curve.length / 10);
  const before = sum(curve.slice(-2 * span, -span));
  const last = sum(curve.slice(-span));
  if (!rested && last < (1 - STILL_FALLING) * before && (rowsHeldOut > 0 || plan.optimizer === 'lbfgs'))
    warn('not-converged', `The loss was still falling at the limit of ${loss.length} epochs. Raise "epochs".`);
}
