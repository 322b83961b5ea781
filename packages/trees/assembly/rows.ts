import { binAt, byteAt, doubleAt, intAt, setInt, word } from './memory';

export function binValues(count: i32, values: i32, cuts: i32, out: i32): void {
  for (let i = 0; i < count; i++) {
    const value = doubleAt(values + i);
    let below = 0;
    for (let step = 128; step > 0; step >>= 1) below += step & -i32(doubleAt(cuts + below + step - 1) < value);
    store<u16>((<usize>(out + i)) << 1, isNaN(value) ? 0 : below + 1);
  }
}

/** The i-th of a seed's random numbers of 24 bits. */
export function hash(seed: i32, i: i32): i32 {
  let mixed = <u32>seed + <u32>i * 0x9e3779b9;
  mixed = (mixed ^ (mixed >> 16)) * 0x21f0aaad;
  mixed = (mixed ^ (mixed >> 15)) * 0x735a2d97;
  return <i32>(mixed >> 8);
}

export function sampleRows(count: i32, rows: i32, share: f64, seed: i32, drawn: i32, others: i32): i32 {
  const limit = <i32>(share * 16777216);
  let taken = 0;
  for (let i = 0; i < count; i++) {
    const row = intAt(rows + i);
    setInt(drawn + taken, row);
    setInt(others + i - taken, row);
    taken += i32(hash(seed, i) < limit);
  }
  return taken;
}

export function partition(count: i32, rows: i32, column: i32, table: i32, cut: i32, missingLeft: i32, scratch: i32): i32 {
  // Counted from 1 without a sign, the bin of missing values lies beyond every cut.
  const first = 1 - missingLeft;
  const span = <u32>(cut - first);
  let left = 0;
  for (let i = 0; i < count; i++) {
    const row = intAt(rows + i);
    setInt(rows + left, row);
    setInt(scratch + i - left, row);
    left += i32(<u32>(byteAt(table + binAt(column + row)) - first) <= span);
  }
  // Copying in bulk calls out of the module, which takes longer than a short loop.
  if (count > 64) memory.copy(word(rows + left), word(scratch), word(count - left));
  else for (let i = left; i < count; i++) setInt(rows + i, intAt(scratch + i - left));
  return left;
}
