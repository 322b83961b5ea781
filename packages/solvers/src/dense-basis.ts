import { Workspace, type DenseMatrix } from '@tauline/numeric';
import type { Basis } from './basis';
import type { Programme } from './programme';

/** An explicit inverse. R·B⁻¹, for R'R = X'X, is kept beside it: its column lengths give steepest-edge pricing. */
export class DenseBasis implements Basis {
  readonly rows: Int32Array;
  readonly edges: Float64Array;
  readonly lifetime: number;
  readonly #space: Workspace;
  readonly #inverse: Float64Array;
  readonly #measured: Float64Array;
  readonly #input: Float64Array;
  readonly #output: Float64Array;
  readonly #unused: Float64Array;

  constructor(
    private readonly programme: Programme,
    private readonly metric: DenseMatrix,
  ) {
    const p = programme.cols;
    const space = (this.#space = new Workspace(2 * p * p + 4 * p));
    this.rows = new Int32Array(p);
    this.lifetime = 100 + 4 * p;
    this.edges = space.take(p);
    this.#inverse = space.take(p * p);
    this.#measured = space.take(p * p);
    this.#input = space.take(p);
    this.#output = space.take(p);
    this.#unused = space.take(p);
  }

  reset(candidates: Iterable<number>): void {
    const { rows, edges } = this;
    const p = rows.length;
    this.#inverse.fill(0);
    this.#measured.set(this.metric.data);
    for (let j = 0; j < p; j++) {
      rows[j] = -1 - j;
      this.#inverse[j * p + j] = 1;
      edges[j] = 0;
      for (let i = 0; i <= j; i++) edges[j] += this.#measured[j * p + i] ** 2;
    }
    let free = p;
    for (const row of candidates) {
      const shares = this.#express(row);
      let best = -1;
      let bestSize = 0;
      let largest = 0;
      for (let k = 0; k < p; k++) {
        const size = shares[k] ** 2 / edges[k];
        largest = Math.max(largest, size);
        if (rows[k] < 0 && size > bestSize) {
          best = k;
          bestSize = size;
        }
      }
      if (bestSize <= 1e-18 * largest) continue;
      this.#pivot(best, row);
      if (--free === 0) return;
    }
  }

  /** A row as a combination of the rows of B. */
  #express(row: number): Float64Array {
    this.programme.addRow(row, 1, this.#input.fill(0));
    return this.solveTransposed(this.#input);
  }

  #pivot(place: number, row: number): void {
    const p = this.rows.length;
    this.#space.kernels.eliminate(p, p, this.#inverse, place, this.#output, this.#unused);
    this.#space.kernels.eliminate(p, p, this.#measured, place, this.#output, this.edges);
    this.rows[place] = row;
  }

  solve(v: Float64Array): Float64Array {
    const p = v.length;
    this.#input.set(v);
    this.#space.kernels.multiply(p, p, 1, this.#inverse, p, this.#input, this.#output.fill(0));
    return this.#output;
  }

  solveTransposed(v: Float64Array): Float64Array {
    const p = v.length;
    if (v !== this.#input) this.#input.set(v);
    this.#space.kernels.multiplyTransposed(p, p, this.#inverse, p, this.#input, this.#output.fill(0));
    return this.#output;
  }

  edge(place: number): Float64Array {
    const p = this.rows.length;
    for (let j = 0; j < p; j++) this.#output[j] = this.#inverse[place * p + j];
    return this.#output;
  }

  replace(place: number, row: number): void {
    this.#express(row);
    this.#pivot(place, row);
  }

  release(): void {
    this.#space.release();
  }
}
