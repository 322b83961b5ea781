// Extrapolation from a level τ that the data can reach to levels t beyond it, along a tail of index ξ. Everything here
// is of a lower tail; an upper one is that of −y.
import { TaulineError } from '@tauline/core';
import { dot, mean, multiply, sum, type DenseMatrix } from '@tauline/numeric';
import { difference, filled, plus } from '@tauline/numeric/internal';

export type TailMethod = 'pareto' | 'hill' | 'pickands';

export interface Sample {
  readonly x: DenseMatrix;
  readonly y: Float64Array;
  /** The mean of each column. */
  readonly centre: Float64Array;
  /** How often each row counts, in a bootstrap. */
  readonly counts?: Float64Array;
  fitAt(tau: number): Float64Array;
}

/** β(t) = β(τ) + slope × ((t/τ)^(−ξ) − 1)/ξ. */
export interface Tail {
  readonly index: number;
  readonly start: Float64Array;
  readonly slope: Float64Array;
}

const FEWEST_BEYOND = 5;
/** The fit passes through some rows, whose residuals are under this share of the spread. */
const ROUNDING = 1e-9;
/** A row's scale is taken to be at least this share of the mean one, where the two fitted planes come near each other. */
const LEAST_SCALE = 0.2;

function refuse(message: string): never {
  throw new TaulineError('not-estimable', message);
}

/** (ratio^(−ξ) − 1)/ξ, and its limit at ξ = 0. */
export function tailGrowth(ratio: number, index: number): number {
  return index === 0 ? -Math.log(ratio) : Math.expm1(-index * Math.log(ratio)) / index;
}

/** The rows under a fit, each as often as it counts. */
function rowsUnder({ y, counts }: Sample, fitted: Float64Array, spread: number): number[] {
  const rows: number[] = [];
  for (let i = 0; i < y.length; i++)
    if (fitted[i] - y[i] > ROUNDING * spread) for (let copy = 0; copy < (counts?.[i] ?? 1); copy++) rows.push(i);
  if (rows.length < FEWEST_BEYOND)
    throw new TaulineError(
      'too-few-rows',
      `Only ${rows.length} rows lie beyond the fit where the tail starts. Raise "tailShare".`,
    );
  return rows;
}

/** The mean distance between the fits at two levels. */
export function spacing({ centre }: Sample, inner: Float64Array, outer: Float64Array): number {
  const distance = dot(centre, inner) - dot(centre, outer);
  const size = sum(centre.map((value, j) => Math.abs(value * inner[j])));
  if (!(distance > 1e-12 * size))
    refuse('Ties leave the tail no spread: the fits at two levels are the same. Change "tailShare".');
  return distance;
}

/**
 * The generalised Pareto law of some excesses (Zhang and Stephens 2009). With θ = ξ/σ the likelihood is highest at
 * ξ = mean log(1 + θe), and θ is averaged over a grid with that likelihood as its weight.
 */
function fitPareto(excesses: Float64Array): { index: number; scale: number } {
  const sorted = excesses.slice().sort();
  const n = sorted.length;
  const points = 20 + Math.floor(Math.sqrt(n));
  const quartile = sorted[Math.floor(n / 4 + 0.5) - 1];
  const indexAt = (ratio: number): number => mean(sorted.map((excess) => Math.log1p(ratio * excess)));
  const ratios = filled(points, (k) => (Math.sqrt(points / (k + 0.5)) - 1) / (3 * quartile) - 1 / sorted[n - 1]);
  const fits = ratios.map((ratio) => {
    const index = indexAt(ratio);
    return n * (Math.log(ratio / index) - index - 1);
  });
  const best = Math.max(...fits);
  const ratio = mean(
    ratios,
    fits.map((fit) => Math.exp(fit - best)),
  );
  const index = indexAt(ratio);
  return { index, scale: index / ratio };
}

/** The excesses are measured in each row's distance from the median, so that the tail may widen with the covariates. */
function paretoTail(sample: Sample, tau: number): Tail {
  const start = sample.fitAt(tau);
  const middle = sample.fitAt(0.5);
  const spread = spacing(sample, middle, start);
  const reach = difference(start, middle);
  const fitted = multiply(sample.x, start);
  const distances = multiply(sample.x, reach);
  const excessOf = (i: number): number => (fitted[i] - sample.y[i]) / Math.max(-distances[i], LEAST_SCALE * spread);
  const { index, scale } = fitPareto(Float64Array.from(rowsUnder(sample, fitted, spread), excessOf));
  return { index, start, slope: reach.map((value) => scale * value) };
}

/** Chernozhukov (2005). Hill's ξ is Σlog(y/q)/(nτ) over y < q, and Pickands's is −log₂ of the ratio of two spacings. */
export function fitTail(method: TailMethod, sample: Sample, tau: number): Tail {
  if (method === 'pareto') return paretoTail(sample, tau);
  const start = sample.fitAt(tau);
  const inner = sample.fitAt(2 * tau);
  const spread = spacing(sample, inner, start);
  const fitted = multiply(sample.x, start);
  const beyond = rowsUnder(sample, fitted, spread);
  if (method === 'hill' && beyond.some((i) => fitted[i] >= 0))
    refuse('The method "hill" needs a lower tail below 0, or an upper one above 0. Use "pareto", which needs neither.');
  const index =
    method === 'hill'
      ? sum(beyond.map((i) => Math.log(sample.y[i] / fitted[i]))) / (sample.y.length * tau)
      : -Math.log2(spacing(sample, sample.fitAt(4 * tau), inner) / spread);
  return { index, start, slope: difference(inner, start).map((value) => value / tailGrowth(2, index)) };
}

export function extrapolate({ index, start, slope }: Tail, tau: number, level: number): Float64Array {
  return plus(start, slope, tailGrowth(level / tau, index));
}
