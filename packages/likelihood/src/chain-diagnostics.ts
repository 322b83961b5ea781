import { dot, mean, quantile, standardDeviation } from '@tauline/numeric';
import { normalCdf, normalQuantile } from '@tauline/numeric/special';

// Each function looks at the draws of one parameter.

function autocovariance(draws: Float64Array): (lag: number) => number {
  const centre = mean(draws);
  const centred = draws.map((value) => value - centre);
  return (lag) => dot(centred.subarray(lag), centred) / draws.length;
}

/** From lag 0 to `maxLag`. */
export function autocorrelations(draws: Float64Array, maxLag: number): Float64Array {
  const at = autocovariance(draws);
  const variance = at(0);
  return Float64Array.from({ length: maxLag + 1 }, (_, lag) => (variance > 0 ? at(lag) / variance : 1));
}

/** n / (1 + 2Σρ), summed until ρ falls under 0.01, over at most 500 or n/4 lags. A chain that never moved counts as 1. */
export function effectiveSize(draws: Float64Array): number {
  if (draws.every((value) => value === draws[0])) return 1;
  const at = autocovariance(draws);
  let time = 1;
  for (
    let lag = 1, variance = at(0), rho;
    lag <= Math.min(500, draws.length / 4) && (rho = at(lag) / variance) >= 0.01;
    lag++
  )
    time += 2 * rho;
  return draws.length / time;
}

/** The potential scale reduction of Gelman and Rubin (1992), with each chain split in two. Near 1 is good. */
export function splitRHat(chains: readonly Float64Array[]): number {
  const half = chains[0].length >> 1;
  const halves = chains.flatMap((draws) => [draws.subarray(0, half), draws.subarray(draws.length - half)]);
  const within = mean(halves.map((draws) => standardDeviation(draws) ** 2));
  return Math.sqrt((half - 1) / half + standardDeviation(halves.map((draws) => mean(draws))) ** 2 / within);
}

/** The shortest interval that holds a share `level` of the draws. */
export function highestDensityInterval(draws: Float64Array, level: number): [lower: number, upper: number] {
  const sorted = draws.toSorted();
  const gap = Math.max(0, Math.min(draws.length - 1, Math.round(draws.length * level)));
  let best = 0;
  for (let i = 1; i + gap < sorted.length; i++)
    if (sorted[i + gap] - sorted[i] < sorted[best + gap] - sorted[best]) best = i;
  return [sorted[best], sorted[best + gap]];
}

/** The spectral density at zero, from the Yule-Walker autoregression that AIC prefers. */
function spectrumAtZero(draws: Float64Array): number {
  const n = draws.length;
  const at = autocovariance(draws);
  const gamma = Array.from({ length: Math.min(n - 2, Math.floor(10 * Math.log10(n))) + 1 }, (_, lag) => at(lag));
  let phi = [] as number[];
  let variance = gamma[0];
  let best = Infinity;
  let spectrum = 0;
  for (let order = 0; order < gamma.length && variance > 0; order++) {
    if (order > 0) {
      const last = phi.reduce((left, value, k) => left - value * gamma[order - 1 - k], gamma[order]) / variance;
      phi = [...phi.map((value, k, all) => value - last * all[order - 2 - k]), last];
      variance *= 1 - last * last;
    }
    const aic = n * Math.log(variance) + 2 * order;
    if (aic < best)
      [best, spectrum] = [aic, (variance * n) / (n - order - 1) / phi.reduce((left, value) => left - value, 1) ** 2];
  }
  return spectrum;
}

/** Compares the means of the start and the end of a chain (Geweke 1992). */
export function geweke(draws: Float64Array, { first = 0.1, last = 0.5 } = {}): { z: number; pValue: number } {
  const n = draws.length;
  const early = draws.subarray(0, Math.ceil(1 + first * (n - 1)));
  const late = draws.subarray(Math.floor(n - last * (n - 1)) - 1);
  const z =
    (mean(early) - mean(late)) / Math.sqrt(spectrumAtZero(early) / early.length + spectrumAtZero(late) / late.length);
  return { z, pValue: 2 * normalCdf(-Math.abs(z)) };
}

/** The limiting distribution of the Cramér-von Mises statistic, by the series of Anderson and Darling (1952). */
function cramerCdf(statistic: number): number {
  if (statistic > 6) return 1;
  let total = 0;
  for (let k = 0, binomial = 1; k < 14; k++, binomial *= (k - 0.5) / k) {
    const u = (4 * k + 1) ** 2 / (16 * statistic);
    // The Bessel function K of order 1/4, by the trapezoid rule on its integral.
    let bessel = -0.05 * Math.exp(-u);
    for (let t = 0; t < 12; t += 0.1) bessel += 0.1 * Math.exp(-u * Math.cosh(t)) * Math.cosh(t / 4);
    total += binomial * Math.sqrt(4 * k + 1) * Math.exp(-u) * bessel;
  }
  return Math.min(1, total / (Math.PI * Math.sqrt(statistic)));
}

/** Tests stationarity, dropping a tenth of the chain at a time, then the precision of its mean (Heidelberger and Welch 1983). */
export function heidelbergerWelch(
  draws: Float64Array,
  { alpha = 0.05, halfwidthAlpha = 0.05, precision = 0.1 } = {},
): { stationary: boolean; discarded: number; pValue: number; halfwidth: number; precise: boolean } {
  const spectrum = spectrumAtZero(draws.subarray(Math.ceil(draws.length / 2) - 1));
  for (let tenths = 0; ; tenths++) {
    const discarded = Math.ceil((tenths * draws.length) / 10);
    const kept = draws.subarray(discarded);
    const centre = mean(kept);
    let bridge = 0;
    let squares = 0;
    for (const value of kept) squares += (bridge += value - centre) ** 2;
    const pValue = 1 - cramerCdf(squares / (kept.length ** 2 * spectrum));
    const stationary = pValue > alpha;
    if (!stationary && tenths < 4) continue;
    const halfwidth = -normalQuantile(halfwidthAlpha / 2) * Math.sqrt(spectrumAtZero(kept) / kept.length);
    return {
      stationary,
      discarded,
      pValue,
      halfwidth,
      precise: stationary && halfwidth <= precision * Math.abs(centre),
    };
  }
}

/**
 * The run length needed to know the quantile at `tau` to ± `accuracy` (Raftery and Lewis 1992). A chain shorter than
 * `minimum` is too short to tell, and gets NaN for the rest.
 */
export function rafteryLewis(
  draws: Float64Array,
  { tau = 0.025, accuracy = 0.005, probability = 0.95, tolerance = 0.001 } = {},
): { burnIn: number; total: number; minimum: number; dependence: number } {
  const factor = (normalQuantile((1 + probability) / 2) / accuracy) ** 2;
  const minimum = Math.ceil(tau * (1 - tau) * factor);
  const cut = quantile(draws, tau);
  for (let thin = 1; draws.length >= minimum && 3 * thin < draws.length; thin++) {
    const states = draws.filter((_, i) => i % thin === 0).map((value) => Number(value <= cut));
    const triples = new Float64Array(8);
    const pairs = new Float64Array(4);
    for (let i = 1; i < states.length; i++) {
      pairs[2 * states[i - 1] + states[i]]++;
      if (i > 1) triples[4 * states[i - 2] + 2 * states[i - 1] + states[i]]++;
    }
    const deviance = triples.reduce((sum, count, k) => {
      const expected =
        ((count + triples[k ^ 1]) * (count + triples[k ^ 4])) /
        (count + triples[k ^ 1] + triples[k ^ 4] + triples[k ^ 5]);
      return count > 0 ? sum + 2 * count * Math.log(count / expected) : sum;
    }, 0);
    if (deviance >= 2 * Math.log(states.length - 2)) continue;
    const a = pairs[1] / (pairs[0] + pairs[1]);
    const b = pairs[2] / (pairs[2] + pairs[3]);
    const burnIn = thin * Math.ceil(Math.log((tolerance * (a + b)) / Math.max(a, b)) / Math.log(Math.abs(1 - a - b)));
    const total = burnIn + thin * Math.ceil(((2 - a - b) * a * b * factor) / (a + b) ** 3);
    return { burnIn, total, minimum, dependence: total / minimum };
  }
  return { burnIn: NaN, total: NaN, minimum, dependence: NaN };
}
