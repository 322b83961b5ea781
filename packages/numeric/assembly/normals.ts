import { at, get, put } from './lanes';

export function normalTrials(n: i32, state: usize, widths: usize, centre: f64, spread: f64, out: usize, doubtful: usize): i32 {
  let a = v128.load(state), b = v128.load(state, 16), c = v128.load(state, 32), counter = v128.load(state, 48);
  const one = i32x4.splat(1);
  for (let i = 0; i < n; i += 2) {
    const word = i32x4.add(i32x4.add(a, b), counter);
    counter = i32x4.add(counter, one);
    a = v128.xor(b, i32x4.shr_u(b, 9));
    b = i32x4.add(c, i32x4.shl(c, 3));
    c = i32x4.add(v128.or(i32x4.shl(c, 21), i32x4.shr_u(c, 11)), word);
    v128.store(at(out, i), word);
  }
  v128.store(state, a);
  v128.store(state, b, 16);
  v128.store(state, c, 32);
  v128.store(state, counter, 48);
  let count = 0;
  for (let i = 0; i < n; i++) {
    const bits = load<i64>(at(out, i));
    const layer = <i32>bits & 255;
    const z = <f64>(bits >> 11) * 2.220446049250313e-16 * get(widths, layer);
    put(out, i, centre + spread * z);
    if (abs(z) < get(widths, layer + 1)) continue;
    put(doubtful, count++, i);
    put(doubtful, count++, layer);
    put(doubtful, count++, z);
  }
  return count;
}
