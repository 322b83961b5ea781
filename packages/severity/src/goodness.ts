import { logInterval, rescaled, type Parameters, type SeverityFamily } from '@tauline/distributions';
import { mean, sortedQuantile, type Random } from '@tauline/numeric';
import type { Edf } from './edf';
import type { SeverityOptions } from './options';

/** Log scales relative to the family's own, with their shares. */
export interface Representative {
  readonly shifts: Float64Array;
  readonly shares: Float64Array;
}

/** A full mixture of more rows than this is replaced by one of as many quantiles, to keep the cost linear. */
const MAX_COMPONENTS = 200;

export function representative(
  shifts: Float64Array,
  mass: Float64Array,
  { representative: kind, components }: SeverityOptions,
  random: Random,
): Representative {
  const even = (values: ArrayLike<number>): Representative => ({
    shifts: Float64Array.from(values),
    shares: new Float64Array(values.length).fill(1 / values.length),
  });
  if (kind === 'mean' || shifts.every((value) => value === shifts[0])) return even([mean(shifts, mass)]);
  if (kind === 'random') return even(Array.from(random.sample(shifts.length, components), (i) => shifts[i]));
  const total = mean(mass) * mass.length;
  if (kind === 'full' && shifts.length <= MAX_COMPONENTS)
    return { shifts, shares: mass.map((weight) => weight / total) };
  const sorted = shifts.toSorted();
  const count = kind === 'full' ? MAX_COMPONENTS : components;
  return even(
    Array.from({ length: count }, (_, k) =>
      sortedQuantile(sorted, kind === 'full' ? (k + 0.5) / count : (k + 1) / (count + 1), 2),
    ),
  );
}

/** The mixture's probability of an interval, given that the loss lies in `range`. */
export function conditionalMass(
  family: SeverityFamily,
  p: Parameters,
  { shifts, shares }: Representative,
  [from, to]: readonly [number, number],
): (lower: number, upper: number) => number {
  const members = Array.from(shifts, (shift) => rescaled(family, p, shift));
  const mass = (lower: number, upper: number): number => {
    let total = 0;
    for (let c = 0; c < members.length && lower < upper; c++)
      total += shares[c] * Math.exp(logInterval(family, lower, upper, members[c]));
    return total;
  };
  const whole = mass(from, to);
  return (lower, upper) => Math.min(1, mass(Math.max(from, lower), Math.min(to, upper)) / whole);
}

function times(factor: number, logarithm: number): number {
  return factor === 0 ? 0 : factor * logarithm;
}

/** The Kolmogorov-Smirnov, Anderson-Darling and Cramér-von Mises distances of a fitted distribution from the empirical one. */
export function edfStatistics(
  edf: Edf,
  mass: (lower: number, upper: number) => number,
  n: number,
  exactTies: boolean,
): { ks: number; ad: number; cvm: number } {
  const { x, cdf, kind } = edf;
  const printed = kind === 'standard' && !exactTies;
  let gap = 0;
  let ad = 0;
  let cvm = 0;
  let z0 = 0;
  let s0 = 1;
  let f0 = 0;
  for (let k = 0; k <= x.length; k++) {
    const last = k === x.length;
    const z = last ? 1 : mass(-Infinity, x[k]);
    const s = last || z < 0.9999 ? 1 - z : mass(x[k], Infinity);
    const f = last ? f0 : cdf[k];
    if (!last) gap = Math.max(gap, Math.abs(f - z), kind === 'standard' ? z - f0 : 0);
    if (printed && !last) {
      const middle = f - 0.5 / n;
      ad -= 2 * (f - f0) * (middle * Math.log(z) + (1 - middle) * Math.log(s));
      cvm += (f - f0) * (z - middle) ** 2;
    } else if (!printed && s0 > 0 && (z > z0 || s < s0)) {
      // On this piece the empirical function is a + (1 − b)·z, and the integrals have closed forms.
      const b = 1 - (kind === 'turnbull' && k > 0 && z > z0 ? (f - f0) / (z - z0) : 0);
      const a = f0 - (1 - b) * z0;
      ad += last
        ? -Math.log(z0) - s0
        : times(a * a, Math.log(z / z0)) - times((b - a) ** 2, Math.log(s / s0)) - b * b * (z - z0);
      cvm += a * a * (z - z0) - a * b * (z * z - z0 * z0) + (b * b * (z ** 3 - z0 ** 3)) / 3;
    }
    z0 = z;
    s0 = s;
    f0 = f;
  }
  return {
    ks: Math.sqrt(n) * gap + 0.19 / Math.sqrt(n),
    ad: n * (printed ? ad - 1 : ad),
    cvm: n * cvm + (printed ? 1 / (12 * n) : 0),
  };
}
