import { TaulineError } from '@tauline/core';
import type { Random } from '@tauline/numeric';

export const COUNT_FAMILIES = ['poisson', 'nb1', 'nb2', 'cmp'] as const;
export type CountFamily = (typeof COUNT_FAMILIES)[number];

/** The law of one count. */
export interface CountLaw {
  readonly family: CountFamily;
  /** Before zero inflation. For `cmp` it is λ^(1/ν), which is only near the mean. */
  readonly mean: number;
  /** The variance is mean·(1 + alpha) for `nb1`, and mean·(1 + alpha·mean) for `nb2`. */
  readonly alpha?: number;
  /** For `cmp`: P(n) is proportional to λⁿ/(n!)^ν. */
  readonly nu?: number;
  readonly lambda?: number;
  /** The probability of an extra zero. */
  readonly zero?: number;
}

/** The probabilities of `first`, `first` + 1 and so on, before `zero` inflation. The rest are under 1e-20 of the largest. */
export interface CountTable {
  readonly first: number;
  readonly probabilities: Float64Array;
  readonly zero: number;
}

/** The a and b of P(n) = (a + b/n)·P(n − 1); nothing for a law outside that class. */
export function panjerClass({ family, mean, alpha = 0 }: CountLaw): [a: number, b: number] | undefined {
  if (family === 'cmp') return undefined;
  const scale = { poisson: 0, nb1: alpha, nb2: alpha * mean }[family];
  return [scale / (1 + scale), (mean - scale) / (1 + scale)];
}

const MAX_TERMS = 5e6;

export function countTable(law: CountLaw): CountTable {
  const { mean, nu = 1, lambda = mean ** nu, zero = 0 } = law;
  const [a, b] = panjerClass(law) ?? [NaN, NaN];
  const ratio = (n: number): number => (law.family === 'cmp' ? lambda / n ** nu : a + b / n);
  const mode = Math.max(0, Math.floor(law.family === 'cmp' ? mean : b / (1 - a)));
  const above: number[] = [1];
  const below: number[] = [];
  for (let n = mode + 1, term = ratio(n); term > 1e-20 && above.length < MAX_TERMS; term *= ratio(++n))
    above.push(term);
  if (above.length === MAX_TERMS || !(mode < 1e15))
    throw new TaulineError('too-large', `A count with a mean of ${mean} is too large or too spread out to tabulate.`);
  for (let n = mode, term = 1 / ratio(n); n > 0 && term > 1e-20; term /= ratio(--n)) below.push(term);
  const terms = Float64Array.from(below.reverse().concat(above));
  const total = terms.reduce((sum, term) => sum + term);
  return { first: mode - below.length, probabilities: terms.map((term) => term / total), zero };
}

export function countProbability({ first, probabilities, zero }: CountTable, n: number): number {
  return (1 - zero) * (probabilities[n - first] ?? 0) + (n === 0 ? zero : 0);
}

/** The mean, the variance and the third central moment. */
export function countMoments({ first, probabilities, zero }: CountTable): [number, number, number] {
  const about = (centre: number, power: number): number =>
    zero * (-centre) ** power +
    (1 - zero) * probabilities.reduce((sum, value, k) => sum + value * (first + k - centre) ** power, 0);
  const mean = about(0, 1);
  return [mean, about(mean, 2), about(mean, 3)];
}

/** Draws by inversion. A guide table (Chen and Asau 1974) makes each draw take constant time. */
export function countSampler({ first, probabilities, zero }: CountTable): (random: Random) => number {
  let below = zero;
  const cumulative = probabilities.map((value) => (below += (1 - zero) * value)).fill(2, -1);
  const guide = new Int32Array(2 * cumulative.length);
  for (let g = 0, k = 0; g < guide.length; guide[g++] = k) while (cumulative[k] < g / guide.length) k++;
  return (random) => {
    const u = random.uniform();
    let k = guide[(u * guide.length) | 0];
    while (cumulative[k] < u) k++;
    return u < zero ? 0 : first + k;
  };
}
