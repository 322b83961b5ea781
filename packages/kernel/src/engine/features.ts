import { column, dot, PanelMatrix, Random, takeRows, transpose, zeros, type DenseMatrix } from '@tauline/numeric';
import { pivotedCholesky, type PivotedFactor } from '@tauline/solvers/quadratic';
import { joinAtoms, takeAtoms, type Atoms } from '../atoms';
import { freeColumns } from '../expansion';
import { withRows } from '../kernels';
import { requireRoom, type Plan, type Restriction } from './problem';

/** The pivoted Cholesky factor of the kernel between atoms, as far as the plan's rank. */
export function factorise(atoms: Atoms, { kernel, rank, seed }: Pick<Plan, 'kernel' | 'rank' | 'seed'>): PivotedFactor {
  const n = atoms.x.rows;
  const short = rank !== undefined && rank < n;
  const attempt = (most: number): PivotedFactor =>
    withRows(kernel, atoms, (rows) => pivotedCholesky(rows, most, short ? new Random(seed) : undefined));
  // Smooth kernels in few dimensions have a small numerical rank, however many the points.
  const probe = !rank && n > 4000 && n <= 1e5 ? attempt(150) : undefined;
  if (probe?.omitted === 0) return probe;
  requireRoom(3 * n * (short ? rank : n), `Factoring the kernel matrix of ${n} points`, rank);
  return attempt(rank ?? n);
}

/** Sets of functionals written in the features of one factor, which turns a kernel fit into a ridge fit. */
export class Features {
  readonly centres: Atoms;
  readonly rank: number;
  readonly omitted: number;
  /** The mean diagonal entry of the kernel matrix, over the first set. */
  readonly diagonal: number;
  /** For each set: the kernel's features, then the free columns. */
  readonly panels: PanelMatrix[];
  readonly #triangle: DenseMatrix;

  /** @param known the factor, if it has been computed already */
  constructor(
    sets: readonly Restriction['parts'][],
    plan: Pick<Plan, 'kernel' | 'rank' | 'seed' | 'parametric'>,
    known?: PivotedFactor,
  ) {
    const all = joinAtoms(sets.flat().map(({ atoms }) => atoms));
    const { factor, pivots, omitted } = known ?? factorise(all, plan);
    const free = freeColumns(all, plan.parametric);
    this.centres = takeAtoms(all, pivots);
    this.rank = pivots.length;
    this.omitted = omitted;
    this.#triangle = transpose(takeRows(factor, pivots));
    let start = 0;
    this.panels = sets.map((parts) => {
      const n = parts[0].factor.length;
      const result = zeros(n, factor.cols + free.cols);
      for (const part of parts) {
        for (let j = 0; j < result.cols; j++) {
          const source = j < factor.cols ? column(factor, j) : column(free, j - factor.cols);
          for (let i = 0; i < n; i++) result.data[j * n + i] += part.factor[i] * source[start + i];
        }
        start += n;
      }
      return new PanelMatrix(result);
    });
    const { rows, matrix } = this.panels[0];
    const entries = matrix.data.subarray(0, rows * this.rank);
    this.diagonal = dot(entries, entries) / rows;
  }

  /** Turns weights on the features and free columns into coefficients on the centres: a = L⁻ᵀw, for the pivots' rows L. */
  expand(weights: Float64Array): { coefficients: Float64Array; free: Float64Array } {
    const { rank } = this;
    const coefficients = weights.slice(0, rank);
    for (let j = rank - 1; j >= 0; j--) {
      const own = column(this.#triangle, j);
      coefficients[j] /= own[j];
      for (let i = 0; i < j; i++) coefficients[i] -= coefficients[j] * own[i];
    }
    return { coefficients, free: weights.slice(rank) };
  }

  release(): void {
    for (const panel of this.panels) panel.release();
  }
}

/** The set of functionals that are just these atoms. */
export function plainly(atoms: Atoms): Restriction['parts'] {
  return [{ factor: new Float64Array(atoms.x.rows).fill(1), atoms }];
}
