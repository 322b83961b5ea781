import { logInterval, rescaled, type Parameters, type SeverityFamily } from '@tauline/distributions';
import { mean, sortedQuantile, type Random } from '@tauline/numeric';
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
