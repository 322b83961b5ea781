import { openBlock, releaseBlock, type Block } from './kernels/blocks';
import type { Kernels } from './kernels/kernels';

/** Room for the padding of the arrays, and for kernels that read one element past the end. */
const SLACK_BYTES = 2 ** 16;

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
    const block = openBlock(16 * Math.ceil(doubles / 2) + SLACK_BYTES);
    this.#block = block;
    this.#used = block.start;
    this.kernels = block.stack.heap.kernels;
    this.isFresh = block.isFresh;
  }

  /** An array with unspecified contents. */
  take(length: number): Float64Array {
    if (!this.#block) throw new TypeError('The workspace has been released.');
    const start = this.#used;
    this.#used += 8 * (length + (length & 1));
    if (this.#used > this.#block.end) throw new RangeError('More was taken from a workspace than it was made for.');
    return new Float64Array(this.#block.stack.heap.buffer, start, length);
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
    return array.buffer === this.#block?.stack.heap.buffer;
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
