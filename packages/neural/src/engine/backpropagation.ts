import { usesSimd, type DenseMatrix } from '@tauline/numeric';
import { ACTIVATIONS, bounded, boundedSlope } from '../activations';
import { levelInput } from '../network';
import { createHeap, STEP_RULES, type Heap, type StepRule } from './kernels';
import { layOut, roundUp, type Architecture, type Layout } from './layout';
import { Parameters } from './parameters';

/** Standardised rows, whose weights have mean 1. */
export interface Examples {
  readonly x: DenseMatrix;
  readonly y: Float64Array;
  readonly weights: Float64Array;
}

export interface Pass {
  /** ξ: the loss is quadratic within it. */
  readonly huber: number;
  /** Asks for the gradient, with this weight on the penalty. */
  readonly lambda?: number;
  readonly dropout?: { readonly rate: number; seed(): number };
}

/**
 * The loss mean(ωᵢ·κ·h(yᵢ − qₖ(xᵢ))) over rows and levels, and its gradient. κ is τₖ above the curve and 1 − τₖ under
 * it; h(u) is u²/(2ξ) within ξ and |u| − ξ/2 beyond (Cannon 2018; Jia and Jeong 2022).
 */
export class Backpropagation {
  readonly parameters: Parameters;
  readonly #architecture: Architecture;
  readonly #layout: Layout;
  readonly #heap: Heap;
  readonly #examples: Examples;
  /** Row-major, so that a shuffled row is one run. */
  readonly #x: Float32Array;
  readonly #levels: number[];

  constructor(architecture: Architecture, examples: Examples, simd = usesSimd()) {
    this.#architecture = architecture;
    this.#layout = layOut(architecture);
    this.#heap = createHeap(this.#layout.length, simd);
    this.parameters = new Parameters(architecture, this.#layout, this.#heap.floats);
    this.#examples = examples;
    this.#levels = architecture.tau.map(levelInput);
    const { rows, cols, data } = examples.x;
    this.#x = new Float32Array(rows * cols);
    for (let j = 0; j < cols; j++) for (let i = 0; i < rows; i++) this.#x[i * cols + j] = data[j * rows + i];
  }

  /** The loss on some rows. With `lambda` it includes the penalty, and leaves the gradient in `parameters`. */
  run(rows: Int32Array, pass: Pass): number {
    const { chunk } = this.#layout;
    const share = 1 / (rows.length * this.#levels.length);
    this.parameters.refresh();
    let loss = 0;
    for (let start = 0; start < rows.length; start += chunk) {
      const count = Math.min(chunk, rows.length - start);
      const padded = roundUp(count, 4);
      this.#load(rows, start, count);
      this.#forward(padded, pass);
      loss += this.#compare(rows, start, count, pass.huber, share);
      if (pass.lambda !== undefined) this.#backward(padded, start > 0);
    }
    return loss + (pass.lambda === undefined ? 0 : this.parameters.finishGradient(pass.lambda));
  }

  /** Moves the parameters along the last gradient. Steps are counted from 1. */
  step(rule: StepRule, rate: number, count: number): void {
    const { at, size } = this.#layout;
    const { floats, kernels } = this.#heap;
    if (count === 1) for (const start of [at.first, at.second]) floats.fill(0, start, start + size);
    const gain1 = 1 / (1 - 0.9 ** count);
    const gain2 = 1 / (1 - 0.999 ** count);
    kernels.update(STEP_RULES.indexOf(rule), size, at.theta, at.gradient, at.first, at.second, rate, gain1, gain2);
  }

  #load(rows: Int32Array, start: number, count: number): void {
    const { floats } = this.#heap;
    const x = this.#x;
    const { cols } = this.#examples.x;
    const stride = roundUp(cols, 8);
    for (let i = 0, to = this.#layout.at.x; i < count; i++, to += stride)
      for (let j = 0, from = rows[start + i] * cols; j < cols; j++) floats[to + j] = x[from + j];
  }

  #forward(rows: number, { dropout }: Pass): void {
    const { floats, kernels } = this.#heap;
    const { layers, at, copies, levelWeights } = this.#layout;
    const { activation, noncrossing } = this.#architecture;
    for (let l = 0; l < layers.length; l++) {
      const { inputs, width, stride, weights, bias, values, slopes } = layers[l];
      // The covariates' part of the first layer is the same at every level, so it is found once.
      const shared = l === 0 && noncrossing;
      const [from, height] = l === 0 ? [at.x, rows] : [layers[l - 1].values, rows * copies];
      const sums = shared ? at.sums : values;
      const w = at.weights + weights;
      kernels.product(height, stride, inputs, from, roundUp(inputs, 8), 1, w, stride, 1, sums, false, at.scratch);
      if (l === layers.length - 1) return;
      const kind = ACTIVATIONS.indexOf(activation);
      const rate = dropout?.rate ?? 0;
      const seed = dropout?.seed() ?? 0;
      for (let k = 0; k < copies; k++) {
        for (let j = 0; shared && j < width; j++)
          floats[at.bias + j] = floats[at.weights + bias + j] + this.#levels[k] * floats[at.weights + levelWeights + j];
        const o = k * rows * stride;
        const [z, b] = shared ? [sums, at.bias] : [sums + o, at.weights + bias];
        kernels.activate(kind, rows, stride, width, z, b, values + o, slopes + o, rate, seed);
      }
    }
  }

  /** Adds up the loss, and leaves its slope in each output. */
  #compare(rows: Int32Array, start: number, count: number, huber: number, share: number): number {
    const { floats } = this.#heap;
    const { layers, at, copies, levelWeights } = this.#layout;
    const { tau, noncrossing, lower } = this.#architecture;
    const { y, weights } = this.#examples;
    const { stride, values, deltas, bias } = layers[layers.length - 1];
    const block = roundUp(count, 4) * stride;
    floats.fill(0, deltas, deltas + copies * block);
    const direct = floats[at.weights + levelWeights + layers[0].width];
    let loss = 0;
    for (let k = 0; k < tau.length; k++) {
      const level = tau[k];
      const shift = noncrossing ? floats[at.weights + bias] + direct * this.#levels[k] : floats[at.weights + bias + k];
      for (let i = 0, o = noncrossing ? k * block : k; i < count; i++, o += stride) {
        const row = rows[start + i];
        const output = floats[values + o] + shift;
        const u = y[row] - (lower === undefined ? output : bounded(output, lower));
        const weight = share * weights[row] * (level - Number(u < 0));
        const size = Math.abs(u);
        loss += Math.abs(weight) * (size < huber ? (size * size) / (2 * huber) : size - huber / 2);
        const slope = size < huber ? (-weight * size) / huber : -weight;
        floats[deltas + o] = lower === undefined ? slope : slope * boundedSlope(output, lower);
      }
    }
    return loss;
  }

  #backToLevel(rows: number, add: boolean): void {
    const { floats, kernels } = this.#heap;
    const { layers, at, levelWeights } = this.#layout;
    const { stride, width, deltas } = layers[0];
    const last = layers[layers.length - 1];
    const to = at.gradient + levelWeights;
    let direct = add ? floats[to + width] : 0;
    this.#levels.forEach((level, k) => {
      kernels.sumRows(rows, stride, deltas + k * rows * stride, level, to, add || k > 0);
      for (let i = 0; i < rows; i++) direct += level * floats[last.deltas + (k * rows + i) * last.stride];
    });
    floats[to + width] = direct;
  }

  #backward(rows: number, add: boolean): void {
    const { kernels } = this.#heap;
    const { layers, at, copies } = this.#layout;
    for (let l = layers.length - 1; l >= 0; l--) {
      const { inputs, width, stride, weights, bias } = layers[l];
      let deltas = layers[l].deltas;
      let height = rows * copies;
      if (l === 0 && this.#architecture.noncrossing) {
        this.#backToLevel(rows, add);
        kernels.sumRows(copies, rows * stride, deltas, 1, at.sums, false);
        deltas = at.sums;
        height = rows;
      }
      const from = l === 0 ? at.x : layers[l - 1].values;
      const span = roundUp(inputs, 8);
      const to = at.gradient + weights;
      kernels.sumRows(height, stride, deltas, 1, at.gradient + bias, add);
      kernels.product(roundUp(inputs, 4), stride, height, from, 1, span, deltas, stride, 1, to, add, at.scratch);
      if (l === 0) return;
      const before = layers[l - 1];
      const w = at.weights + weights;
      kernels.product(height, span, width, deltas, stride, 1, w, 1, stride, before.deltas, false, at.scratch);
      kernels.multiply(height * span, before.deltas, before.slopes);
    }
  }
}
