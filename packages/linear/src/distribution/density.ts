import { extent, sortedQuantile, standardDeviation, sum } from '@tauline/numeric';
import { normalCdf, normalDensity } from '@tauline/numeric/special';

export interface DensitySettings {
  readonly kernel: 'gaussian' | 'epanechnikov' | 'triangular';
  readonly bandwidth: 'mise' | 'sheather-jones' | number;
  readonly lower?: number;
  readonly upper?: number;
  readonly boundary: 'trim' | 'scale' | 'reflect';
}

interface Kernel {
  /** The bandwidth of least integrated error at the normal, over the interquartile range and count^(−1/5). */
  readonly best: number;
  readonly reach: number;
  density(t: number): number;
  /** For t within the reach. */
  cdf(t: number): number;
}

/** The interquartile range of the standard normal law. */
const NORMAL_IQR = 1.349;

const KERNELS: Record<DensitySettings['kernel'], Kernel> = {
  gaussian: { best: 0.7852, reach: 8, density: normalDensity, cdf: normalCdf },
  epanechnikov: {
    best: 1.7383,
    reach: 1,
    density: (t) => Math.max(0, 0.75 * (1 - t * t)),
    cdf: (t) => 0.5 + 0.75 * t - t ** 3 / 4,
  },
  triangular: {
    best: 1.9096,
    reach: 1,
    density: (t) => Math.max(0, 1 - Math.abs(t)),
    cdf: (t) => 0.5 + t - (t * Math.abs(t)) / 2,
  },
};

/**
 * The bandwidth of Sheather and Jones (1991) for the normal kernel. It solves h = (2√π·n·R₄(g))^(−1/5), with the pilot
 * width g = 1.357·(R₄(a)/R₆(b))^(1/7)·h^(5/7). R₄ and R₆ estimate ∫f″² and ∫f‴², and a and b are their best widths at the normal.
 */
function sheatherJones(values: Float64Array, scale: number): number {
  const count = values.length;
  const roughness = (width: number, order: 4 | 6): number => {
    let total = 0;
    for (const a of values) {
      for (const b of values) {
        const u = ((a - b) / width) ** 2;
        if (u < 100) total += Math.exp(-u / 2) * (order === 4 ? u * u - 6 * u + 3 : 15 - u * (45 - u * (15 - u)));
      }
    }
    return total / (Math.sqrt(2 * Math.PI) * count * (count - 1) * width ** (order + 1));
  };
  const ratio = roughness(1.24 * scale * count ** (-1 / 7), 4) / roughness(1.23 * scale * count ** (-1 / 9), 6);
  let low = 1e-3 * scale;
  let high = 10 * scale;
  while (high > 1.0001 * low) {
    const width = Math.sqrt(low * high);
    const implied =
      (2 * Math.sqrt(Math.PI) * count * roughness(1.357 * ratio ** (1 / 7) * width ** (5 / 7), 4)) ** -0.2;
    if (implied > width) low = width;
    else high = width;
  }
  return low;
}

export interface Density {
  /** Zero if the quantiles are all equal, and then there is no density. */
  readonly bandwidth: number;
  /** The range outside which it is negligible. */
  readonly support: readonly [number, number];
  at(value: number): number;
}

/** A kernel density from ascending quantiles, each with the probability that it stands for. */
export function quantileDensity(quantiles: Float64Array, masses: Float64Array, settings: DensitySettings): Density {
  const { best, reach, density, cdf } = KERNELS[settings.kernel];
  const { lower = -Infinity, upper = Infinity, boundary } = settings;
  const [min, max] = extent(quantiles);
  const deviation = standardDeviation(quantiles);
  const range = sortedQuantile(quantiles, 0.75, 2) - sortedQuantile(quantiles, 0.25, 2) || NORMAL_IQR * deviation;
  if (!(max - min > 1e-12 * Math.abs(max))) return { bandwidth: 0, support: [min, max], at: () => NaN };
  const bandwidth =
    settings.bandwidth === 'sheather-jones'
      ? (sheatherJones(quantiles, Math.min(deviation, range / NORMAL_IQR)) * best) / KERNELS.gaussian.best
      : (settings.bandwidth === 'mise' ? best : settings.bandwidth) * range * quantiles.length ** -0.2;
  const plain = (value: number): number =>
    quantiles.reduce((total, q, j) => total + masses[j] * density((value - q) / bandwidth), 0) / bandwidth;
  const below = (value: number): number =>
    quantiles.reduce(
      (total, q, j) => total + masses[j] * cdf(Math.max(-reach, Math.min(reach, (value - q) / bandwidth))),
      0,
    );
  const factor = boundary === 'scale' ? sum(masses) / (below(upper) - below(lower)) : 1;
  const from = min - reach * bandwidth;
  const to = max + reach * bandwidth;
  /** The mass that folds onto a value from beyond one bound, by way of any number of reflections. */
  const folded = (value: number, first: number, second: number): number => {
    let total = 0;
    for (
      let mirror = first, image = 2 * first - value;
      Number.isFinite(image) && (first < second ? image > from : image < to);
    ) {
      total += plain(image);
      mirror += first - second;
      image = 2 * mirror - image;
    }
    return total;
  };
  const margin = Math.min(3, reach) * bandwidth;
  return {
    bandwidth,
    support: [Math.max(lower, min - margin), Math.min(upper, max + margin)],
    at(value) {
      if (value < lower || value > upper) return 0;
      return (
        factor * plain(value) + (boundary === 'reflect' ? folded(value, lower, upper) + folded(value, upper, lower) : 0)
      );
    },
  };
}
