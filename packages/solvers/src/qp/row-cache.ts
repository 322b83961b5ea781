import { Workspace } from '@tauline/numeric';

/** A positive semi-definite matrix that is never stored whole. */
export interface GramRows {
  readonly diagonal: Float64Array;
  /** Row i, valid until the next call. */
  row(i: number): Float64Array;
}

/** The rows of a Gram matrix that were used last, within reach of the SIMD kernels. Call `release` when done. */
export class RowCache implements GramRows {
  readonly diagonal: Float64Array;
  readonly space: Workspace;
  readonly #source: GramRows;
  readonly #store: Float64Array;
  readonly #held: (Float64Array | undefined)[];
  readonly #owner: Int32Array;
  readonly #lastUse: Float64Array;
  #filled = 0;
  #clock = 0;

  /**
   * @param vectors how many vectors as long as a row will be taken from `space`
   * @param megabytes the most that the rows may take; two rows are always kept
   */
  constructor(source: GramRows, vectors: number, megabytes: number) {
    const n = source.diagonal.length;
    const slots = Math.max(2, Math.min(n, Math.floor((megabytes * 2 ** 17) / n)));
    this.diagonal = source.diagonal;
    this.space = new Workspace((slots + vectors) * (n + 1));
    this.#source = source;
    this.#store = this.space.take(slots * n);
    this.#held = new Array<Float64Array | undefined>(n).fill(undefined);
    this.#owner = new Int32Array(slots);
    this.#lastUse = new Float64Array(n);
  }

  row(i: number): Float64Array {
    this.#lastUse[i] = ++this.#clock;
    return this.#held[i] ?? this.#load(i);
  }

  #load(i: number): Float64Array {
    const owner = this.#owner;
    const lastUse = this.#lastUse;
    const n = this.diagonal.length;
    let slot = 0;
    if (this.#filled < owner.length) slot = this.#filled++;
    else {
      for (let k = 1; k < owner.length; k++) if (lastUse[owner[k]] < lastUse[owner[slot]]) slot = k;
      this.#held[owner[slot]] = undefined;
    }
    owner[slot] = i;
    const row = this.#store.subarray(slot * n, (slot + 1) * n);
    row.set(this.#source.row(i));
    return (this.#held[i] = row);
  }

  release(): void {
    this.space.release();
  }
}
