import type { Runtime, Solution, SolverSession } from '@tauline/core';
import {
  Cholesky,
  dot,
  gather,
  invertUpper,
  multiply,
  PanelMatrix,
  select,
  takeRows,
  type DenseMatrix,
} from '@tauline/numeric';
import { sequence } from '@tauline/numeric/internal';
import type { Settings } from '../levels';

type Fitted = Pick<Solution, 'tau' | 'coefficients' | 'basis'>;

/** A band has BAND_WIDTH·√(npτ(1 − τ)) rows, and SPARE_ROWS more for each column. */
const BAND_WIDTH = 9;
const SPARE_ROWS = 10;

export interface NearRows {
  readonly near: Int32Array;
  /** A move d of the coefficients carries no other row across the fit while |root·d| is under `reach`. */
  readonly root: DenseMatrix;
  readonly reach: number;
}

/** The rows near a fit, which are all that a reweighting of the data is likely to carry across it. */
export function rowsNear(x: DenseMatrix, y: Float64Array, fits: readonly Fitted[]): (NearRows | null)[] {
  const panels = new PanelMatrix(x);
  try {
    const { upper: root, smallestPivot } = new Cholesky(panels.gram());
    const rowNorms = panels.rowNorms(invertUpper(root));
    return fits.map(({ tau = NaN, coefficients, basis }) => {
      const size = Math.ceil(BAND_WIDTH * Math.sqrt(x.rows * x.cols * tau * (1 - tau))) + SPARE_ROWS * x.cols;
      const distances = panels.multiply(coefficients);
      for (let i = 0; i < y.length; i++) distances[i] = Math.abs(y[i] - distances[i]) / rowNorms[i] || 0;
      for (const i of basis) distances[i] = 0;
      const edge = select(distances.slice(), Math.min(size, x.rows - 1));
      const near = sequence(y.length).filter((i) => distances[i] <= edge);
      return near.length < x.rows / 3 ? { near, root, reach: smallestPivot > 1e-10 ? 0.999 * edge : 0 } : null;
    });
  } finally {
    panels.release();
  }
}

/** Overwrites fitted values with the slope of each row's loss. */
function sidesOf(y: Float64Array, fitted: Float64Array, tau: number): Float64Array {
  for (let i = 0; i < y.length; i++) fitted[i] = tau - Number(y[i] <= fitted[i]);
  return fitted;
}

/**
 * Reweighted fits on one fixed band of rows, so that draws share its set-up. The other rows keep their sides and enter
 * as a linear term (Chernozhukov, Fernández-Val and Melly 2022). Their sides are checked, so a result is exact.
 */
export class DrawBand {
  readonly #session: SolverSession;
  readonly #start: Fitted;
  /** τ above the fit, τ − 1 below it, and 0 in the band. */
  readonly #slopes: Float64Array;
  readonly #y: Float64Array;
  readonly #weights: Float64Array;

  /**
   * @param panels with room for one more vector
   * @param work a vector of its workspace with an element for each row, which may be shared
   */
  constructor(
    private readonly panels: PanelMatrix,
    private readonly work: Float64Array,
    private readonly y: Float64Array,
    private readonly rows: NearRows,
    fit: Fitted,
    runtime: Runtime,
    settings: Settings,
  ) {
    const { tau = NaN, coefficients, basis } = fit;
    const { near } = rows;
    this.#slopes = panels.space.copy(sidesOf(y, panels.multiply(coefficients), tau));
    for (const i of near) this.#slopes[i] = 0;
    this.#y = gather(y, near);
    this.#weights = new Float64Array(near.length);
    this.#start = { ...fit, basis: basis.map((i) => near.indexOf(i)) };
    this.#session = runtime.openSolver({ x: takeRows(panels.matrix, near) }, settings);
  }

  /** Nothing if the band was too narrow for this draw. Its basis is numbered within the band. */
  solve(weights: Float64Array): Solution | undefined {
    const { panels, work, y } = this;
    const { near, root, reach } = this.rows;
    const slopes = this.#slopes;
    const start = this.#start;
    work.set(weights);
    panels.kernels.scaleRows(y.length, 1, work, 0, slopes, work, 0);
    const linear = panels.multiplyTransposed(work);
    gather(weights, near, this.#weights);
    const solution = this.#session.solve({ y: this.#y, weights: this.#weights, tau: start.tau, linear, start });
    if (solution.status !== 'optimal') return undefined;
    const move = multiply(
      root,
      solution.coefficients.map((value, j) => value - start.coefficients[j]),
    );
    if (dot(move, move) < reach * reach) return solution;
    panels.multiply(solution.coefficients, work);
    for (let i = 0; i < y.length; i++) if ((y[i] - work[i]) * slopes[i] * weights[i] < 0) return undefined;
    return solution;
  }

  close(): void {
    this.#session.close();
  }
}
