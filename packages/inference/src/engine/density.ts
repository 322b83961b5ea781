// Estimates of the density of the response at a fitted quantile, and of its reciprocal, the sparsity.
import type { Runtime } from '@tauline/core';
import { fromColumns, maxAbs, median, multiply, quantile, select, type Matrix } from '@tauline/numeric';
import { difference } from '@tauline/numeric/internal';
import { normalDensity } from '@tauline/numeric/special';
import { insideBandwidth, levelBandwidth, residualBandwidth, robustSpread } from './bandwidth';

/** A gap between two fits that is under this share of the widest is rounding error. */
const LEAST_GAP = 1e-10;
/** A bounded gap is held to half the median when this many rows stand behind it. */
const BOUND_ROWS = 5;
/** However many do, it is held to this share of the median, since planes may cross where the quantiles do not. */
const LEAST_BOUND = 0.1;
/** The gaps under each of these shares of the median are checked against the residuals, in turn. */
const NARROW = [0.75, 0.5];

/** φ(rᵢ / c) / c for each residual; 0 if the width c is. */
export function normalKernel(residuals: Float64Array, width: number): Float64Array {
  const densities = new Float64Array(residuals.length);
  if (width > 0) for (let i = 0; i < residuals.length; i++) densities[i] = normalDensity(residuals[i] / width) / width;
  return densities;
}

/**
 * Each row's density by Powell's (1991) kernel.
 * @param bandwidth on the scale of levels
 */
export function kernelDensities(
  residuals: Float64Array,
  tau: number,
  { bandwidth = levelBandwidth(tau, residuals.length), spread = robustSpread(residuals) } = {},
): Float64Array {
  return normalKernel(residuals, residualBandwidth(tau, bandwidth, spread));
}

export interface LocalSettings {
  /** On the scale of levels; Hall and Sheather's by default. */
  readonly bandwidth?: number;
  /** The gap between two fits that is rounding error. */
  readonly roundoff?: (low: Float64Array, high: Float64Array) => number;
  /**
   * With the rows' leverages ℓᵢ the densities are bounded. About mᵢ = 2h / ℓᵢ rows stand behind a gap, and one that few
   * do can be tiny by chance, so none is taken under 5 / (mᵢ + 5) of the median gap.
   */
  readonly leverages?: Float64Array;
  /** With the residuals of the fit too, narrow gaps must be borne out by them. */
  readonly residuals?: () => Float64Array;
}

function boundGaps(gaps: Float64Array, typical: number, h: number, leverages: Float64Array): void {
  for (let i = 0; i < gaps.length; i++) {
    const share = BOUND_ROWS / ((2 * h) / leverages[i] + BOUND_ROWS);
    gaps[i] = Math.max(gaps[i], typical * Math.max(LEAST_BOUND, share));
  }
}

/**
 * Two planes can draw together in a corner of the data where the quantiles do not. If the densities fᵢ = 2h / gapᵢ were
 * true there, at least 1 − exp(−2g·fᵢ) of the residuals would lie within the median gap g of 0. Where they fall short of
 * that by two standard deviations, the narrow gaps are widened to match, but not beyond g.
 */
function confirmGaps(gaps: Float64Array, typical: number, h: number, residualsOf: () => Float64Array): void {
  let residuals: Float64Array | undefined;
  for (const share of NARROW) {
    const narrow: number[] = [];
    for (let i = 0; i < gaps.length; i++) if (gaps[i] < share * typical) narrow.push(i);
    if (narrow.length === 0) return;
    residuals ??= residualsOf();
    let expected = 0;
    let observed = 0;
    for (const i of narrow) {
      expected -= Math.expm1((-4 * h * typical) / gaps[i]);
      observed += Number(Math.abs(residuals[i]) < typical);
    }
    if (observed > expected - 2 * Math.sqrt(expected)) continue;
    for (const i of narrow) gaps[i] = Math.min(typical, (gaps[i] * expected) / observed);
  }
}

/**
 * Each row's density from fits just above and below (Hendricks and Koenker 1992): 2h / xᵢ'(b(τ + h) − b(τ − h)), or 0
 * where they touch or cross.
 */
export function localDensities(
  x: Matrix,
  tau: number,
  fitAt: (level: number) => Float64Array,
  { bandwidth = levelBandwidth(tau, x.rows), roundoff, leverages, residuals }: LocalSettings = {},
): Float64Array {
  const h = insideBandwidth(tau, bandwidth);
  const low = fitAt(tau - h);
  const high = fitAt(tau + h);
  const gaps = multiply(x, difference(high, low));
  const floor = roundoff ? roundoff(low, high) : LEAST_GAP * maxAbs(gaps);
  if (leverages) {
    const typical = median(gaps);
    boundGaps(gaps, typical, h, leverages);
    if (residuals && typical > floor) confirmGaps(gaps, typical, h, residuals);
  }
  for (let i = 0; i < gaps.length; i++) gaps[i] = gaps[i] > floor ? (2 * h) / gaps[i] : 0;
  return gaps;
}

/** Siddiqui's (1960) difference quotient of the residuals' quantiles. */
export function quotientSparsity(residuals: Float64Array, tau: number, h: number): number {
  return (quantile(residuals, Math.min(1, tau + h), 5) - quantile(residuals, Math.max(0, tau - h), 5)) / (2 * h);
}

/** How many of the smallest residuals `regressionSparsity` reads. */
export function sparsityCount(rows: number, cols: number, h: number): number {
  return Math.max(cols + 1, Math.ceil(rows * h)) + 1;
}

/**
 * The slope of a median line through the smallest residuals that are not zero, or 0 if they are too few.
 * @param rows the size of the sample, if `residuals` are only those near zero
 */
export async function regressionSparsity(
  residuals: Float64Array,
  cols: number,
  h: number,
  runtime: Runtime,
  rows = residuals.length,
): Promise<number> {
  const count = sparsityCount(rows, cols, h);
  const others = residuals.filter((value) => value !== 0);
  if (others.length < count) return 0;
  const edge = select(others.map(Math.abs), count - 1);
  const nearest = others.filter((value) => Math.abs(value) <= edge).sort((a, b) => Math.abs(a) - Math.abs(b));
  const y = nearest.slice(0, count).sort();
  const x = fromColumns(count, [y.map(() => 1), y.map((_, k) => k / (rows - cols))]);
  const [{ coefficients }] = await runtime.solve({ x, y, tau: 0.5 });
  return coefficients[1] > 1e-9 * edge ? coefficients[1] : 0;
}
