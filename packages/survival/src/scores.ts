import { TaulineError } from '@tauline/core';
import { countUpTo, sortOrder, sum } from '@tauline/numeric';
import { censoringSurvival } from './censoring';
import type { SurvivalSample } from './sample';

export interface QuantileScores {
  /** The mean check loss, with each event weighted by the inverse of its chance of escaping censoring. */
  readonly loss: number;
  /** The share of the times at or under their predictions, with the same weights. */
  readonly shareBelow: number;
  /** Another name for `shareBelow`. */
  readonly coverage: number;
  /** The share of the pairs with a known order that the predictions put in that order; `null` if there is no pair. */
  readonly concordance: number | null;
  /** The mean squared error of the events; `null` if there is none. */
  readonly mmse: number | null;
}

/** Harrell's C. An event precedes a censoring at the same time, and tied predictions count a half. */
function concordance({ time, event, weights }: SurvivalSample, predicted: ArrayLike<number>): number | null {
  const sorted = Float64Array.from(predicted).sort();
  // A Fenwick tree of the weight of the later rows, by the rank of their predictions.
  const tree = new Float64Array(time.length + 1);
  const upTo = (rank: number): number => (rank > 0 ? tree[rank] + upTo(rank & (rank - 1)) : 0);
  let later = 0;
  let pairs = 0;
  let agreeing = 0;
  const join = (i: number): void => {
    for (let k = countUpTo(sorted, predicted[i]); k < tree.length; k += k & -k) tree[k] += weights?.[i] ?? 1;
    later += weights?.[i] ?? 1;
  };
  const order = sortOrder(time);
  for (let k = order.length - 1; k >= 0;) {
    const events: number[] = [];
    for (const at = time[order[k]]; k >= 0 && time[order[k]] === at; k--)
      if (event[order[k]]) events.push(order[k]);
      else join(order[k]);
    for (const i of events) {
      const rank = countUpTo(sorted, predicted[i]);
      pairs += (weights?.[i] ?? 1) * later;
      agreeing += (weights?.[i] ?? 1) * (later - (upTo(rank) + upTo(rank - 1)) / 2);
    }
    events.forEach(join);
  }
  return pairs > 0 ? agreeing / pairs : null;
}

/**
 * Scores any model's predicted quantiles of right-censored times (Jia and Jeong 2022), on the scale they are given in.
 * @param settings with `horizon`, the loss and the share below are those of times and predictions cut off there
 */
export function quantileScores(
  sample: SurvivalSample,
  predicted: ArrayLike<number>,
  tau: number,
  { horizon = Infinity } = {},
): QuantileScores {
  const { time, event, weights } = sample;
  if (time.length === 0 || [event, predicted, weights ?? time].some(({ length }) => length !== time.length))
    throw new TaulineError('bad-data', 'A score needs arrays of one length, above 0.');
  if (!(tau > 0 && tau < 1) || !(horizon > -Infinity))
    throw new TaulineError('bad-option', 'A score needs a level strictly between 0 and 1, and a number for "horizon".');
  const bad = time.findIndex((at, i) => !Number.isFinite(at + predicted[i]) || (event[i] !== 0 && event[i] !== 1));
  if (bad >= 0)
    throw new TaulineError(
      'bad-data',
      `Row ${bad + 1} needs a finite time and prediction, and an event flag of 0 or 1.`,
    );
  const cut = time.map((at) => Math.min(at, horizon));
  const seen = time.map((at, i) => (at >= horizon ? 1 : event[i]));
  const { survival } = censoringSurvival({ time: cut, event: seen, weights });
  const total = weights ? sum(weights) : time.length;
  let loss = 0;
  let shareBelow = 0;
  let squares = 0;
  let events = 0;
  for (let i = 0; i < time.length; i++) {
    const weight = weights?.[i] ?? 1;
    if (!seen[i] || weight === 0) continue;
    const u = cut[i] - Math.min(predicted[i], horizon);
    loss += (weight / survival[i] / total) * u * (tau - Number(u < 0));
    shareBelow += (weight / survival[i] / total) * Number(u <= 0);
    squares += event[i] ? weight * (time[i] - predicted[i]) ** 2 : 0;
    events += event[i] * weight;
  }
  return {
    loss,
    coverage: shareBelow,
    concordance: concordance(sample, predicted),
    mmse: events > 0 ? squares / events : null,
    shareBelow,
  };
}
