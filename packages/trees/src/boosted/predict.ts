import { perState } from '@tauline/core/internal';
import { joined } from '@tauline/numeric/internal';
import { createRouter, type LevelTable } from '../tree';
import { LEFT, RIGHT } from './grow';
import type { BoostedState, BoostedTree } from './state';

/** The rows that go through each tree together. */
const PANEL = 256;

function tablesOf({ covariates }: BoostedState, { covariate, leftLevels }: BoostedTree): Map<number, LevelTable> {
  const entries = Object.entries(leftLevels).map(([split, positions]): [number, LevelTable] => {
    const table = new Uint8Array(covariates[covariate[Number(split)]].levels?.length ?? 0).fill(RIGHT);
    for (const position of positions) table[position] = LEFT;
    return [Number(split), { table, threshold: LEFT }];
  });
  return new Map(entries);
}

const routerOf = perState((state: BoostedState) => {
  const { trees, covariates, tau } = state;
  const leafValues = joined(trees.map(({ values }) => values));
  const router = createRouter({
    trees,
    width: covariates.length,
    panel: PANEL,
    leaves: PANEL,
    more: { leafValues: leafValues.length, sums: PANEL * tau.length },
    tablesOf: (t) => tablesOf(state, trees[t]),
  });
  router.heap.doubles.set(leafValues, router.heap.at.leafValues);
  return router;
});

/** For each level, the start plus the trees' values, before sorting and calibration. */
export function rawQuantiles(state: BoostedState, columns: readonly Float64Array[], rowCount: number): Float64Array[] {
  const { trees, start, scale } = state;
  const { heap, load, route } = routerOf(state);
  const { at, doubles, kernels } = heap;
  const levels = start.length;
  const quantiles = start.map(() => new Float64Array(rowCount));
  for (let first = 0; first < rowCount; first += PANEL) {
    const count = Math.min(PANEL, rowCount - first);
    load(columns, first, count);
    doubles.fill(0, at.sums, at.sums + count * levels);
    let values = at.leafValues;
    for (let t = 0; t < trees.length; t++) {
      route(t, count, at.leaves);
      kernels.addLeafValues(count, at.leaves, levels, values, at.sums);
      values += trees[t].values.length;
    }
    quantiles.forEach((own, k) => {
      for (let i = 0; i < count; i++) own[first + i] = start[k] + scale * doubles[at.sums + i * levels + k];
    });
  }
  return quantiles;
}

/** The quantiles of some rows, as `BoostedState` describes them. */
export function boostedQuantiles(
  state: BoostedState,
  columns: readonly Float64Array[],
  rowCount: number,
): Float64Array[] {
  const { shifts, range: [least, most] = [-Infinity, Infinity] } = state;
  const quantiles = rawQuantiles(state, columns, rowCount);
  const row = new Float64Array(shifts.length);
  for (let i = 0; i < rowCount; i++) {
    for (let k = 0; k < row.length; k++) row[k] = quantiles[k][i];
    row.sort();
    for (let k = 0; k < row.length; k++) row[k] += shifts[k];
    row.sort();
    for (let k = 0; k < row.length; k++) quantiles[k][i] = Math.max(least, Math.min(most, row[k]));
  }
  return quantiles;
}
