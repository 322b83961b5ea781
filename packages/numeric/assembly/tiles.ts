// Matrix products in register tiles: eight accumulators and their operands fill the sixteen SIMD registers.
import { add, at, get, madd, total } from './lanes';
import { dot, multiply } from './vector';

export function cross(
  m: i32, p: i32, q: i32, alpha: f64, a: usize, lda: i32, b: usize, ldb: i32, c: usize, ldc: i32, upper: bool,
): void {
  const end = at(0, m & ~1);
  let j = 0;
  for (; j + 2 <= q; j += 2) {
    const b0 = at(b, j * ldb), b1 = at(b0, ldb), c0 = at(c, j * ldc), c1 = at(c0, ldc);
    const rows = upper ? min(p, j + 2) : p;
    let i = 0;
    for (; i + 4 <= rows; i += 4) {
      const a0 = at(a, i * lda), a1 = at(a0, lda), a2 = at(a1, lda), a3 = at(a2, lda);
      let s00 = f64x2.splat(0), s10 = s00, s20 = s00, s30 = s00, s01 = s00, s11 = s00, s21 = s00, s31 = s00;
      for (let o: usize = 0; o < end; o += 16) {
        const u = v128.load(b0 + o), v = v128.load(b1 + o);
        let t = v128.load(a0 + o);
        s00 = madd(s00, t, u); s01 = madd(s01, t, v);
        t = v128.load(a1 + o);
        s10 = madd(s10, t, u); s11 = madd(s11, t, v);
        t = v128.load(a2 + o);
        s20 = madd(s20, t, u); s21 = madd(s21, t, v);
        t = v128.load(a3 + o);
        s30 = madd(s30, t, u); s31 = madd(s31, t, v);
      }
      add(c0, i, alpha * total(s00)); add(c1, i, alpha * total(s01));
      add(c0, i + 1, alpha * total(s10)); add(c1, i + 1, alpha * total(s11));
      add(c0, i + 2, alpha * total(s20)); add(c1, i + 2, alpha * total(s21));
      add(c0, i + 3, alpha * total(s30)); add(c1, i + 3, alpha * total(s31));
      if (m & 1) {
        for (let k = i; k < i + 4; k++) {
          const last = alpha * get(a, k * lda + m - 1);
          add(c0, k, last * get(b0, m - 1));
          add(c1, k, last * get(b1, m - 1));
        }
      }
    }
    for (; i < rows; i++) {
      add(c0, i, alpha * dot(m, at(a, i * lda), b0));
      add(c1, i, alpha * dot(m, at(a, i * lda), b1));
    }
  }
  if (j < q) {
    const rows = upper ? min(p, q) : p;
    for (let i = 0; i < rows; i++) add(c, j * ldc + i, alpha * dot(m, at(a, i * lda), at(b, j * ldb)));
  }
}

export function product(
  m: i32, p: i32, q: i32, a: usize, lda: i32, b: usize, ldb: i32, c: usize, ldc: i32, upper: bool,
): void {
  const tiled = m & ~7;
  const pairs = q & ~1;
  for (let i = 0; i < tiled; i += 8) {
    for (let j = 0; j < pairs; j += 2) {
      const b0 = at(b, j * ldb), b1 = at(b0, ldb);
      const end = at(0, upper ? min(p, j + 2) : p);
      let s00 = f64x2.splat(0), s10 = s00, s20 = s00, s30 = s00, s01 = s00, s11 = s00, s21 = s00, s31 = s00;
      for (let o: usize = 0, from = at(a, i); o < end; o += 8, from = at(from, lda)) {
        const u = v128.load64_splat(b0 + o), v = v128.load64_splat(b1 + o);
        let t = v128.load(from);
        s00 = madd(s00, t, u); s01 = madd(s01, t, v);
        t = v128.load(from, 16);
        s10 = madd(s10, t, u); s11 = madd(s11, t, v);
        t = v128.load(from, 32);
        s20 = madd(s20, t, u); s21 = madd(s21, t, v);
        t = v128.load(from, 48);
        s30 = madd(s30, t, u); s31 = madd(s31, t, v);
      }
      const c0 = at(c, j * ldc + i), c1 = at(c0, ldc);
      v128.store(c0, s00); v128.store(c0, s10, 16); v128.store(c0, s20, 32); v128.store(c0, s30, 48);
      v128.store(c1, s01); v128.store(c1, s11, 16); v128.store(c1, s21, 32); v128.store(c1, s31, 48);
    }
  }
  for (let j = 0; j < q; j++) {
    const first = j < pairs ? tiled : 0;
    if (first === m) continue;
    const rest = at(c, j * ldc + first);
    memory.fill(rest, 0, at(0, m - first));
    multiply(m - first, upper ? min(p, j + 1) : p, 1, at(a, first), lda, at(b, j * ldb), rest);
  }
}
