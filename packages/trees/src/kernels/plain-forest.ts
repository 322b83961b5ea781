// The plain twins of the kernels that grow a forest's trees.
import { range, sortOrder } from '@tauline/numeric';
import { BINS, type Kernels, type Memory } from './kernels';
import { hash, rowKernels } from './plain-rows';
import { searchMeans } from './plain-search';

/** The i-th of a seed's random numbers from 0 to `count` − 1. */
function randomBelow(seed: number, i: number, count: number): number {
  return Math.floor((hash(seed, i) * count) / 2 ** 24);
}

function growSplits(memory: Memory): Kernels['growSplits'] {
  const { ints, doubles } = memory;
  const search = searchMeans(memory);
  const { partition } = rowKernels(memory);
  // prettier-ignore
  return (size, drawnCount, drawn, others, pairs, columns, tables, candidates, width, tried, nodeSize, seed, cells, marks,
    scratch, out, leafOf, gains) => {
    const found = scratch + size;
    let splits = 0;
    let leaves = 0;
    let draws = 0;
    // A node's link is where its parent names it.
    const waiting = [{ rows: drawn, count: drawnCount, rest: others, restCount: size - drawnCount, link: found }];
    for (let node = waiting.pop(); node; node = waiting.pop()) {
      const { rows, count, rest, restCount, link } = node;
      let best = { gain: 0, covariate: 0, cut: 0, missingLeft: 0 };
      for (let k = 0; k < tried && count > nodeSize; k++) {
        const other = candidates + k + randomBelow(seed, draws++, width - k);
        const covariate = ints[other];
        ints[other] = ints[candidates + k];
        ints[candidates + k] = covariate;
        const gain = search(count, rows, pairs, columns + covariate * size, ints[tables + covariate], cells, marks, found);
        if (gain > best.gain) best = { gain, covariate, cut: ints[found], missingLeft: ints[found + 1] };
      }
      if (best.gain === 0) {
        ints[link] = -1 - leaves;
        for (let i = 0; i < count; i++) ints[leafOf + ints[rows + i]] = leaves;
        for (let i = 0; i < restCount; i++) ints[leafOf + ints[rest + i]] = leaves;
        leaves++;
        continue;
      }
      const { gain, covariate, cut, missingLeft } = best;
      ints[link] = splits;
      [covariate, cut, missingLeft].forEach((value, field) => (ints[out + field * size + splits] = value));
      doubles[gains + covariate] += gain;
      const column = columns + covariate * size;
      const left = partition(count, rows, column, ints[tables + covariate], cut, missingLeft, scratch);
      const restLeft = partition(restCount, rest, column, ints[tables + covariate], cut, missingLeft, scratch);
      const onRight = { rows: rows + left, count: count - left, rest: rest + restLeft, restCount: restCount - restLeft };
      waiting.push({ ...onRight, link: out + 4 * size + splits });
      waiting.push({ rows, count: left, rest, restCount: restLeft, link: out + 3 * size + splits });
      splits++;
    }
    return splits;
  };
}

export function forestKernels(
  memory: Memory,
): Pick<Kernels, 'drawBootstrap' | 'rankLevels' | 'growSplits' | 'listMembers'> {
  const { bytes, shorts, ints, floats, doubles } = memory;
  return {
    growSplits: growSplits(memory),

    drawBootstrap(size, eligible, count, seed, responses, weights, pairs, drawn, others) {
      const copies = new Int32Array(size);
      for (let draw = 0; draw < count; draw++) copies[ints[eligible + randomBelow(seed, draw, count)]]++;
      let taken = 0;
      for (let row = 0; row < size; row++) {
        const weight = copies[row] * ints[weights + row];
        doubles[pairs + 2 * row] = weight * floats[responses + row];
        doubles[pairs + 2 * row + 1] = weight;
        if (weight > 0) ints[drawn + taken++] = row;
        else ints[others + row - taken] = row;
      }
      return taken;
    },

    rankLevels(count, rows, pairs, column, binCount, shrinkage, table) {
      const sums = new Float64Array(binCount);
      const weights = new Float64Array(binCount);
      let sum = 0;
      let weight = 0;
      for (const row of ints.subarray(rows, rows + count)) {
        sums[shorts[column + row]] += doubles[pairs + 2 * row];
        weights[shorts[column + row]] += doubles[pairs + 2 * row + 1];
        sum += doubles[pairs + 2 * row];
        weight += doubles[pairs + 2 * row + 1];
      }
      const present = range(binCount).filter((bin) => bin > 0 && weights[bin] > 0);
      const scores = present.map((bin) => (sums[bin] - weights[bin] * (sum / weight)) / (weights[bin] + shrinkage));
      const spread = Math.max(BINS - 1, present.length);
      bytes.fill(0, table, table + binCount);
      sortOrder(scores).forEach(
        (k, rank) => (bytes[table + present[k]] = 1 + Math.floor((rank * (BINS - 1)) / spread)),
      );
    },

    listMembers(size, leafOf, leafCount, names, pairs, starts, members, drawn) {
      ints.fill(0, starts, starts + leafCount + 1);
      sortOrder(ints.subarray(leafOf, leafOf + size)).forEach((row, place) => {
        ints[starts + ints[leafOf + row] + 1] = place + 1;
        ints[members + place] = ints[names + row];
        bytes[drawn + place] = Number(doubles[pairs + 2 * row + 1] > 0);
      });
    },
  };
}
