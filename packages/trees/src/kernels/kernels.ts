/** The bins of a number, counting bin 0, which holds the missing values. */
export const BINS = 256;
/** The integers of a histogram's cell: the gradients of three groups of levels, then the weight. */
export const CELL = 4;
/** Where a cell has its weight. Without weights that is its number of rows too. */
export const WEIGHT = 3;
/** The integers of a split for `route`: covariate, table, left child, right child, and child for a missing value. */
export const SPLIT = 5;

/**
 * The hot loops. An array is given as its position among the heap's elements of its type. Rows are listed in 32-bit
 * integers, bins are 16-bit, tables are bytes, and residuals are single-precision with `stride` to a row. Weights are
 * whole numbers, so that sums and differences of histograms are exact.
 */
export interface Kernels {
  /** The bin of each double: 0 for NaN, or 1 plus the number of `cuts` under it. There are 255, padded with ∞. */
  binValues(count: number, values: number, cuts: number, out: number): void;
  /** Deals each row to `drawn` with the chance `share`, or else to `others`, and returns the number drawn. */
  sampleRows(count: number, rows: number, share: number, seed: number, drawn: number, others: number): number;
  /**
   * Moves to the front, in their order, the rows that go left, and returns their number. A row's bin in `column` is
   * looked up in `table`. The results from 1 to `cut` go left, and 0 does if `missingLeft` is 1.
   */
  // prettier-ignore
  partition(count: number, rows: number, column: number, table: number, cut: number, missingLeft: number,
    scratch: number): number;
  /** Writes each row's cell: its weight times the number of its residuals under `limit` in each lane, and its weight. */
  // prettier-ignore
  gradients(count: number, rows: number, residuals: number, stride: number, limit: number, weights: number,
    out: number): void;
  /**
   * Sums the rows' cells by bin into `block`, whose first cell gets the total.
   * @param bins by row, `width` to each
   * @param chosen pairs of a covariate and the place of its cells in the block
   * @param countOffset the distance from a cell to its number of rows: `WEIGHT`, or with weights half the block
   */
  // prettier-ignore
  histogram(count: number, rows: number, bins: number, width: number, gradients: number, chosen: number,
    chosenCount: number, block: number, blockLength: number, countOffset: number, scratch: number): void;
  /** whole −= part. */
  subtract(length: number, whole: number, part: number): void;
  /**
   * The greatest gain W/(W_L·W_R) · Σ precision·(G_L − W_L·G/W)² over the cuts of one covariate's cells, or 0. The sum
   * is over the lanes; with a `direction`, over those whose deviation has that sign. `out` gets the last bin that goes
   * left, whether missing values do, and whether the left is the heavier side.
   */
  // prettier-ignore
  searchBins(cells: number, binCount: number, total: number, countOffset: number, precisions: number, leafSize: number,
    direction: number, out: number): number;
  /**
   * Orders a factor's levels without sorting them. Each is scored by the `contrast` of its lanes, less the node's mean,
   * over its weight plus `shrinkage`. The range of the scores is cut evenly into pools 1 to `poolCount` − 1, whose
   * cells go to `pooled`. `table` gets each level's pool, or 0. Returns the number of levels with rows.
   */
  // prettier-ignore
  poolLevels(cells: number, binCount: number, total: number, countOffset: number, contrast: number, shrinkage: number,
    pooled: number, poolCount: number, table: number, scores: number): number;
  /**
   * Draws `count` times from the `count` rows in `eligible`. Of all `size` rows, it lists the drawn ones and the others,
   * and writes the pair (wy, w) of each, where w is its weight times its copies. Returns the number of rows drawn.
   */
  // prettier-ignore
  drawBootstrap(size: number, eligible: number, count: number, seed: number, responses: number, weights: number,
    pairs: number, drawn: number, others: number, scratch: number): number;
  /**
   * Writes to `table` the rank of each level's mean response, shrunk to that of all the rows. Ranks run from 1 to at
   * most 255, and a level without rows gets 0. `cells` must be zero, and is left so.
   */
  // prettier-ignore
  rankLevels(count: number, rows: number, pairs: number, column: number, binCount: number, shrinkage: number,
    table: number, cells: number, scratch: number): void;
  /**
   * Grows a forest's tree, and returns the number of its splits. A node of more than `nodeSize` drawn rows tries some
   * of the `width` covariates in `candidates`, and takes the greatest fall in squared error, which is added to `gains`.
   * @param tables for each covariate, the position of the table that its bins are looked up in
   * @param cells with `marks`, room for one histogram; both must be zero, and are left so
   * @param scratch 6·size + 7 integers
   * @param out five arrays of `size`: each split's covariate, cut, side for missing values, left child and right child
   */
  // prettier-ignore
  growSplits(size: number, drawnCount: number, drawn: number, others: number, pairs: number, columns: number,
    tables: number, candidates: number, width: number, tried: number, nodeSize: number, seed: number, cells: number,
    marks: number, scratch: number, out: number, leafOf: number, gains: number): number;
  /** Lists the rows' `names` leaf by leaf, with the start of each leaf, and a byte for each that says if it was drawn. */
  // prettier-ignore
  listMembers(size: number, leafOf: number, leafCount: number, names: number, pairs: number, starts: number,
    members: number, drawn: number): void;
  /** Writes four arrays of `count`: three neighbouring residuals of each row, and its weight. */
  gatherResiduals(count: number, rows: number, residuals: number, stride: number, weights: number, out: number): void;
  /** The least value at which the running weight reaches `need`, from 1 to `total`. `scratch` is twice `count` long. */
  weightedSelect(count: number, values: number, weights: number, total: number, need: number, scratch: number): number;
  /** Writes `leaf` to each row's 16-bit entry of `leafOf`. */
  markLeaf(count: number, rows: number, leaf: number, leafOf: number): void;
  /** Takes off the residuals of the first `count` rows the `steps` of their leaves, which are `stride` to a leaf. */
  shiftResiduals(count: number, leafOf: number, residuals: number, stride: number, steps: number): void;
  /** The weighted sum of the rows' check losses. `levels` has the τ of each residual, or 0 for one that does not count. */
  checkLoss(count: number, rows: number, residuals: number, stride: number, weights: number, levels: number): number;
  /**
   * The leaf of each row of `values`. A negative node n is the leaf −1 − n. A split with a table looks the value up in
   * it first, and takes 0 for missing.
   */
  // prettier-ignore
  route(count: number, values: number, width: number, splits: number, thresholds: number, root: number,
    out: number): void;
  /** Adds to each row's sums the values of its leaf. */
  addLeafValues(count: number, leaves: number, levels: number, values: number, sums: number): void;
}

/** One block of memory, seen as each type. */
export interface Memory {
  readonly bytes: Uint8Array;
  readonly shorts: Uint16Array;
  readonly ints: Int32Array;
  readonly floats: Float32Array;
  readonly doubles: Float64Array;
}
