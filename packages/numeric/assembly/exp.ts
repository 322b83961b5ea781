import { at, madd } from './lanes';

function horner(sum: v128, r: v128, coefficient: f64): v128 {
  return madd(f64x2.splat(coefficient), sum, r);
}

/** e^x = 2^k·e^r, with |r| ≤ ln(2)/2 and e^r from its Taylor series. */
export function exp(n: i32, x: usize): void {
  // Adding this leaves k + 1023, the exponent's bits, at the low end of the double.
  const shift = f64x2.splat(6755399441055744.0 + 1023.0);
  for (let i = 0; i < n; i += 2) {
    const given = v128.load(at(x, i));
    const value = f64x2.pmin(f64x2.pmax(given, f64x2.splat(-709.0)), f64x2.splat(710.0));
    const shifted = madd(shift, value, f64x2.splat(1.4426950408889634));
    const k = f64x2.sub(shifted, shift);
    const r = madd(madd(value, k, f64x2.splat(-6.93147180369123816490e-1)), k, f64x2.splat(-1.90821492927058770002e-10));
    let sum = horner(f64x2.splat(1.0 / 479001600.0), r, 1.0 / 39916800.0);
    sum = horner(horner(horner(sum, r, 1.0 / 3628800.0), r, 1.0 / 362880.0), r, 1.0 / 40320.0);
    sum = horner(horner(horner(sum, r, 1.0 / 5040.0), r, 1.0 / 720.0), r, 1.0 / 120.0);
    sum = horner(horner(horner(sum, r, 1.0 / 24.0), r, 1.0 / 6.0), r, 0.5);
    sum = horner(horner(sum, r, 1.0), r, 1.0);
    const result = f64x2.mul(sum, i64x2.shl(shifted, 52));
    if (i + 1 < n) v128.store(at(x, i), result);
    else store<f64>(at(x, i), f64x2.extract_lane(result, 0));
  }
}
