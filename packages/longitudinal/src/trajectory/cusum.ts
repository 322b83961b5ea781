// The criterion of Mu and He (2007) for the power in one bin. With e the residuals of the transformed response,
//
//     R(x) = n⁻¹ Σ 1{xᵢ ≤ x}(τ − 1{eᵢ ≤ 0}),   V = the mean of R(x)² over the rows.
import { requireSolved, type Runtime, type SolverSession } from '@tauline/core';
import { column, extent, mean, multiply, multiplyTransposed, zeros, whiten } from '@tauline/numeric';
import type { DenseMatrix, Random } from '@tauline/numeric';
import { boxCox } from './power';

/** In a larger bin V is the mean over this many evenly spaced rows, which keeps the time linear. */
const MOST_CORNERS = 500;
const STEP = 0.05;

function bitCount(word: number): number {
  const pairs = word - ((word >>> 1) & 0x55555555);
  const nibbles = (pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333);
  return Math.imul((nibbles + (nibbles >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}

/** The middle of the first run of least values. */
function lowest(profile: readonly { lambda: number; cusum: number }[]): number {
  const least = Math.min(...profile.map(({ cusum }) => cusum)) * (1 + 1e-10);
  const first = profile.findIndex(({ cusum }) => cusum <= least);
  let last = first;
  while (profile[last + 1]?.cusum <= least) last++;
  return (profile[first].lambda + profile[last].lambda) / 2;
}

export class Cusum {
  /** For each corner, the set of rows that it dominates, as bits. */
  readonly #below: Int32Array;
  readonly #counts: Float64Array;
  readonly #signs: Int32Array;
  readonly #logs: Float64Array;
  readonly #session: SolverSession;

  constructor(
    private readonly x: DenseMatrix,
    y: Float64Array,
    runtime: Runtime,
  ) {
    const { rows, cols } = x;
    const words = Math.ceil(rows / 32);
    const corners = Math.min(rows, MOST_CORNERS);
    const below = new Int32Array(words * corners).fill(-1);
    for (let j = 0; j < cols; j++) {
      const values = column(x, j);
      if (j + 1 < cols && values.every((value) => value === values[0])) continue;
      for (let k = 0; k < corners; k++) {
        const corner = values[Math.floor(((k + 0.5) * rows) / corners)];
        for (let w = 0; w < words; w++) {
          let bits = 0;
          for (let i = 32 * w, end = Math.min(rows, i + 32); i < end; i++) bits |= +(values[i] <= corner) << i;
          below[k * words + w] &= bits;
        }
      }
    }
    this.#below = below;
    this.#signs = new Int32Array(words).fill(-1);
    this.#counts = this.#countSigns(new Float64Array(corners));
    const logs = y.map(Math.log);
    const centre = mean(logs);
    this.#logs = logs.map((value) => value - centre);
    this.#session = runtime.openSolver({ x }, { duals: false });
  }

  #countSigns(counts: Float64Array): Float64Array {
    const below = this.#below;
    const signs = this.#signs;
    for (let k = 0, at = 0; k < counts.length; k++) {
      let total = 0;
      for (let w = 0; w < signs.length; w++) total += bitCount(below[at++] & signs[w]);
      counts[k] = total;
    }
    return counts;
  }

  /** V for the signs in hand, with `drift` taken off each corner's sum. */
  #criterion(tau: number, drift?: Float64Array): number {
    const negatives = this.#countSigns(new Float64Array(this.#counts.length));
    let total = 0;
    for (let k = 0; k < negatives.length; k++)
      total += (tau * this.#counts[k] - negatives[k] - (drift ? drift[k] : 0)) ** 2;
    return total / negatives.length / this.x.rows ** 2;
  }

  at(lambda: number, tau: number): number {
    const y = new Float64Array(this.#logs.length);
    for (let i = 0; i < y.length; i++) y[i] = boxCox(this.#logs[i], lambda);
    const fitted = multiply(this.x, requireSolved(this.#session.solve({ y, tau })).coefficients);
    const [least, most] = extent(fitted);
    const zero = 1e-9 * Math.max(most, -least);
    this.#signs.fill(0);
    for (let i = 0; i < y.length; i++) this.#signs[i >> 5] |= +(y[i] - fitted[i] <= zero) << i;
    return this.#criterion(tau);
  }

  /** V is a step function, so this searches a grid, and then a finer one about its best point. */
  search(tau: number, [from, to]: readonly number[]): { lambda: number; profile: { lambda: number; cusum: number }[] } {
    const along = (low: number, high: number, steps: number): { lambda: number; cusum: number }[] =>
      Array.from({ length: steps + 1 }, (_, k) => {
        const lambda = Number((low + ((high - low) * k) / steps).toFixed(12));
        return { lambda, cusum: this.at(lambda, tau) };
      });
    const profile = along(from, to, Math.max(2, Math.round((to - from) / STEP)));
    const coarse = lowest(profile);
    return { lambda: lowest(along(Math.max(from, coarse - STEP), Math.min(to, coarse + STEP), 10)), profile };
  }

  /**
   * The test of no transformation. Its null draws take independent signs, less their projection on the design. The
   * observed signs lose theirs too, or the rows on the fit, which all count as negative, would inflate the statistic.
   */
  testLinearity(tau: number, replicates: number, random: Random): { statistic: number; pValue: number } {
    this.at(1, tau);
    const { z } = whiten(this.x);
    const corners = this.#counts.length;
    const words = this.#signs.length;
    const totals = zeros(corners, z.cols);
    for (let k = 0; k < corners; k++) {
      for (let i = 0; i < z.rows; i++) {
        if (!((this.#below[k * words + (i >> 5)] >>> i) & 1)) continue;
        for (let j = 0; j < z.cols; j++) totals.data[j * corners + k] += z.data[j * z.rows + i];
      }
    }
    const projected = (): number => {
      const signs = this.#logs.map((_, i) => tau - ((this.#signs[i >> 5] >>> i) & 1));
      return this.#criterion(tau, multiply(totals, multiplyTransposed(z, signs)));
    };
    const statistic = projected();
    let beyond = 0;
    for (let draw = 0; draw < replicates; draw++) {
      this.#signs.fill(0);
      for (let i = 0; i < z.rows; i++) this.#signs[i >> 5] |= Number(random.uniform() < tau) << i;
      if (projected() >= statistic) beyond++;
    }
    return { statistic, pValue: (1 + beyond) / (1 + replicates) };
  }

  close(): void {
    this.#session.close();
  }
}
