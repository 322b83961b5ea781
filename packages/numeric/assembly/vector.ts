import { add, at, get, madd, put, total } from './lanes';

export function dot(n: i32, a: usize, b: usize): f64 {
  let s0 = f64x2.splat(0), s1 = s0, s2 = s0, s3 = s0;
  let i = 0;
  for (; i + 8 <= n; i += 8) {
    const pa = at(a, i), pb = at(b, i);
    s0 = madd(s0, v128.load(pa), v128.load(pb));
    s1 = madd(s1, v128.load(pa, 16), v128.load(pb, 16));
    s2 = madd(s2, v128.load(pa, 32), v128.load(pb, 32));
    s3 = madd(s3, v128.load(pa, 48), v128.load(pb, 48));
  }
  for (; i + 2 <= n; i += 2) s0 = madd(s0, v128.load(at(a, i)), v128.load(at(b, i)));
  const sum = total(f64x2.add(f64x2.add(s0, s1), f64x2.add(s2, s3)));
  return i < n ? sum + get(a, i) * get(b, i) : sum;
}

export function axpy(n: i32, alpha: f64, x: usize, y: usize): void {
  const factor = f64x2.splat(alpha);
  let i = 0;
  for (; i + 4 <= n; i += 4) {
    const px = at(x, i), py = at(y, i);
    v128.store(py, madd(v128.load(py), factor, v128.load(px)));
    v128.store(py, madd(v128.load(py, 16), factor, v128.load(px, 16)), 16);
  }
  for (; i < n; i++) add(y, i, alpha * get(x, i));
}

export function multiply(m: i32, p: i32, alpha: f64, x: usize, ld: i32, b: usize, out: usize): void {
  let j = 0;
  for (; j + 4 <= p; j += 4) {
    const x0 = at(x, j * ld), x1 = at(x0, ld), x2 = at(x1, ld), x3 = at(x2, ld);
    const b0 = alpha * get(b, j), b1 = alpha * get(b, j + 1), b2 = alpha * get(b, j + 2), b3 = alpha * get(b, j + 3);
    const v0 = f64x2.splat(b0), v1 = f64x2.splat(b1), v2 = f64x2.splat(b2), v3 = f64x2.splat(b3);
    const end = at(0, m & ~1);
    for (let o: usize = 0; o < end; o += 16) {
      const left = madd(madd(v128.load(out + o), v0, v128.load(x0 + o)), v1, v128.load(x1 + o));
      v128.store(out + o, madd(madd(left, v2, v128.load(x2 + o)), v3, v128.load(x3 + o)));
    }
    // The odd row sums in the same order, so that equal rows give equal results wherever they stand.
    if (m & 1) {
      const i = m - 1;
      put(out, i, get(out, i) + b0 * get(x0, i) + b1 * get(x1, i) + b2 * get(x2, i) + b3 * get(x3, i));
    }
  }
  for (; j < p; j++) axpy(m, alpha * get(b, j), at(x, j * ld), out);
}

export function multiplyTransposed(m: i32, p: i32, x: usize, ld: i32, v: usize, out: usize): void {
  let j = 0;
  for (; j + 4 <= p; j += 4) {
    const x0 = at(x, j * ld), x1 = at(x0, ld), x2 = at(x1, ld), x3 = at(x2, ld);
    let s0 = f64x2.splat(0), s1 = s0, s2 = s0, s3 = s0;
    const end = at(0, m & ~1);
    for (let o: usize = 0; o < end; o += 16) {
      const pair = v128.load(v + o);
      s0 = madd(s0, pair, v128.load(x0 + o));
      s1 = madd(s1, pair, v128.load(x1 + o));
      s2 = madd(s2, pair, v128.load(x2 + o));
      s3 = madd(s3, pair, v128.load(x3 + o));
    }
    add(out, j, total(s0));
    add(out, j + 1, total(s1));
    add(out, j + 2, total(s2));
    add(out, j + 3, total(s3));
    if (m & 1) for (let k = j; k < j + 4; k++) add(out, k, get(v, m - 1) * get(x, k * ld + m - 1));
  }
  for (; j < p; j++) add(out, j, dot(m, at(x, j * ld), v));
}

export function scaleRows(m: i32, p: i32, x: usize, ld: i32, w: usize, out: usize, ldOut: i32): void {
  for (let j = 0; j < p; j++) {
    const from = at(x, j * ld), to = at(out, j * ldOut);
    let i = 0;
    for (; i + 2 <= m; i += 2) v128.store(at(to, i), f64x2.mul(v128.load(at(from, i)), v128.load(at(w, i))));
    if (i < m) put(to, i, get(from, i) * get(w, i));
  }
}

export function rowNorms(m: i32, p: i32, x: usize, ld: i32, out: usize): void {
  let i = 0;
  for (; i + 4 <= m; i += 4) {
    let s0 = f64x2.splat(0), s1 = s0;
    for (let j = 0, from = at(x, i); j < p; j++, from = at(from, ld)) {
      const a = v128.load(from), b = v128.load(from, 16);
      s0 = madd(s0, a, a);
      s1 = madd(s1, b, b);
    }
    v128.store(at(out, i), f64x2.sqrt(s0));
    v128.store(at(out, i), f64x2.sqrt(s1), 16);
  }
  for (; i < m; i++) {
    let sum = 0.0;
    for (let j = 0; j < p; j++) sum += get(x, j * ld + i) * get(x, j * ld + i);
    put(out, i, sqrt(sum));
  }
}
