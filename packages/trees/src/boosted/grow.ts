// The splits of one tree, grown leaf by leaf from histograms of the gradients (Ke et al. 2017).
import { BINS, CELL, WEIGHT } from '../kernels/kernels';
import { cellLength, type Workspace } from './workspace';

/** A level's mean gradient is shrunk towards its node's as if by this many rows. */
const LEVEL_SHRINKAGE = 10;
/** A split on a factor counts only for what it gains beyond this multiple of what chance would give. */
const CHANCE_MARGIN = 1.5;
/** With this many pools for each level, few levels share one. */
const POOLS_PER_LEVEL = 4;
/** The entries of a split's `sides`. */
export const LEFT = 1;
export const RIGHT = 2;

export interface Split {
  readonly covariate: number;
  readonly gain: number;
  /** The last bin that goes left. For a factor it is `LEFT`. */
  readonly cut: number;
  readonly missingLeft: number;
  /** For a factor, the side of each bin but the first. */
  readonly sides?: Uint8Array;
}

/** Some rows that lie together in a list of the heap. */
interface Rows {
  readonly at: number;
  readonly count: number;
}

export interface Node {
  /** The rows that the tree is grown on. */
  readonly drawn: Rows;
  /** The rows that only follow them, to have their residuals brought up to date. */
  readonly others: Rows;
  /** In a leaf, the best split that it could have. */
  split?: Split;
  children?: readonly [Node, Node];
  /** The position of its histogram. */
  block: number;
}

/** The covariates that a tree may use, and where their cells lie in its histograms. */
interface Layout {
  readonly chosen: readonly number[];
  readonly places: readonly number[];
  readonly length: number;
  readonly countOffset: number;
}

function layOut({ sample, ints, at }: Workspace, chosen: readonly number[]): Layout {
  const binCounts = chosen.map((j) => sample.covariates[j].binCount);
  let next = CELL;
  const places = chosen.map((covariate, k) => {
    const place = next;
    next += CELL * binCounts[k];
    ints[at.chosen + 2 * k] = covariate;
    ints[at.chosen + 2 * k + 1] = place;
    return place;
  });
  const cells = cellLength(binCounts);
  return { chosen, places, length: sample.weights ? 2 * cells : cells, countOffset: sample.weights ? cells : WEIGHT };
}

function fillHistogram({ kernels, at, sample }: Workspace, layout: Layout, { drawn, block }: Node): void {
  // prettier-ignore
  kernels.histogram(drawn.count, drawn.at, at.rowBins, sample.covariates.length, at.gradients, at.chosen,
    layout.chosen.length, block, layout.length, layout.countOffset, at.scratch);
}

/** The split that `searchBins` has just found on a number, moved to the middle of any empty bins that follow it. */
function numberSplit({ ints, at, sample }: Workspace, covariate: number, cells: number, gain: number): Split {
  const { binCount } = sample.covariates[covariate];
  const last = ints[at.found];
  let next = last + 1;
  while (next < binCount && ints[cells + CELL * next + WEIGHT] === 0) next++;
  const cut = next === binCount ? binCount - 1 : (last + next - 1) >> 1;
  return { covariate, gain, cut, missingLeft: ints[at.found + 1] };
}

/** The split that it has just found on a factor's pools. The heavier side is made the right, which absent levels join. */
function factorSplit({ ints, bytes, at, sample }: Workspace, covariate: number, gain: number): Split {
  const lastPool = ints[at.found];
  const isTurned = ints[at.found + 2] === 1;
  const sides = new Uint8Array(sample.covariates[covariate].binCount);
  for (let bin = 1; bin < sides.length; bin++) {
    const pool = bytes[at.table + bin];
    sides[bin] = pool > 0 && pool <= lastPool !== isTurned ? LEFT : RIGHT;
  }
  return { covariate, gain, cut: LEFT, missingLeft: ints[at.found + 1] ^ Number(isTurned), sides };
}

function bestSplit(
  space: Workspace,
  { chosen, places, countOffset }: Layout,
  { block, drawn }: Node,
): Split | undefined {
  const { kernels, at, sample, unit } = space;
  const { leafSize, directions } = space.settings;
  if (drawn.count < 2 * leafSize) return undefined;
  let best: Split | undefined;
  for (let k = 0; k < chosen.length; k++) {
    const j = chosen[k];
    const { binCount, cuts } = sample.covariates[j];
    const cells = block + places[k];
    if (cuts) {
      const gain = kernels.searchBins(
        cells,
        binCount,
        block,
        countOffset,
        at.precisions,
        leafSize,
        directions[j],
        at.found,
      );
      if (gain > (best?.gain ?? 0)) best = numberSplit(space, j, cells, gain);
      continue;
    }
    const pools = Math.min(BINS, POOLS_PER_LEVEL * binCount);
    // prettier-ignore
    const levels = kernels.poolLevels(cells, binCount, block, countOffset, at.contrast, LEVEL_SHRINKAGE * unit, at.pooled,
      pools, at.table, at.scores);
    const found = kernels.searchBins(at.pooled, pools, block, countOffset, at.precisions, leafSize, 0, at.found);
    const gain = found - CHANCE_MARGIN * space.chanceGain * unit * Math.max(0, levels - 2);
    if (gain > (best?.gain ?? 0)) best = factorSplit(space, j, gain);
  }
  return best;
}

function divide({ kernels, at, bytes, sample }: Workspace, node: Node, split: Split): [Node, Node] {
  if (split.sides) bytes.set(split.sides, at.table);
  const table = split.sides ? at.table : at.identity;
  const column = at.columns + split.covariate * sample.y.length;
  const [drawn, others] = [node.drawn, node.others].map((rows) => {
    const count = kernels.partition(rows.count, rows.at, column, table, split.cut, split.missingLeft, at.scratch);
    return [
      { at: rows.at, count },
      { at: rows.at + count, count: rows.count - count },
    ];
  });
  const child = (side: number): Node => ({ drawn: drawn[side], others: others[side], block: node.block });
  return [child(0), child(1)];
}

/**
 * Splits the leaf of greatest gain until there are leaves enough. The gradients of the drawn rows must be in place.
 * @param chosen the covariates that may be split on
 */
export function growTree(space: Workspace, drawn: Rows, others: Rows, chosen: readonly number[]): Node {
  const layout = layOut(space, chosen);
  const root: Node = { drawn, others, block: space.at.blocks };
  fillHistogram(space, layout, root);
  root.split = bestSplit(space, layout, root);
  const leaves = [root];
  const gainOf = ({ split }: Node): number => split?.gain ?? 0;
  for (;;) {
    const parent = leaves.reduce((best, leaf) => (gainOf(leaf) > gainOf(best) ? leaf : best));
    if (!parent.split) return root;
    const [left, right] = divide(space, parent, parent.split);
    parent.children = [left, right];
    leaves.splice(leaves.indexOf(parent), 1, left, right);
    if (leaves.length === space.settings.leaves) return root;
    // The larger child keeps its parent's histogram, less that of the smaller.
    const smaller = left.drawn.count < right.drawn.count ? left : right;
    smaller.block = space.at.blocks + (leaves.length - 1) * space.blockRoom;
    fillHistogram(space, layout, smaller);
    space.kernels.subtract(layout.length, parent.block, smaller.block);
    left.split = bestSplit(space, layout, left);
    right.split = bestSplit(space, layout, right);
  }
}

/** The leaves under a node, from left to right. */
export function leavesOf(node: Node, found: Node[] = []): Node[] {
  if (node.children) return leavesOf(node.children[1], leavesOf(node.children[0], found));
  found.push(node);
  return found;
}
