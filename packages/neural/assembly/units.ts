import { at, madd } from './floats';

// In the order of ACTIVATIONS.
const RELU = 0, SIGMOID = 1, HARD_SIGMOID = 2, TANH = 3, SELU = 4, LINEAR = 5;

// The engine rebuilds a vector constant at every use; a load from this table costs less.
const TABLE = memory.data<f32>([
  -30, 30, 1.44269504, -0.693359375, 2.12194440e-4, 1.0 / 720, 1.0 / 120, 1.0 / 24, 1.0 / 6, 0.5, 1, 12583039,
  0.2, 1.050701, 1.050701 * 1.673263,
]);

function constant(k: i32): v128 {
  return v128.load32_splat(TABLE + 4 * k);
}

/** e^x = 2^k·e^r with |r| ≤ ln(2)/2. The clamp at ±30 keeps slopes clear of the slow subnormal numbers. */
function exp(value: v128): v128 {
  const x = f32x4.pmin(f32x4.pmax(value, constant(0)), constant(1));
  const k = f32x4.nearest(f32x4.mul(x, constant(2)));
  const r = madd(madd(x, k, constant(3)), k, constant(4));
  let sum = madd(constant(6), constant(5), r);
  sum = madd(constant(8), madd(constant(7), sum, r), r);
  sum = madd(constant(10), madd(constant(9), sum, r), r);
  // Adding 1.5·2²³ + 127 leaves the exponent's bits at the low end of the float.
  return f32x4.mul(madd(constant(10), sum, r), i32x4.shl(f32x4.add(k, constant(11)), 23));
}

export function activate(
  kind: i32, rows: i32, n: i32, width: i32, sums: i32, bias: i32, out: i32, slopes: i32, rate: f32, seed: i32,
): void {
  const zero = f32x4.splat(0), lanes = i32x4(0, 1, 2, 3), live = i32x4.splat(width);
  const gain = f32x4.splat(1 / (1 - rate)), least = i32x4.splat(<i32>(rate * 16777216));
  const power = f32x4.splat(kind === SIGMOID ? -1 : kind === TANH ? 2 : 1);
  for (let i = 0; i < rows; i++) {
    for (let j = 0; j < n; j += 4) {
      const o = i * n + j, one = constant(10);
      const z = f32x4.add(v128.load(at(sums + o)), v128.load(at(bias + j)));
      let value = z, slope = one;
      if (kind === RELU) {
        value = f32x4.pmax(z, zero);
        slope = v128.and(one, f32x4.gt(z, zero));
      } else if (kind === HARD_SIGMOID) {
        const line = madd(constant(9), z, constant(12));
        value = f32x4.pmin(f32x4.pmax(line, zero), one);
        slope = v128.and(constant(12), f32x4.eq(value, line));
      } else if (kind !== LINEAR) {
        // With one call, the compiler puts `exp` in line.
        const e = exp(f32x4.mul(z, power));
        if (kind === SELU) {
          const above = f32x4.gt(z, zero), bent = f32x4.mul(constant(14), e);
          value = v128.bitselect(f32x4.mul(constant(13), z), f32x4.sub(bent, constant(14)), above);
          slope = v128.bitselect(constant(13), bent, above);
        } else {
          value = f32x4.div(one, f32x4.add(one, e));
          if (kind === TANH) value = f32x4.add(value, value);
          slope = f32x4.mul(f32x4.mul(e, value), value);
          if (kind === TANH) value = f32x4.sub(one, value);
        }
      }
      if (rate > 0) {
        let hash = i32x4.mul(i32x4.add(i32x4.splat(seed + o), lanes), i32x4.splat(0x21f0aaad));
        hash = i32x4.mul(v128.xor(hash, i32x4.shr_u(hash, 15)), i32x4.splat(0x735a2d97));
        hash = i32x4.mul(v128.xor(hash, i32x4.shr_u(hash, 15)), i32x4.splat(0x21f0aaad));
        const kept = v128.and(gain, i32x4.ge_s(i32x4.shr_u(hash, 8), least));
        value = f32x4.mul(value, kept);
        slope = f32x4.mul(slope, kept);
      }
      if (j + 4 > width) {
        const real = i32x4.lt_s(i32x4.add(i32x4.splat(j), lanes), live);
        value = v128.and(value, real);
        slope = v128.and(slope, real);
      }
      v128.store(at(out + o), value);
      v128.store(at(slopes + o), slope);
    }
  }
}

export function multiply(n: i32, x: i32, by: i32): void {
  for (let i = 0; i < n; i += 4) v128.store(at(x + i), f32x4.mul(v128.load(at(x + i)), v128.load(at(by + i))));
}

export function sumRows(rows: i32, n: i32, x: i32, factor: f32, out: i32, add: bool): void {
  const scale = f32x4.splat(factor), row = at(n);
  for (let j = 0; j < n; j += 8) {
    let low = f32x4.splat(0), high = low;
    for (let i = 0, from = at(x + j); i < rows; i++, from += row) {
      low = f32x4.add(low, v128.load(from));
      high = f32x4.add(high, v128.load(from, 16));
    }
    const to = at(out + j);
    v128.store(to, madd(add ? v128.load(to) : f32x4.splat(0), low, scale));
    v128.store(to, madd(add ? v128.load(to, 16) : f32x4.splat(0), high, scale), 16);
  }
}
