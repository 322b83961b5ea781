import type { RunContext } from '@tauline/core';
import { follow } from '@tauline/core/internal';
import { normalKernel, silvermanBandwidth } from '@tauline/inference/internal';
import { checkLoss, dot, fromColumns, gather, mean, sum, takeRows } from '@tauline/numeric';
import { columnsOf, distinct, logGrid, weightedQuantiles } from '@tauline/numeric/internal';
import { makeFolds } from '@tauline/resample';
import { chooseCandidate, defineTuning, scoreCandidates } from '@tauline/resample/internal';
import { evaluate, evenPoints, tabulate, traceCurve, type Smoothing } from './curve';
import type { Events } from './window';

const CANDIDATES = 15;
/** A narrower bandwidth must beat a wider one by this share of its loss, which is more than rounding error. */
const LEAST_GAIN = 1e-9;
const SWEEPS = 2000;

function takeEvents({ x, y, u }: Events, rows: Int32Array): Events {
  return { x: takeRows(x, rows), y: gather(y, rows), u: gather(u, rows) };
}

/** From the least bandwidth that gives every window three events for each term, up to the range of the modifier. */
function candidates({ x, u }: Events): number[] {
  const count = Math.min(3 * x.cols, u.length - 1);
  const span = u[u.length - 1] - u[0];
  let least = Math.max(span / 50, u[count] - u[0], u[u.length - 1] - u[u.length - 1 - count]);
  for (let i = count; i < u.length; i++) least = Math.max(least, (u[i] - u[i - count]) / 2);
  least = Math.min(least, span / 2);
  return logGrid(least, span / least, CANDIDATES);
}

/** The weighted check loss of held-out events for each candidate. Curves are fitted a quarter of a bandwidth apart. */
export const bandwidthTuning = defineTuning({
  name: 'varying-coefficient-tuning',
  async score(smoothing: Smoothing, { train, test }, tau: number, context): Promise<number[]> {
    const { events, omega } = smoothing;
    const span = events.u[events.u.length - 1] - events.u[0];
    const training = { events: takeEvents(events, train), omega: gather(omega, train) };
    const inner = { ...smoothing, ...training, widen: true, mm: undefined };
    const values = distinct(events.u);
    const { x, y, u } = takeEvents(events, test);
    const losses: number[] = [];
    for (const bandwidth of candidates(events)) {
      const points = evenPoints(values, 2 + Math.ceil((4 * span) / bandwidth));
      const curve = await follow(
        traceCurve(inner, { levels: [tau], shares: [1] }, bandwidth, points, context.runtime),
        context,
      );
      // Widened windows fail only if the whole fold does, which counts against no candidate.
      const residuals = evaluate(points, tabulate(curve, x.cols), x, u).map((fitted, i) => y[i] - fitted || 0);
      losses.push(checkLoss(residuals, tau, gather(omega, test)) / sum(omega));
    }
    return losses;
  },
});

export interface TunedBandwidth {
  readonly bandwidth: number;
  readonly scores: { tau: number; bandwidth: number; loss: number }[];
}

/** Cross-validates the bandwidth at each of some levels. */
export async function tuneBandwidths(
  smoothing: Smoothing,
  levels: readonly number[],
  count: number,
  context: RunContext,
): Promise<Map<number, TunedBandwidth>> {
  const { x, y, u } = smoothing.events;
  const sample = { x: fromColumns(x.rows, [...columnsOf(x), u]), y };
  const folds = makeFolds(y.length, { folds: count, sample }, context.random());
  const plan = { folds, paths: levels, deterministic: true };
  const means = await scoreCandidates(context, bandwidthTuning, smoothing, plan);
  const tuned = levels.map((tau, k) => {
    const scores = candidates(smoothing.events).map((bandwidth, m) => ({
      tau,
      bandwidth,
      loss: count * means[k][m]?.loss,
    }));
    const widestFirst = scores.toReversed();
    const { bandwidth } = widestFirst[Math.max(0, chooseCandidate(widestFirst, { margin: LEAST_GAIN }))];
    return [tau, { bandwidth, scores }] as const;
  });
  return new Map(tuned);
}

/**
 * The level weights λ ≥ 0 that minimise λ'Sλ/(λ'f)², where S is the covariance of the signs at the levels and f the
 * density of the residuals at their quantiles (Bradic, Fan and Wang 2011). Their mean is 1.
 */
export function optimalShares(levels: readonly number[], residuals: Float64Array, omega: Float64Array): number[] {
  const rows = [...residuals.keys()].filter((i) => !Number.isNaN(residuals[i]));
  const errors = gather(residuals, rows);
  const weights = gather(omega, rows);
  const width = silvermanBandwidth(errors);
  if (!(width > 0)) return levels.map(() => 1);
  const densities = weightedQuantiles(errors, weights, levels).map((at) => {
    const distances = errors.map((error) => error - at);
    return width * mean(normalKernel(distances, width), weights);
  });
  const signs = levels.map((a) => levels.map((b) => Math.min(a, b) - a * b));
  // Coordinate descent on λ'Sλ/2 − λ'f, whose minimiser has the same direction.
  const shares = levels.map(() => 0);
  for (let sweep = 0; sweep < SWEEPS; sweep++)
    signs.forEach((row, k) => (shares[k] = Math.max(0, shares[k] + (densities[k] - dot(row, shares)) / row[k])));
  return shares.map((share) => share / mean(shares));
}
