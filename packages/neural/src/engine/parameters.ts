import { zeros, type Random } from '@tauline/numeric';
import type { Network } from '../network';
import { isMonotone, type Architecture, type Layout } from './layout';

/** The weights of a network as they are trained: as they are, or as logarithms where their sign is fixed. */
export class Parameters {
  readonly theta: Float32Array;
  readonly gradient: Float32Array;
  readonly #weights: Float32Array;
  /** Runs of `theta` that hold weights, each with its sign, or 0 if that is free. Biases are in none. */
  readonly #runs: { start: number; end: number; sign: number; layer: number }[];

  constructor(
    readonly architecture: Architecture,
    readonly layout: Layout,
    floats: Float32Array,
  ) {
    const { at, size, layers, levelWeights } = layout;
    const view = (start: number): Float32Array => floats.subarray(start, start + size);
    this.theta = view(at.theta);
    this.gradient = view(at.gradient);
    this.#weights = view(at.weights);
    const later = Number(isMonotone(architecture));
    this.#runs = layers.flatMap(({ inputs, width, stride, weights }, layer) =>
      Array.from({ length: inputs }, (_, i) => {
        const start = weights + i * stride;
        return { start, end: start + width, sign: layer === 0 ? architecture.directions[i] : later, layer };
      }),
    );
    if (architecture.noncrossing)
      this.#runs.push({ start: levelWeights, end: levelWeights + layers[0].width + 1, sign: 1, layer: 0 });
  }

  /**
   * Free weights are uniform within the limits of Glorot and Bengio (2010). Those of fixed sign cannot cancel, so they
   * shrink with the number of inputs.
   * @param scatter draws the hidden biases too, so that restarts differ more
   */
  initialise(random: Random, outputBias: readonly number[], scatter: boolean): void {
    const { layers } = this.layout;
    this.theta.fill(0);
    for (const { start, end, sign, layer } of this.#runs) {
      const { inputs, width } = layers[layer];
      const [centre, reach] = sign ? [-Math.log(inputs + 1), 0.5] : [0, Math.sqrt(6 / (inputs + width))];
      for (let o = start; o < end; o++) this.theta[o] = centre + reach * (2 * random.uniform() - 1);
    }
    for (const { bias, width } of scatter ? layers.slice(0, -1) : [])
      for (let j = 0; j < width; j++) this.theta[bias + j] = random.uniform() - 0.5;
    this.theta.set(outputBias, layers[layers.length - 1].bias);
  }

  /** Brings the weights up to date with `theta`. */
  refresh(): void {
    const theta = this.theta;
    const weights = this.#weights;
    if (weights.byteOffset === theta.byteOffset) return;
    weights.set(theta);
    for (const { start, end, sign } of this.#runs)
      if (sign) for (let o = start; o < end; o++) weights[o] = sign * Math.exp(Math.max(-30, Math.min(15, theta[o])));
  }

  /** Turns the gradient in the weights into that in `theta`, adds that of λ·Σ free weights², and returns this penalty. */
  finishGradient(lambda: number): number {
    const gradient = this.gradient;
    const weights = this.#weights;
    let squares = 0;
    for (const { start, end, sign } of this.#runs) {
      if (sign) for (let o = start; o < end; o++) gradient[o] *= weights[o];
      else if (lambda > 0) {
        for (let o = start; o < end; o++) {
          gradient[o] += 2 * lambda * weights[o];
          squares += weights[o] * weights[o];
        }
      }
    }
    return lambda * squares;
  }

  toNetwork(): Network {
    this.refresh();
    const { activation, noncrossing, lower } = this.architecture;
    const copy = (start: number, length: number): Float64Array =>
      Float64Array.from(this.#weights.subarray(start, start + length));
    const layers = this.layout.layers.map(({ inputs, width, stride, weights: start, bias }) => {
      const weights = zeros(inputs, width);
      for (let i = 0; i < inputs; i++)
        for (let j = 0; j < width; j++) weights.data[j * inputs + i] = this.#weights[start + i * stride + j];
      return { weights, bias: copy(bias, width) };
    });
    const levelWeights = noncrossing ? copy(this.layout.levelWeights, layers[0].bias.length + 1) : undefined;
    return { activation, layers, levelWeights, lower };
  }
}
