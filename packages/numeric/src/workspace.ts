import { createHeap, HEAP_START, type Heap } from './kernels/heap';
import type { Kernels } from './kernels/kernels';

const MAX_BYTES = 2 ** 32 - 2 ** 17;
/** Room for the padding of the arrays, and for kernels that read one element past the end. */
const SLACK_BYTES = 2 ** 16;
/** V8 collects garbage at once when it is asked for 32 MB. */
const COMMON_BYTES = 24 * 2 ** 20;
const POOL_BYTES = 160 * 2 ** 20;
const POOL_SIZE = 12;

/** The part of a heap that one workspace holds. */
interface Block {
  readonly heap: Heap;
  readonly start: number;
  readonly end: number;
  /** Whether its pages may be untouched, so that the first write to each is slow. */
  readonly isFresh: boolean;
  isReleased?: boolean;
}

// Small workspaces are stacked in one common heap, where a kernel can read one and write another.
let common: Heap | undefined;
const stack: Block[] = [];
// The released heaps of large workspaces, smallest first. Touching fresh pages costs more than using them, so a few are
// kept; they carry no state from one use to the next.
const pool: Heap[] = [];
// Heaps too large to keep are still worth having if the collector has not taken them yet.
let discarded: WeakRef<Heap>[] = [];

function commonBlock(bytes: number): Block | undefined {
  const start = stack.length > 0 ? stack[stack.length - 1].end : HEAP_START;
  if (start + bytes > COMMON_BYTES) return undefined;
  common ??= createHeap(COMMON_BYTES);
  const block = { heap: common, start, end: start + bytes, isFresh: false, isReleased: false };
  stack.push(block);
  return block;
}

function findHeap(bytes: number): Heap | undefined {
  const fitting = pool.findIndex((heap) => heap.buffer.byteLength >= bytes);
  const large = fitting < 0 ? discarded.findIndex((held) => (held.deref()?.buffer.byteLength ?? 0) >= bytes) : -1;
  return large < 0 ? pool.splice(fitting, 1)[0] : discarded.splice(large, 1)[0].deref();
}

function ownBlock(bytes: number): Block {
  const end = HEAP_START + bytes;
  if (end > MAX_BYTES)
    throw new RangeError(`This step needs ${(end / 2 ** 30).toFixed(1)} GB of working memory; the limit is 4 GB.`);
  const used = findHeap(end);
  const isFresh = !used || used.buffer.byteLength < end;
  const heap = used ?? createHeap(end);
  heap.reserve(end);
  return { heap, start: HEAP_START, end, isFresh, isReleased: false };
}

function releaseBlock(block: Block): void {
  block.isReleased = true;
  if (block.heap === common) {
    while (stack.length > 0 && stack[stack.length - 1].isReleased) stack.pop();
    return;
  }
  pool.push(block.heap);
  pool.sort((a, b) => a.buffer.byteLength - b.buffer.byteLength);
  while (pool.length > POOL_SIZE || pool.reduce((sum, heap) => sum + heap.buffer.byteLength, 0) > POOL_BYTES) {
    discarded = [new WeakRef(pool.pop() as Heap), ...discarded.slice(0, 2)];
  }
}

/** Memory that the SIMD kernels can reach. Its size is fixed, so its arrays stay valid until it is released. */
export class Workspace {
  readonly kernels: Kernels;
  /**
   * Whether its pages are yet to be touched.
   * @internal
   */
  readonly isFresh: boolean;
  #block: Block | undefined;
  #used: number;

  /** @param doubles the total length of the arrays that will be taken from it; at most about 536 million */
  constructor(doubles: number) {
    const bytes = 16 * Math.ceil(doubles / 2) + SLACK_BYTES;
    const block = commonBlock(bytes) ?? ownBlock(bytes);
    this.#block = block;
    this.#used = block.start;
    this.kernels = block.heap.kernels;
    this.isFresh = block.isFresh;
  }

  /** An array with unspecified contents. */
  take(length: number): Float64Array {
    if (!this.#block) throw new TypeError('The workspace has been released.');
    const start = this.#used;
    this.#used += 8 * (length + (length & 1));
    if (this.#used > this.#block.end) throw new RangeError('More was taken from a workspace than it was made for.');
    return new Float64Array(this.#block.heap.buffer, start, length);
  }

  zeros(length: number): Float64Array {
    return this.take(length).fill(0);
  }

  copy(values: ArrayLike<number>): Float64Array {
    const array = this.take(values.length);
    array.set(values);
    return array;
  }

  /**
   * Whole numbers take half the room.
   * @internal
   */
  takeIntegers(length: number): Int32Array {
    const { buffer, byteOffset } = this.take(Math.ceil(length / 2));
    return new Int32Array(buffer, byteOffset, length);
  }

  /** @internal */
  copyRows(rows: Int32Array): Int32Array {
    const array = this.takeIntegers(rows.length);
    array.set(rows);
    return array;
  }

  /**
   * Whether its kernels can work on an array where it lies.
   * @internal
   */
  reaches(array: ArrayBufferView): boolean {
    return array.buffer === this.#block?.heap.buffer;
  }

  /** Gives the memory back for reuse. Its arrays must not be used afterwards. */
  release(): void {
    if (this.#block) releaseBlock(this.#block);
    this.#block = undefined;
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
