import { perState } from '@tauline/core/internal';
import { createRouter, type LevelTable } from '../tree';
import { calibratedLevel } from './calibrate';
import { mixtureOf } from './mixture';
import type { ForestState, ForestTree } from './state';

/** The most leaves, of rows times trees, that are held at once. */
const MOST_LEAVES = 2 ** 18;

function tablesOf({ covariate, threshold, levelRanks }: ForestTree): Map<number, LevelTable> {
  const tables = new Map<number, LevelTable>();
  for (let split = 0; split < covariate.length; split++) {
    const table = levelRanks[covariate[split]];
    if (table) tables.set(split, { table, threshold: threshold[split] });
  }
  return tables;
}

const readerOf = perState((state: ForestState) => {
  const { trees, covariates } = state;
  const panel = Math.ceil(MOST_LEAVES / Math.max(trees.length, covariates.length));
  const plan = { trees, width: covariates.length, panel, leaves: panel * trees.length, more: {} };
  const router = createRouter({ ...plan, tablesOf: (t) => tablesOf(trees[t]) });
  return { router, panel, positionOf: mixtureOf(state) };
});

/** The quantiles of some rows at ascending levels. */
export function forestQuantiles(
  state: ForestState,
  tau: readonly number[],
  columns: readonly Float64Array[],
  rowCount: number,
): Float64Array[] {
  const { trees, responses, heldOut } = state;
  const { router, panel, positionOf } = readerOf(state);
  const { at, ints } = router.heap;
  const levels = tau.map((level) => calibratedLevel(level, heldOut));
  const quantiles = tau.map(() => new Float64Array(rowCount));
  const leaves = new Int32Array(trees.length);
  for (let first = 0; first < rowCount; first += panel) {
    const count = Math.min(panel, rowCount - first);
    router.load(columns, first, count);
    for (let t = 0; t < trees.length; t++) router.route(t, count, at.leaves + t * count);
    for (let i = 0; i < count; i++) {
      for (let t = 0; t < trees.length; t++) leaves[t] = ints[at.leaves + t * count + i];
      for (let k = 0; k < levels.length; k++) quantiles[k][first + i] = responses[positionOf(leaves, levels[k])];
    }
  }
  return quantiles;
}
