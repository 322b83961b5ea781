import { refuseOption, type Warn } from '@tauline/core';
import { extent, gather, Random, sum } from '@tauline/numeric';
import { joined, times } from '@tauline/numeric/internal';
import { kaplanMeier, turnbull } from '@tauline/survival';
import { type Edf } from '@tauline/survival/internal';
import type { Losses } from './losses';
import type { SeverityOptions } from './options';

/** What an empirical distribution needs of the losses. */
export type Observed = Omit<Losses, 'design' | 'weights' | 'frequencies'>;

/** The losses that `edfSample` draws, without replacement, and their positions if they are not all. */
export function drawLosses(
  losses: Losses,
  { edfSample }: SeverityOptions,
  seed: number,
): Observed & { rows?: Int32Array } {
  const all = losses.typical.length;
  if (edfSample === undefined || edfSample >= all) return losses;
  const size = edfSample < 1 ? Math.round(edfSample * all) : edfSample;
  if (size < 2) refuseOption('edfSample', `leaves fewer than 2 of the ${all} rows. Raise it`);
  const rows = new Random(seed).sample(all, size).sort();
  const take = (values: Float64Array): Float64Array => gather(values, rows);
  return {
    rows,
    lower: take(losses.lower),
    upper: take(losses.upper),
    seenAbove: take(losses.seenAbove),
    seenUpTo: take(losses.seenUpTo),
    typical: take(losses.typical),
    mass: take(losses.mass),
    count: losses.frequencies ? sum(take(losses.frequencies)) : size,
    unseen: losses.unseen,
  };
}

/** With a known observability, the hidden losses take the place of the truncation, as exact rows at their limits. */
function withUnseen(losses: Observed): Omit<Observed, 'count'> {
  const { unseen, seenAbove } = losses;
  if (unseen === undefined) return losses;
  const append = (values: Float64Array, more = seenAbove): Float64Array =>
    joined([values, more.filter((_, i) => seenAbove[i] > 0)]);
  const lower = append(losses.lower);
  const upper = append(losses.upper);
  const typical = append(losses.typical);
  const mass = append(losses.mass, times(losses.mass, unseen));
  const seenUpTo = append(losses.seenUpTo, losses.seenUpTo);
  return { lower, upper, typical, mass, seenAbove: mass.map(() => -Infinity), seenUpTo };
}

export function empiricalDistribution(
  losses: Observed,
  { edf: method, edfSettings }: SeverityOptions,
  warn: Warn,
): Edf {
  const { lower, upper, typical, mass, seenAbove, seenUpTo } = withUnseen(losses);
  const range = [extent(seenAbove)[0], extent(seenUpTo)[1]] as const;
  const right = upper.includes(Infinity);
  const left = upper.some((value, i) => value > lower[i] && value < Infinity);
  const cutBelow = extent(seenAbove)[1] > -Infinity;
  const cutAbove = extent(seenUpTo)[0] < Infinity;
  const onlyLeft = left && !right && lower.every((value, i) => value === upper[i] || value <= seenAbove[i]);

  if (method === 'turnbull' || (method === 'auto' && left && !onlyLeft)) {
    const truncation = {
      truncatedBelow: cutBelow ? seenAbove : undefined,
      truncatedAbove: cutAbove ? seenUpTo : undefined,
    };
    const found = turnbull({ lower, upper, weights: mass, ...truncation }, edfSettings);
    const { converged, iterations, change, gradient, isMaximum } = found;
    if (!converged)
      warn(
        'edf-not-converged',
        `Turnbull's estimator did not converge in ${iterations} iterations. Raise maxIterations in "edfSettings".`,
      );
    const ends = Array.from(found.mass, (_, j) => [
      [Math.max(0, found.lower[j]), j - 1],
      [found.upper[j], j],
    ])
      .flat()
      .filter(([at]) => at < Infinity);
    const spread = (values: Float64Array): Float64Array => Float64Array.from(ends, ([, j]) => values[j] ?? 0);
    const stdError = (): Float64Array =>
      found.mass.length > 2000 ? spread(found.mass).fill(NaN) : spread(found.stdError());
    return {
      kind: 'turnbull',
      x: Float64Array.from(ends, ([at]) => at),
      cdf: spread(found.cumulative),
      stdError,
      range,
      search: { converged, iterations, change, gradient, isMaximum },
    };
  }

  const leastAtRisk = method === 'modified-kaplan-meier' ? (edfSettings.leastAtRisk ?? Math.sqrt(losses.count)) : 0;
  if (onlyLeft && method !== 'no-turnbull' && method !== 'standard') {
    // Seen from above, left censoring is right censoring.
    const mirrored = {
      time: upper.map((value) => -value),
      event: upper.map((value, i) => Number(value === lower[i])),
      weights: mass,
    };
    const { times, survival, stdError } = kaplanMeier(
      { ...mirrored, entry: cutAbove ? seenUpTo.map((limit) => -limit * (1 + 1e-15)) : undefined },
      { leastAtRisk },
    );
    const before = (values: Float64Array, first: number): Float64Array =>
      values.map((_, k) => values[k - 1] ?? first).reverse();
    return {
      kind: 'kaplan-meier',
      x: times.map((time) => -time).reverse(),
      cdf: before(survival, 1),
      stdError: () => before(stdError, 0),
      range,
    };
  }
  const plain = method === 'standard' || !(right || cutBelow || cutAbove || leastAtRisk > 0);
  if (!plain && extent(seenUpTo)[0] < range[1])
    warn(
      'edf-biased',
      'The Kaplan-Meier estimator ignores right truncation that differs between rows. Use the edf "turnbull".',
    );
  const event = upper.map((value) => Number(plain || value < Infinity));
  // A row that is censored at its own truncation limit is never at risk.
  const entry = cutBelow && !plain ? seenAbove.map((limit, i) => Math.min(limit, typical[i] * (1 - 1e-15))) : undefined;
  const { times, survival, stdError } = kaplanMeier({ time: typical, event, weights: mass, entry }, { leastAtRisk });
  if (survival.at(-2) === 0)
    warn(
      'edf-degenerate',
      'A risk set ran empty early, so the empirical distribution reaches 1 too soon. Use the edf "modified-kaplan-meier".',
    );
  const cdf = survival.map((value) => 1 - value);
  const total = sum(mass);
  return {
    kind: plain ? 'standard' : 'kaplan-meier',
    x: times,
    cdf,
    range,
    stdError: () => (plain ? cdf.map((value) => Math.sqrt((value * (1 - value)) / total)) : stdError),
  };
}
