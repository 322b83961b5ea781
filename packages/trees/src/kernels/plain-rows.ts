// The plain twins of the kernels that bin, deal and route rows.
import { countUpTo } from '@tauline/numeric';
import { BINS, SPLIT, type Kernels, type Memory } from './kernels';

type RowKernels = Pick<Kernels, 'binValues' | 'sampleRows' | 'partition' | 'route' | 'addLeafValues'>;

/** The i-th of a seed's random numbers of 24 bits. */
export function hash(seed: number, i: number): number {
  let mixed = (seed + Math.imul(i, 0x9e3779b9)) | 0;
  mixed = Math.imul(mixed ^ (mixed >>> 16), 0x21f0aaad);
  mixed = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97);
  return mixed >>> 8;
}

export function rowKernels({ bytes, shorts, ints, doubles }: Memory): RowKernels {
  return {
    binValues(count, values, cuts, out) {
      const ascending = doubles.subarray(cuts, cuts + BINS - 1);
      for (let i = 0; i < count; i++) {
        const value = doubles[values + i];
        const upTo = countUpTo(ascending, value);
        const below = ascending[upTo - 1] === value ? upTo - 1 : upTo;
        shorts[out + i] = Number.isNaN(value) ? 0 : below + 1;
      }
    },

    sampleRows(count, rows, share, seed, drawn, others) {
      const limit = Math.floor(share * 2 ** 24);
      let taken = 0;
      for (let i = 0; i < count; i++) {
        if (hash(seed, i) < limit) ints[drawn + taken++] = ints[rows + i];
        else ints[others + i - taken] = ints[rows + i];
      }
      return taken;
    },

    partition(count, rows, column, table, cut, missingLeft, scratch) {
      let left = 0;
      for (let i = 0; i < count; i++) {
        const row = ints[rows + i];
        const bin = bytes[table + shorts[column + row]];
        if (bin === 0 ? missingLeft === 1 : bin <= cut) ints[rows + left++] = row;
        else ints[scratch + i - left] = row;
      }
      ints.copyWithin(rows + left, scratch, scratch + count - left);
      return left;
    },

    route(count, values, width, splits, thresholds, root, out) {
      for (let i = 0; i < count; i++) {
        let node = root;
        while (node >= 0) {
          const split = splits + SPLIT * node;
          const table = ints[split + 1];
          let value = doubles[values + i * width + ints[split]];
          if (table !== 0 && !Number.isNaN(value)) value = bytes[table + value] || NaN;
          if (Number.isNaN(value)) node = ints[split + 4];
          else node = ints[split + (value <= doubles[thresholds + node] ? 2 : 3)];
        }
        ints[out + i] = -1 - node;
      }
    },

    addLeafValues(count, leaves, levels, values, sums) {
      for (let i = 0; i < count; i++) {
        const leaf = values + ints[leaves + i] * levels;
        for (let k = 0; k < levels; k++) doubles[sums + i * levels + k] += doubles[leaf + k];
      }
    },
  };
}
