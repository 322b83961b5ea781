import { dot, type DenseMatrix } from '@tauline/numeric';
import { ownKernels, rowsOf } from '@tauline/numeric/internal';
import { KERNELS_BASE64 } from '../generated/binary';

/** A block holds the greatest norm of its points and a gap, and then each coordinate of so many points. */
const BLOCK = 8;
const HEADER = 2;

interface Kernels {
  /** For each of `count` unit vectors, the greatest −x'v over the blocks. Arrays are positions in one heap of doubles. */
  reach(p: number, blocks: number, points: number, count: number, directions: number, out: number): void;
}

/** The plain twin of the SIMD kernel. */
function scalar(buffer: ArrayBuffer): Kernels {
  const heap = new Float64Array(buffer);
  return {
    reach(p, blocks, points, count, directions, out) {
      const size = HEADER + BLOCK * p;
      for (let l = 0; l < count; l++) {
        let most = 0;
        for (let block = points; block < points + blocks * size && heap[block] > most; block += size) {
          for (let i = block + HEADER; i < block + HEADER + BLOCK; i++) {
            let value = 0;
            for (let j = 0; j < p; j++) value -= heap[i + BLOCK * j] * heap[directions + l * p + j];
            most = Math.max(most, value);
          }
        }
        heap[out + l] = most;
      }
    },
  };
}

/**
 * Gives a(v) = maxᵢ(−xᵢ'v), exactly, for `count` unit vectors laid end to end. The points are tried from the furthest
 * inwards, until none is long enough to win. The result is valid until the next call.
 * @param points rows (1, x) whose hull holds x = 0
 */
export function reachOf(points: DenseMatrix, count: number, simd?: boolean): (units: Float64Array) => Float64Array {
  const p = points.cols - 1;
  const rows = rowsOf(points).map((row) => row.subarray(1));
  const blocks = Math.ceil(rows.length / BLOCK);
  const directions = blocks * (HEADER + BLOCK * p);
  const out = directions + count * p;
  const { buffer, kernels } = ownKernels({ base64: KERNELS_BASE64, scalar }, 8 * (out + count), simd);
  const heap = new Float64Array(buffer);
  rows.sort((a, b) => dot(b, b) - dot(a, a));
  rows.forEach((row, i) => {
    const block = Math.floor(i / BLOCK) * (HEADER + BLOCK * p);
    heap[block] ||= Math.sqrt(dot(row, row));
    row.forEach((value, j) => (heap[block + HEADER + BLOCK * j + (i % BLOCK)] = value));
  });
  return (units) => {
    heap.set(units, directions);
    kernels.reach(p, blocks, 0, count, directions, out);
    return heap.subarray(out, out + count);
  };
}
