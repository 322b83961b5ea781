// What is asked of rows that stay elsewhere, as in shards or a database. Every scan must see the same rows.
import type { DenseMatrix } from '@tauline/numeric';

/** Rows that have been moved. Equal rows may be one, with their total weight. */
export interface MovedRows {
  readonly x: DenseMatrix;
  readonly y: Float64Array;
  readonly weights: Float64Array;
}

/**
 * With r = y − x′anchor, the band holds the rows with |r| ≤ tolerance + width·‖x′root‖. The others are presumed to
 * stay on their side of the fit: below it if r < 0, and otherwise above.
 */
export interface Band {
  readonly tau: number;
  readonly anchor: Float64Array;
  /** Its product with its transpose is, but for a factor, the covariance of the anchor. */
  readonly root: DenseMatrix;
  /** It is infinite when every row is wanted. */
  readonly width: number;
  /** A residual up to this size is zero but for rounding. */
  readonly tolerance: number;
  /** The band's rows, which then all lie on the anchor, may be grouped into cells, each sent as its mean row. */
  readonly pooled?: boolean;
}

export interface Split {
  /** The rows of the band. Others may join them, such as those of a rare level. */
  readonly rows: MovedRows;
  /** τ·Σ wx over the other rows above the anchor, less (1 − τ)·Σ wx over those below. */
  readonly linear: Float64Array;
}

export interface Verdict {
  /**
   * The summed rows that lie on the wrong side of the candidate by more than the tolerance, with the very values that a
   * split would send. Rows that were sent unpooled may be among them. It is `null` if they are too many to send, or if a
   * pooled cell has rows on both sides.
   */
  readonly crossed: MovedRows | null;
  /** The check loss of all the rows at the candidate. */
  readonly loss: number;
}

/** A scan may throw, as when it would move more rows than its user allows. */
export interface Scans {
  /** The number of rows. */
  readonly count: number;
  /**
   * About `size` rows at random, each with its weight over its chance of being drawn. They should determine every
   * coefficient, so rare levels need a greater chance. It is not called if a first band is given.
   */
  sample?(size: number): Promise<MovedRows>;
  split(band: Band): Promise<Split>;
  /** @param most about how many crossed rows are worth sending */
  verify(band: Band, candidate: Float64Array, most: number): Promise<Verdict>;
}
