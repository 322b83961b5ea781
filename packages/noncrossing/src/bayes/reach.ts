import { dot, type DenseMatrix } from '@tauline/numeric';
import { rowsOf } from '@tauline/numeric/internal';

/** How far a unit direction may turn before the shortlist is drawn up again. */
const TURN = 0.2;

/** a(v) = maxᵢ(−xᵢ'v) / |v|, exactly. Successive directions are close, so a shortlist of points serves many of them. */
export class Reach {
  /** Furthest from the centre first. */
  readonly #points: Float64Array;
  readonly #norms: Float64Array;
  readonly #values: Float64Array;
  readonly #shortlist: Int32Array;
  readonly #listedFor: Float64Array;
  #listed = 0;

  /** @param points rows (1, x) whose hull holds x = 0 */
  constructor(points: DenseMatrix) {
    const rows = rowsOf(points)
      .map((row) => row.subarray(1))
      .sort((a, b) => dot(b, b) - dot(a, a));
    this.#points = Float64Array.from(rows.flatMap((row) => [...row]));
    this.#norms = Float64Array.from(rows, (row) => Math.sqrt(dot(row, row)));
    this.#values = new Float64Array(rows.length);
    this.#shortlist = new Int32Array(rows.length);
    this.#listedFor = new Float64Array(points.cols - 1);
  }

  /** A turn changes a point's value by at most its norm times `TURN`. Those that cannot then win are left out. */
  #list(unit: Float64Array): void {
    const points = this.#points;
    const norms = this.#norms;
    const values = this.#values;
    const p = unit.length;
    let floor = 0;
    let seen = 0;
    for (; seen < norms.length && norms[seen] >= floor; seen++) {
      let value = 0;
      for (let j = 0; j < p; j++) value -= points[seen * p + j] * unit[j];
      values[seen] = value;
      if (value - TURN * norms[seen] > floor) floor = value - TURN * norms[seen];
    }
    let listed = 0;
    for (let i = 0; i < seen; i++) if (values[i] + TURN * norms[i] >= floor) this.#shortlist[listed++] = i;
    this.#listed = listed;
    this.#listedFor.set(unit);
  }

  along(unit: Float64Array): number {
    const points = this.#points;
    const shortlist = this.#shortlist;
    const p = unit.length;
    let cosine = 0;
    for (let j = 0; j < p; j++) cosine += unit[j] * this.#listedFor[j];
    if (!(2 - 2 * cosine <= TURN * TURN)) this.#list(unit);
    let most = 0;
    for (let k = 0; k < this.#listed; k++) {
      let value = 0;
      for (let j = 0, at = shortlist[k] * p; j < p; j++) value -= points[at + j] * unit[j];
      if (value > most) most = value;
    }
    return most;
  }
}
