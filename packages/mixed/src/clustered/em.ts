import { MixedEquations } from '@tauline/likelihood/reml';
import { checkLoss, mean, multiply } from '@tauline/numeric';
import { solveNormalEquations } from '@tauline/numeric/internal';
import { reweight } from '../reweight';
import { residualScale, warnUnconverged, type Tools } from '../shared';
import type { LevelFit } from './options';
import type { Sample } from './sample';

/** The variances are renewed in each of this many steps, and from then on once in as many. */
const RENEWAL = 8;

/**
 * Mixed-effects QREM (Bar, Booth and Wells 2023): each M-step is a weighted linear mixed model.
 * @param warm θ of a fit to similar data. Such a fit is a draw, and stops sooner.
 */
export async function fitEm(
  { x, y, weights, blocks }: Sample,
  tau: number,
  maxIterations: number,
  tools: Tools,
  warm?: Float64Array,
): Promise<LevelFit> {
  const equations = new MixedEquations(x, blocks);
  const problem = {
    y,
    weights,
    tau,
    floor: 1e-6 * residualScale(x, y),
    tolerance: warm ? 1e-5 : 1e-7,
    maxIterations,
    checkpoint: tools.checkpoint,
  };
  let theta = warm;
  let round = 0;
  try {
    const { step, residuals, history, converged, lastChange } = await reweight(
      problem,
      multiply(x, solveNormalEquations(x, y)),
      async (working, precisions, settled) => {
        // The variances move slowly and cost most, so later steps renew them now and then, and always at the end.
        round++;
        const provisional = round > RENEWAL && round % RENEWAL !== 0 && !settled;
        const solution = theta
          ? equations[provisional ? 'solve' : 'refine'](working, precisions, theta)
          : await equations.estimate(working, precisions);
        theta = solution.theta;
        return { ...solution, provisional };
      },
    );
    if (!converged) warnUnconverged(tools.warn, tau, history.length, lastChange);
    const objective = checkLoss(residuals, tau, weights);
    const below = residuals.map((value) => Number(value < -10 * problem.floor));
    const shareBelow = mean(below, weights);
    const statistics = { objective, goodnessOfFit: 2 * objective, shareBelow, iterations: history.length, converged };
    return { beta: step.coefficients, effects: step.effects, covariances: step.covariances, warm: theta, statistics };
  } finally {
    equations.release();
  }
}
