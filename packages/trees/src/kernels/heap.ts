import { TaulineError } from '@tauline/core';
import { usesSimd } from '@tauline/numeric';
import { KERNELS_BASE64 } from '../generated/binary';
import type { Kernels, Memory } from './kernels';
import { residualKernels } from './plain-residuals';
import { rowKernels } from './plain-rows';
import { poolLevels, searchBins, searchMeans } from './plain-search';

const PAGE = 65536;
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

let compiled: WebAssembly.Module | undefined;

function viewsOf(buffer: ArrayBuffer): Memory {
  return {
    bytes: new Uint8Array(buffer),
    shorts: new Uint16Array(buffer),
    ints: new Int32Array(buffer),
    floats: new Float32Array(buffer),
    doubles: new Float64Array(buffer),
  };
}

function plainMemory(pages: number): Memory & { kernels: Kernels } {
  const views = viewsOf(new ArrayBuffer(pages * PAGE));
  const searches = { searchBins: searchBins(views), poolLevels: poolLevels(views), searchMeans: searchMeans(views) };
  return { ...views, kernels: { ...rowKernels(views), ...residualKernels(views), ...searches } };
}

function simdMemory(pages: number): Memory & { kernels: Kernels } {
  compiled ??= new WebAssembly.Module(Uint8Array.from(atob(KERNELS_BASE64), (letter) => letter.charCodeAt(0)));
  const memory = new WebAssembly.Memory({ initial: pages });
  const { exports } = new WebAssembly.Instance(compiled, { env: { memory } });
  return { ...viewsOf(memory.buffer), kernels: { ...exports } as unknown as Kernels };
}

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
  const pages = Math.ceil(end / PAGE);
  return { ...(usesSimd() ? simdMemory(pages) : plainMemory(pages)), at: Object.fromEntries(positions) };
}
