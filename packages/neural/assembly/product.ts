import { at, madd } from './floats';

/** Copies eight columns of B side by side, so that the tiles read them in one run. */
function pack(k: i32, b: usize, down: usize, across: usize, panel: usize): void {
  const end = panel + at(8 * k);
  if (across === 4) {
    for (let to = panel, from = b; to < end; to += 32, from += down) {
      v128.store(to, v128.load(from));
      v128.store(to, v128.load(from, 16), 16);
    }
    return;
  }
  for (let half: usize = 0; half < 2; half++) {
    for (let to = panel + 16 * half, from = b + 4 * half * across; to < end; to += 128, from += 16) {
      const r0 = v128.load(from), r1 = v128.load(from + across);
      const r2 = v128.load(from + 2 * across), r3 = v128.load(from + 3 * across);
      const t0 = v128.shuffle<f32>(r0, r1, 0, 4, 1, 5), t1 = v128.shuffle<f32>(r0, r1, 2, 6, 3, 7);
      const t2 = v128.shuffle<f32>(r2, r3, 0, 4, 1, 5), t3 = v128.shuffle<f32>(r2, r3, 2, 6, 3, 7);
      v128.store(to, v128.shuffle<f64>(t0, t2, 0, 2));
      v128.store(to, v128.shuffle<f64>(t0, t2, 1, 3), 32);
      v128.store(to, v128.shuffle<f64>(t1, t3, 0, 2), 64);
      v128.store(to, v128.shuffle<f64>(t1, t3, 1, 3), 96);
    }
  }
}

/** In tiles of 4 × 8, whose eight sums stay in registers. */
export function product(
  m: i32, n: i32, k: i32, a: i32, aDown: i32, aAcross: i32, b: i32, bDown: i32, bAcross: i32, c: i32, add: bool,
  scratch: i32,
): void {
  const panel = at(scratch), end = panel + at(8 * k), step = at(aAcross), down = at(aDown), row = at(n);
  for (let j = 0; j < n; j += 8) {
    pack(k, at(b + j * bAcross), at(bDown), at(bAcross), panel);
    for (let i = 0; i < m; i += 4) {
      const c0 = at(c + i * n + j), c1 = c0 + row, c2 = c1 + row, c3 = c2 + row;
      let s00 = f32x4.splat(0), s01 = s00, s10 = s00, s11 = s00, s20 = s00, s21 = s00, s30 = s00, s31 = s00;
      if (add) {
        s00 = v128.load(c0); s01 = v128.load(c0, 16); s10 = v128.load(c1); s11 = v128.load(c1, 16);
        s20 = v128.load(c2); s21 = v128.load(c2, 16); s30 = v128.load(c3); s31 = v128.load(c3, 16);
      }
      let from = at(a + i * aDown), p = panel;
      do {
        const u = v128.load(p), v = v128.load(p, 16);
        let t = v128.load32_splat(from);
        s00 = madd(s00, t, u); s01 = madd(s01, t, v);
        t = v128.load32_splat(from + down);
        s10 = madd(s10, t, u); s11 = madd(s11, t, v);
        t = v128.load32_splat(from + 2 * down);
        s20 = madd(s20, t, u); s21 = madd(s21, t, v);
        t = v128.load32_splat(from + 3 * down);
        s30 = madd(s30, t, u); s31 = madd(s31, t, v);
        from += step;
        p += 32;
      } while (p < end);
      v128.store(c0, s00); v128.store(c0, s01, 16); v128.store(c1, s10); v128.store(c1, s11, 16);
      v128.store(c2, s20); v128.store(c2, s21, 16); v128.store(c3, s30); v128.store(c3, s31, 16);
    }
  }
}
