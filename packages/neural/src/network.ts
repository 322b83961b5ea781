import { column, product, takeRows, type DenseMatrix, type Random } from '@tauline/numeric';
import { sequence } from '@tauline/numeric/internal';
import { bounded, UNITS, type Activation } from './activations';

export interface Layer {
  /** One row for each input, one column for each unit. */
  readonly weights: DenseMatrix;
  readonly bias: Float64Array;
}

/** A trained network, on standardised covariates and response. */
export interface Network {
  readonly activation: Activation;
  readonly layers: readonly Layer[];
  /**
   * The weights from the level to each unit of the first layer, and last straight to the output. With them there is one
   * output; without, one for each level.
   */
  readonly levelWeights?: Float64Array;
  readonly lower?: number;
}

/** How a level enters a monotone network. On this scale the tails need no more bend than the centre. */
export function levelInput(tau: number): number {
  return Math.log(tau / (1 - tau)) / 2;
}

/** For each hidden unit, 0 if it is dropped and 1 / (1 − rate) if not. */
export function drawMasks({ layers }: Network, rate: number, random: Random): Float64Array[] {
  return layers.slice(0, -1).map(({ bias }) => bias.map(() => (random.uniform() < rate ? 0 : 1 / (1 - rate))));
}

const BLOCK_ROWS = 1024;

/** The outputs at each level, in double precision. */
export function evaluate(
  { activation, layers, levelWeights, lower }: Network,
  x: DenseMatrix,
  tau: readonly number[],
  masks?: readonly Float64Array[],
): Float64Array[] {
  const unit = UNITS[activation].value;
  const onward = (sums: DenseMatrix, bias: Float64Array, l: number): DenseMatrix => {
    const last = l === layers.length - 1;
    const { rows, data } = sums;
    for (let j = 0; j < sums.cols; j++) {
      const shift = bias[j];
      const gain = masks?.[l]?.[j] ?? 1;
      for (let o = j * rows; o < (j + 1) * rows; o++) data[o] = last ? data[o] + shift : gain * unit(data[o] + shift);
    }
    return last ? sums : onward(product(sums, layers[l + 1].weights), layers[l + 1].bias, l + 1);
  };
  const outputs = tau.map(() => new Float64Array(x.rows));
  for (let start = 0; start < x.rows; start += BLOCK_ROWS) {
    const rows = sequence(Math.min(BLOCK_ROWS, x.rows - start), start);
    const sums = product(takeRows(x, rows), layers[0].weights);
    const shared = levelWeights ? undefined : onward(sums, layers[0].bias, 0);
    tau.forEach((level, k) => {
      if (shared) return outputs[k].set(column(shared, k), start);
      const bias = layers[0].bias.map((value, j) => value + levelInput(level) * (levelWeights?.[j] ?? 0));
      const direct = levelInput(level) * (levelWeights?.at(-1) ?? 0);
      const { data } = onward({ ...sums, data: sums.data.slice() }, bias, 0);
      data.forEach((value, i) => (outputs[k][start + i] = value + direct));
    });
  }
  return lower === undefined ? outputs : outputs.map((values) => values.map((value) => bounded(value, lower)));
}

export function countParameters({ layers, levelWeights }: Network): number {
  return layers.reduce((sum, { weights, bias }) => sum + weights.data.length + bias.length, levelWeights?.length ?? 0);
}
