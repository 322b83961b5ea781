import { double, doubleAt, intAt, setInt, word } from './memory';

function lowLanes(cell: v128): v128 {
  return f64x2.convert_low_i32x4_s(cell);
}

function highLanes(cell: v128): v128 {
  return f64x2.convert_low_i32x4_s(i64x2.shuffle(cell, cell, 1, 1));
}

function sumLanes(pair: v128): f64 {
  return f64x2.extract_lane(pair, 0) + f64x2.extract_lane(pair, 1);
}

/** The deviations, less those that go against the direction. */
function allowed(deviations: v128, direction: i32): v128 {
  if (direction === 0) return deviations;
  return f64x2.pmax(f64x2.mul(deviations, f64x2.splat(<f64>direction)), f64x2.splat(0));
}

// prettier-ignore
export function searchBins(cells: i32, binCount: i32, total: i32, countOffset: i32, precisions: i32, leafSize: i32,
  direction: i32, out: i32): f64 {
  const whole = v128.load(word(total));
  const weight = <f64>intAt(total + 3);
  const mostRows = intAt(total + countOffset) - leafSize;
  const lowMeans = f64x2.div(lowLanes(whole), f64x2.splat(weight));
  const highMeans = f64x2.div(highLanes(whole), f64x2.splat(weight));
  const lowPrecisions = v128.load(double(precisions));
  const highPrecisions = v128.load64_zero(double(precisions + 2));
  const missingRows = intAt(cells + countOffset);
  let best: f64 = 0;
  for (let missingLeft = 0; missingLeft <= i32(missingRows > 0); missingLeft++) {
    let left = missingLeft ? v128.load(word(cells)) : i32x4.splat(0);
    let rows = missingLeft * missingRows;
    for (let bin = 1; bin < binCount; bin++) {
      const own = intAt(cells + 4 * bin + countOffset);
      if (own === 0) continue;
      rows += own;
      left = i32x4.add(left, v128.load(word(cells + 4 * bin)));
      if (rows < leafSize) continue;
      if (rows > mostRows) break;
      const leftWeight = <f64>i32x4.extract_lane(left, 3);
      const spread = f64x2.splat(leftWeight);
      const low = allowed(f64x2.sub(lowLanes(left), f64x2.mul(spread, lowMeans)), direction);
      const high = allowed(f64x2.sub(highLanes(left), f64x2.mul(spread, highMeans)), direction);
      const lowSquares = f64x2.mul(f64x2.mul(low, low), lowPrecisions);
      const squares = sumLanes(f64x2.add(lowSquares, f64x2.mul(f64x2.mul(high, high), highPrecisions)));
      const balance = leftWeight * (weight - leftWeight);
      if (squares <= best * balance) continue;
      best = squares / balance;
      const isLeftHeavier = i32(2 * leftWeight > weight);
      setInt(out, bin);
      setInt(out + 1, missingRows > 0 ? missingLeft : isLeftHeavier);
      setInt(out + 2, isLeftHeavier);
    }
  }
  return best * weight;
}

// prettier-ignore
export function poolLevels(cells: i32, binCount: i32, total: i32, countOffset: i32, contrast: i32, shrinkage: f64,
  pooled: i32, poolCount: i32, table: i32, scores: i32): i32 {
  const mean = contrastOf(total, contrast) / <f64>intAt(total + 3);
  let least = Infinity;
  let most = -Infinity;
  let occupied = 0;
  for (let bin = 1; bin < binCount; bin++) {
    const weight = <f64>intAt(cells + 4 * bin + 3);
    if (weight === 0) continue;
    const score = (contrastOf(cells + 4 * bin, contrast) - weight * mean) / (weight + shrinkage);
    store<f64>(double(scores + bin), score);
    if (score < least) least = score;
    if (score > most) most = score;
    occupied++;
  }
  memory.fill(word(pooled), 0, word(4 * poolCount));
  for (let pool = 0; pool < poolCount; pool++) setInt(pooled + 4 * pool + countOffset, 0);
  const perScore = most > least ? <f64>(poolCount - 2) / (most - least) : 0;
  for (let bin = 0; bin < binCount; bin++) {
    const cell = cells + 4 * bin;
    const isRanked = bin > 0 && intAt(cell + 3) > 0;
    const pool = isRanked ? 1 + <i32>((doubleAt(scores + bin) - least) * perScore + 0.5) : 0;
    store<u8>(<usize>(table + bin), pool);
    const to = pooled + 4 * pool;
    const rows = intAt(to + countOffset) + intAt(cell + countOffset);
    v128.store(word(to), i32x4.add(v128.load(word(to)), v128.load(word(cell))));
    if (countOffset !== 3) setInt(to + countOffset, rows);
  }
  return occupied;
}

function contrastOf(cell: i32, contrast: i32): f64 {
  let sum: f64 = 0;
  for (let lane = 0; lane < 3; lane++) sum += doubleAt(contrast + lane) * <f64>intAt(cell + lane);
  return sum;
}
