import { at, madd } from './floats';

// In the order of STEP_RULES.
const SGD = 0, MOMENTUM = 1, ADAGRAD = 2, ADADELTA = 3, ADAMAX = 5, NADAM = 6;

const TABLE = memory.data<f32>([1e-7, 1e-18, 0.9, 0.1, 0.999, 0.001, 0.95, 0.05]);

function constant(k: i32): v128 {
  return v128.load32_splat(TABLE + 4 * k);
}

export function update(
  rule: i32, n: i32, theta: i32, gradient: i32, first: i32, second: i32, rate: f32, firstGain: f32, secondGain: f32,
): void {
  const eta = f32x4.splat(rate), gain1 = f32x4.splat(firstGain), gain2 = f32x4.splat(secondGain);
  for (let i = 0; i < n; i += 4) {
    // The trace added to the gradient keeps the moments of a dead unit from decaying into slow subnormal numbers.
    const g = f32x4.add(v128.load(at(gradient + i)), constant(1)), square = f32x4.mul(g, g), epsilon = constant(0);
    let m = v128.load(at(first + i)), v = v128.load(at(second + i)), step = g;
    if (rule === MOMENTUM) {
      step = m = madd(g, m, constant(2));
    } else if (rule === ADAGRAD) {
      v = f32x4.add(v, square);
      step = f32x4.div(g, f32x4.add(f32x4.sqrt(v), epsilon));
    } else if (rule === ADADELTA) {
      v = madd(f32x4.mul(v, constant(6)), square, constant(7));
      step = f32x4.mul(g, f32x4.sqrt(f32x4.div(f32x4.add(m, epsilon), f32x4.add(v, epsilon))));
      m = madd(f32x4.mul(m, constant(6)), f32x4.mul(step, step), constant(7));
    } else if (rule !== SGD) {
      m = madd(f32x4.mul(m, constant(2)), g, constant(3));
      v = f32x4.mul(v, constant(4));
      v = rule === ADAMAX ? f32x4.pmax(v, f32x4.abs(g)) : madd(v, square, constant(5));
      const ahead = rule === NADAM ? madd(f32x4.mul(m, constant(2)), g, constant(3)) : m;
      const size = rule === ADAMAX ? v : f32x4.sqrt(f32x4.mul(v, gain2));
      step = f32x4.div(f32x4.mul(ahead, gain1), f32x4.add(size, epsilon));
    }
    v128.store(at(first + i), m);
    v128.store(at(second + i), v);
    v128.store(at(theta + i), f32x4.sub(v128.load(at(theta + i)), f32x4.mul(eta, step)));
  }
}
