// A learning curve: the chance of success across a series of trials, by penalised logistic regression.
import { TaulineError } from '@tauline/core';
import { balancedPenalties, crossProducts, freedomOf, minimise, NO_SUBJECTS } from '@tauline/likelihood/internal';
import type { Loss } from '@tauline/likelihood/internal';
import { dot, multiply, sum } from '@tauline/numeric';
import { brent, cubicBasis, evaluateBasis, evenly, logistic, times } from '@tauline/numeric/internal';

export type LogisticCriterion = 'ubre' | 'reml';

const SPLINES = 6;
/** A faint ridge, so that a subject who always succeeds still has a finite fit. */
const RIDGE = 1e-4;

/** @param grid on (0, 1), over which the trials are spread evenly */
export function learningCurve(trials: Float64Array, grid: Float64Array, criterion: LogisticCriterion): Float64Array {
  const stray = trials.find((outcome) => outcome !== 0 && outcome !== 1);
  if (stray !== undefined)
    throw new TaulineError('bad-curves', `Logistic smoothing needs outcomes of 0 and 1, but one is ${stray}.`);
  if (trials.length < 3)
    throw new TaulineError(
      'bad-curves',
      `Logistic smoothing needs 3 trials for each curve, but one has ${trials.length}.`,
    );
  const positions = evenly(0, 1, trials.length);
  const basis = cubicBasis('cr', positions, Math.min(SPLINES, trials.length));
  const design = { x: evaluateBasis(basis, [positions]), subjects: NO_SUBJECTS, penalties: [basis.penalty] };
  const loss: Loss = {
    scores: (eta) => eta.map((value, i) => trials[i] - logistic(value)),
    curvature: (eta) => eta.map((value) => logistic(value) * logistic(-value)),
    tolerance: 1e-10,
  };
  const information = crossProducts(design, new Float64Array(trials.length).fill(0.25));
  const [balanced] = balancedPenalties(design, information);
  const search = brent(Math.log(balanced) + 3, 1.5, 8, 0.01);
  let least = Infinity;
  let best = times(basis.penalty, 0);
  for (let trial = search.next(); !trial.done;) {
    const lambda = Math.exp(trial.value);
    const precision = basis.penalty.map((own) => lambda * own + RIDGE);
    const fit = minimise(design, loss, precision, best, 100);
    const deviance = -2 * sum(fit.eta.map((value, i) => Math.log(logistic(trials[i] ? value : -value))));
    const complexity =
      criterion === 'ubre'
        ? 2 * sum(freedomOf(fit))
        : dot(fit.precision, times(fit.theta, fit.theta)) +
          fit.factor.logDeterminant() -
          (best.length - 2) * trial.value;
    if (deviance + complexity < least) {
      least = deviance + complexity;
      best = fit.theta;
    }
    trial = search.next(deviance + complexity);
  }
  return multiply(evaluateBasis(basis, [grid]), best).map(logistic);
}
