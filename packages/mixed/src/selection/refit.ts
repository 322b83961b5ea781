// The fit of the selected columns at each level. Its uncertainty takes them as given.
import type { DenseMatrix, RunContext, Uncertainty, Warn } from '@tauline/core';
import { quantileFit } from '@tauline/core/internal';
import {
  checkLoss,
  columnBasis,
  crossProduct,
  multiply,
  product,
  residualsOf,
  takeColumns,
  whiten,
} from '@tauline/numeric';
import { ascending, difference, scaleMatrix } from '@tauline/numeric/internal';
import { drawUncertainty, runBootstrap } from '@tauline/resample/internal';
import * as v from 'valibot';
import { clusterDraw } from '../clustered/bootstrap';
import { estimate } from '../clustered/estimators';
import { mixedOptions, type LevelFit, type MixedOptions } from '../clustered/options';
import { unitsOf, type Sample } from '../clustered/sample';
import { warnOfSelection } from '../predict';
import { ALIAS_TOLERANCE, orthogonalise, type Tools } from '../shared';
import { densityAtFit, warnOfNoSpread } from '../uncertainty';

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
  const objective = checkLoss(difference(sample.y, multiply(x, beta)), tau);
  return { tau, kept, sample, back, fit: { beta, effects: [], statistics: { objective } } };
}

/**
 * With a density fₖ for each level, the covariance of levels k and l is (min(τₖ, τₗ) − τₖτₗ)/(fₖfₗ)·Xₖ⁺Xₗ⁺', where
 * X⁺ = (X'X)⁻¹X'. The roots Xₖ⁺Q share an orthonormal basis Q of the columns that any level selected.
 */
function kernelUncertainty(whole: Sample, refits: readonly Refit[], warn: Warn): Uncertainty {
  const union = takeColumns(whole.x, ascending(refits.flatMap(({ kept }) => kept)));
  const basis = whiten(takeColumns(union, columnBasis(union, ALIAS_TOLERANCE).kept)).z;
  const roots = refits.map(({ tau, sample: { x, y }, back, fit }) => {
    const density = densityAtFit(residualsOf({ x, y }, fit.beta));
    if (density > 0)
      return scaleMatrix(product(back, crossProduct(x, basis)), Math.sqrt(tau * (1 - tau)) / (density * x.rows));
    warnOfNoSpread(tau, warn);
    return null;
  });
  return { method: 'kernel', roots, correlation: 'bridge' };
}

/** By the kernel or, with random effects, by draws of whole clusters. */
export async function refitUncertainty(
  whole: Sample,
  refits: readonly Refit[],
  replicates: number,
  context: RunContext,
): Promise<Uncertainty> {
  warnOfSelection(context.warn);
  if (whole.blocks.length === 0) return kernelUncertainty(whole, refits, context.warn);
  const parts = refits.map(({ tau, sample, fit }) => ({ sample, options: emOptions(tau), fits: [fit] }));
  const drawn = await runBootstrap(context, clusterDraw, parts, { ...unitsOf(whole), replicates });
  const draws = drawn.map((draw) => draw.map(({ beta }, k) => multiply(refits[k].back, beta)));
  const estimates = refits.map(({ back, fit }) => multiply(back, fit.beta));
  return drawUncertainty(draws, { estimates, tau: refits.map(({ tau }) => tau), interval: 'percentile' }, context.warn);
}
