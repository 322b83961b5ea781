/**
 * The square matrix B of the rows that a vertex passes through. A place that no row has taken yet holds a unit row,
 * which pins its coefficient, and is marked −1 − j for coefficient j.
 */
export interface Basis {
  readonly rows: Int32Array;
  /** For each place, the squared length of the edge along which its row leaves, or a stand-in for it. */
  readonly edges: Float64Array;
  /** The number of replacements after which to factorise afresh. */
  readonly lifetime: number;
  /** Starts afresh from the candidates in order, passing over those that depend on earlier ones. */
  reset(candidates: Iterable<number>): void;
  /** B⁻¹v. Like the other results, it is valid until the next call. */
  solve(v: Float64Array): Float64Array;
  /** B⁻ᵀv. */
  solveTransposed(v: Float64Array): Float64Array;
  /** Column `place` of B⁻¹. */
  edge(place: number): Float64Array;
  replace(place: number, row: number): void;
  release(): void;
}
