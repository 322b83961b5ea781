// Quantiles of the predictions of many planes at many rows, without holding them all.
import { countUpTo, extent, PanelMatrix, type DenseMatrix } from '@tauline/numeric';
import { cumulativeSum, weightedSelect } from '@tauline/numeric/internal';

const BINS = 2048;
/** A running weight within this share of a level's is taken to reach it. */
const ROUNDING = 1e-12;

/** Equal bins from `start`. The first and the last also hold whatever lies beyond them. */
interface Bins {
  readonly start: number;
  readonly perUnit: number;
}

/** The predictions in one bin, and their rows' weights. */
interface Contents {
  readonly values: number[];
  readonly weights: number[];
}

function binOf(value: number, start: number, perUnit: number): number {
  const position = (value - start) * perUnit;
  if (position < 0) return 0;
  return position < BINS ? position | 0 : BINS - 1;
}

function addToBins(fitted: Float64Array, weights: Float64Array, { start, perUnit }: Bins, totals: Float64Array): void {
  for (let i = 0; i < fitted.length; i++) totals[binOf(fitted[i], start, perUnit)] += weights[i];
}

function collect(
  fitted: Float64Array,
  weights: Float64Array,
  { start, perUnit }: Bins,
  wanted: readonly (Contents | undefined)[],
): void {
  for (let i = 0; i < fitted.length; i++) {
    const contents = wanted[binOf(fitted[i], start, perUnit)];
    if (contents === undefined) continue;
    contents.values.push(fitted[i]);
    contents.weights.push(weights[i]);
  }
}

/**
 * For each level, the least prediction at which the running share of the weight reaches it. One pass finds the bin
 * that holds it, and a second selects within that bin, so the result is exact.
 */
export function pooledQuantiles(
  { x, weights }: { readonly x: DenseMatrix; readonly weights: Float64Array },
  planes: readonly Float64Array[],
  tau: readonly number[],
): Float64Array {
  const panels = new PanelMatrix(x, { spare: x.rows + 1 });
  try {
    const fitted = panels.space.take(x.rows);
    const [start] = extent(panels.multiply(planes[0], fitted));
    const [, end] = extent(panels.multiply(planes[planes.length - 1], fitted));
    const bins = { start, perUnit: end > start ? BINS / (end - start) : 0 };
    const totals = new Float64Array(BINS);
    for (const plane of planes) addToBins(panels.multiply(plane, fitted), weights, bins, totals);

    const running = cumulativeSum(totals);
    const targets = tau.map((level) => level * running[BINS - 1] * (1 - ROUNDING));
    const homes = targets.map((target) => countUpTo(running, target));
    const wanted = new Array<Contents | undefined>(BINS).fill(undefined);
    for (const home of homes) wanted[home] = { values: [], weights: [] };
    for (const plane of planes) collect(panels.multiply(plane, fitted), weights, bins, wanted);
    return Float64Array.from(homes, (home, k) => {
      const { values, weights: own } = wanted[home] as Contents;
      const left = targets[k] - (running[home - 1] ?? 0);
      return weightedSelect(Float64Array.from(values), Float64Array.from(own), values.length, left);
    });
  } finally {
    panels.release();
  }
}
