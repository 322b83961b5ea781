import type { Basis } from './basis';
import type { Programme } from './programme';

interface Entries {
  readonly index: number[];
  readonly value: number[];
}

/** A row of B as `rest` plus multiples of earlier steps' rests. `rest` is `pivot` at the place, which it leaves out. */
interface Step {
  readonly place: number;
  readonly pivot: number;
  readonly multiples: Entries;
  readonly rest: Entries;
}

function product({ index, value }: Entries, v: Float64Array): number {
  let sum = 0;
  for (let k = 0; k < index.length; k++) sum += value[k] * v[index[k]];
  return sum;
}

function subtract({ index, value }: Entries, factor: number, v: Float64Array): void {
  if (factor !== 0) for (let k = 0; k < index.length; k++) v[index[k]] -= factor * value[k];
}

/** Adds to a list that is kept in descending order. */
function insertDescending(list: number[], item: number): void {
  let k = list.length;
  for (; k > 0 && list[k - 1] < item; k--) list[k] = list[k - 1];
  list[k] = item;
}

/** An LU factorisation built row by row, and one elementary matrix for each replacement since. */
export class SparseBasis implements Basis {
  readonly rows: Int32Array;
  readonly edges: Float64Array;
  readonly lifetime = 60;
  #steps: Step[] = [];
  #updates: { place: number; pivot: number; others: Entries }[] = [];
  /** The size of the entries of each column, for comparing pivots. */
  readonly #sizes: Float64Array;
  /** The number of entries in each column. */
  readonly #counts: Int32Array;

  constructor(
    private readonly programme: Programme,
    scales: Float64Array,
  ) {
    this.rows = new Int32Array(programme.cols);
    this.edges = new Float64Array(programme.cols).fill(1);
    const counts = new Int32Array(programme.cols);
    const { rowIndex } = programme.byRow;
    for (let k = 0; k < rowIndex.length; k++) counts[rowIndex[k]]++;
    this.#counts = counts;
    this.#sizes = scales.map((scale, j) => scale * Math.sqrt(programme.rows / Math.max(1, counts[j])) || 1);
  }

  reset(candidates: Iterable<number>): void {
    const { rows } = this;
    const { colStart, rowIndex, values } = this.programme.byRow;
    // A first basis has rows to choose from, and nearly dependent ones would spoil it. Later ones are only refactored.
    const leastPivot = this.#steps.length === 0 ? 1e-6 : 1e-9;
    const steps: Step[] = (this.#steps = []);
    const stepOf = new Int32Array(rows.length).fill(-1);
    const work = new Float64Array(rows.length);
    const seenIn = new Int32Array(rows.length).fill(-1);
    this.#updates = [];
    rows.forEach((_, j) => (rows[j] = -1 - j));
    let attempt = 0;
    for (const row of candidates) {
      const pending: number[] = [];
      const free: number[] = [];
      const multiples: Entries = { index: [], value: [] };
      let largest = 0;
      const add = (j: number, value: number): void => {
        if (seenIn[j] !== attempt) {
          seenIn[j] = attempt;
          work[j] = 0;
          if (stepOf[j] < 0) free.push(j);
          else insertDescending(pending, stepOf[j]);
        }
        work[j] += value;
        largest = Math.max(largest, Math.abs(value) / this.#sizes[j]);
      };
      for (let k = colStart[row]; k < colStart[row + 1]; k++) add(rowIndex[k], values[k]);
      for (let next; (next = pending.pop()) !== undefined;) {
        const { place, pivot, rest } = steps[next];
        const factor = work[place] / pivot;
        if (factor === 0) continue;
        multiples.index.push(place);
        multiples.value.push(factor);
        for (let k = 0; k < rest.index.length; k++) add(rest.index[k], -factor * rest.value[k]);
      }
      attempt++;
      const size = (j: number): number => Math.abs(work[j]) / this.#sizes[j];
      const most = free.reduce((held, j) => Math.max(held, size(j)), 0);
      if (most <= leastPivot * largest) continue;
      // Of the pivots that are large enough, the one in the emptiest column causes the least fill.
      const place = free
        .filter((j) => size(j) >= 0.05 * most)
        .reduce((a, b) => (this.#counts[b] < this.#counts[a] ? b : a));
      const index = free.filter((j) => j !== place && size(j) > 1e-16 * largest);
      stepOf[place] = steps.length;
      rows[place] = row;
      steps.push({ place, pivot: work[place], multiples, rest: { index, value: index.map((j) => work[j]) } });
      if (steps.length === rows.length) return;
    }
  }

  solve(v: Float64Array): Float64Array {
    const x = v.slice();
    for (const { place, pivot, others } of this.#updates.toReversed())
      x[place] = (x[place] - product(others, x)) / pivot;
    for (const { place, multiples } of this.#steps) x[place] -= product(multiples, x);
    for (const { place, pivot, rest } of this.#steps.toReversed()) x[place] = (x[place] - product(rest, x)) / pivot;
    return x;
  }

  solveTransposed(v: Float64Array): Float64Array {
    const x = v.slice();
    for (const { place, pivot, rest } of this.#steps) subtract(rest, (x[place] /= pivot), x);
    for (const { place, multiples } of this.#steps.toReversed()) subtract(multiples, x[place], x);
    for (const { place, pivot, others } of this.#updates) subtract(others, (x[place] /= pivot), x);
    return x;
  }

  edge(place: number): Float64Array {
    const unit = new Float64Array(this.rows.length);
    unit[place] = 1;
    return this.solve(unit);
  }

  replace(place: number, row: number): void {
    const entering = new Float64Array(this.rows.length);
    this.programme.addRow(row, 1, entering);
    const shares = this.solveTransposed(entering);
    const index: number[] = [];
    for (let k = 0; k < shares.length; k++) if (shares[k] !== 0 && k !== place) index.push(k);
    this.#updates.push({ place, pivot: shares[place], others: { index, value: index.map((k) => shares[k]) } });
    this.rows[place] = row;
    // The reference weights of Harris (1973) stand in for the edge lengths.
    const { edges } = this;
    const length = edges[place] / shares[place] ** 2;
    for (const k of index) edges[k] = Math.max(edges[k], shares[k] ** 2 * length);
    edges[place] = Math.max(1, length);
    if (!(length < 1e8)) edges.fill(1);
  }

  release(): void {}
}
