// The adaptive kernel density of Silverman (1986): f(z) = Σ pᵢ·φ((z − xᵢ)/hᵢ)/hᵢ, where hᵢ = h·(f̃(xᵢ)/g)^−α for a pilot density f̃
// of bandwidth h, and its geometric mean g.
import { dot, mean, sortOrder, sum } from '@tauline/numeric';
import { times, weightedQuantiles } from '@tauline/numeric/internal';
import { normalDensity } from '@tauline/numeric/special';
import { normalSpread } from './bandwidth';

/** Of more values than this, those within a small share of a bandwidth are merged, which moves f by about 1 in 10,000. */
const MOST_EXACT = 2000;
const MERGED = 0.03;
/** A kernel is 0 beyond this many bandwidths. */
const REACH = 8;

export interface AdaptiveKernel {
  /** That of the pilot. */
  readonly bandwidth: number;
  readonly centres: readonly number[];
  /** They add up to 1. */
  readonly masses: readonly number[];
  readonly widths: readonly number[];
}

/** 0.9·min(SD, IQR / 1.34)·n^(−1/5), where the SD divides by n. It takes the SD alone if ties make the quartiles equal. */
function pilotBandwidth(values: Float64Array, shares: Float64Array): number {
  const centre = mean(values, shares);
  const squares = values.map((value) => (value - centre) ** 2);
  const deviation = Math.sqrt(dot(squares, shares));
  const [lower] = weightedQuantiles(values, shares, [0.25]);
  const [upper] = weightedQuantiles(values, shares, [0.75], 'upper');
  return 0.9 * (normalSpread(deviation, upper - lower) || deviation) * values.length ** -0.2;
}

/** The values must not all be equal, and any weights must be positive. */
export function adaptiveKernel(
  values: Float64Array,
  {
    weights = values.map(() => 1),
    bandwidth,
    sensitivity = 0.5,
  }: { weights?: Float64Array; bandwidth?: number; sensitivity?: number } = {},
): AdaptiveKernel {
  const shares = times(weights, 1 / sum(weights));
  const h = bandwidth ?? pilotBandwidth(values, shares);
  const nearness = values.length > MOST_EXACT ? MERGED * h : 0;
  const centres: number[] = [];
  const masses: number[] = [];
  let first = -Infinity;
  for (const i of sortOrder(values)) {
    if (values[i] - first > nearness) {
      first = values[i];
      centres.push(first);
      masses.push(0);
    }
    const last = centres.length - 1;
    masses[last] += shares[i];
    centres[last] += ((values[i] - centres[last]) * shares[i]) / masses[last];
  }
  let from = 0;
  const logPilot = centres.map((centre) => {
    let total = 0;
    while (centres[from] < centre - REACH * h) from++;
    for (let k = from; centres[k] <= centre + REACH * h; k++)
      total += masses[k] * normalDensity((centre - centres[k]) / h);
    return Math.log(total);
  });
  const typical = dot(logPilot, masses);
  return {
    bandwidth: h,
    centres,
    masses,
    widths: logPilot.map((value) => h * Math.exp(sensitivity * (typical - value))),
  };
}

export function densityAt({ centres, masses, widths }: AdaptiveKernel, at: number): number {
  return sum(centres.map((centre, k) => (masses[k] * normalDensity((at - centre) / widths[k])) / widths[k]));
}

/** ψ = −f'/f, and ψ' = ψ² − f''/f. They are finite even where f is too small to hold. */
export function scoreAt(
  { centres, masses, widths }: AdaptiveKernel,
  at: number,
): { score: number; scoreSlope: number } {
  const distances = centres.map((centre, k) => (at - centre) / widths[k]);
  const nearest = distances.reduce((least, z) => Math.min(least, z * z), Infinity);
  const heights = distances.map((z, k) => (masses[k] / widths[k]) * Math.exp((nearest - z * z) / 2));
  const slopes = distances.map((z, k) => z / widths[k]);
  const curvatures = distances.map((z, k) => (z * z - 1) / widths[k] ** 2);
  const score = mean(slopes, heights);
  return { score, scoreSlope: score * score - mean(curvatures, heights) };
}
