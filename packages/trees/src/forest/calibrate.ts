// A forest is calibrated through its levels. Each row that some trees did not see has a level of its own in their
// distribution, and a quantile of those levels takes the place of τ.
import { gather, range } from '@tauline/numeric';
import { sequence, weightedQuantiles } from '@tauline/numeric/internal';
import { conformalRank } from '../calibration';
import { effectiveRows, type Sample } from '../sample';
import type { GrownTree } from './grow';
import type { HeldOutLevels } from './state';

/** The most quantiles of the held-out levels that a fit keeps. */
const MOST_KEPT = 8000;
/** Shares of a distribution that differ by less are equal but for rounding. */
export const ROUNDING = 1e-10;

/** For each row, the sums of F(y−) and F(y) over the trees that score it, and the number of those. */
export interface LevelSums {
  readonly below: Float64Array;
  readonly upTo: Float64Array;
  readonly trees: Int32Array;
}

export function noLevelSums(rows: number): LevelSums {
  return { below: new Float64Array(rows), upTo: new Float64Array(rows), trees: new Int32Array(rows) };
}

/**
 * Scores the rows that a tree did not draw, each against the other rows of its leaf.
 * @param leafWeights the weight with which each row fills a leaf: 0 for one that is held out of all the trees
 */
export function addLevels(
  sums: LevelSums,
  { tree, drawn }: GrownTree,
  y: Float64Array,
  leafWeights: Float64Array,
): void {
  const { starts, members } = tree;
  for (let leaf = 0; leaf + 1 < starts.length; leaf++) {
    const end = starts[leaf + 1];
    let total = 0;
    for (let m = starts[leaf]; m < end; m++) total += leafWeights[members[m]];
    let below = 0;
    for (let first = starts[leaf]; first < end;) {
      let after = first;
      let upTo = below;
      for (; after < end && y[members[after]] === y[members[first]]; after++) upTo += leafWeights[members[after]];
      for (let m = first; m < after; m++) {
        const row = members[m];
        const rest = total - leafWeights[row];
        if (drawn[m] === 1 || rest <= 0) continue;
        sums.below[row] += below / rest;
        sums.upTo[row] += (upTo - leafWeights[row]) / rest;
        sums.trees[row]++;
      }
      below = upTo;
      first = after;
    }
  }
}

/** The distribution of the levels of those rows that some tree scored, and their number. */
export function heldOutLevels(sums: LevelSums, { y, weights }: Sample): { levels: HeldOutLevels; rows: number } {
  const rows = sequence(y.length).filter((row) => sums.trees[row] > 0);
  const own = weights ? gather(weights, rows) : new Float64Array(rows.length).fill(1);
  const count = rows.length === 0 ? 0 : Math.min(effectiveRows(own), MOST_KEPT);
  const grid = range(count).map((k) => (k + 0.5) / count);
  const quantilesOf = (totals: Float64Array): Float64Array =>
    weightedQuantiles(
      gather(totals, rows).map((total, i) => total / sums.trees[rows[i]]),
      own,
      grid,
    );
  return { levels: { below: quantilesOf(sums.below), upTo: quantilesOf(sums.upTo) }, rows: rows.length };
}

/**
 * The level at which the forest is read for τ. A response is at least the quantile at a if F(y) ≥ a, and at most that
 * if F(y−) < a. The median is kept, and no level passes it.
 */
export function calibratedLevel(tau: number, heldOut: HeldOutLevels | undefined): number {
  if (!heldOut || tau === 0.5) return tau;
  const position = conformalRank(tau, heldOut.upTo.length) - 1;
  if (tau < 0.5) return Math.min(0.5, heldOut.upTo[position]);
  return Math.max(0.5, Math.min(1, heldOut.below[position] + 2 * ROUNDING));
}

/** The share of the held-out responses that are at most their quantile at a level. */
export function shareAtOrBelow(level: number, { below }: HeldOutLevels): number {
  return below.filter((own) => own === 0 || own < level - ROUNDING).length / below.length;
}
