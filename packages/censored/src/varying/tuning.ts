import type { RunContext } from '@tauline/core';
import { checkLoss, dot, gather, mean, quantile, standardDeviation, sum, takeRows } from '@tauline/numeric';
import { normalDensity } from '@tauline/numeric/special';
import type { Fold } from '@tauline/resample';
import { finish } from '../sample';
import { evaluate, evenPoints, tabulate, traceCurve, type Smoothing } from './curve';
import { weightedQuantiles, type Events } from './window';

const CANDIDATES = 15;

function takeEvents({ x, y, u }: Events, rows: Int32Array): Events {
  return { x: takeRows(x, rows), y: gather(y, rows), u: gather(u, rows) };
}

/** From the least bandwidth that gives every window three events for each term, up to the range of the modifier. */
function candidates({ x, u }: Events): number[] {
  const count = Math.min(3 * x.cols, u.length - 1);
  const range = u[u.length - 1] - u[0];
  let least = Math.max(range / 50, u[count] - u[0], u[u.length - 1] - u[u.length - 1 - count]);
  for (let i = count; i < u.length; i++) least = Math.max(least, (u[i] - u[i - count]) / 2);
  least = Math.min(least, range / 2);
  return Array.from({ length: CANDIDATES }, (_, k) => least * (range / least) ** (k / (CANDIDATES - 1)));
}

/** The weighted check loss of held-out events for each candidate. Curves are fitted a quarter of a bandwidth apart. */
export async function scoreBandwidths(
  smoothing: Smoothing,
  tau: number,
  folds: readonly Fold[],
  context: RunContext,
): Promise<{ tau: number; bandwidth: number; loss: number }[]> {
  const { events, omega } = smoothing;
  const range = events.u[events.u.length - 1] - events.u[0];
  const scores = candidates(events).map((bandwidth) => ({ tau, bandwidth, loss: 0 }));
  for (const [done, { train, test }] of folds.entries()) {
    const inner = {
      ...smoothing,
      events: takeEvents(events, train),
      omega: gather(omega, train),
      widen: true,
      mm: undefined,
    };
    const { x, y, u } = takeEvents(events, test);
    const weights = gather(omega, test);
    for (const score of scores) {
      await context.checkpoint();
      const points = evenPoints(events.u, 2 + Math.ceil((4 * range) / score.bandwidth));
      const curve = finish(traceCurve(inner, { levels: [tau], shares: [1] }, score.bandwidth, points, context.runtime));
      // Widened windows fail only if the whole fold does, which counts against no candidate.
      const residuals = evaluate(points, tabulate(curve, x.cols), x, u).map((fitted, i) => y[i] - fitted || 0);
      score.loss += checkLoss(residuals, tau, weights) / sum(omega);
    }
    context.progress('bandwidth', done + 1, folds.length);
  }
  return scores;
}

/**
 * The level weights λ ≥ 0 that minimise λ'Sλ/(λ'f)², where S is the covariance of the signs at the levels and f the
 * density of the residuals at their quantiles (Bradic, Fan and Wang 2011). Their mean is 1.
 */
export function optimalShares(levels: readonly number[], residuals: Float64Array, omega: Float64Array): number[] {
  const rows = [...residuals.keys()].filter((i) => !Number.isNaN(residuals[i]));
  const errors = gather(residuals, rows);
  const weights = gather(omega, rows);
  const spread = Math.min(standardDeviation(errors), (quantile(errors, 0.75) - quantile(errors, 0.25)) / 1.34);
  const width = 0.9 * spread * rows.length ** -0.2;
  if (!(width > 0)) return levels.map(() => 1);
  const densities = weightedQuantiles(errors, weights, levels).map((at) =>
    mean(
      errors.map((error) => normalDensity((error - at) / width)),
      weights,
    ),
  );
  const signs = levels.map((a) => levels.map((b) => Math.min(a, b) - a * b));
  // Coordinate descent on λ'Sλ/2 − λ'f, whose minimiser has the same direction.
  const shares = levels.map(() => 0);
  for (let sweep = 0; sweep < 2000; sweep++)
    signs.forEach((row, k) => (shares[k] = Math.max(0, shares[k] + (densities[k] - dot(row, shares)) / row[k])));
  return shares.map((share) => share / mean(shares));
}
