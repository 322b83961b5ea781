import { binAt, doubleAt, floatAt, intAt, setInt, word } from './memory';

export function gatherResiduals(count: i32, rows: i32, residuals: i32, stride: i32, weights: i32, out: i32): void {
  for (let i = 0; i < count; i++) {
    const row = intAt(rows + i);
    const own = word(residuals + row * stride);
    store<f32>(word(out + i), load<f32>(own));
    store<f32>(word(out + count + i), load<f32>(own, 4));
    store<f32>(word(out + 2 * count + i), load<f32>(own, 8));
    setInt(out + 3 * count + i, intAt(weights + row));
  }
}

function sumLanes(lanes: v128): i32 {
  const halves = i32x4.add(lanes, i64x2.shuffle(lanes, lanes, 1, 1));
  return i32x4.extract_lane(halves, 0) + i32x4.extract_lane(halves, 1);
}

/** Of three values, the one that is likeliest to lie just beyond the share `need` / `total` of them all. */
function choosePivot(count: i32, values: i32, need: i32, total: i32): f32 {
  const a = floatAt(values + (count >> 2));
  const b = floatAt(values + (count >> 1));
  const c = floatAt(values + count - 1 - (count >> 2));
  if (need <= total >> 2) return min(min(a, b), c);
  if (total - need < total >> 2) return max(max(a, b), c);
  return max(min(a, b), min(max(a, b), c));
}

export function weightedSelect(count: i32, values: i32, weights: i32, total: i32, need: i32, scratch: i32): f32 {
  const keptWeights = scratch + count;
  while (true) {
    const pivot = choosePivot(count, values, need, total);
    const pivots = f32x4.splat(pivot);
    const counts = i32x4.splat(count);
    let positions = i32x4(0, 1, 2, 3);
    let belowLanes = i32x4.splat(0);
    let upToLanes = i32x4.splat(0);
    for (let i = 0; i < count; i += 4) {
      const value = v128.load(word(values + i));
      const weight = v128.and(v128.load(word(weights + i)), i32x4.lt_s(positions, counts));
      belowLanes = i32x4.add(belowLanes, v128.and(weight, f32x4.lt(value, pivots)));
      upToLanes = i32x4.add(upToLanes, v128.and(weight, f32x4.le(value, pivots)));
      positions = i32x4.add(positions, i32x4.splat(4));
    }
    const below = sumLanes(belowLanes);
    const upTo = sumLanes(upToLanes);
    if (need > below && need <= upTo) return pivot;
    // One loop keeps either side: negated, the values above the pivot lie below it.
    const sign: f32 = need <= below ? 1 : -1;
    const bound = sign * pivot;
    let kept = 0;
    for (let i = 0; i < count; i++) {
      const value = floatAt(values + i);
      store<f32>(word(scratch + kept), value);
      setInt(keptWeights + kept, intAt(weights + i));
      kept += i32(sign * value < bound);
    }
    total = need <= below ? below : total - upTo;
    if (need > below) need -= upTo;
    count = kept;
    values = scratch;
    weights = keptWeights;
  }
}

export function markLeaf(count: i32, rows: i32, leaf: i32, leafOf: i32): void {
  for (let i = 0; i < count; i++) store<u16>((<usize>(leafOf + intAt(rows + i))) << 1, leaf);
}

export function shiftResiduals(count: i32, leafOf: i32, residuals: i32, stride: i32, steps: i32): void {
  for (let row = 0; row < count; row++) {
    const own = residuals + row * stride;
    const step = steps + binAt(leafOf + row) * stride;
    for (let slot = 0; slot < stride; slot += 4)
      v128.store(word(own + slot), f32x4.sub(v128.load(word(own + slot)), v128.load(word(step + slot))));
  }
}

export function checkLoss(count: i32, rows: i32, residuals: i32, stride: i32, weights: i32, levels: i32): f64 {
  let loss: f64 = 0;
  for (let i = 0; i < count; i++) {
    const row = intAt(rows + i);
    let own: f64 = 0;
    for (let slot = 0; slot < stride; slot++) {
      const tau = doubleAt(levels + slot);
      if (tau === 0) continue;
      const residual = <f64>floatAt(residuals + row * stride + slot);
      own += 0.5 * abs(residual) + (tau - 0.5) * residual;
    }
    loss += own * <f64>intAt(weights + row);
  }
  return loss;
}
