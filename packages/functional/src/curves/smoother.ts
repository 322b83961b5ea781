// From observed points to whole curves on one grid.
import { counted, TaulineError, type Warn } from '@tauline/core';
import { extent, fromColumns, maxAbs, median, rowOf, sortedQuantile, type DenseMatrix } from '@tauline/numeric';
import { evenly, splineSmoother } from '@tauline/numeric/internal';
import { meanWeights, plainComponents, type Components, type Keep } from './components';
import { denoise, faceComponents, type NoisyComponents } from './face';
import { learningCurve, type LogisticCriterion } from './logistic';
import { commonGrid, onGrid, warnBeyondGrid, type Series, type Source } from './source';
import { gapFiller } from './spline';

export const SMOOTHINGS = ['face', 'spline', 'logistic', 'logistic-reml', 'none'] as const;
export type Smoothing = (typeof SMOOTHINGS)[number];

export const SMOOTHING_HELP =
  'How curves are smoothed: together by FACE, each by a spline, or not at all. For trials of 0 and 1, "logistic" fits a chance of success by UBRE, and "logistic-reml" by REML.';

const CRITERIA: Partial<Record<Smoothing, LogisticCriterion>> = { logistic: 'ubre', 'logistic-reml': 'reml' };

/** What was learnt from the training curves. */
export interface Smoother {
  readonly source: Source;
  readonly smoothing: Smoothing;
  readonly grid: Float64Array;
  readonly face?: NoisyComponents;
}

/** Components and alignment are least-squares methods, in which one such curve drowns the rest. */
function warnOfWild(series: readonly Series[], warn: Warn): void {
  const centre = median(series.map(({ y }) => y[0]));
  const sizes = series.map(({ y }) => maxAbs(y.map((value) => value - centre)));
  const usual = median(sizes);
  const wild = series.find((_, m) => usual > 0 && sizes[m] > 1000 * usual);
  const value = wild?.y.find((each) => Math.abs(each - centre) > 1000 * usual);
  if (value !== undefined)
    warn(
      'wild-curve',
      `A curve reaches ${value}, over 1000 times as far out as most do. It will hide their variation; correct or remove it.`,
    );
}

export function learnSmoother(
  source: Source,
  series: readonly Series[],
  smoothing: Smoothing,
  keep: Keep,
  warn: Warn,
): Smoother {
  if (series.length < 2)
    throw new TaulineError('too-few-rows', `At least 2 curves are needed, but the data have ${series.length}.`);
  warnOfWild(series, warn);
  const grid = CRITERIA[smoothing] ? evenly(0, 1, 100) : commonGrid(source, series, warn);
  if (smoothing !== 'face') return { source, smoothing, grid };
  if (grid.length < 8)
    throw new TaulineError(
      'bad-curves',
      `FACE needs 8 positions, but the curves have ${grid.length}. Set "smoothing" to "none".`,
    );
  const observed = fromColumns(
    grid.length,
    series.map((curve) => onGrid(curve, grid)),
  );
  requireVariation(observed);
  const { settled, ...face } = faceComponents(observed, grid, keep);
  if (!settled)
    warn(
      'not-converged',
      'The values in the gaps of the curves had not settled after 100 rounds. Keep fewer components.',
    );
  return { source, smoothing, grid, face };
}

/** Refuses curves that agree wherever they are observed. */
export function requireVariation(curves: DenseMatrix): void {
  for (let h = 0; h < curves.rows; h++) {
    const [least, most] = extent(rowOf(curves, h));
    if (most - least > 1e-12 * Math.abs(most)) return;
  }
  throw new TaulineError(
    'constant-curves',
    `All ${counted(curves.cols, 'curve')} are the same, so there is no variation to describe.`,
  );
}

/** A column for each curve. */
export function smoothCurves({ smoothing, grid, face }: Smoother, series: readonly Series[], warn: Warn): DenseMatrix {
  const criterion = CRITERIA[smoothing];
  const weights = meanWeights(grid);
  const fill = gapFiller(grid);
  const spline = splineSmoother(grid);
  if (!criterion) warnBeyondGrid(series, grid, warn);
  const smooth = (curve: Series): Float64Array => {
    if (criterion) return learningCurve(curve.y, grid, criterion);
    if (smoothing === 'spline') return spline(curve);
    return face ? denoise(face, weights, onGrid(curve, grid)) : fill(onGrid(curve, grid));
  };
  return fromColumns(grid.length, series.map(smooth));
}

/** @param curves the smoothed training curves */
export function componentsOf({ grid, face }: Smoother, curves: DenseMatrix, keep: Keep): Components {
  return face ?? plainComponents(curves, meanWeights(grid), keep);
}

/** For each level, the curve of the quantiles at each position. */
export function quantileCurves(curves: DenseMatrix, levels: readonly number[]): Float64Array[] {
  const result = levels.map(() => new Float64Array(curves.rows));
  for (let h = 0; h < curves.rows; h++) {
    const sorted = rowOf(curves, h).sort();
    levels.forEach((level, k) => (result[k][h] = sortedQuantile(sorted, level)));
  }
  return result;
}
