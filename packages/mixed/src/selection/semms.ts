// The three-class selection model of Bar, Booth and Wells (2020): y = Xβ + Σ zₖγₖvₖ + e, with γₖ in {−1, 0, 1},
// vₖ ~ N(μ, σᵥ²) and e ~ N(0, σₑ²). With A the signed active columns, Σ = σₑ²I + σᵥ²AA' is handled through A'A = UDU'.
import {
  Cholesky,
  column,
  crossProduct,
  dot,
  fromColumns,
  gram,
  multiply,
  multiplyTransposed,
  product,
  symmetricEigen,
  zeros,
} from '@tauline/numeric';
import type { DenseMatrix, Random } from '@tauline/numeric';
import { difference, leastSquares, range } from '../shared';

/** The sign of each active candidate. */
export type Signs = Map<number, number>;

/** Candidates with mean 0 and mean square 1. */
export class Candidates {
  readonly #correlations = new Map<number, Float64Array>();

  constructor(
    readonly z: DenseMatrix,
    private readonly lockOut: number,
  ) {}

  correlations(k: number): Float64Array {
    const known =
      this.#correlations.get(k) ?? multiplyTransposed(this.z, column(this.z, k)).map((value) => value / this.z.rows);
    this.#correlations.set(k, known);
    return known;
  }

  /** For each candidate, the active one that locks it out, or −1. Copies of an active column always are. */
  lockedBy(signs: Signs): Int32Array {
    const owners = new Int32Array(this.z.cols).fill(-1);
    for (const k of signs.keys())
      this.correlations(k).forEach(
        (value, j) => Math.abs(value) > Math.min(this.lockOut, 1 - 1e-9) && !signs.has(j) && (owners[j] = k),
      );
    return owners;
  }
}

/** For each candidate, the change in ℓ if it took the sign −1, 0 or 1, with the parameters held at their best for `signs`. */
export function signGains(x: DenseMatrix, y: Float64Array, candidates: Candidates, signs: Signs): Float64Array {
  const { z } = candidates;
  const [rows, p, active] = [z.rows, x.cols, [...signs]];
  const plain = difference(y, multiply(x, leastSquares(x, y)));
  const total = dot(plain, plain) / rows || 1;
  let [noise, spread, mu] = [total, 0, 0];
  let [solved, diagonal] = [plain.map((value) => value / total), new Float64Array(z.cols).fill(rows / total)];
  if (active.length === 0)
    mu = multiplyTransposed(z, plain).reduce((most, value) => Math.max(most, Math.abs(value) / rows), 0);
  else {
    const a = fromColumns(
      rows,
      active.map(([k, sign]) => column(z, k).map((value) => sign * value)),
    );
    const { values: d, vectors } = symmetricEigen(gram(a));
    const rotated = product(a, vectors);
    const all = fromColumns(rows, [
      ...range(p).map((j) => column(x, j)),
      multiply(
        a,
        active.map(() => 1),
      ),
      plain,
    ]);
    const [cross, t] = [gram(all), crossProduct(rotated, all)];
    let [shrink, direction] = [d, new Float64Array(p + 2)];
    [noise, spread] = [total / 2, total / (2 * active.length)];
    for (let round = 0, change = 1; round < 100 && change > 1e-3; round++) {
      const ratio = noise / spread;
      shrink = d.map((value) => 1 / (value + ratio));
      const reduced = difference(cross.data, gram(t, shrink).data);
      const head = zeros(p + 1, p + 1);
      head.data.forEach((_, e) => (head.data[e] = reduced[Math.floor(e / (p + 1)) * (p + 2) + (e % (p + 1))]));
      const gls = new Cholesky(head).solve(reduced.subarray((p + 1) * (p + 2), -1));
      [mu, direction] = [gls[p], Float64Array.of(...gls.map((value) => -value), 1)];
      let [squares, trace, effectSquares] = [dot(direction, multiply(cross, direction)), 0, 0];
      multiply(t, direction).forEach((value, l) => {
        squares -= value * value * shrink[l] * (2 - d[l] * shrink[l]);
        trace += d[l] * shrink[l];
        effectSquares += (value * shrink[l]) ** 2 + noise * shrink[l];
      });
      const next = [
        Math.max((squares + noise * trace) / rows, 1e-10 * total),
        Math.max(effectSquares / active.length, 1e-8 * total),
      ];
      change = Math.max(Math.abs(next[0] / noise - 1), Math.abs(next[1] / spread - 1));
      [noise, spread] = next;
    }
    shrink = d.map((value) => 1 / (value + noise / spread));
    const explained = multiply(
      rotated,
      multiply(t, direction).map((value, l) => value * shrink[l]),
    );
    solved = difference(multiply(all, direction), explained).map((value) => value / noise);
    const overlap = product(
      fromColumns(
        z.cols,
        active.map(([k, sign]) => candidates.correlations(k).map((value) => sign * rows * value)),
      ),
      vectors,
    );
    diagonal = diagonal.map(
      (_, k) => shrink.reduce((left, each, l) => left - each * overlap.data[l * z.cols + k] ** 2, rows) / noise,
    );
  }
  const pulls = multiplyTransposed(z, solved);
  const counts = [-1, 0, 1].map((sign) =>
    sign === 0 ? z.cols - signs.size : active.filter(([, own]) => own === sign).length,
  );
  const prior = (count: number): number => (count > 0 ? count * Math.log(count / z.cols) : 0);
  const gains = new Float64Array(3 * z.cols);
  for (let k = 0; k < z.cols; k++) {
    const now = signs.get(k) ?? 0;
    for (let sign = -1; sign <= 1; sign++) {
      if (sign === now) continue;
      // The change moves the mean by `move`·zₖ, and adds `grow`·zₖzₖ' to Σ.
      const [move, grow] = [mu * (sign - now), spread * (Math.abs(sign) - Math.abs(now))];
      const stretch = Math.max(1 + grow * diagonal[k], 1e-12);
      const fall =
        2 * move * pulls[k] - move * move * diagonal[k] + (grow * (pulls[k] - move * diagonal[k]) ** 2) / stretch;
      const odds =
        prior(counts[sign + 1] + 1) - prior(counts[sign + 1]) + prior(counts[now + 1] - 1) - prior(counts[now + 1]);
      gains[3 * k + sign + 1] = odds + (fall - Math.log(stretch)) / 2;
    }
  }
  return gains;
}

/**
 * Changes one sign at a time while that gains more than 1: the best change or, given `random`, one drawn by its gain.
 * @returns whether it ended before `steps` ran out
 */
export function improveSigns(
  x: DenseMatrix,
  y: Float64Array,
  candidates: Candidates,
  signs: Signs,
  steps: number,
  random?: Random,
): boolean {
  for (let step = 0; step < steps; step++) {
    const [gains, owners] = [signGains(x, y, candidates, signs), candidates.lockedBy(signs)];
    const full = x.cols + signs.size + 2 >= x.rows;
    let [chosen, total] = [-1, 0];
    gains.forEach((gain, e) => {
      const k = Math.floor(e / 3);
      if (!(gain > 1) || owners[k] >= 0 || (full && !signs.has(k))) return;
      total += gain;
      if (chosen < 0 || (random ? random.uniform() * total < gain : gain > gains[chosen])) chosen = e;
    });
    if (chosen < 0) return true;
    if (chosen % 3 === 1) signs.delete(Math.floor(chosen / 3));
    else signs.set(Math.floor(chosen / 3), (chosen % 3) - 1);
  }
  return false;
}
