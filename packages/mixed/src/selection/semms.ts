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
  range,
  symmetricEigen,
  zeros,
} from '@tauline/numeric';
import type { DenseMatrix, Random } from '@tauline/numeric';
import { difference, leastSquares } from '../shared';

/** The sign of each active candidate. */
export type Signs = Map<number, number>;

/** A change that loses less than this with the parameters held may gain once they are refitted. */
const NEAR_MISS = 10;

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

/** ℓ at the best parameters for `signs`, and for each candidate its change if only that sign became −1, 0 or 1. */
export function signGains(
  x: DenseMatrix,
  y: Float64Array,
  candidates: Candidates,
  signs: Signs,
): { value: number; gains: Float64Array } {
  const { z } = candidates;
  const [rows, p, active] = [z.rows, x.cols, [...signs]];
  const plain = difference(y, multiply(x, leastSquares(x, y)));
  const total = dot(plain, plain) / rows || 1;
  let [noise, spread, mu] = [total, 0, 0];
  let [solved, diagonal] = [plain.map((value) => value / total), new Float64Array(z.cols).fill(rows / total)];
  let deviance = rows * (Math.log(total) + 1);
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
    deviance = d.reduce((held, each) => held + Math.log1p((each * spread) / noise), rows * Math.log(noise));
    deviance += dot(multiply(all, direction), solved);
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
  return { value: prior(counts[0]) + prior(counts[1]) + prior(counts[2]) - deviance / 2, gains };
}

/** The signs after the change at a position in `gains`. */
function changed(signs: Signs, position: number): Signs {
  const [next, k] = [new Map(signs), Math.floor(position / 3)];
  if (position % 3 === 1) next.delete(k);
  else next.set(k, (position % 3) - 1);
  return next;
}

/**
 * Changes one sign at a time while that gains more than 1: the best change or, given `random`, one drawn by its gain.
 * Parameters that are held favour the model they were fitted to, so before it stops it refits the nearest misses, and
 * the empty model.
 */
export function improveSigns(
  x: DenseMatrix,
  y: Float64Array,
  candidates: Candidates,
  start: Signs,
  steps: number,
  random?: Random,
): { signs: Signs; finished: boolean } {
  const valueOf = (signs: Signs): number => signGains(x, y, candidates, signs).value;
  let signs = start;
  for (let step = 0; step < steps; step++) {
    const [{ value, gains }, owners] = [signGains(x, y, candidates, signs), candidates.lockedBy(signs)];
    const full = x.cols + signs.size + 2 >= x.rows;
    const allowed = range(gains.length).filter((e) => {
      const k = Math.floor(e / 3);
      return gains[e] > -NEAR_MISS && (e % 3) - 1 !== (signs.get(k) ?? 0) && owners[k] < 0 && (!full || signs.has(k));
    });
    const ranked = allowed.sort((a, b) => gains[b] - gains[a]);
    let [chosen, total] = [ranked[0], 0];
    if (gains[chosen] > 1) {
      for (const e of ranked)
        if (random && gains[e] > 1 && random.uniform() * (total += gains[e]) < gains[e]) chosen = e;
      signs = changed(signs, chosen);
      continue;
    }
    const refitted = ranked
      .slice(0, 3)
      .map((e) => changed(signs, e))
      .find((next) => valueOf(next) > value + 1);
    if (refitted) signs = refitted;
    else if (signs.size > 0 && valueOf(new Map()) > value) signs = new Map();
    else return { signs, finished: true };
  }
  return { signs, finished: false };
}
