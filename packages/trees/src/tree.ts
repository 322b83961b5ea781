// The shape that both models' trees have, and the way of rows through them.
import { createHeap, type Heap } from './kernels/heap';
import { SPLIT } from './kernels/kernels';

/**
 * Each array has an entry for each split, and split 0 is the root. A child c ≥ 0 is a split, and c < 0 is the leaf
 * −1 − c. A tree without splits is its leaf 0.
 */
export interface Tree {
  /** A position in the fit's `covariates`. */
  readonly covariate: Int32Array;
  /** A number goes left if it is at most this. It is infinite where only missing values go right. */
  readonly threshold: Float64Array;
  /** 1 if a missing value goes left, and 0 if it goes right. */
  readonly missingLeft: Uint8Array;
  readonly left: Int32Array;
  readonly right: Int32Array;
}

/** A split on a factor as one on a number: each level's stand-in, with 0 for missing, and the threshold for those. */
export interface LevelTable {
  readonly table: Uint8Array;
  readonly threshold: number;
}

export interface Router<Name extends string> {
  readonly heap: Heap<Name | 'leaves'>;
  /** Takes in `count` rows of the covariates, from the row `first`. */
  load(columns: readonly Float64Array[], first: number, count: number): void;
  /** Writes each loaded row's leaf in one tree to the integers from `out`. */
  route(tree: number, count: number, out: number): void;
}

export interface RouterPlan<Name extends string> {
  readonly trees: readonly Tree[];
  readonly width: number;
  /** The most rows that are loaded at once. */
  readonly panel: number;
  /** The room for results. */
  readonly leaves: number;
  /** Further arrays of doubles for the caller, by their lengths. */
  readonly more: Readonly<Record<Name, number>>;
  /** The tables of a tree's splits on factors, by split. Splits may share one. */
  tablesOf(tree: number): ReadonlyMap<number, LevelTable>;
}

/** Copies trees into a heap, where rows can be routed through them. */
export function createRouter<Name extends string>(plan: RouterPlan<Name>): Router<Name> {
  const { trees, width, panel } = plan;
  const tables = trees.map((_, t) => plan.tablesOf(t));
  const places = new Map<Uint8Array, number>();
  let tableBytes = 0;
  for (const { table } of tables.flatMap((own) => [...own.values()])) {
    if (places.has(table)) continue;
    places.set(table, tableBytes);
    tableBytes += table.length;
  }
  const splitCount = trees.reduce((count, { left }) => count + left.length, 0);
  const more = Object.entries<number>(plan.more).map(([name, length]) => [name, ['doubles', length]]);
  const heap: Heap<string> = createHeap({
    ...Object.fromEntries(more),
    values: ['doubles', panel * width],
    thresholds: ['doubles', splitCount],
    splits: ['ints', SPLIT * splitCount],
    tables: ['bytes', tableBytes],
    leaves: ['ints', plan.leaves],
  });
  const { at, ints, doubles, kernels } = heap;
  for (const [table, place] of places) heap.bytes.set(table, at.tables + place);
  let next = 0;
  const roots = trees.map(({ covariate, threshold, missingLeft, left, right }, t) => {
    const root = next;
    next += left.length;
    doubles.set(threshold, at.thresholds + root);
    for (let s = 0; s < left.length; s++) {
      const split = at.splits + SPLIT * (root + s);
      ints[split] = covariate[s];
      ints[split + 2] = left[s] < 0 ? left[s] : root + left[s];
      ints[split + 3] = right[s] < 0 ? right[s] : root + right[s];
      ints[split + 4] = ints[split + 3 - missingLeft[s]];
    }
    for (const [s, own] of tables[t]) {
      ints[at.splits + SPLIT * (root + s) + 1] = at.tables + (places.get(own.table) ?? 0);
      doubles[at.thresholds + root + s] = own.threshold;
    }
    return left.length > 0 ? root : -1;
  });
  return {
    heap,
    load(columns, first, count) {
      columns.forEach((values, j) => {
        for (let i = 0; i < count; i++) doubles[at.values + i * width + j] = values[first + i];
      });
    },
    route: (tree, count, out) => kernels.route(count, at.values, width, at.splits, at.thresholds, roots[tree], out),
  };
}
