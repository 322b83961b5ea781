import { TaulineError } from '@tauline/core';
import type { Activation } from '../activations';
import { HEAP_START } from './kernels';

export interface Architecture {
  /** For each covariate: 1 if the output must not fall with it, −1 if it must not rise, and otherwise 0. */
  readonly directions: readonly number[];
  readonly hidden: readonly number[];
  readonly activation: Activation;
  readonly tau: readonly number[];
  /** Whether the level is an input. */
  readonly noncrossing: boolean;
  readonly lower?: number;
}

/** Matrices are row-major, with rows of `stride` floats whose padding stays 0. */
export interface LayerLayout {
  readonly inputs: number;
  readonly width: number;
  readonly stride: number;
  /** Positions within a vector of parameters. */
  readonly weights: number;
  readonly bias: number;
  /** Positions in the heap, of matrices with a row for each data row and copy. */
  readonly values: number;
  readonly slopes: number;
  readonly deltas: number;
}

export interface Layout {
  readonly layers: readonly LayerLayout[];
  /** The most data rows in one pass. */
  readonly chunk: number;
  /** How often each row passes through the units: once for each level if that is an input. */
  readonly copies: number;
  /** The length of a vector of parameters, and the position within it of the level's weights. */
  readonly size: number;
  readonly levelWeights: number;
  /** Positions in the heap. */
  readonly at: Record<
    'theta' | 'weights' | 'gradient' | 'first' | 'second' | 'x' | 'sums' | 'bias' | 'scratch',
    number
  >;
  readonly length: number;
}

const MAX_FLOATS = 2 ** 28;

export function roundUp(value: number, step: number): number {
  return Math.ceil(value / step) * step;
}

export function isMonotone({ noncrossing, directions }: Pick<Architecture, 'noncrossing' | 'directions'>): boolean {
  return noncrossing || directions.some((direction) => direction !== 0);
}

export function layOut(architecture: Architecture): Layout {
  const { directions, hidden, tau, noncrossing } = architecture;
  const copies = noncrossing ? tau.length : 1;
  const chunk = roundUp(256 / copies, 4);
  let length = HEAP_START;
  let size = 0;
  const take = (count: number): number => (length += roundUp(count, 16)) - roundUp(count, 16);
  const claim = (count: number): number => (size += count) - count;
  const widths = [directions.length, ...hidden, noncrossing ? 1 : tau.length];
  const layers = widths.slice(1).map((width, l): LayerLayout => {
    const stride = roundUp(width, 8);
    const [values, slopes, deltas] = [0, 1, 2].map(() => take(copies * chunk * stride));
    const weights = claim(roundUp(widths[l], 8) * stride);
    const bias = claim(stride);
    return { inputs: widths[l], width, stride, weights, bias, values, slopes, deltas };
  });
  const levelWeights = claim(roundUp(layers[0].width + 1, 8));
  const theta = take(size);
  const at = {
    theta,
    weights: isMonotone(architecture) ? take(size) : theta,
    gradient: take(size),
    first: take(size),
    second: take(size),
    x: take(chunk * roundUp(widths[0], 8)),
    sums: take(chunk * layers[0].stride),
    bias: take(layers[0].stride),
    scratch: take(8 * (Math.max(copies * chunk, ...widths) + 3)),
  };
  if (length > MAX_FLOATS) {
    throw new TaulineError(
      'too-large',
      `This network needs ${(length / 2 ** 28).toFixed(1)} GB to train; the limit is 1 GB. Lower "hidden".`,
    );
  }
  return { layers, chunk, copies, size, levelWeights, at, length };
}
