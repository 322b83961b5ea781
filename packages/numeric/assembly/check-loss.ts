import { add, at, get, madd, put, total } from './lanes';

export function reconcile(m: i32, r: usize, lower: usize, upper: usize, tolerance: f64, dual: usize, sums: usize): void {
  const zero = f64x2.splat(0), above = f64x2.splat(tolerance), below = f64x2.splat(-tolerance);
  let loss = zero, changed = i64x2.splat(0), tied = changed;
  let i = 0;
  for (; i + 2 <= m; i += 2) {
    const residual = v128.load(at(r, i)), old = v128.load(at(dual, i));
    const lo = v128.load(at(lower, i)), hi = v128.load(at(upper, i));
    const bound = v128.bitselect(hi, lo, f64x2.gt(residual, zero));
    const clear = v128.or(f64x2.gt(residual, above), f64x2.lt(residual, below));
    const next = v128.bitselect(bound, f64x2.pmin(hi, f64x2.pmax(lo, old)), clear);
    v128.store(at(dual, i), next);
    loss = madd(loss, bound, residual);
    // A true comparison is −1 in its lane.
    changed = i64x2.sub(changed, f64x2.ne(next, old));
    tied = i64x2.sub(tied, v128.not(clear));
  }
  add(sums, 0, total(loss));
  add(sums, 1, <f64>(i64x2.extract_lane(changed, 0) + i64x2.extract_lane(changed, 1)));
  add(sums, 2, <f64>(i64x2.extract_lane(tied, 0) + i64x2.extract_lane(tied, 1)));
  if (i < m) {
    const residual = get(r, i), old = get(dual, i), clear = abs(residual) > tolerance;
    const bound = get(residual > 0 ? upper : lower, i);
    const next = clear ? bound : min(get(upper, i), max(get(lower, i), old));
    put(dual, i, next);
    add(sums, 0, bound * residual);
    if (next !== old) add(sums, 1, 1);
    if (!clear) add(sums, 2, 1);
  }
}

// A crossing takes three doubles: its step, its gain in slope and its row.
function swap(crossings: usize, i: i32, j: i32): void {
  const a = at(crossings, 3 * i), b = at(crossings, 3 * j);
  const head = v128.load(a), row = load<f64>(a, 16);
  v128.store(a, v128.load(b));
  store<f64>(a, load<f64>(b, 16), 16);
  v128.store(b, head);
  store<f64>(b, row, 16);
}

/** Weighted quickselect: the position, in order of step, at which the gains first add up to `need`. */
function weightedSelect(crossings: usize, count: i32, need: f64): i32 {
  let low = 0, high = count;
  while (high - low > 1) {
    const a = get(crossings, 3 * low), b = get(crossings, 3 * ((low + high) >> 1)), c = get(crossings, 3 * high - 3);
    const pivot = max(min(a, b), min(max(a, b), c));
    let less = low, more = high, gained = 0.0;
    for (let i = low; i < more; ) {
      const step = get(crossings, 3 * i);
      if (step < pivot) {
        gained += get(crossings, 3 * i + 1);
        swap(crossings, i++, less++);
      } else if (step > pivot) swap(crossings, i, --more);
      else i++;
    }
    if (less > low && gained >= need) {
      high = less;
      continue;
    }
    need -= gained;
    for (let i = less; i < more; i++) {
      need -= get(crossings, 3 * i + 1);
      if (need <= 0 || i === high - 1) return i;
    }
    low = more;
  }
  return low;
}

export function lineSearch(
  m: i32, r: usize, z: usize, dual: usize, lower: usize, upper: usize, need: f64, floor: f64, crossings: usize,
): i32 {
  // Crossings gather in a buffer. Whenever it fills with enough gain it is cut back to those needed, and the step of
  // the last one screens out the later rows.
  const zero = f64x2.splat(0), least = f64x2.splat(floor), signBit = f64x2.splat(-0.0);
  let cutoff = f64x2.splat(Infinity);
  let count = 0, limit = 12, gained = 0.0, enough = false;
  for (let i = 0; i < m; i += 2) {
    // With an odd m the last load reads one element too many; its lane is dropped below.
    const rate = v128.load(at(z, i)), size = f64x2.abs(rate);
    const distance = v128.xor(v128.load(at(r, i)), v128.and(rate, signBit));
    const target = v128.bitselect(v128.load(at(lower, i)), v128.load(at(upper, i)), f64x2.gt(rate, zero));
    const gain = f64x2.mul(f64x2.sub(v128.load(at(dual, i)), target), rate);
    const near = f64x2.lt(distance, f64x2.mul(cutoff, size));
    const lanes = i64x2.bitmask(v128.and(v128.and(f64x2.gt(gain, zero), f64x2.gt(size, least)), near));
    if (lanes === 0) continue;
    const step = f64x2.pmax(zero, f64x2.div(distance, size));
    if (lanes & 1) {
      put(crossings, 3 * count, f64x2.extract_lane(step, 0));
      put(crossings, 3 * count + 1, f64x2.extract_lane(gain, 0));
      put(crossings, 3 * count++ + 2, <f64>i);
      gained += f64x2.extract_lane(gain, 0);
    }
    if (lanes & 2 && i + 1 < m) {
      put(crossings, 3 * count, f64x2.extract_lane(step, 1));
      put(crossings, 3 * count + 1, f64x2.extract_lane(gain, 1));
      put(crossings, 3 * count++ + 2, <f64>(i + 1));
      gained += f64x2.extract_lane(gain, 1);
    }
    if (count >= limit && (enough || gained >= need)) {
      count = weightedSelect(crossings, count, need) + 1;
      cutoff = f64x2.splat(get(crossings, 3 * count - 3));
      limit = 2 * count + 8;
      enough = true;
    }
  }
  return count > 0 && (enough || gained >= need) ? weightedSelect(crossings, count, need) : -1;
}

export function nearZero(m: i32, r: usize, spread: usize, cutoff: f64, out: usize): i32 {
  const limit = f64x2.splat(cutoff);
  let count = 0, i = 0;
  for (; i + 4 <= m; i += 4) {
    const pr = at(r, i), ps = at(spread, i);
    const low = f64x2.le(f64x2.abs(v128.load(pr)), f64x2.mul(limit, v128.load(ps)));
    const high = f64x2.le(f64x2.abs(v128.load(pr, 16)), f64x2.mul(limit, v128.load(ps, 16)));
    const lanes = i32x4.bitmask(v128.shuffle<i32>(low, high, 0, 2, 4, 6));
    // Writing every row and counting only the near ones avoids a branch.
    store<i32>(out + (count << 2), i);
    count += lanes & 1;
    store<i32>(out + (count << 2), i + 1);
    count += (lanes >> 1) & 1;
    store<i32>(out + (count << 2), i + 2);
    count += (lanes >> 2) & 1;
    store<i32>(out + (count << 2), i + 3);
    count += lanes >> 3;
  }
  for (; i < m; i++) if (abs(get(r, i)) <= cutoff * get(spread, i)) store<i32>(out + (count++ << 2), i);
  return count;
}
