import { at, get, madd, put, total } from './lanes';
import { cross } from './tiles';
import { axpy, dot } from './vector';

const BLOCK = 16;

export function cholesky(p: i32, a: usize, floor: usize): i32 {
  let rank = 0;
  for (let k = 0; k < p; k += BLOCK) {
    const size = min(BLOCK, p - k), above = at(a, k * p);
    if (k > 0) cross(k, size, p - k, -1, above, p, above, p, at(above, k), p, true);
    for (let i = k; i < k + size; i++) {
      const own = at(a, i * p + k);
      const pivot = get(a, i * p + i) - dot(i - k, own, own);
      const root = pivot > get(floor, i) ? sqrt(pivot) : 0;
      const inverse = root > 0 ? 1 / root : 0;
      if (root > 0) rank++;
      put(a, i * p + i, root);
      for (let j = i + 1; j < p; j++) {
        put(a, j * p + i, (get(a, j * p + i) - dot(i - k, own, at(a, j * p + k))) * inverse);
      }
    }
  }
  for (let j = 0; j < p; j++) memory.fill(at(a, j * p + j + 1), 0, at(0, p - j - 1));
  return rank;
}

export function solveUpper(p: i32, r: usize, b: usize): void {
  for (let j = p - 1; j >= 0; j--) {
    const diagonal = get(r, j * p + j);
    const value = diagonal === 0 ? 0 : get(b, j) / diagonal;
    put(b, j, value);
    if (value !== 0) axpy(j, -value, at(r, j * p), b);
  }
}

export function solveUpperTransposed(p: i32, r: usize, b: usize): void {
  for (let j = 0; j < p; j++) {
    const diagonal = get(r, j * p + j);
    put(b, j, diagonal === 0 ? 0 : (get(b, j) - dot(j, at(r, j * p), b)) / diagonal);
  }
}

export function eliminate(m: i32, p: i32, a: usize, k: i32, alpha: usize, norms: usize): void {
  const pivot = at(a, k * m), inverse = 1 / get(alpha, k);
  for (let i = 0; i < m; i++) put(pivot, i, get(pivot, i) * inverse);
  put(norms, k, dot(m, pivot, pivot));
  const end = at(0, m & ~3);
  for (let j = 0; j < p; j++) {
    const factor = -get(alpha, j);
    if (j === k || factor === 0) continue;
    const column = at(a, j * m), pair = f64x2.splat(factor);
    let s0 = f64x2.splat(0), s1 = s0;
    for (let o: usize = 0; o < end; o += 32) {
      const u = madd(v128.load(column + o), pair, v128.load(pivot + o));
      const v = madd(v128.load(column + o, 16), pair, v128.load(pivot + o, 16));
      v128.store(column + o, u);
      v128.store(column + o, v, 16);
      s0 = madd(s0, u, u);
      s1 = madd(s1, v, v);
    }
    let sum = total(f64x2.add(s0, s1));
    for (let i = m & ~3; i < m; i++) {
      const value = get(column, i) + factor * get(pivot, i);
      put(column, i, value);
      sum += value * value;
    }
    put(norms, j, sum);
  }
}
