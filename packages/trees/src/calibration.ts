// What both models' calibration shares: conformal ranks among held-out scores (Romano, Patterson and Candès 2019).
import { listSome, type Warn } from '@tauline/core';

/** The rank among m scores, counted from 1, that errs outwards: ⌊τ(m + 1)⌋ under ½, and ⌈τ(m + 1)⌉ from there. */
function exactRank(tau: number, count: number): number {
  const position = tau * (count + 1);
  return tau < 0.5 ? Math.floor(position + 1e-9) : Math.ceil(position - 1e-9);
}

/** That rank, or the nearest that there is. */
export function conformalRank(tau: number, count: number): number {
  return Math.max(1, Math.min(count, exactRank(tau, count)));
}

/** Warns of the levels whose rank lies beyond the scores. */
export function warnOfFewScores(tau: readonly number[], count: number, warn: Warn): void {
  const beyond = tau.filter((level) => exactRank(level, count) !== conformalRank(level, count));
  if (beyond.length === 0) return;
  const needed = Math.ceil(Math.max(...beyond.map((level) => 1 / Math.min(level, 1 - level))) - 1 - 1e-9);
  warn(
    'few-rows',
    `Calibrating at ${listSome(beyond)} needs ${needed} held-out rows, but there are ${count}, so those quantiles may not lie far enough out. Use more rows, or levels nearer 0.5.`,
  );
}
