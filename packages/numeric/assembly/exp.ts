import { at, get, madd, put } from './lanes';

const TAYLOR = memory.data<f64>([
  1.0 / 39916800.0, 1.0 / 3628800.0, 1.0 / 362880.0, 1.0 / 40320.0, 1.0 / 5040.0, 1.0 / 720.0, 1.0 / 120.0,
  1.0 / 24.0, 1.0 / 6.0, 0.5, 1.0, 1.0,
]);
const REST = memory.data(64, 16);

/**
 * e^x = 2^k·e^r, with |r| ≤ ln(2)/2 and e^r from its Taylor series, for eight values. Four pairs at a time
 * hide the latency of Horner's rule, and share its constants, which the engine rebuilds at every use.
 */
function eight(p0: usize): void {
  const p1 = p0 + 16, p2 = p0 + 32, p3 = p0 + 48;
  let c = f64x2.splat(-709.0);
  let r0 = f64x2.pmax(v128.load(p0), c), r1 = f64x2.pmax(v128.load(p1), c);
  let r2 = f64x2.pmax(v128.load(p2), c), r3 = f64x2.pmax(v128.load(p3), c);
  c = f64x2.splat(710.0);
  r0 = f64x2.pmin(r0, c);
  r1 = f64x2.pmin(r1, c);
  r2 = f64x2.pmin(r2, c);
  r3 = f64x2.pmin(r3, c);
  c = f64x2.splat(1.4426950408889634);
  const k0 = f64x2.nearest(f64x2.mul(r0, c)), k1 = f64x2.nearest(f64x2.mul(r1, c));
  const k2 = f64x2.nearest(f64x2.mul(r2, c)), k3 = f64x2.nearest(f64x2.mul(r3, c));
  c = f64x2.splat(-6.93147180369123816490e-1);
  r0 = madd(r0, k0, c);
  r1 = madd(r1, k1, c);
  r2 = madd(r2, k2, c);
  r3 = madd(r3, k3, c);
  c = f64x2.splat(-1.90821492927058770002e-10);
  r0 = madd(r0, k0, c);
  r1 = madd(r1, k1, c);
  r2 = madd(r2, k2, c);
  r3 = madd(r3, k3, c);
  let s0 = f64x2.splat(1.0 / 479001600.0), s1 = s0, s2 = s0, s3 = s0;
  for (let j = 0; j < 12; j += 2) {
    c = v128.load64_splat(at(TAYLOR, j));
    s0 = madd(c, s0, r0);
    s1 = madd(c, s1, r1);
    s2 = madd(c, s2, r2);
    s3 = madd(c, s3, r3);
    c = v128.load64_splat(at(TAYLOR, j + 1));
    s0 = madd(c, s0, r0);
    s1 = madd(c, s1, r1);
    s2 = madd(c, s2, r2);
    s3 = madd(c, s3, r3);
  }
  // Adding this leaves k + 1023, the exponent's bits, at the low end of the double.
  c = f64x2.splat(6755399441055744.0 + 1023.0);
  v128.store(p0, f64x2.mul(s0, i64x2.shl(f64x2.add(k0, c), 52)));
  v128.store(p1, f64x2.mul(s1, i64x2.shl(f64x2.add(k1, c), 52)));
  v128.store(p2, f64x2.mul(s2, i64x2.shl(f64x2.add(k2, c), 52)));
  v128.store(p3, f64x2.mul(s3, i64x2.shl(f64x2.add(k3, c), 52)));
}

export function exp(n: i32, x: usize): void {
  const whole = n & ~7;
  for (let i = 0; i < whole; i += 8) eight(at(x, i));
  if (whole === n) return;
  for (let i = 0; i < 8; i++) put(REST, i, whole + i < n ? get(x, whole + i) : 0);
  eight(REST);
  for (let i = whole; i < n; i++) put(x, i, get(REST, i - whole));
}
