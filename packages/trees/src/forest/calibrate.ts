// A forest is calibrated through its levels. Each row that some trees did not see has a level of its own in their
// distribution, and a quantile of those levels takes the place of τ.
import { gather, range } from '@tauline/numeric';
import { filled, joined, sequence, weightedQuantiles } from '@tauline/numeric/internal';
import { conformalRank } from '../calibration';
import { effectiveRows, type Sample } from '../sample';
import type { ForestTree, HeldOutLevels } from './state';

/** The most quantiles of the held-out levels that a fit keeps. */
const MOST_KEPT = 8000;
/** It is too small to move a quantile that lies among a row's own leaves by more than a neighbouring response. */
const OVERALL_SHARE = 1e-4;
/** Shares of a distribution that differ by less are equal but for rounding. */
export const ROUNDING = 1e-12;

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
  { tree, drawn }: { tree: Pick<ForestTree, 'starts' | 'members'>; drawn: Uint8Array },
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

/** The levels of some rows in their own distributions: F(y−) and F(y). */
export interface RowLevels {
  readonly rows: Int32Array;
  readonly below: Float64Array;
  readonly upTo: Float64Array;
}

/** The levels of those of some rows that any tree scored, once the distribution of all the responses is mixed in. */
export function rowLevels(sums: LevelSums, among: Int32Array, y: Float64Array, leafWeights: Float64Array): RowLevels {
  const overall = noLevelSums(y.length);
  const oneLeaf = { starts: Int32Array.of(0, y.length), members: sequence(y.length) };
  addLevels(overall, { tree: oneLeaf, drawn: new Uint8Array(y.length) }, y, leafWeights);
  const rows = among.filter((row) => sums.trees[row] > 0);
  const mixed = (side: 'below' | 'upTo'): Float64Array =>
    filled(rows.length, (i) => {
      const row = rows[i];
      return ((1 - OVERALL_SHARE) * sums[side][row]) / sums.trees[row] + OVERALL_SHARE * overall[side][row];
    });
  return { rows, below: mixed('below'), upTo: mixed('upTo') };
}

/** The distribution of the rows' levels; none without rows. */
export function heldOutLevels(parts: readonly RowLevels[], { weights }: Sample): HeldOutLevels | undefined {
  const rows = joined(parts.map((part) => part.rows));
  if (rows.length === 0) return undefined;
  const own = weights ? gather(weights, rows) : new Float64Array(rows.length).fill(1);
  const count = Math.min(effectiveRows(own), MOST_KEPT);
  const grid = range(count).map((k) => (k + 0.5) / count);
  const quantilesOf = (side: 'below' | 'upTo'): Float64Array =>
    weightedQuantiles(joined(parts.map((part) => part[side])), own, grid);
  return { overallShare: OVERALL_SHARE, below: quantilesOf('below'), upTo: quantilesOf('upTo') };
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
