// The trees of a forest (Breiman 2001): each is grown on a bootstrap sample, by the fall in squared error.
import { defineTask } from '@tauline/core';
import { range, sortOrder, type Random } from '@tauline/numeric';
import { thresholdAt } from '../bins';
import { createHeap, type Heap } from '../kernels/heap';
import { BINS } from '../kernels/kernels';
import { standardised, wholeWeights, type Sample } from '../sample';
import type { Tree } from '../tree';
import type { ForestTree } from './state';

/** A level's mean response is shrunk towards that of all the rows as if by this many rows. */
const LEVEL_SHRINKAGE = 1;

export interface Plan {
  readonly sample: Sample;
  /** The rows that trees are grown on, ascending. */
  readonly rows: Int32Array;
  /** Further rows that are only dropped down the trees. */
  readonly heldOut: Int32Array;
  readonly treeRows: number;
  readonly nodeSize: number;
  /** The number of covariates that each node tries. */
  readonly tried: number;
}

export interface GrownTree {
  /** Its leaves hold all the rows that were dropped down it. */
  readonly tree: ForestTree;
  /** For each of those members, 1 if the bootstrap drew it. */
  readonly drawn: Uint8Array;
  /** The fall in squared error from each covariate's splits. */
  readonly gains: Float64Array;
}

type Arrays = 'columns' | 'tables' | 'pairs' | 'drawn' | 'others' | 'scratch' | 'cells' | 'marks' | 'found';

/** Here a row is a position among those of one tree, of which there are `size`. */
interface Workspace extends Heap<Arrays> {
  readonly plan: Plan;
  readonly size: number;
  /** For each covariate, the position of the table that turns its bins into ranks. */
  readonly tables: readonly number[];
}

function createWorkspace(plan: Plan): Workspace {
  const { covariates } = plan.sample;
  const size = Math.min(plan.rows.length, plan.treeRows) + plan.heldOut.length;
  let tableBytes = BINS;
  const places = covariates.map(({ cuts, binCount }) => {
    if (cuts) return 0;
    tableBytes += binCount;
    return tableBytes - binCount;
  });
  const heap = createHeap({
    columns: ['shorts', size * covariates.length],
    tables: ['bytes', tableBytes],
    pairs: ['doubles', 2 * size],
    drawn: ['ints', size],
    others: ['ints', size],
    scratch: ['ints', size],
    cells: ['doubles', 2 * BINS],
    marks: ['bytes', BINS],
    found: ['ints', 2],
  });
  heap.bytes.set(range(BINS), heap.at.tables);
  return { ...heap, plan, size, tables: places.map((place) => heap.at.tables + place) };
}

/** `count` of the rows at random, in their order (Knuth's selection sampling). */
function someOf(rows: Int32Array, count: number, random: Random): Int32Array {
  const chosen = new Int32Array(count);
  let taken = 0;
  for (let i = 0; taken < count; i++) if (random.uniform() * (rows.length - i) < count - taken) chosen[taken++] = rows[i];
  return chosen;
}

/** A tree's rows of the sample, ascending, and the positions among them of those that the bootstrap may draw. */
interface Loaded {
  readonly rows: Int32Array;
  readonly eligible: Int32Array;
}

function loadRows({ plan, size, shorts, at }: Workspace, own: Int32Array): Loaded {
  const rows = new Int32Array(size);
  const eligible = new Int32Array(own.length);
  let taken = 0;
  for (let i = 0; i < size; i++) {
    const held = plan.heldOut[i - taken] ?? Infinity;
    const isOwn = taken < own.length && own[taken] < held;
    rows[i] = isOwn ? own[taken] : held;
    if (isOwn) eligible[taken++] = i;
  }
  plan.sample.covariates.forEach(({ bins }, j) => {
    if (size === bins.length) shorts.set(bins, at.columns + j * size);
    else for (let i = 0; i < size; i++) shorts[at.columns + j * size + i] = bins[rows[i]];
  });
  return { rows, eligible };
}

/** Draws the bootstrap sample, lists its rows and the others, and returns the number of different rows drawn. */
function drawRows(space: Workspace, { rows, eligible }: Loaded, weights: Int32Array, random: Random): number {
  const { at, ints, doubles, size } = space;
  const { y, scale } = space.plan.sample;
  const centre = y[y.length >> 1];
  const copies = new Int32Array(size);
  for (let draw = 0; draw < eligible.length; draw++) copies[eligible[random.integer(eligible.length)]]++;
  let drawn = 0;
  for (let i = 0; i < size; i++) {
    const weight = copies[i] * weights[rows[i]];
    // In single precision the responses are the same in any units, and so are the ties between splits.
    doubles[at.pairs + 2 * i] = weight * Math.fround(standardised(y[rows[i]] - centre, scale));
    doubles[at.pairs + 2 * i + 1] = weight;
    if (weight > 0) ints[at.drawn + drawn++] = i;
    else ints[at.others + i - drawn] = i;
  }
  return drawn;
}

/**
 * Ranks a factor's levels by the mean response of the drawn rows. One order for all the trees would carry each row's
 * response into the trees that left it out, and spoil the calibration.
 */
function rankLevels(space: Workspace, covariate: number, drawn: number, unit: number): Uint8Array {
  const { at, ints, shorts, doubles, size } = space;
  const { binCount } = space.plan.sample.covariates[covariate];
  const sums = new Float64Array(binCount);
  const weights = new Float64Array(binCount);
  for (let i = 0; i < drawn; i++) {
    const row = ints[at.drawn + i];
    const bin = shorts[at.columns + covariate * size + row];
    sums[bin] += doubles[at.pairs + 2 * row];
    weights[bin] += doubles[at.pairs + 2 * row + 1];
  }
  const mean = sums.reduce((a, b) => a + b) / weights.reduce((a, b) => a + b);
  const present = range(binCount).filter((bin) => bin > 0 && weights[bin] > 0);
  const scores = present.map((bin) => (sums[bin] - weights[bin] * mean) / (weights[bin] + LEVEL_SHRINKAGE * unit));
  const ranks = new Uint8Array(binCount);
  const perLevel = Math.min(1, (BINS - 1) / present.length);
  sortOrder(scores).forEach((k, rank) => (ranks[present[k]] = 1 + Math.floor(rank * perLevel)));
  space.bytes.set(ranks, space.tables[covariate]);
  return ranks.slice(1);
}

/** The k-th of some draws without replacement, which are swapped to the front of `items`. */
function drawNext(items: Int32Array, k: number, random: Random): number {
  const other = k + random.integer(items.length - k);
  const item = items[other];
  items[other] = items[k];
  items[k] = item;
  return item;
}

/** A node that waits to be split: where its drawn and its other rows are listed, and where its parent names it. */
interface Waiting {
  readonly rows: number;
  readonly count: number;
  readonly others: number;
  readonly otherCount: number;
  readonly side?: Int32Array;
  readonly parent: number;
}

/** The splits of a tree, and the leaf of each of its rows. */
function growSplits(space: Workspace, drawn: number, random: Random, gains: Float64Array): [Tree, Int32Array] {
  const { kernels, at, ints, size, tables } = space;
  const { sample, nodeSize, tried } = space.plan;
  const covariate = new Int32Array(drawn);
  const threshold = new Float64Array(drawn);
  const missingLeft = new Uint8Array(drawn);
  const left = new Int32Array(drawn);
  const right = new Int32Array(drawn);
  const leafOf = new Int32Array(size);
  const candidates = Int32Array.from(range(gains.length));
  let splits = 0;
  let leaves = 0;
  const waiting: Waiting[] = [{ rows: at.drawn, count: drawn, others: at.others, otherCount: size - drawn, side: undefined, parent: 0 }];
  while (waiting.length > 0) {
    const { rows, count, others, otherCount, side, parent } = waiting.pop() as Waiting;
    let best = 0;
    let cut = 0;
    for (let k = 0; k < tried && count > nodeSize; k++) {
      const j = drawNext(candidates, k, random);
      const gain = kernels.searchMeans(count, rows, at.pairs, at.columns + j * size, tables[j], at.cells, at.marks, at.found);
      if (gain <= best) continue;
      best = gain;
      cut = ints[at.found];
      covariate[splits] = j;
      missingLeft[splits] = ints[at.found + 1];
    }
    const node = best > 0 ? splits++ : -1 - leaves++;
    if (side) side[parent] = node;
    if (node < 0) {
      for (let i = 0; i < count; i++) leafOf[ints[rows + i]] = -1 - node;
      for (let i = 0; i < otherCount; i++) leafOf[ints[others + i]] = -1 - node;
      continue;
    }
    const j = covariate[node];
    const { cuts } = sample.covariates[j];
    const column = at.columns + j * size;
    gains[j] += best;
    threshold[node] = cuts ? thresholdAt(cuts, cut) : cut;
    const onLeft = kernels.partition(count, rows, column, tables[j], cut, missingLeft[node], at.scratch);
    const othersOnLeft = kernels.partition(otherCount, others, column, tables[j], cut, missingLeft[node], at.scratch);
    waiting.push(
      { rows: rows + onLeft, count: count - onLeft, others: others + othersOnLeft, otherCount: otherCount - othersOnLeft, side: right, parent: node },
      { rows, count: onLeft, others, otherCount: othersOnLeft, side: left, parent: node },
    );
  }
  const tree = {
    covariate: covariate.slice(0, splits),
    threshold: threshold.slice(0, splits),
    missingLeft: missingLeft.slice(0, splits),
    left: left.slice(0, splits),
    right: right.slice(0, splits),
  };
  return [tree, leafOf];
}

function growTree(space: Workspace, loaded: Loaded, weights: ReturnType<typeof wholeWeights>, random: Random): GrownTree {
  const { covariates } = space.plan.sample;
  const { size, doubles, at } = space;
  const drawnCount = drawRows(space, loaded, weights.whole, random);
  const factors = range(covariates.length).filter((j) => !covariates[j].cuts);
  const levelRanks = Object.fromEntries(factors.map((j) => [j, rankLevels(space, j, drawnCount, weights.unit)]));
  const gains = new Float64Array(covariates.length);
  const [splits, leafOf] = growSplits(space, drawnCount, random, gains);
  const starts = new Int32Array(splits.left.length + 2);
  for (let i = 0; i < size; i++) starts[leafOf[i] + 1]++;
  for (let leaf = 1; leaf < starts.length; leaf++) starts[leaf] += starts[leaf - 1];
  const next = starts.slice();
  const members = new Int32Array(size);
  const drawn = new Uint8Array(size);
  for (let i = 0; i < size; i++) {
    const place = next[leafOf[i]]++;
    members[place] = loaded.rows[i];
    drawn[place] = doubles[at.pairs + 2 * i + 1] > 0 ? 1 : 0;
  }
  return { tree: { ...splits, levelRanks, starts, members }, drawn, gains };
}

/** Grows a number of trees. */
export const growTask = defineTask({
  name: 'trees/grow',
  run(plan: Plan, count: number, { random }): GrownTree[] {
    const space = createWorkspace(plan);
    const weights = wholeWeights(plan.sample, 1);
    const all = plan.rows.length <= plan.treeRows ? loadRows(space, plan.rows) : undefined;
    return range(count).map(() => {
      const loaded = all ?? loadRows(space, someOf(plan.rows, plan.treeRows, random));
      return growTree(space, loaded, weights, random);
    });
  },
});
