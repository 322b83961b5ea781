import { dot, Workspace } from '@tauline/numeric';
import { columnsOf, plus } from '@tauline/numeric/internal';
import { typicalSize } from './jitter';
import type { NormalEquations } from './normal-equations';
import { using, type Programme } from './programme';
import type { Search } from './search';

const PATH_VECTORS = 11;

/**
 * The predictor-corrector method of Mehrotra (1992), as Portnoy and Koenker (1997) apply it. With the slacks
 * z = dual − lower and v = upper − dual, and the residual split as r = w − s, it follows
 *
 *     X'dual + linear = 0,   y − Xb = w − s,   z·s = v·w = μ
 *
 * as μ goes to 0. Every row must have room between its bounds.
 */
class CentralPath {
  dualStep = 0;
  primalStep = 0;
  /** Σ z·s + v·w. */
  gap: number;
  readonly #space: Workspace;
  /** All the vectors, as the kernels take them. */
  readonly #path: Float64Array;
  readonly #weights: Float64Array;
  readonly #residuals: Float64Array;
  readonly #dual: Float64Array;
  readonly #rates: Float64Array;
  readonly #limits: Float64Array;

  constructor(
    readonly programme: Programme,
    readonly normal: NormalEquations,
    unit: number,
    margin: number,
  ) {
    const { rows, lower, upper } = programme;
    this.#space = new Workspace(PATH_VECTORS * rows + 4);
    this.#path = this.#space.zeros(PATH_VECTORS * rows);
    this.#limits = this.#space.take(2);
    const [z, v, s, w, q, , , , residuals, dual, rates] = columnsOf({ rows, cols: PATH_VECTORS, data: this.#path });
    this.#weights = q;
    this.#residuals = residuals;
    this.#dual = dual;
    this.#rates = rates;
    residuals.set(programme.residuals);
    const firstConstraint = rows - programme.constraints;
    for (let i = 0; i < rows; i++) {
      const inset = i < firstConstraint ? 0.01 * (upper[i] - lower[i]) : unit;
      dual[i] = Math.min(upper[i] - inset, Math.max(lower[i] + inset, 0));
      z[i] = dual[i] - lower[i];
      v[i] = upper[i] - dual[i];
      // A constraint's far bound would make its product huge, so its residual starts out of balance instead.
      s[i] = (Math.max(0, -residuals[i]) + margin) * (i < firstConstraint ? 1 : Math.min(1, unit / z[i]));
      w[i] = (Math.max(0, residuals[i]) + margin) * (i < firstConstraint ? 1 : Math.min(1, unit / v[i]));
    }
    this.gap = this.#space.kernels.stepPath(rows, this.#path, 0, 0, false);
  }

  /** The Newton step towards products of `target`, with the last step's second-order terms if it is a corrector. */
  #direct(target: number, corrector: boolean, fraction: number): Float64Array {
    const { programme, normal } = this;
    const { kernels } = this.#space;
    kernels.aimPath(programme.rows, this.#path, target, corrector);
    if (!corrector) normal.factor(this.#weights);
    const step = normal.solve(plus(programme.multiplyTransposed(this.#rates), programme.linear));
    programme.multiply(step, this.#rates);
    kernels.boundPath(programme.rows, this.#path, this.#limits.fill(fraction));
    this.dualStep = fraction / this.#limits[0];
    this.primalStep = fraction / this.#limits[1];
    return step;
  }

  /** Takes one step, unless the numbers have broken down. */
  iterate(fraction: number): boolean {
    const { rows, coefficients } = this.programme;
    const { kernels } = this.#space;
    this.#direct(0, false, fraction);
    const predicted = kernels.stepPath(rows, this.#path, this.dualStep, this.primalStep, false);
    const step = this.#direct(((predicted / this.gap) ** 3 * this.gap) / (2 * rows), true, fraction);
    if (!Number.isFinite(dot(step, step) + predicted)) return false;
    this.gap = kernels.stepPath(rows, this.#path, this.dualStep, this.primalStep, true);
    coefficients.set(plus(coefficients, step, this.primalStep));
    return true;
  }

  /** Writes the residuals and duals to the programme. */
  publish(): Programme {
    this.programme.residuals.set(this.#residuals);
    this.programme.dual.set(this.#dual);
    return this.programme;
  }

  release(): void {
    this.publish();
    this.#space.release();
  }
}

/** Brings the point and its duals close to an optimum. Returns false if it ran out of iterations. */
export function interiorPoint(programme: Programme, search: Search, normal: NormalEquations): boolean {
  const {
    // A sparse pivot costs much less than a step here, so the simplex can take over sooner.
    tolerance = search.method === 'auto' && !programme.panels ? 1e-6 : 1e-10,
    stepFraction = 0.99995,
    stoppingRule = 'complementarity',
    maxIterations,
  } = search.settings;
  const { residuals, coefficients, dual, rows } = programme;
  programme.updateResiduals();
  const size =
    typicalSize(residuals, 100 * search.residualTolerance(coefficients)) || search.magnitude(coefficients) || 1;
  const scale = 0.01 * size * search.unit * rows;
  return using(new CentralPath(programme, normal, search.unit, 0.3 * size), (path) => {
    const dualityGap = (): number => Math.abs(path.publish().objective() - dot(programme.y, dual));
    for (let iteration = 0, least = path.gap; iteration < (maxIterations ?? 100); iteration++) {
      if (!path.iterate(stepFraction)) return true;
      const { gap, primalStep, dualStep } = path;
      least = Math.min(least, gap);
      search.record('interior-point', () => ({
        objective: path.publish().objective(),
        gap: dualityGap(),
        complementarity: gap,
        primalStep,
        dualStep,
      }));
      if ((stoppingRule === 'duality-gap' ? dualityGap() : gap) <= tolerance * scale) return true;
      // Rounding has taken over, or there is no optimum. The simplex can tell which.
      if (gap <= 1e-15 * scale || gap > 1e8 * least) return true;
    }
    return maxIterations === undefined;
  });
}
