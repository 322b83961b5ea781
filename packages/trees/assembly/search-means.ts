import { binAt, byteAt, double, intAt, setInt } from './memory';

const LAST_BIN = 255;
/** A gain under this share of the node's squared sum over its weight is rounding error. */
const DUST: f64 = 1e-20;

/** The fall in squared error, over the node's weight, when the pair (Σwy, Σw) goes left. */
function fallOf(left: v128, mean: f64, weight: f64): f64 {
  const leftWeight = f64x2.extract_lane(left, 1);
  const deviation = f64x2.extract_lane(left, 0) - leftWeight * mean;
  return (deviation * deviation) / (leftWeight * (weight - leftWeight));
}

// prettier-ignore
export function searchMeans(count: i32, rows: i32, pairs: i32, column: i32, table: i32, cells: i32, marks: i32,
  out: i32): f64 {
  const zero = f64x2.splat(0);
  let total = zero;
  // At least the highest bin with rows.
  let reach = 0;
  for (let i = 0; i < count; i++) {
    const row = intAt(rows + i);
    const pair = v128.load(double(pairs + 2 * row));
    const bin = byteAt(table + binAt(column + row));
    v128.store(double(cells + 2 * bin), f64x2.add(v128.load(double(cells + 2 * bin)), pair));
    store<u8>(<usize>(marks + bin), 255);
    total = f64x2.add(total, pair);
    reach |= bin;
  }
  const weight = f64x2.extract_lane(total, 1);
  const mean = f64x2.extract_lane(total, 0) / weight;
  const missing = v128.load(double(cells));
  const hasMissing = f64x2.extract_lane(missing, 1) > 0;
  v128.store(double(cells), zero);
  const floor = DUST * mean * mean;
  let best = floor;
  let left = zero;
  let previous = 0;
  for (let first = 0; first <= reach; first += 32) {
    const at = <usize>(marks + first);
    let occupied = i8x16.bitmask(v128.load(at)) | (i8x16.bitmask(v128.load(at, 16)) << 16);
    if (first === 0) occupied &= ~1;
    v128.store(at, zero);
    v128.store(at, zero, 16);
    for (; occupied !== 0; occupied &= occupied - 1) {
      const bin = first + ctz(occupied);
      if (previous > 0) {
        const without = fallOf(left, mean, weight);
        const fall = hasMissing ? max(without, fallOf(f64x2.add(left, missing), mean, weight)) : without;
        if (fall > best) {
          best = fall;
          setInt(out, (previous + bin - 1) >> 1);
          setInt(out + 1, hasMissing ? i32(fall > without) : i32(2 * f64x2.extract_lane(left, 1) > weight));
        }
      }
      left = f64x2.add(left, v128.load(double(cells + 2 * bin)));
      v128.store(double(cells + 2 * bin), zero);
      previous = bin;
    }
  }
  if (hasMissing && previous > 0 && fallOf(left, mean, weight) > best) {
    best = fallOf(left, mean, weight);
    setInt(out, LAST_BIN);
    setInt(out + 1, 0);
  }
  return best > floor ? best * weight : 0;
}
