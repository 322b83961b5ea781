// The plain twins of the kernels that search for a split. They add in the same order, and so break ties alike.
import { BINS, CELL, WEIGHT, type Kernels, type Memory } from './kernels';

/** A gain under this share of the node's squared sum over its weight is rounding error. */
const DUST = 1e-20;

export function searchBins({ ints, doubles }: Memory): Kernels['searchBins'] {
  const left = new Float64Array(CELL);
  return (cells, binCount, total, countOffset, precisions, leafSize, direction, out) => {
    const weight = ints[total + WEIGHT];
    const missingRows = ints[cells + countOffset];
    const square = (lane: number): number => {
      const deviation = left[lane] - left[WEIGHT] * (ints[total + lane] / weight);
      return deviation * direction < 0 ? 0 : deviation * deviation * doubles[precisions + lane];
    };
    let best = 0;
    for (const missingLeft of missingRows > 0 ? [0, 1] : [0]) {
      for (let lane = 0; lane < CELL; lane++) left[lane] = missingLeft * ints[cells + lane];
      let rows = missingLeft * missingRows;
      for (let bin = 1; bin < binCount; bin++) {
        const cell = cells + CELL * bin;
        if (ints[cell + countOffset] === 0) continue;
        rows += ints[cell + countOffset];
        for (let lane = 0; lane < CELL; lane++) left[lane] += ints[cell + lane];
        if (rows < leafSize || ints[total + countOffset] - rows < leafSize) continue;
        const squares = square(0) + square(2) + square(1);
        const balance = left[WEIGHT] * (weight - left[WEIGHT]);
        if (squares <= best * balance) continue;
        best = squares / balance;
        const isLeftHeavier = Number(2 * left[WEIGHT] > weight);
        ints[out] = bin;
        ints[out + 1] = missingRows > 0 ? missingLeft : isLeftHeavier;
        ints[out + 2] = isLeftHeavier;
      }
    }
    return best * weight;
  };
}

export function poolLevels({ bytes, ints, doubles }: Memory): Kernels['poolLevels'] {
  return (cells, binCount, total, countOffset, contrast, shrinkage, pooled, poolCount, table, scores) => {
    const contrastOf = (cell: number): number =>
      doubles[contrast] * ints[cell] + doubles[contrast + 1] * ints[cell + 1] + doubles[contrast + 2] * ints[cell + 2];
    const mean = contrastOf(total) / ints[total + WEIGHT];
    let least = Infinity;
    let most = -Infinity;
    let occupied = 0;
    for (let bin = 1; bin < binCount; bin++) {
      const weight = ints[cells + CELL * bin + WEIGHT];
      if (weight === 0) continue;
      doubles[scores + bin] = (contrastOf(cells + CELL * bin) - weight * mean) / (weight + shrinkage);
      least = Math.min(least, doubles[scores + bin]);
      most = Math.max(most, doubles[scores + bin]);
      occupied++;
    }
    ints.fill(0, pooled, pooled + CELL * poolCount);
    for (let pool = 0; pool < poolCount; pool++) ints[pooled + CELL * pool + countOffset] = 0;
    const perScore = most > least ? (poolCount - 2) / (most - least) : 0;
    for (let bin = 0; bin < binCount; bin++) {
      const cell = cells + CELL * bin;
      const isRanked = bin > 0 && ints[cell + WEIGHT] > 0;
      const pool = isRanked ? 1 + Math.floor((doubles[scores + bin] - least) * perScore + 0.5) : 0;
      bytes[table + bin] = pool;
      for (let lane = 0; lane < CELL; lane++) ints[pooled + CELL * pool + lane] += ints[cell + lane];
      if (countOffset !== WEIGHT) ints[pooled + CELL * pool + countOffset] += ints[cell + countOffset];
    }
    return occupied;
  };
}

/**
 * Makes the search, within `growSplits`, for the greatest fall in squared error over the cuts of one covariate. It
 * returns that fall or 0. `out` gets the cut, midway between two bins with rows, and whether missing values go left.
 */
export function searchMeans({ bytes, shorts, ints, doubles }: Memory): (...positions: number[]) => number {
  return (count, rows, pairs, column, table, cells, _marks, out) => {
    let sum = 0;
    let weight = 0;
    for (const row of ints.subarray(rows, rows + count)) {
      const cell = cells + 2 * bytes[table + shorts[column + row]];
      doubles[cell] += doubles[pairs + 2 * row];
      doubles[cell + 1] += doubles[pairs + 2 * row + 1];
      sum += doubles[pairs + 2 * row];
      weight += doubles[pairs + 2 * row + 1];
    }
    const mean = sum / weight;
    const fallOf = (ownSum: number, ownWeight: number): number =>
      (ownSum - ownWeight * mean) ** 2 / (ownWeight * (weight - ownWeight));
    const hasMissing = doubles[cells + 1] > 0;
    const floor = DUST * mean * mean;
    let best = floor;
    const offer = (fall: number, cut: number, missingLeft: boolean): void => {
      if (fall <= best) return;
      best = fall;
      ints[out] = cut;
      ints[out + 1] = Number(missingLeft);
    };
    let leftSum = 0;
    let leftWeight = 0;
    let previous = 0;
    for (let bin = 1; bin < BINS; bin++) {
      if (doubles[cells + 2 * bin + 1] === 0) continue;
      const cut = (previous + bin - 1) >> 1;
      if (previous > 0) offer(fallOf(leftSum, leftWeight), cut, !hasMissing && 2 * leftWeight > weight);
      if (previous > 0 && hasMissing)
        offer(fallOf(leftSum + doubles[cells], leftWeight + doubles[cells + 1]), cut, true);
      leftSum += doubles[cells + 2 * bin];
      leftWeight += doubles[cells + 2 * bin + 1];
      previous = bin;
    }
    if (previous > 0 && hasMissing) offer(fallOf(leftSum, leftWeight), BINS - 1, false);
    doubles.fill(0, cells, cells + 2 * BINS);
    return best > floor ? best * weight : 0;
  };
}
