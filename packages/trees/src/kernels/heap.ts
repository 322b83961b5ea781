import { TaulineError } from '@tauline/core';
import { ownKernels, type KernelModule } from '@tauline/numeric/internal';
import { KERNELS_BASE64 } from '../generated/binary';
import type { Kernels, Memory } from './kernels';
import { forestKernels } from './plain-forest';
import { residualKernels } from './plain-residuals';
import { rowKernels } from './plain-rows';
import { poolLevels, searchBins } from './plain-search';

/** No array starts at 0, which stands for none. Arrays are as far apart, since vectors may be read past an end. */
const GAP = 16;
/** Positions are signed 32-bit integers. */
const MOST_BYTES = 2 ** 31;
const SIZES = { bytes: 1, shorts: 2, ints: 4, floats: 4, doubles: 8 };

type Layout = Readonly<Record<string, readonly [type: keyof Memory, length: number]>>;

export interface Heap<Name extends string> extends Memory {
  readonly kernels: Kernels;
  /** The position of each array among the elements of its type. */
  readonly at: Readonly<Record<Name, number>>;
}

function viewsOf(buffer: ArrayBuffer): Memory {
  return {
    bytes: new Uint8Array(buffer),
    shorts: new Uint16Array(buffer),
    ints: new Int32Array(buffer),
    floats: new Float32Array(buffer),
    doubles: new Float64Array(buffer),
  };
}

const TREE_KERNELS: KernelModule<Kernels> = {
  base64: KERNELS_BASE64,
  scalar(buffer) {
    const views = viewsOf(buffer);
    const searches = { searchBins: searchBins(views), poolLevels: poolLevels(views) };
    return { ...rowKernels(views), ...residualKernels(views), ...forestKernels(views), ...searches };
  },
};

/** Named arrays of zeros, with kernels that work on them. */
export function createHeap<const Arrays extends Layout>(layout: Arrays): Heap<keyof Arrays & string> {
  let end = GAP;
  const positions = Object.entries(layout).map(([name, [type, length]]) => {
    const position = end / SIZES[type];
    end += GAP * (Math.ceil((length * SIZES[type]) / GAP) + 1);
    return [name, position];
  });
  if (end > MOST_BYTES) {
    const needs = `These trees need ${(end / 2 ** 30).toFixed(1)} GB of working memory, and 2 GB is the most.`;
    throw new TaulineError('too-large', `${needs} Use fewer rows, covariates, levels or leaves.`);
  }
  const { buffer, kernels } = ownKernels(TREE_KERNELS, end);
  return { ...viewsOf(buffer), kernels: { ...kernels }, at: Object.fromEntries(positions) };
}
