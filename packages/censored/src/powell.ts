import { requireSolved, TaulineError, type SolverSession } from '@tauline/core';
import { columnBasis, multiply, Random, sortOrder, takeRows } from '@tauline/numeric';
import { edgesOf, everyPlane, firstPlane, planeThrough, randomPlane, residualsOf, type Plane } from './planes';
import { emptyPath, extend, rowsWhere, withFlag, zeroTolerance } from './sample';
import type { Path, Sample, Solvers, Steps } from './sample';

// Powell (1986): minimise Σ w·ρ_τ(y − min(c, x'b)). As a function of its fit, a row's loss has slope −τ up to y, 1 − τ
// from there to its limit c, and 0 beyond. It is not convex, but some minimiser passes through p rows.

export interface PowellPlan {
  readonly method: 'powell';
  readonly grid: readonly number[];
  readonly global: boolean;
  readonly starts: number;
  readonly start?: readonly number[];
  readonly startRows?: readonly number[];
  readonly maxIterations: number;
  readonly seed: number;
}

interface Point extends Plane {
  readonly objective: number;
}

/** Past this many rows, sorting along edges is too dear to do before the linear programmes have come close. */
const MANY_ROWS = 5000;

class Descent {
  readonly #limit: Float64Array;
  readonly #fitted: Float64Array;
  readonly #rates: Float64Array;
  readonly #kinks: Float64Array;
  readonly #owners: Int32Array;

  constructor(
    private readonly sample: Sample,
    private readonly session: SolverSession,
    private readonly tau: number,
  ) {
    const { length } = sample.y;
    this.#limit = sample.extra ?? sample.y.map(() => Infinity);
    [this.#fitted, this.#rates, this.#kinks] = [1, 1, 2].map((times) => new Float64Array(times * length));
    this.#owners = new Int32Array(2 * length);
  }

  measure(plane: Plane): Point {
    const { x, y, weights } = this.sample;
    const fitted = multiply(x, plane.coefficients, this.#fitted);
    let objective = 0;
    for (let i = 0; i < y.length; i++) {
      const residual = y[i] - Math.min(this.#limit[i], fitted[i]);
      objective += weights[i] * residual * (residual < 0 ? this.tau - 1 : this.tau);
    }
    return { basis: plane.basis, coefficients: plane.coefficients, objective };
  }

  /** Minimises the convex bound that replaces each bend at a limit by its tangent. Ties cannot stall this step. */
  #majorise(point: Point): Plane {
    const { x, y, weights, event } = this.sample;
    const fitted = multiply(x, point.coefficients, this.#fitted);
    const { coefficients, basis } = requireSolved(
      this.session.solve({
        y,
        weights: weights.map((weight, i) => (event[i] ? weight : weight * this.tau)),
        rowTau: fitted.map((value, i) => (event[i] && value <= this.#limit[i] ? this.tau : 1)),
      }),
    );
    return { coefficients, basis };
  }

  /** The best plane on the whole line that frees one row of the basis (Fitzenberger 1997), by accumulating slopes. */
  #searchEdge(point: Point, place: number): Plane | undefined {
    const { x, y, weights, event } = this.sample;
    const edge = edgesOf(x, point.basis)?.[place];
    if (!edge) return undefined;
    const fitted = multiply(x, point.coefficients, this.#fitted);
    const rates = multiply(x, edge, this.#rates);
    const kinks = this.#kinks;
    const owners = this.#owners;
    const limit = this.#limit;
    const tau = this.tau;
    let count = 0;
    let slope = 0;
    for (let i = 0; i < y.length; i++) {
      if (Math.abs(rates[i]) < 1e-9) continue;
      const bends = event[i] && limit[i] < Infinity;
      if (rates[i] > 0) slope -= weights[i] * tau * rates[i];
      else if (event[i] && !bends) slope += weights[i] * (1 - tau) * rates[i];
      kinks[count] = (y[i] - fitted[i]) / rates[i];
      owners[count++] = i;
      if (!bends) continue;
      kinks[count] = (limit[i] - fitted[i]) / rates[i];
      owners[count++] = ~i;
    }
    const order = sortOrder(kinks.subarray(0, count));
    let value = 0;
    let least = Infinity;
    let best = -1;
    for (let k = 0; k < count; k++) {
      if (k > 0) value += slope * (kinks[order[k]] - kinks[order[k - 1]]);
      const owner = owners[order[k]];
      const i = owner < 0 ? ~owner : owner;
      if (owner >= 0 && value < least) {
        least = value;
        best = i;
      }
      slope += weights[i] * Math.abs(rates[i]) * (owner < 0 ? tau - 1 : event[i] ? 1 : tau);
    }
    return best < 0 ? undefined : planeThrough(this.sample, point.basis.with(place, best));
  }

  /** Descends until neither any edge nor the convex bound gives a gain. */
  *from(plane: Plane, maxIterations: number): Steps<Point & { converged: boolean }> {
    const { cols, rows } = this.sample.x;
    let point = this.measure(plane);
    let move = rows > MANY_ROWS ? cols : 0;
    for (let idle = 0, iterations = 0; idle <= cols;) {
      if (iterations >= maxIterations) return { ...point, converged: false };
      const found = move === cols ? this.#majorise(point) : this.#searchEdge(point, move);
      const next = found && this.measure(found);
      const gained = next && next.objective < point.objective * (1 - 1e-12);
      if (gained) {
        point = next;
        idle = 0;
        iterations = iterations + 1;
      } else idle++;
      if (rows > MANY_ROWS && gained) move = cols;
      else move = (move + 1) % (cols + 1);
      yield this.tau;
    }
    return { ...point, converged: true };
  }
}

/** The rows whose fit lies strictly on the uncensored side. Only they say anything about the coefficients. */
export function informativeRows(sample: Sample, coefficients: Float64Array): Int32Array {
  const fitted = multiply(sample.x, coefficients);
  const tolerance = zeroTolerance(sample);
  return rowsWhere(fitted.length, (i) => fitted[i] < (sample.extra?.[i] ?? Infinity) - tolerance);
}

function givenStart(sample: Sample, { start, startRows }: PowellPlan): Plane | undefined {
  if (start) return firstPlane(sample, sortOrder(residualsOf(sample, start).map(Math.abs)));
  if (!startRows) return undefined;
  const plane = planeThrough(sample, Int32Array.from(startRows));
  if (plane) return plane;
  throw new TaulineError('bad-option', 'The rows in "startRows" do not determine a plane. Choose others.');
}

export function* powell(sample: Sample, plan: PowellPlan, solvers: Solvers): Steps<Path> {
  const { x, y, weights } = sample;
  const path = emptyPath();
  path.figures = [];
  const events = withFlag(sample, 1);
  const session = solvers.openSolver({ x }, { duals: false });
  try {
    for (const tau of plan.grid) {
      const descent = new Descent(sample, session, tau);
      const random = new Random(plan.seed);
      let first: Plane = givenStart(sample, plan) ?? requireSolved(session.solve({ y, weights, tau }));
      if (plan.global) {
        let least = descent.measure(first);
        for (const plane of everyPlane(sample)) {
          const point = descent.measure(plane);
          if (point.objective < least.objective * (1 - 1e-12)) least = point;
        }
        first = least;
      }
      let best = yield* descent.from(first, plan.maxIterations);
      for (let k = 1; k < plan.starts && !plan.global; k++) {
        const drawn = randomPlane(events, random);
        if (!drawn) continue;
        const point = yield* descent.from(
          { ...drawn, basis: drawn.basis.map((i) => events.rows[i]) },
          plan.maxIterations,
        );
        if (point.objective < best.objective * (1 - 1e-12)) best = point;
      }
      const rows = informativeRows(sample, best.coefficients);
      extend(path, tau, best.coefficients);
      path.figures.push({
        objective: best.objective,
        uncensoredFits: rows.length,
        identified: rows.length >= x.cols && columnBasis(takeRows(x, rows), 1e-7).dependent.length === 0,
        converged: best.converged,
      });
    }
    return path;
  } finally {
    session.close();
  }
}
