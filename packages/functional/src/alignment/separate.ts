// Curves as amplitude and phase, and their joint scores.
import type { Frame, Warn } from '@tauline/core';
import { column, fromColumns, type DenseMatrix } from '@tauline/numeric';
import { columnsOf, interpolate, mapColumns, nearestCentre, sumOf, times } from '@tauline/numeric/internal';
import { meanWeights, scoresOf, type Components } from '../curves/components';
import { readSample } from '../curves/sample';
import { smoothCurves, type Smoother } from '../curves/smoother';
import type { Found, Series } from '../curves/source';
import type { Target } from './group';
import { bestWarp, distanceAfter } from './pair';
import { compose, toLogRatio, toVelocity, unitGrid } from './warps';

export interface AlignmentState {
  readonly smoother: Smoother;
  /** The even grid on which curves are aligned. */
  readonly grid: Float64Array;
  readonly target: Target;
  readonly template: { readonly curve: Float64Array; readonly velocity: Float64Array };
  readonly amplitude: Components;
  readonly phase: Components;
  readonly phaseWeight: number;
  readonly bandwidth?: number;
  /** Of the clusters, in the first two scores. */
  readonly centres?: readonly Float64Array[];
  readonly id?: readonly string[];
  readonly group?: string;
}

export interface Parts {
  readonly aligned: DenseMatrix;
  readonly logRatios: DenseMatrix;
}

export interface Separated extends Parts {
  readonly found: Found;
  readonly curves: DenseMatrix;
  readonly warps: DenseMatrix;
  readonly scores: DenseMatrix;
  readonly distance: Float64Array;
  /** Counted from 1. */
  readonly cluster?: Float64Array;
}

export function evenCurves(smoother: Smoother, grid: Float64Array, series: readonly Series[], warn: Warn): DenseMatrix {
  return fromColumns(
    grid.length,
    columnsOf(smoothCurves(smoother, series, warn)).map((curve) => interpolate(smoother.grid, curve, grid)),
  );
}

export function partsOf(curves: DenseMatrix, warps: DenseMatrix, bandwidth: number | undefined): Parts {
  return {
    aligned: mapColumns(curves, (curve, m) => compose(curve, column(warps, m))),
    logRatios: mapColumns(warps, (warp) => toLogRatio(warp, bandwidth)),
  };
}

export function jointScores(
  { amplitude, phase, phaseWeight }: Pick<AlignmentState, 'amplitude' | 'phase' | 'phaseWeight'>,
  { aligned, logRatios }: Parts,
): DenseMatrix {
  const weights = meanWeights(unitGrid(aligned.rows));
  return sumOf(scoresOf(amplitude, weights, aligned), scoresOf(phase, times(weights, phaseWeight), logRatios));
}

export function leadingScores(scores: DenseMatrix): Float64Array[] {
  return columnsOf(scores).map((own) => own.slice(0, 2));
}

/** Aligns curves as the training curves were in the last round, so those get the same warps again. */
export function separate(state: AlignmentState, data: Frame, warn: Warn): Separated {
  const { smoother, grid, target, template, centres } = state;
  const found = readSample(smoother.source, data, warn);
  const curves = evenCurves(smoother, grid, found.series, warn);
  const velocities = mapColumns(curves, toVelocity);
  const warps = mapColumns(velocities, (q) => compose(bestWarp(target.velocity, q, target.lambda), target.centring));
  const parts = partsOf(curves, warps, state.bandwidth);
  const scores = jointScores(state, parts);
  return {
    ...parts,
    found,
    curves,
    warps,
    scores,
    distance: Float64Array.from(columnsOf(velocities), (q, m) => distanceAfter(template.velocity, q, column(warps, m))),
    cluster: centres && Float64Array.from(leadingScores(scores), (point) => nearestCentre(centres, point) + 1),
  };
}
