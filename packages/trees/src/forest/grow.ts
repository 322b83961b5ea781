// The trees of a forest (Breiman 2001): each is grown on a bootstrap sample, by the fall in squared error.
import { defineTask } from '@tauline/core';
import { range, type Random } from '@tauline/numeric';
import { thresholdAt } from '../bins';
import { createHeap, type Heap } from '../kernels/heap';
import { BINS } from '../kernels/kernels';
import { standardised, wholeWeights, type Sample } from '../sample';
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

type Arrays =
  | ('names' | 'eligible' | 'responses' | 'weights' | 'columns' | 'tables' | 'tableOf' | 'candidates')
  | ('pairs' | 'drawn' | 'others' | 'scratch' | 'cells' | 'marks')
  | ('splits' | 'leafOf' | 'gains' | 'starts' | 'members' | 'isDrawn');

/** Here a row is a position among those of one tree, of which there are `size`. Its name is its row of the sample. */
interface Workspace extends Heap<Arrays> {
  readonly plan: Plan;
  readonly size: number;
  readonly weights: ReturnType<typeof wholeWeights>;
}

function createWorkspace(plan: Plan): Workspace {
  const { covariates } = plan.sample;
  const width = covariates.length;
  const size = Math.min(plan.rows.length, plan.treeRows) + plan.heldOut.length;
  const mostBins = Math.max(BINS, ...covariates.map(({ binCount }) => binCount));
  // Numbers share the first table, which changes nothing. Each factor has its own, of its levels' ranks.
  let tableBytes = BINS;
  const places = covariates.map(({ cuts, binCount }) => {
    if (cuts) return 0;
    tableBytes += binCount;
    return tableBytes - binCount;
  });
  const heap = createHeap({
    names: ['ints', size],
    eligible: ['ints', size],
    responses: ['floats', size],
    weights: ['ints', size],
    columns: ['shorts', size * width],
    tables: ['bytes', tableBytes],
    tableOf: ['ints', width],
    candidates: ['ints', width],
    pairs: ['doubles', 2 * size],
    drawn: ['ints', size],
    others: ['ints', size],
    scratch: ['ints', 6 * size + mostBins],
    cells: ['doubles', 2 * mostBins],
    marks: ['bytes', BINS],
    splits: ['ints', 5 * size],
    leafOf: ['ints', size],
    gains: ['doubles', width],
    starts: ['ints', size + 1],
    members: ['ints', size],
    isDrawn: ['bytes', size],
  });
  const { at, ints } = heap;
  heap.bytes.set(range(BINS), at.tables);
  places.forEach((place, j) => (ints[at.tableOf + j] = at.tables + place));
  ints.set(range(width), at.candidates);
  return { ...heap, plan, size, weights: wholeWeights(plan.sample, 1) };
}

/** `count` of the rows at random, in their order (Knuth's selection sampling). */
function someOf(rows: Int32Array, count: number, random: Random): Int32Array {
  const chosen = new Int32Array(count);
  let taken = 0;
  for (let i = 0; taken < count; i++)
    if (random.uniform() * (rows.length - i) < count - taken) chosen[taken++] = rows[i];
  return chosen;
}

/** Loads the rows that a tree may draw, and the held-out ones, in the order of the sample. */
function loadRows({ plan, size, weights, shorts, ints, floats, at }: Workspace, own: Int32Array): void {
  const { y, scale, covariates } = plan.sample;
  const centre = y[y.length >> 1];
  const { heldOut } = plan;
  let taken = 0;
  for (let i = 0; i < size; i++) {
    const isOwn = i - taken === heldOut.length || (taken < own.length && own[taken] < heldOut[i - taken]);
    const name = isOwn ? own[taken] : heldOut[i - taken];
    if (isOwn) ints[at.eligible + taken++] = i;
    ints[at.names + i] = name;
    ints[at.weights + i] = weights.whole[name];
    // In single precision the responses are the same in any units, and so are the ties between splits.
    floats[at.responses + i] = standardised(y[name] - centre, scale);
  }
  covariates.forEach(({ bins }, j) => {
    if (size === bins.length) shorts.set(bins, at.columns + j * size);
    else for (let i = 0; i < size; i++) shorts[at.columns + j * size + i] = bins[ints[at.names + i]];
  });
}

/**
 * Ranks each factor's levels by the mean response of the drawn rows. One order for all the trees would carry each row's
 * response into the trees that left it out, and spoil the calibration.
 */
function rankLevels(
  { kernels, at, ints, bytes, plan, size, weights }: Workspace,
  drawn: number,
): ForestTree['levelRanks'] {
  const ranks: Record<number, Uint8Array> = {};
  const shrinkage = LEVEL_SHRINKAGE * weights.unit;
  plan.sample.covariates.forEach(({ cuts, binCount }, j) => {
    if (cuts) return;
    const table = ints[at.tableOf + j];
    kernels.rankLevels(
      drawn,
      at.drawn,
      at.pairs,
      at.columns + j * size,
      binCount,
      shrinkage,
      table,
      at.cells,
      at.scratch,
    );
    ranks[j] = bytes.slice(table + 1, table + binCount);
  });
  return ranks;
}

function thresholdsOf({ covariates }: Sample, covariate: Int32Array, lastBins: Int32Array): Float64Array {
  const thresholds = new Float64Array(covariate.length);
  for (let split = 0; split < thresholds.length; split++) {
    const { cuts } = covariates[covariate[split]];
    thresholds[split] = cuts ? thresholdAt(cuts, lastBins[split]) : lastBins[split];
  }
  return thresholds;
}

function growTree(space: Workspace, random: Random): GrownTree {
  const { kernels, at, ints, doubles, size } = space;
  const { sample, heldOut, tried, nodeSize } = space.plan;
  const width = sample.covariates.length;
  // prettier-ignore
  const drawn = kernels.drawBootstrap(size, at.eligible, size - heldOut.length, random.integer(2 ** 31), at.responses,
    at.weights, at.pairs, at.drawn, at.others, at.scratch);
  const levelRanks = rankLevels(space, drawn);
  doubles.fill(0, at.gains, at.gains + width);
  // prettier-ignore
  const splits = kernels.growSplits(size, drawn, at.drawn, at.others, at.pairs, at.columns, at.tableOf, at.candidates,
    width, tried, Math.min(nodeSize, size), random.integer(2 ** 31), at.cells, at.marks, at.scratch, at.splits, at.leafOf,
    at.gains);
  kernels.listMembers(size, at.leafOf, splits + 1, at.names, at.pairs, at.starts, at.members, at.isDrawn);
  const field = (k: number): Int32Array => ints.subarray(at.splits + k * size, at.splits + k * size + splits);
  const tree = {
    covariate: field(0).slice(),
    threshold: thresholdsOf(sample, field(0), field(1)),
    missingLeft: new Uint8Array(field(2)),
    left: field(3).slice(),
    right: field(4).slice(),
    levelRanks,
    starts: ints.slice(at.starts, at.starts + splits + 2),
    members: ints.slice(at.members, at.members + size),
  };
  return {
    tree,
    drawn: space.bytes.slice(at.isDrawn, at.isDrawn + size),
    gains: doubles.slice(at.gains, at.gains + width),
  };
}

/** Grows a number of trees. */
export const growTask = defineTask({
  name: 'trees/grow',
  run(plan: Plan, count: number, { random }): GrownTree[] {
    const space = createWorkspace(plan);
    const takesAll = plan.rows.length <= plan.treeRows;
    if (takesAll) loadRows(space, plan.rows);
    return range(count).map(() => {
      if (!takesAll) loadRows(space, someOf(plan.rows, plan.treeRows, random));
      return growTree(space, random);
    });
  },
});
