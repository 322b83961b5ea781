import type { PathKernels } from './central-path';
import type { SparseKernels } from './sparse-rows';

type Doubles = Float64Array;

/**
 * The hot loops. Every array must come from the workspace that owns the kernels. Matrices are column-major, and `ld`
 * is the distance between two columns.
 */
export interface Kernels extends PathKernels, SparseKernels {
  /** a'b over n elements. */
  dot(n: number, a: Doubles, b: Doubles): number;
  /** x = eˣ, in place. The result is 0 below −708.8 and infinite above 709.4. */
  exp(n: number, x: Doubles): void;
  /**
   * An even number n of ziggurat trials z, written as centre + spread·z. `state` holds four sfc32 generators, as the
   * 32-bit words aaaa bbbb cccc and their counters. Each trial that is not under the next layer goes to `doubtful`
   * (3n long) as (position, layer, z); the length used is returned.
   */
  // prettier-ignore
  normalTrials(n: number, state: Doubles, widths: Doubles, centre: number, spread: number, out: Doubles,
    doubtful: Doubles): number;
  /** y += alpha·x. */
  axpy(n: number, alpha: number, x: Doubles, y: Doubles): void;
  /** out += alpha·Xb, for X of m × p. */
  multiply(m: number, p: number, alpha: number, x: Doubles, ld: number, b: Doubles, out: Doubles): void;
  /** out += X'v, for X of m × p. */
  multiplyTransposed(m: number, p: number, x: Doubles, ld: number, v: Doubles, out: Doubles): void;
  /** out = diag(w)·X. */
  scaleRows(m: number, p: number, x: Doubles, ld: number, w: Doubles, out: Doubles, ldOut: number): void;
  /** The Euclidean length of each row. */
  rowNorms(m: number, p: number, x: Doubles, ld: number, out: Doubles): void;
  /** C += alpha·A'B, for A of m × p and B of m × q. With `upper`, only the upper triangle of C is meaningful. */
  // prettier-ignore
  cross(m: number, p: number, q: number, alpha: number, a: Doubles, lda: number, b: Doubles, ldb: number,
    c: Doubles, ldc: number, upper: boolean): void;
  /** C = AB, for A of m × p and B of p × q. `upper` promises that B is zero below its diagonal. */
  // prettier-ignore
  product(m: number, p: number, q: number, a: Doubles, lda: number, b: Doubles, ldb: number,
    c: Doubles, ldc: number, upper: boolean): void;
  /**
   * Overwrites A, given by its upper triangle, with R such that R'R = A, and returns the rank. A pivot at or under
   * its `floor` leaves a zero row.
   */
  cholesky(p: number, a: Doubles, floor: Doubles): number;
  /** b = R⁻¹b, with 0 wherever the diagonal is 0. */
  solveUpper(p: number, r: Doubles, b: Doubles): void;
  /** b = R⁻ᵀb, with 0 wherever the diagonal is 0. */
  solveUpperTransposed(p: number, r: Doubles, b: Doubles): void;
  /**
   * A Gauss-Jordan step on the columns of A (m × p): column k is divided by alpha[k], then alpha[j] times it leaves
   * each other column j. `norms` gets the squared length of each column that changed.
   */
  eliminate(m: number, p: number, a: Doubles, k: number, alpha: Doubles, norms: Doubles): void;
  /**
   * The sign pass of the check loss. Each dual goes to `upper` where its residual exceeds the tolerance, to `lower`
   * where it is under minus the tolerance, and is only clamped in between. Adds to `sums` the loss, the number of
   * duals changed and the number of residuals within the tolerance.
   */
  // prettier-ignore
  reconcile(m: number, r: Doubles, lower: Doubles, upper: Doubles, tolerance: number, dual: Doubles,
    sums: Doubles): void;
  /** Lists the rows with |r| ≤ cutoff·spread in `out`, as 32-bit integers, and returns their number. */
  nearZero(m: number, r: Doubles, spread: Doubles, cutoff: number, out: Doubles): number;
  /**
   * The exact line search of the check loss along residuals r − t·z. A row with |z| over `floor` crosses zero at
   * t = max(0, r/z), and raises the slope by |z| times the room its dual has to move. Writes triples (t, gain, row)
   * to `crossings` (3m long) and returns the position of the one at which the gains reach `need`; those before it
   * are the rows passed. Returns −1 when the gains never get there.
   */
  // prettier-ignore
  lineSearch(m: number, r: Doubles, z: Doubles, dual: Doubles, lower: Doubles, upper: Doubles, need: number,
    floor: number, crossings: Doubles): number;
  /**
   * Moves the duals of the first `count` rows of `crossings` to the bound that they reach along r − t·z, and adds each
   * change times its row of X (p columns) to `gradient`.
   */
  // prettier-ignore
  turnDuals(count: number, crossings: Doubles, z: Doubles, lower: Doubles, upper: Doubles, dual: Doubles,
    p: number, x: Doubles, ld: number, gradient: Doubles): void;
  /** For d = x − centre, adds Σ max(d, 0), Σ min(d, 0) and Σ d² to `sums`. */
  tally(n: number, x: Doubles, centre: number, sums: Doubles): void;
  /** Moves those of the values from `low` to `high` that are under the pivot to the front, and returns where they end. */
  partition(values: Doubles, low: number, high: number, pivot: number): number;
  /** out = the `count` chosen rows of X, which has p columns. */
  gatherRows(count: number, p: number, x: Doubles, ld: number, rows: Int32Array, out: Doubles): void;
  /** Makes each value over the limit infinite. Returns the greatest of those and the limit, or NaN if one was. */
  markOver(n: number, x: Doubles, limit: number): number;
}
