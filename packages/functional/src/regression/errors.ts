// The errors of the fixed coefficients that need no refitting, and the warning for those that leave out a large bias.
import { listSome, type RootUncertainty, type RunContext, type Warn } from '@tauline/core';
import { levelsBiasedBySize } from '@tauline/inference/internal';
import { product, range, takeRows, type DenseMatrix } from '@tauline/numeric';
import { scaleMatrix } from '@tauline/numeric/internal';
import { fitLocationScale } from '../engine/location-scale';
import type { Pilot } from '../engine/pilot';
import { referenceErrors } from '../engine/reference';
import type { LevelFit, Prepared } from './estimate';
import type { FitOptions } from './options';
import type { Read } from './read';

/** How the levels' errors go together. */
export type JointErrors = Pick<RootUncertainty, 'method' | 'correlation' | 'sharedColumns'>;

interface Fitted {
  readonly pilot: Pilot;
  readonly fits: readonly LevelFit[];
  /** The number of assembled columns that are not random effects. */
  readonly fixedCount: number;
}

/** For each level an L, in the user's units, whose LL' is the posterior covariance or the mean squared error. */
export async function findErrors(
  { sample, settings, unit }: Prepared,
  { pilot, fits, fixedCount }: Fitted,
  { inference }: FitOptions,
  context: RunContext,
): Promise<{ roots?: DenseMatrix[]; joint?: JointErrors }> {
  if (inference === 'none') return {};
  const back = takeRows(sample.back, range(fixedCount));
  const count = sample.kept.filter((j) => j < fixedCount).length;
  if (inference !== 'bias-aware' || count === 0) {
    const posteriorRoot = ({ fit }: LevelFit): DenseMatrix =>
      scaleMatrix(product(back, fit.smoothed.factor.root), unit * Math.sqrt(fit.sigma));
    return { roots: fits.map(posteriorRoot) };
  }
  await context.checkpoint();
  const model = fitLocationScale(sample, pilot, count);
  await context.checkpoint();
  const levels = fits.map(({ fit }) => fit);
  const { roots, converged, ...joint } = referenceErrors(model, levels, settings);
  if (!converged)
    context.warn('not-converged', 'The fit that the errors come from had not settled. Raise "maxIterations".');
  return { roots: roots.map((root) => scaleMatrix(product(back, root), unit)), joint: { method: inference, ...joint } };
}

/** The posterior and the bootstrap both miss most of the bias that small clusters bring to an outer level. */
export function warnOfSmallClusters({ design, effects }: Read, { inference, tau }: FitOptions, warn: Warn): void {
  if (effects.length === 0 || (inference !== 'model' && inference !== 'bootstrap')) return;
  const size = design.y.length / Math.max(...effects.map(({ count }) => count));
  const outer = levelsBiasedBySize(tau, size);
  if (outer.length === 0) return;
  warn(
    'unreliable-inference',
    `At tau = ${listSome(outer)} clusters this small bias the fit, and the intervals of inference "${inference}" can miss by far. Use inference "bias-aware", which allows for the bias.`,
  );
}
