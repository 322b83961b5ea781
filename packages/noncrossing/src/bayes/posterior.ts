import type { Frame, Statistics, Uncertainty } from '@tauline/core';
import type { Traces, TraceSummary } from '@tauline/likelihood/internal';
import { column, mean, type DenseMatrix } from '@tauline/numeric';
import { quantiles, type Curve } from '@tauline/numeric/internal';
import { unscaled, type Domain, type Scaling } from '../domain';
import type { Units } from '../standard';

/** What each method's fit gives. It works on covariates scaled by `domain`, and a response in `units`. */
export interface Posterior<State> {
  readonly domain: Domain;
  readonly units: Units;
  readonly state: State;
  /** The quantities whose mixing is judged, in the user's units. */
  readonly traces: Traces;
  /** Coefficient j at level k, given the summaries of the traces. Absent if the fit is no plane. */
  coefficient?(summaries: readonly TraceSummary[], k: number, j: number): TraceSummary;
  /** The sandwich of planes that have one, or the draws of a fit that is no plane, if its predictions follow from them. */
  readonly uncertainty?: Uncertainty;
  readonly statistics: Statistics;
  readonly tables?: Readonly<Record<string, Frame>>;
}

/** A posterior at some scaled rows and levels, in the fit's units. */
export interface Reading {
  readonly quantiles: Float64Array[];
  curve(row: number): Curve;
  /** Returns the credible limits of a row at a level. */
  limits(probability: number): (row: number, k: number) => number[];
}

export function percentiles(draws: Float64Array, probability: number): number[] {
  return quantiles(draws, [(1 - probability) / 2, (1 + probability) / 2]);
}

export function columnMeans(matrix: DenseMatrix): Float64Array {
  return Float64Array.from({ length: matrix.cols }, (_, j) => mean(column(matrix, j)));
}

/** A plane of the scaled problem, in the user's units. */
export function originalPlane(plane: Float64Array, scaling: Scaling, { centre, spread }: Units): Float64Array {
  return unscaled(scaling, plane).map((value, j) => spread * value + (j === 0 ? centre : 0));
}
