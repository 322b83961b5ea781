import { ACTIVATIONS, UNITS } from '../activations';
import type { Kernels } from './kernels';

const EPSILON = 1e-7;

/** From the gradient, the two moments and their gains: the step, and the new moments. In the order of STEP_RULES. */
const RULES: ((g: number, m: number, v: number, gain1: number, gain2: number) => [number, number, number])[] = [
  (g, m, v) => [g, m, v],
  (g, m, v) => [0.9 * m + g, 0.9 * m + g, v],
  (g, m, v) => [g / (Math.sqrt(v + g * g) + EPSILON), m, v + g * g],
  (g, m, v) => {
    const squares = 0.95 * v + 0.05 * g * g;
    const step = g * Math.sqrt((m + EPSILON) / (squares + EPSILON));
    return [step, 0.95 * m + 0.05 * step * step, squares];
  },
  (g, m, v, gain1, gain2) => {
    const mean = 0.9 * m + 0.1 * g;
    const squares = 0.999 * v + 0.001 * g * g;
    return [(gain1 * mean) / (Math.sqrt(gain2 * squares) + EPSILON), mean, squares];
  },
  (g, m, v, gain1) => {
    const mean = 0.9 * m + 0.1 * g;
    const largest = Math.max(0.999 * v, Math.abs(g));
    return [(gain1 * mean) / (largest + EPSILON), mean, largest];
  },
  (g, m, v, gain1, gain2) => {
    const mean = 0.9 * m + 0.1 * g;
    const squares = 0.999 * v + 0.001 * g * g;
    return [(gain1 * (0.9 * mean + 0.1 * g)) / (Math.sqrt(gain2 * squares) + EPSILON), mean, squares];
  },
];

/** 24 well-mixed bits of a counter. */
function hash(counter: number): number {
  let bits = Math.imul(counter, 0x21f0aaad);
  bits = Math.imul(bits ^ (bits >>> 15), 0x735a2d97);
  return Math.imul(bits ^ (bits >>> 15), 0x21f0aaad) >>> 8;
}

/** Plain twins of the SIMD kernels: their test oracle, and the fallback where WebAssembly is forbidden. */
export function scalarKernels(f: Float32Array): Kernels {
  return {
    product(m, n, k, a, aDown, aAcross, b, bDown, bAcross, c, add) {
      for (let i = 0; i < m; i++) {
        for (let j = 0; j < n; j++) {
          let sum = add ? f[c + i * n + j] : 0;
          for (let l = 0; l < k; l++) sum += f[a + i * aDown + l * aAcross] * f[b + l * bDown + j * bAcross];
          f[c + i * n + j] = sum;
        }
      }
    },
    activate(kind, rows, n, width, sums, bias, out, slopes, rate, seed) {
      const { value, slope } = UNITS[ACTIVATIONS[kind]];
      const least = Math.floor(Math.fround(rate) * 2 ** 24);
      for (let o = 0; o < rows * n; o++) {
        const z = f[sums + o] + f[bias + (o % n)];
        const gain = o % n < width && hash(seed + o) >= least ? 1 / (1 - rate) : 0;
        f[out + o] = gain * value(z);
        f[slopes + o] = gain * slope(z);
      }
    },
    multiply(n, x, by) {
      for (let i = 0; i < n; i++) f[x + i] *= f[by + i];
    },
    sumRows(rows, n, x, factor, out, add) {
      for (let j = 0; j < n; j++) {
        let sum = 0;
        for (let i = 0; i < rows; i++) sum += f[x + i * n + j];
        f[out + j] = (add ? f[out + j] : 0) + factor * sum;
      }
    },
    update(rule, n, theta, gradient, first, second, rate, firstGain, secondGain) {
      for (let i = 0; i < n; i++) {
        const [step, m, v] = RULES[rule](f[gradient + i], f[first + i], f[second + i], firstGain, secondGain);
        f[theta + i] -= rate * step;
        f[first + i] = m;
        f[second + i] = v;
      }
    },
  };
}
