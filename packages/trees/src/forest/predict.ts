import { createRouter, perState, type LevelTable } from '../tree';
import { calibratedLevel, ROUNDING } from './calibrate';
import type { ForestState, ForestTree } from './state';

/** The most leaves, of rows times trees, that are held at once. */
const MOST_LEAVES = 2 ** 18;
/** A row whose leaves have more members is remembered. Such leaves come of few different rows, which recur. */
const MANY_MEMBERS = 3000;

function tablesOf({ covariate, threshold, levelRanks }: ForestTree): Map<number, LevelTable> {
  const tables = new Map<number, LevelTable>();
  for (let split = 0; split < covariate.length; split++) {
    const table = levelRanks[covariate[split]];
    if (table) tables.set(split, { table, threshold: threshold[split] });
  }
  return tables;
}

/** A distribution over the training responses. It is summed in blocks too, so that a quantile is found in √n steps. */
class Distribution {
  readonly #masses: Float64Array;
  readonly #blocks: Float64Array;
  readonly #blockBits: number;
  readonly #weights: Float64Array | undefined;
  #total = 0;

  constructor({ responses, weights }: ForestState) {
    this.#blockBits = Math.max(0, Math.round(Math.log2(responses.length) / 2) - 1);
    this.#masses = new Float64Array(responses.length);
    this.#blocks = new Float64Array((responses.length >> this.#blockBits) + 1);
    this.#weights = weights;
  }

  /** Spreads a mass of 1 over some members, in proportion to their weights. */
  add(members: Int32Array, start: number, end: number): void {
    const weights = this.#weights;
    let total = weights ? 0 : end - start;
    for (let m = start; weights && m < end; m++) total += weights[members[m]];
    for (let m = start; m < end; m++) {
      const mass = (weights ? weights[members[m]] : 1) / total;
      this.#masses[members[m]] += mass;
      this.#blocks[members[m] >> this.#blockBits] += mass;
    }
    if (end > start) this.#total++;
  }

  /** For each of some ascending levels, the first position with mass at which the distribution reaches it. */
  positionsAt(levels: readonly number[]): number[] {
    const blocks = this.#blocks;
    const masses = this.#masses;
    let block = 0;
    let before = 0;
    return levels.map((level) => {
      const need = Math.max(Number.MIN_VALUE, (level - ROUNDING) * this.#total);
      while (before + blocks[block] < need) before += blocks[block++];
      const end = Math.min(masses.length, (block + 1) << this.#blockBits);
      let position = 0;
      let running = before;
      for (let i = block << this.#blockBits; i < end && running < need; i++) {
        running += masses[i];
        if (masses[i] > 0) position = i;
      }
      return position;
    });
  }

  clear(): void {
    const size = 1 << this.#blockBits;
    this.#blocks.forEach((mass, block) => mass > 0 && this.#masses.fill(0, block * size, (block + 1) * size));
    this.#blocks.fill(0);
    this.#total = 0;
  }
}

const readerOf = perState((state: ForestState) => {
  const { trees, covariates } = state;
  const panel = Math.ceil(MOST_LEAVES / Math.max(trees.length, covariates.length));
  const plan = { trees, width: covariates.length, panel, leaves: panel * trees.length, more: {} };
  const router = createRouter({ ...plan, tablesOf: (t) => tablesOf(trees[t]) });
  return { router, panel, distribution: new Distribution(state) };
});

/** A function from a row's leaf in each tree to the positions of its quantiles among the responses. */
function quantileFinder(state: ForestState, levels: readonly number[]): (leaves: Int32Array) => number[] {
  const { trees, responses } = state;
  const { distribution } = readerOf(state);
  const known = new Map<string, number[]>();
  return (leaves) => {
    let members = 0;
    for (let t = 0; t < trees.length; t++) members += trees[t].starts[leaves[t] + 1] - trees[t].starts[leaves[t]];
    const key = members > MANY_MEMBERS ? leaves.join() : undefined;
    const remembered = key === undefined ? undefined : known.get(key);
    if (remembered) return remembered;
    for (let t = 0; t < trees.length; t++)
      distribution.add(trees[t].members, trees[t].starts[leaves[t]], trees[t].starts[leaves[t] + 1]);
    // In an honest forest of few trees all of a row's leaves may be empty. It then gets the distribution of all rows.
    if (members === 0) distribution.add(Int32Array.from(responses.keys()), 0, responses.length);
    const positions = distribution.positionsAt(levels);
    distribution.clear();
    if (key !== undefined) known.set(key, positions);
    return positions;
  };
}

/** The quantiles of some rows at ascending levels. */
export function forestQuantiles(
  state: ForestState,
  tau: readonly number[],
  columns: readonly Float64Array[],
  rowCount: number,
): Float64Array[] {
  const { trees, responses, heldOut } = state;
  const { router, panel } = readerOf(state);
  const { at, ints } = router.heap;
  const positionsOf = quantileFinder(state, tau.map((level) => calibratedLevel(level, heldOut)));
  const quantiles = tau.map(() => new Float64Array(rowCount));
  const leaves = new Int32Array(trees.length);
  for (let first = 0; first < rowCount; first += panel) {
    const count = Math.min(panel, rowCount - first);
    router.load(columns, first, count);
    for (let t = 0; t < trees.length; t++) router.route(t, count, at.leaves + t * count);
    for (let i = 0; i < count; i++) {
      for (let t = 0; t < trees.length; t++) leaves[t] = ints[at.leaves + t * count + i];
      positionsOf(leaves).forEach((position, k) => (quantiles[k][first + i] = responses[position]));
    }
  }
  return quantiles;
}
