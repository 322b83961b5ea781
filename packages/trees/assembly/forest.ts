import { binAt, double, doubleAt, floatAt, intAt, setInt, word } from './memory';
import { hash, partition } from './rows';
import { searchMeans } from './search-means';

/** The integers of a node that waits to be split. */
const WAITING = 5;

/** The i-th of a seed's random numbers from 0 to `count` − 1. */
function randomBelow(seed: i32, i: i32, count: i32): i32 {
  return <i32>((<u64>hash(seed, i) * <u64>count) >> 24);
}

// prettier-ignore
export function drawBootstrap(size: i32, eligible: i32, count: i32, seed: i32, responses: i32, weights: i32, pairs: i32,
  drawn: i32, others: i32, copies: i32): i32 {
  memory.fill(word(copies), 0, word(size));
  for (let draw = 0; draw < count; draw++) {
    const copy = copies + intAt(eligible + randomBelow(seed, draw, count));
    setInt(copy, intAt(copy) + 1);
  }
  let taken = 0;
  for (let row = 0; row < size; row++) {
    const weight = <f64>intAt(copies + row) * <f64>intAt(weights + row);
    store<f64>(double(pairs + 2 * row), weight * <f64>floatAt(responses + row));
    store<f64>(double(pairs + 2 * row + 1), weight);
    setInt(drawn + taken, row);
    setInt(others + row - taken, row);
    taken += i32(weight > 0);
  }
  return taken;
}

/** Shell's sort of some bins by the first double of their cells, and then by their numbers. */
function sortBins(count: i32, order: i32, cells: i32): void {
  for (let gap = count; gap > 1; ) {
    gap = max(1, (gap * 4) / 9);
    for (let i = gap; i < count; i++) {
      const bin = intAt(order + i);
      const score = doubleAt(cells + 2 * bin);
      let place = i;
      for (; place >= gap; place -= gap) {
        const other = intAt(order + place - gap);
        const otherScore = doubleAt(cells + 2 * other);
        if (otherScore < score || (otherScore === score && other < bin)) break;
        setInt(order + place, other);
      }
      setInt(order + place, bin);
    }
  }
}

// prettier-ignore
export function rankLevels(count: i32, rows: i32, pairs: i32, column: i32, binCount: i32, shrinkage: f64, table: i32,
  cells: i32, order: i32): void {
  let total = f64x2.splat(0);
  for (let i = 0; i < count; i++) {
    const row = intAt(rows + i);
    const pair = v128.load(double(pairs + 2 * row));
    const cell = double(cells + 2 * binAt(column + row));
    v128.store(cell, f64x2.add(v128.load(cell), pair));
    total = f64x2.add(total, pair);
  }
  const mean = f64x2.extract_lane(total, 0) / f64x2.extract_lane(total, 1);
  let present = 0;
  for (let bin = 1; bin < binCount; bin++) {
    const weight = doubleAt(cells + 2 * bin + 1);
    if (weight === 0) continue;
    store<f64>(double(cells + 2 * bin), (doubleAt(cells + 2 * bin) - weight * mean) / (weight + shrinkage));
    setInt(order + present++, bin);
  }
  sortBins(present, order, cells);
  memory.fill(<usize>table, 0, <usize>binCount);
  for (let rank = 0; rank < present; rank++)
    store<u8>(<usize>(table + intAt(order + rank)), 1 + (rank * 255) / max(255, present));
  memory.fill(double(cells), 0, double(2 * binCount));
}

function putWaiting(at: i32, rows: i32, count: i32, others: i32, otherCount: i32, link: i32): void {
  setInt(at, rows);
  setInt(at + 1, count);
  setInt(at + 2, others);
  setInt(at + 3, otherCount);
  setInt(at + 4, link);
}

// prettier-ignore
export function growSplits(size: i32, drawnCount: i32, drawn: i32, others: i32, pairs: i32, columns: i32, tables: i32,
  candidates: i32, width: i32, tried: i32, nodeSize: i32, seed: i32, cells: i32, marks: i32, scratch: i32, out: i32,
  leafOf: i32, gains: i32): i32 {
  const found = scratch + size;
  const bottom = found + 2;
  let splits = 0;
  let leaves = 0;
  let draws = 0;
  putWaiting(bottom, drawn, drawnCount, others, size - drawnCount, found);
  for (let top = bottom; top >= bottom; ) {
    const rows = intAt(top);
    const count = intAt(top + 1);
    const rest = intAt(top + 2);
    const restCount = intAt(top + 3);
    let best: f64 = 0;
    for (let k = 0; k < tried && count > nodeSize; k++) {
      const other = candidates + k + randomBelow(seed, draws++, width - k);
      const j = intAt(other);
      setInt(other, intAt(candidates + k));
      setInt(candidates + k, j);
      const gain = searchMeans(count, rows, pairs, columns + j * size, intAt(tables + j), cells, marks, found);
      if (gain <= best) continue;
      best = gain;
      setInt(out + splits, j);
      setInt(out + size + splits, intAt(found));
      setInt(out + 2 * size + splits, intAt(found + 1));
    }
    if (best === 0) {
      setInt(intAt(top + 4), -1 - leaves);
      for (let i = 0; i < count; i++) setInt(leafOf + intAt(rows + i), leaves);
      for (let i = 0; i < restCount; i++) setInt(leafOf + intAt(rest + i), leaves);
      leaves++;
      top -= WAITING;
      continue;
    }
    setInt(intAt(top + 4), splits);
    const j = intAt(out + splits);
    const cut = intAt(out + size + splits);
    const missingLeft = intAt(out + 2 * size + splits);
    store<f64>(double(gains + j), doubleAt(gains + j) + best);
    const left = partition(count, rows, columns + j * size, intAt(tables + j), cut, missingLeft, scratch);
    const restLeft = partition(restCount, rest, columns + j * size, intAt(tables + j), cut, missingLeft, scratch);
    putWaiting(top, rows + left, count - left, rest + restLeft, restCount - restLeft, out + 4 * size + splits);
    top += WAITING;
    putWaiting(top, rows, left, rest, restLeft, out + 3 * size + splits);
    splits++;
  }
  return splits;
}

// prettier-ignore
export function listMembers(size: i32, leafOf: i32, leafCount: i32, names: i32, pairs: i32, starts: i32, members: i32,
  drawn: i32): void {
  memory.fill(word(starts), 0, word(leafCount + 1));
  for (let row = 0; row < size; row++) setInt(starts + intAt(leafOf + row), intAt(starts + intAt(leafOf + row)) + 1);
  for (let leaf = 1; leaf <= leafCount; leaf++) setInt(starts + leaf, intAt(starts + leaf) + intAt(starts + leaf - 1));
  // Each leaf is filled from its end, which leaves its start behind.
  for (let row = size - 1; row >= 0; row--) {
    const place = intAt(starts + intAt(leafOf + row)) - 1;
    setInt(starts + intAt(leafOf + row), place);
    setInt(members + place, intAt(names + row));
    store<u8>(<usize>(drawn + place), i32(doubleAt(pairs + 2 * row + 1) > 0));
  }
}
