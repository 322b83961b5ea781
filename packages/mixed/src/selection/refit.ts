// The fit of the selected columns at each level. Its uncertainty takes them as given.
import type { Coefficient, DenseMatrix, RunContext, Uncertainty } from '@tauline/core';
import { quantileFit } from '@tauline/core/internal';
import { quantileScores, sandwichRoot } from '@tauline/inference/internal';
import { checkLoss, columnBasis, multiply, multiplyTransposed, product, residualsOf } from '@tauline/numeric';
import { takeColumns, whiten } from '@tauline/numeric';
import { ascending } from '@tauline/numeric/internal';
import { normalDensity, normalQuantile } from '@tauline/numeric/special';
import { drawUncertainty, runBootstrap } from '@tauline/resample/internal';
import * as v from 'valibot';
import { clusterDraw } from '../clustered/bootstrap';
import { estimate } from '../clustered/estimators';
import { mixedOptions, type LevelFit, type MixedOptions } from '../clustered/options';
import { conditionalResiduals, type Sample } from '../clustered/sample';
import { ALIAS_TOLERANCE, orthogonalise, type Tools } from '../shared';
import type { Candidates, Signs } from './semms';

/** A z value is clear of chance if it is this much above the largest that chance would give. */
const CLEARANCE = 1.5;
/** With a larger error than this, a term of some size may have been left out for want of rows. */
const MOST_SLOPE_ERROR = 0.1;

export interface Refit {
  readonly tau: number;
  /** The selected columns of the design. */
  readonly kept: readonly number[];
  /** The sample with those columns made orthogonal, and what turns their coefficients into the design's. */
  readonly sample: Sample;
  readonly back: DenseMatrix;
  readonly fit: LevelFit;
}

function emOptions(tau: number): MixedOptions {
  return v.parse(v.object(mixedOptions), { formula: '', method: 'em', tau });
}

export async function refit(whole: Sample, wanted: readonly number[], tau: number, tools: Tools): Promise<Refit> {
  const independent = columnBasis(takeColumns(whole.x, wanted), ALIAS_TOLERANCE).kept;
  const kept = independent.map((j) => wanted[j]).sort((a, b) => a - b);
  const { x, back } = orthogonalise(takeColumns(whole.x, kept));
  const sample = { ...whole, x };
  if (sample.blocks.length > 0) {
    const [fit] = await estimate(sample, emOptions(tau), tools);
    return { tau, kept, sample, back, fit };
  }
  const beta = quantileFit(tools.runtime, x, { y: sample.y, tau });
  const objective = checkLoss(residualsOf(sample, beta), tau);
  return { tau, kept, sample, back, fit: { beta, effects: [], statistics: { objective } } };
}

/** The levels' roots share an orthonormal basis of the columns that any of them selected. */
function sandwich(
  whole: Sample,
  refits: readonly Refit[],
  method: 'bounded' | 'kernel',
  context: RunContext,
): Uncertainty {
  const union = takeColumns(whole.x, ascending(refits.flatMap(({ kept }) => kept)));
  const basis = whiten(takeColumns(union, columnBasis(union, ALIAS_TOLERANCE).kept)).z;
  const roots = refits.map(({ tau, sample, back, fit: { beta } }) => {
    const root = sandwichRoot(sample, { tau, beta }, method, context, basis);
    return root ? product(back, root) : null;
  });
  return { method, roots, correlation: 'bridge' };
}

/** By a sandwich or, with random effects, by draws of whole clusters. */
export async function refitUncertainty(
  whole: Sample,
  refits: readonly Refit[],
  { inference, replicates }: { readonly inference: string; readonly replicates: number },
  context: RunContext,
): Promise<Uncertainty> {
  if (whole.blocks.length === 0) return sandwich(whole, refits, inference === 'refit' ? 'kernel' : 'bounded', context);
  const parts = refits.map(({ tau, sample, fit }) => ({ sample, options: emOptions(tau), fits: [fit] }));
  const drawn = await runBootstrap(context, clusterDraw, parts, { rows: whole.blocks[0].count, replicates });
  const draws = drawn.map((draw) => draw.map(({ beta }, k) => multiply(refits[k].back, beta)));
  const estimates = refits.map(({ back, fit }) => multiply(back, fit.beta));
  return drawUncertainty(draws, { estimates, tau: refits.map(({ tau }) => tau), interval: 'percentile' }, context.warn);
}

/**
 * Whether other rows could well have led to other terms. The largest z value of P idle candidates is about √(2 log P).
 * A chosen term is safe if its z is clearly above that, and one left out if its score is not: z'ψ/√(nτ(1 − τ)), for the
 * signs ψ of the residuals. Nothing is safe where a candidate is locked out, since it could stand in for a chosen one.
 * @param chosen the rows of the coefficient table for the chosen candidates
 */
export function isInDoubt(
  { tau, sample, fit }: Refit,
  candidates: Candidates,
  signs: Signs,
  chosen: readonly Coefficient[],
): boolean {
  const { z } = candidates;
  const clear = Math.sqrt(2 * Math.log(z.cols)) + CLEARANCE;
  const scores = multiplyTransposed(z, quantileScores(conditionalResiduals(sample, fit), tau));
  // The standard error of a standardised slope, in deviations of normal errors.
  const slopeError = Math.sqrt((tau * (1 - tau)) / z.rows) / normalDensity(normalQuantile(tau));
  return (
    (signs.size < z.cols && slopeError > MOST_SLOPE_ERROR) ||
    chosen.some(({ statistic }) => Math.abs(statistic ?? 0) < clear) ||
    scores.some((score, k) => !signs.has(k) && Math.abs(score) > clear * Math.sqrt(z.rows * tau * (1 - tau))) ||
    candidates.lockedBy(signs).some((owner) => owner >= 0)
  );
}
