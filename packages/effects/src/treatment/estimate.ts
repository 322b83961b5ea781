// Quantile treatment effects by inverse propensity weights (Firpo 2007).
import { refuseOption } from '@tauline/core';
import { gather, type DenseMatrix } from '@tauline/numeric';
import { weightedQuantiles } from '@tauline/numeric/internal';
import { defineBootstrap } from '@tauline/resample/internal';
import { chancesOf, fitLogit } from './propensity';

export interface Study {
  /** The covariates, in orthonormal columns. */
  readonly z: DenseMatrix;
  readonly y: Float64Array;
  readonly treated: Float64Array;
  /** The rows of the controls, and of the treated. */
  readonly members: readonly Int32Array[];
  readonly tau: readonly number[];
  readonly estimand: 'all' | 'treated';
  readonly trim: number;
}

/** Treated rows need controls like them. Only the effect on all rows also needs treated rows like the controls. */
export function isTrimmed(chance: number, { estimand, trim }: Pick<Study, 'estimand' | 'trim'>): boolean {
  return chance > 1 - trim || (estimand === 'all' && chance < trim);
}

/** For all rows 1/e if treated and 1/(1 − e) if not. For the treated, e times those. */
export function balancingWeights(study: Study, chances: Float64Array, weights: Float64Array): Float64Array {
  const { treated, estimand } = study;
  const balancing = new Float64Array(chances.length);
  for (let i = 0; i < chances.length; i++) {
    const chance = chances[i];
    if (isTrimmed(chance, study)) continue;
    const inverse = weights[i] / (treated[i] ? chance : 1 - chance);
    balancing[i] = estimand === 'all' ? inverse : chance * inverse;
  }
  return balancing;
}

/** At each level, the quantile without treatment and the effect. */
export function quantileEffects({ y, members, tau }: Study, balancing: Float64Array): Float64Array[] {
  const [control, treated] = members.map((rows) => {
    const weights = gather(balancing, rows);
    if (!weights.some(Boolean)) refuseOption('trim', 'leaves one of the arms without rows. Lower it');
    return weightedQuantiles(gather(y, rows), weights, tau);
  });
  return tau.map((_, k) => Float64Array.of(control[k], treated[k] - control[k]));
}

export const treatmentDraw = defineBootstrap({
  name: 'effects/treatment',
  draw({ study, start }: { study: Study; start: Float64Array }, tools) {
    const weights = tools.weights();
    const { coefficients, escape } = fitLogit(study.z, study.treated, weights, start);
    return escape ? null : quantileEffects(study, balancingWeights(study, chancesOf(study.z, coefficients), weights));
  },
});
