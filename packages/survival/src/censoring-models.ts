import { TaulineError } from '@tauline/core';
import { column, dot, fromColumns, rowOf, type DenseMatrix } from '@tauline/numeric';
import { centred, columnsOf } from '@tauline/numeric/internal';
import { aalen } from './aalen';
import { beran } from './beran';
import { censoringSurvival } from './censoring';
import { exponentialHazard } from './cox';
import { stepAt, type SurvivalSample } from './sample';
import { toTime, type TimeScale } from './time-scale';

export const CENSORING_MODELS = ['marginal', 'stratified', 'beran', 'cox', 'exponential', 'aalen', 'supplied'] as const;

export interface CensoringPlan {
  readonly model: (typeof CENSORING_MODELS)[number];
  /** Whether the curve is read just before each time. */
  readonly leftLimit: boolean;
  /** For Beran: one for each covariate, with 0 for an exact match. */
  readonly bandwidths: readonly number[];
  readonly scale: TimeScale;
}

export interface CensoringFit {
  /** The chance that each event had of escaping censoring. */
  readonly survival: Float64Array;
  readonly coefficients?: Float64Array;
  readonly converged?: boolean;
}

interface Sample {
  readonly y: Float64Array;
  readonly event: Uint8Array;
  readonly weights: Float64Array;
  /** The covariates of the censoring time. */
  readonly z?: DenseMatrix;
}

function censorings({ y, event, weights }: Sample): SurvivalSample {
  return { time: y, event: event.map((flag) => 1 - flag), weights };
}

function additive(sample: Sample, z: DenseMatrix, before: boolean): Float64Array {
  const x = fromColumns(z.rows, [sample.y.map(() => 1), ...columnsOf(z).map(centred)]);
  const { times, cumulative } = aalen(censorings(sample), x);
  return sample.y.map((time, i) => {
    const k = stepAt(times, time, before);
    return k < 0 ? 1 : Math.min(1, Math.exp(-dot(rowOf(x, i), column(cumulative, k))));
  });
}

/** Estimates the survival function of the censoring time, at each row's own time and covariates. */
export function fitCensoring(sample: Sample, { model, leftLimit, bandwidths, scale }: CensoringPlan): CensoringFit {
  const { y, event, z } = sample;
  if (!event.includes(0)) return { survival: y.map(() => 1) };
  if (model === 'marginal' || model === 'stratified' || model === 'cox' || !z)
    return censoringSurvival(
      { time: y, event, weights: sample.weights },
      model === 'marginal' ? undefined : z && { z, cox: model === 'cox' },
      leftLimit,
    );
  if (model === 'aalen') return { survival: additive(sample, z, leftLimit) };
  if (model === 'beran') {
    const local = beran(censorings(sample), z, bandwidths);
    return { survival: y.map((time, i) => (event[i] ? local(rowOf(z, i), time, leftLimit) : 1)) };
  }
  const time = y.map((value) => toTime(value, scale));
  if (time.some((value) => !(value > 0 && value < Infinity)))
    throw new TaulineError(
      'bad-time',
      'The censoring model "exponential" needs positive times, or their log(). Use "cox".',
    );
  const { risk, coefficients, converged } = exponentialHazard({ ...censorings(sample), time }, z);
  return { survival: time.map((value, i) => Math.exp(-risk[i] * value)), coefficients, converged };
}
