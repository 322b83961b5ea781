import { type RunContext } from '@tauline/core';
import { refuseOptions } from '@tauline/core/internal';
import { panjerClass } from '@tauline/distributions';
import { integrate } from '@tauline/numeric';
import { times } from '@tauline/numeric/internal';
import FFT from 'fft.js';
import type { Component, LossLaw } from './components';
import type { CompoundOptions } from './options';

// The distribution of a total on the points 0, h, 2h and so on. Losses beyond the last point are left out, which does
// not change the probabilities before it.

/** The probability that the discretised loss exceeds each point. */
export function discreteSurvival(
  { survival }: LossLaw,
  step: number,
  points: number,
  rule: CompoundOptions['discretization'],
): Float64Array {
  const above = new Float64Array(points);
  for (let j = 0, left = survival(0); j < points && left > 1e-300; j++) {
    const middle = survival((j + 0.5) * step);
    const right = survival((j + 1) * step);
    if (rule !== 'mean-preserving') above[j] = { rounding: middle, down: right, up: left }[rule];
    else if (Math.abs(left + right - 2 * middle) < 1e-5 * left + 1e-12) above[j] = (left + 4 * middle + right) / 6;
    else above[j] = integrate(survival, j * step, (j + 1) * step, 1e-9) / step;
    left = right;
  }
  return above;
}

/** Gives the probabilities of a component's discretised loss. */
export type Masses = (loss: LossLaw) => Float64Array;

function closedForm({ law, table }: Component): [a: number, b: number] | undefined {
  return law && table.capped < 1e-15 ? panjerClass(law) : undefined;
}

/** Multiplies the first half of a spectrum by a component's generating function at the loss's spectrum. */
function multiplyByCount(total: Float64Array, spectrum: Float64Array, component: Component): void {
  const { first, probabilities, zero } = component.table;
  const [a, b] = closedForm(component) ?? [NaN, NaN];
  for (let k = 0; k <= total.length / 2; k += 2) {
    const x = spectrum[k];
    const y = spectrum[k + 1];
    let logSize = b * (x - 1);
    let angle = b * y;
    if (a > 0) {
      const u = (a * (1 - x)) / (1 - a);
      const w = (-a * y) / (1 - a);
      const shape = 1 + b / a;
      [logSize, angle] = [(-shape * Math.log1p(u * (2 + u) + w * w)) / 2, -shape * Math.atan2(w, 1 + u)];
    } else if (Number.isNaN(a)) {
      let re = 0;
      let im = 0;
      for (let n = probabilities.length - 1; n >= 0; n--) {
        const next = re * x - im * y + probabilities[n];
        im = re * y + im * x;
        re = next;
      }
      logSize = Math.log(Math.hypot(re, im)) + (first && first * Math.log(Math.hypot(x, y)));
      angle = Math.atan2(im, re) + first * Math.atan2(y, x);
    }
    if (zero > 0) {
      const size = (1 - zero) * Math.exp(logSize);
      const re = zero + size * Math.cos(angle);
      const im = size * Math.sin(angle);
      [logSize, angle] = [Math.log(Math.hypot(re, im)), Math.atan2(im, re)];
    }
    const size = Math.exp(component.copies * logSize);
    const re = size * Math.cos(component.copies * angle);
    const im = size * Math.sin(component.copies * angle);
    const next = total[k] * re - total[k + 1] * im;
    total[k + 1] = total[k] * im + total[k + 1] * re;
    total[k] = next;
  }
}

/** Padding to twice the length and tilting by e^(−20j/length) keep the wrap-around under 3e-9 of the mass beyond. */
export async function byTransform(
  components: readonly Component[],
  masses: Masses,
  points: number,
  context: RunContext,
): Promise<Float64Array> {
  const length = 2 ** Math.ceil(Math.log2(2 * points));
  const fft = new FFT(length);
  const tilt = new Float64Array(points).map((_, j) => Math.exp((-20 * j) / length));
  const total = new Float64Array(2 * length).map((_, k) => 1 - (k % 2));
  const padded = new Float64Array(length);
  const spectrum = new Float64Array(2 * length);
  for (const [k, component] of components.entries()) {
    await context.checkpoint();
    if (component.loss !== components[k - 1]?.loss) {
      padded.set(times(masses(component.loss), tilt));
      fft.realTransform(spectrum, padded);
    }
    multiplyByCount(total, spectrum, component);
    context.progress('entities', k + 1, components.length);
  }
  fft.completeSpectrum(total);
  fft.inverseTransform(spectrum, total);
  return tilt.map((factor, j) => Math.max(0, spectrum[2 * j] / factor));
}

/** gₛ = Σ (a + bj/s)·fⱼ·gₛ₋ⱼ / (1 − a·f₀) (Panjer 1981), rescaled as it goes so that a tiny g₀ does not underflow. */
async function recursion(f: Float64Array, a: number, b: number, context: RunContext): Promise<Float64Array> {
  let logScale = a > 0 ? -(1 + b / a) * Math.log1p((a * (1 - f[0])) / (1 - a)) : b * (f[0] - 1);
  const g = new Float64Array(f.length).fill(1, 0, 1);
  for (let s = 1; s < f.length; s++) {
    if (s % 256 === 0) await context.checkpoint();
    let plain = 0;
    let weighted = 0;
    for (let j = 1; j <= s; j++) {
      plain += f[j] * g[s - j];
      weighted += j * f[j] * g[s - j];
    }
    g[s] = (a * plain + (b * weighted) / s) / (1 - a * f[0]);
    if (g[s] < 1e100) continue;
    for (let j = 0; j <= s; j++) g[j] *= 1e-100;
    logScale += 100 * Math.LN10;
  }
  return g.map((value) => Math.exp(Math.log(Math.max(0, value)) + logScale));
}

function convolve(a: Float64Array, b: Float64Array): Float64Array {
  const out = new Float64Array(a.length);
  for (let i = 0; i < a.length; i++) for (let j = 0; i + j < a.length; j++) out[i + j] += a[i] * b[j];
  return out;
}

export async function byRecursion(
  components: readonly Component[],
  masses: Masses,
  _: number,
  context: RunContext,
): Promise<Float64Array> {
  let total: Float64Array | undefined;
  for (const component of components) {
    const [a, b] = closedForm(component) ?? [];
    if (a === undefined || b === undefined)
      refuseOptions(
        'The method "panjer" needs Poisson or negative binomial counts that "maxCount" does not cut. Set "maxCount" to "none", or use "fft".',
      );
    const { zero } = component.table;
    // Without extra zeros, the copies add up to one count of the same class.
    const merged = zero > 0 ? 1 : component.copies;
    const own = (await recursion(masses(component.loss), a, merged * (a + b) - a, context)).map(
      (value, s) => (1 - zero) * value + (s === 0 ? zero : 0),
    );
    for (let left = component.copies; left > 0; left -= merged) {
      await context.checkpoint();
      total = total ? convolve(total, own) : own;
    }
  }
  return total as Float64Array;
}
