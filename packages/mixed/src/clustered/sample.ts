import type { RandomBlock } from '@tauline/likelihood/reml';
import { range, residualsOf, takeRows, type Random } from '@tauline/numeric';
import { difference } from '@tauline/numeric/internal';
import { renumberClusters } from '@tauline/resample/internal';
import { takeWeighted, type Rows } from '../shared';
import type { LevelFit } from './options';

/** Clustered rows as plain data, in order of the first block's codes. That block's clusters are the independent units. */
export interface Sample extends Rows {
  readonly blocks: readonly RandomBlock[];
}

/** Cluster i has the rows from entry i up to entry i + 1. */
export function clusterStarts({ codes, count }: Pick<RandomBlock, 'codes' | 'count'>): Int32Array {
  const starts = new Int32Array(count + 1);
  for (let i = 0; i < codes.length; i++) starts[codes[i] + 1] = i + 1;
  return starts;
}

export function clusterSizes({ codes, count }: RandomBlock): Int32Array {
  const sizes = new Int32Array(count);
  for (let i = 0; i < codes.length; i++) sizes[codes[i]]++;
  return sizes;
}

/** Zu for one block. A row with the code −1 gets 0. */
export function effectOnRows({ z, codes }: Pick<RandomBlock, 'z' | 'codes'>, effects: Float64Array): Float64Array {
  const result = new Float64Array(z.rows);
  for (let a = 0; a < z.cols; a++)
    for (let i = 0; i < z.rows; i++)
      if (codes[i] >= 0) result[i] += z.data[a * z.rows + i] * effects[codes[i] * z.cols + a];
  return result;
}

/** y − Xβ − Zu. */
export function conditionalResiduals(
  sample: Sample,
  { beta, effects }: Pick<LevelFit, 'beta' | 'effects'>,
): Float64Array {
  const marginal = residualsOf(sample, beta);
  return sample.blocks.reduce((left, block, b) => difference(left, effectOnRows(block, effects[b])), marginal);
}

/** Whether each cluster of `inner` lies within one of `outer`. */
export function isNested(inner: RandomBlock, outer: RandomBlock): boolean {
  const owner = new Int32Array(inner.count);
  inner.codes.forEach((code, i) => (owner[code] = outer.codes[i]));
  return inner.codes.every((code, i) => owner[code] === outer.codes[i]);
}

/**
 * Some rows, with the clusters renumbered.
 * @param copies which copy of its unit each row belongs to. Copies, and the clusters within them, are distinct.
 */
export function takeSample(sample: Sample, rows: readonly number[], copies?: readonly number[]): Sample {
  const { blocks } = sample;
  const take = (block: RandomBlock): RandomBlock => {
    const { codes, count } = renumberClusters(block, rows, isNested(block, blocks[0]) ? copies : undefined);
    return { ...block, z: takeRows(block.z, rows), codes, count };
  };
  return { ...takeWeighted(sample, rows), blocks: blocks.map(take) };
}

/** Deals the rows of each cluster at random into parts that are as equal as can be. */
export function dealWithinClusters(block: RandomBlock, parts: number, random: Random): Int32Array {
  const starts = clusterStarts(block);
  const dealt = new Int32Array(block.codes.length);
  for (let i = 0; i < block.count; i++) {
    const first = random.integer(parts);
    dealt.set(random.shuffle(range(starts[i + 1] - starts[i]).map((j) => (first + j) % parts)), starts[i]);
  }
  return dealt;
}
