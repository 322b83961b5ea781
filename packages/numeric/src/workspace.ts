import { createHeap, HEAP_START, type Heap } from './kernels/heap';
import type { Kernels } from './kernels/kernels';

const MAX_BYTES = 2 ** 32 - 2 ** 17;
/** Room for the padding of up to 256 arrays, and for kernels that read one element past the end. */
const SLACK_BYTES = 4096;
const POOL_BYTES = 160 * 2 ** 20;
const POOL_SIZE = 12;

// Released heaps, smallest first. Touching fresh pages costs more than a small fit, so a few are kept; they carry no
// state from one use to the next.
const pool: Heap[] = [];
// Heaps too large to keep are still worth having if the collector has not taken them yet.
let discarded: WeakRef<Heap>[] = [];

function findHeap(bytes: number): Heap {
  const fitting = pool.findIndex((heap) => heap.buffer.byteLength >= bytes);
  const large = fitting < 0 ? discarded.findIndex((held) => (held.deref()?.buffer.byteLength ?? 0) >= bytes) : -1;
  return (large < 0 ? pool.splice(fitting, 1)[0] : discarded.splice(large, 1)[0].deref()) ?? createHeap();
}

/** Memory that the SIMD kernels can reach. Its size is fixed, so its arrays stay valid until it is released. */
export class Workspace {
  readonly kernels: Kernels;
  #heap: Heap | undefined;
  #used = HEAP_START;

  /** @param doubles the total length of the arrays that will be taken from it; at most about 536 million */
  constructor(doubles: number) {
    const bytes = HEAP_START + 8 * Math.ceil(doubles) + SLACK_BYTES;
    if (bytes > MAX_BYTES) {
      throw new RangeError(`This step needs ${(bytes / 2 ** 30).toFixed(1)} GB of working memory; the limit is 4 GB.`);
    }
    const heap = findHeap(bytes);
    heap.reserve(bytes);
    this.#heap = heap;
    this.kernels = heap.kernels;
  }

  /** An array with unspecified contents. */
  take(length: number): Float64Array {
    if (!this.#heap) throw new TypeError('The workspace has been released.');
    const array = new Float64Array(this.#heap.buffer, this.#used, length);
    this.#used += 8 * (length + (length & 1));
    return array;
  }

  zeros(length: number): Float64Array {
    return this.take(length).fill(0);
  }

  copy(values: ArrayLike<number>): Float64Array {
    const array = this.take(values.length);
    array.set(values);
    return array;
  }

  /** Gives the memory back for reuse. Its arrays must not be used afterwards. */
  release(): void {
    if (!this.#heap) return;
    pool.push(this.#heap);
    this.#heap = undefined;
    pool.sort((a, b) => a.buffer.byteLength - b.buffer.byteLength);
    while (pool.length > POOL_SIZE || pool.reduce((sum, heap) => sum + heap.buffer.byteLength, 0) > POOL_BYTES) {
      discarded = [new WeakRef(pool.pop() as Heap), ...discarded.slice(0, 2)];
    }
  }
}

/** Runs `work` with a workspace and then releases it. The result must not be one of its arrays. */
export function withWorkspace<Result>(doubles: number, work: (space: Workspace, kernels: Kernels) => Result): Result {
  const space = new Workspace(doubles);
  try {
    return work(space, space.kernels);
  } finally {
    space.release();
  }
}
