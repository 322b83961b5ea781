// Estimators that smooth the conditional distribution function along one covariate.
import { gather, multiplyTransposed, sortedQuantile, sortOrder, zeros } from '@tauline/numeric';
import { distinct, mapColumns, rearrangeLines, type Curve } from '@tauline/numeric/internal';
import { normalCdf, normalQuantile } from '@tauline/numeric/special';

export interface Smoother {
  /** The standardised rows, in ascending order of y. */
  readonly x: Float64Array;
  readonly y: Float64Array;
  readonly bandwidth: number;
  /** Across levels for Dette and Volgushev, and across responses for Yu and Jones. */
  readonly secondBandwidth: number;
}

export function sortedRows(x: Float64Array, y: Float64Array): Pick<Smoother, 'x' | 'y'> {
  const order = sortOrder(y);
  return { x: gather(x, order), y: gather(y, order) };
}

/** Gaussian weights that add up to 1, however far the point is from the rows. */
function localWeights({ x, bandwidth }: Smoother, at: number): Float64Array {
  const weights = new Float64Array(x.length);
  let nearest = Infinity;
  let total = 0;
  for (let i = 0; i < x.length; i++) {
    weights[i] = ((x[i] - at) / bandwidth) ** 2;
    nearest = Math.min(nearest, weights[i]);
  }
  for (let i = 0; i < x.length; i++) {
    weights[i] = Math.exp((nearest - weights[i]) / 2);
    total += weights[i];
  }
  for (let i = 0; i < x.length; i++) weights[i] /= total;
  return weights;
}

/**
 * Dette and Volgushev (2008): Q = G⁻¹(∫ Φ((τ − F(G⁻¹(u)|x)) / h) du), with G standard normal and F by Nadaraya and
 * Watson. F is a step function, so the integral is a sum. It runs over the range of the responses, which keeps Q within it.
 */
export function detteVolgushev(smoother: Smoother, levels: readonly number[]): (at: number) => Curve {
  const { y, secondBandwidth: h } = smoother;
  const below = y.map(normalCdf);
  const above = y.map((value) => normalCdf(-value));
  const masses = y.subarray(1).map((value, i) => (value > 0 ? above[i] - above[i + 1] : below[i + 1] - below[i]));
  return (at) => {
    const cdf = localWeights(smoother, at);
    for (let i = 1; i < cdf.length; i++) cdf[i] += cdf[i - 1];
    const values = levels.map((tau) => {
      // Both tails are summed, so that the smaller keeps its digits.
      let lower = below[0];
      let upper = above[y.length - 1];
      for (let i = 0; i < masses.length; i++) {
        const distance = (tau - cdf[i]) / h;
        const tail = Math.abs(distance) > 8 ? 0 : normalCdf(-Math.abs(distance));
        lower += masses[i] * (distance > 0 ? 1 - tail : tail);
        upper += masses[i] * (distance > 0 ? tail : 1 - tail);
      }
      return Math.min(y[y.length - 1], Math.max(y[0], lower < upper ? normalQuantile(lower) : -normalQuantile(upper)));
    });
    return { levels, values };
  };
}

/** The weights of a local line. Where the nearby rows do not determine one, they are those of a local mean. */
function localLinearWeights(smoother: Smoother, at: number): Float64Array {
  const { x, bandwidth } = smoother;
  const weights = localWeights(smoother, at);
  let centre = 0;
  let variance = 0;
  for (let i = 0; i < x.length; i++) centre += weights[i] * x[i];
  for (let i = 0; i < x.length; i++) variance += weights[i] * (x[i] - centre) ** 2;
  if (variance > 1e-6 * bandwidth ** 2)
    for (let i = 0; i < x.length; i++) weights[i] *= 1 + ((at - centre) * (x[i] - centre)) / variance;
  return weights;
}

const GRID = 128;

/** The double kernel of Yu and Jones (1998): F(y|x) = Σ wᵢ(x)·Φ((y − yᵢ) / h), rearranged because weights can be negative. */
export function yuJones(smoother: Smoother): (at: number) => Curve {
  const { y, secondBandwidth: h } = smoother;
  const low = y[0] - 5 * h;
  const high = y[y.length - 1] + 5 * h;
  const points = Array.from({ length: GRID + 1 }, (_, k) => [
    low + ((high - low) * k) / GRID,
    sortedQuantile(y, k / GRID),
  ]);
  const grid = distinct(points.flat());
  const steps = mapColumns(zeros(y.length, grid.length), (_, k) => y.map((value) => normalCdf((grid[k] - value) / h)));
  return (at) => {
    const cdf = multiplyTransposed(steps, localLinearWeights(smoother, at)).map((value) =>
      Math.min(1, Math.max(0, value)),
    );
    const { levels: values, values: levels } = rearrangeLines(grid, cdf);
    return { levels, values };
  };
}
