// Passes over the rows that would otherwise run in the interpreter on a first call.
import { add, at, get, madd, put, total } from './lanes';

export function tally(n: i32, x: usize, centre: f64, sums: usize): void {
  const zero = f64x2.splat(0), origin = f64x2.splat(centre);
  let over = zero, under = zero, squares = zero, moreSquares = zero;
  let i = 0;
  for (; i + 4 <= n; i += 4) {
    const a = f64x2.sub(v128.load(at(x, i)), origin), b = f64x2.sub(v128.load(at(x, i), 16), origin);
    over = f64x2.add(over, f64x2.add(f64x2.pmax(zero, a), f64x2.pmax(zero, b)));
    under = f64x2.add(under, f64x2.add(f64x2.pmin(zero, a), f64x2.pmin(zero, b)));
    squares = madd(squares, a, a);
    moreSquares = madd(moreSquares, b, b);
  }
  add(sums, 0, total(over));
  add(sums, 1, total(under));
  add(sums, 2, total(f64x2.add(squares, moreSquares)));
  for (; i < n; i++) {
    const value = get(x, i) - centre;
    add(sums, value > 0 ? 0 : 1, value);
    add(sums, 2, value * value);
  }
}

export function partition(values: usize, low: i32, high: i32, pivot: f64): i32 {
  let end = low;
  for (let j = low; j <= high; j++) {
    const value = get(values, j);
    put(values, j, get(values, end));
    put(values, end, value);
    end += <i32>(value < pivot);
  }
  return end;
}

export function gatherRows(count: i32, p: i32, x: usize, ld: i32, rows: usize, out: usize): void {
  for (let j = 0; j < p; j++) {
    const from = at(x, j * ld), to = at(out, j * count);
    for (let k = 0; k < count; k++) put(to, k, get(from, load<i32>(rows + (k << 2))));
  }
}

export function markOver(n: i32, x: usize, limit: f64): f64 {
  let most = limit;
  for (let i = 0; i < n; i++) {
    const value = get(x, i);
    if (value <= limit) continue;
    most = max(most, value);
    put(x, i, Infinity);
  }
  return most;
}

export function turnDuals(
  count: i32, crossings: usize, z: usize, lower: usize, upper: usize, dual: usize, p: i32, x: usize, ld: i32,
  gradient: usize,
): void {
  for (let k = 0; k < count; k++) {
    const i = <i32>get(crossings, 3 * k + 2);
    const bound = get(get(z, i) > 0 ? lower : upper, i);
    const change = bound - get(dual, i);
    put(dual, i, bound);
    for (let j = 0; j < p; j++) add(gradient, j, change * get(x, j * ld + i));
  }
}
