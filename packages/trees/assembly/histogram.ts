import { binAt, intAt, setInt, word } from './memory';

/** The rows that are fetched from memory together. */
const BATCH = 64;

export function gradients(count: i32, rows: i32, residuals: i32, stride: i32, limit: f32, weights: i32, out: i32): void {
  const limits = f32x4.splat(limit);
  for (let i = 0; i < count; i++) {
    const row = intAt(rows + i);
    let below = i32x4.splat(0);
    for (let slot = 0; slot < stride; slot += 4)
      below = i32x4.sub(below, f32x4.lt(v128.load(word(residuals + row * stride + slot)), limits));
    const weight = i32x4.splat(intAt(weights + row));
    v128.store(word(out + 4 * row), i32x4.mul(i32x4.replace_lane(below, 3, 1), weight));
  }
}

/** The address of a row's cell, for the covariate of a pair (byte of its bin in the row, address of its cells). */
function cellOf(bins: usize, pair: usize): usize {
  return <usize>load<u32>(pair, 4) + ((<usize>load<u16>(bins + <usize>load<u32>(pair))) << 4);
}

function addTo(cell: usize, gradient: v128): void {
  v128.store(cell, i32x4.add(v128.load(cell), gradient));
}

/**
 * Reads a little of each row, so that the processor fetches them all at once and not one after another. WebAssembly
 * has no instruction for that. The result means nothing, but must be stored lest the compiler drop the reading.
 */
function fetchRows(count: i32, rows: i32, bins: i32, width: i32, rowGradients: i32): i32 {
  let sum = 0;
  for (let i = 0; i < count; i++) {
    const row = intAt(rows + i);
    sum += intAt(rowGradients + 4 * row) + binAt(bins + row * width) + binAt(bins + (row + 1) * width - 1);
  }
  return sum;
}

// prettier-ignore
export function histogram(count: i32, rows: i32, bins: i32, width: i32, rowGradients: i32, chosen: i32,
  chosenCount: i32, block: i32, blockLength: i32, countOffset: i32, scratch: i32): void {
  memory.fill(word(block), 0, word(blockLength));
  for (let j = 0; j < chosenCount; j++) {
    setInt(scratch + 2 * j, 2 * intAt(chosen + 2 * j));
    setInt(scratch + 2 * j + 1, <i32>word(block + intAt(chosen + 2 * j + 1)));
  }
  const end = word(scratch + 2 * chosenCount);
  const one = i32x4(1, 0, 0, 0);
  let total = i32x4.splat(0);
  for (let i = 0; i < count; i++) {
    if ((i & (BATCH - 1)) === 0) setInt(block, fetchRows(min(BATCH, count - i), rows + i, bins, width, rowGradients));
    const row = intAt(rows + i);
    const gradient = v128.load(word(rowGradients + 4 * row));
    const own = (<usize>(bins + row * width)) << 1;
    total = i32x4.add(total, gradient);
    let pair = word(scratch);
    for (; pair + 24 < end; pair += 32) {
      addTo(cellOf(own, pair), gradient);
      addTo(cellOf(own, pair + 8), gradient);
      addTo(cellOf(own, pair + 16), gradient);
      addTo(cellOf(own, pair + 24), gradient);
    }
    for (; pair < end; pair += 8) addTo(cellOf(own, pair), gradient);
    if (countOffset === 3) continue;
    for (pair = word(scratch); pair < end; pair += 8) addTo(cellOf(own, pair) + word(countOffset), one);
  }
  v128.store(word(block), total);
  setInt(block + countOffset, count);
}

export function subtract(length: i32, whole: i32, part: i32): void {
  for (let i = 0; i < length; i += 4)
    v128.store(word(whole + i), i32x4.sub(v128.load(word(whole + i)), v128.load(word(part + i))));
}
