import { requireSolved, type Solution, type SolverSession } from '@tauline/core';
import { dot, multiply, multiplyTransposed, residualsOf } from '@tauline/numeric';
import { edgesOf } from '@tauline/survival/internal';
import { emptyPath, evenLevels, extend, rowsWhere, totalRow, UNBOUNDED, withFlag, zeroTolerance } from './sample';
import type { Path, Sample, Solvers, Steps } from './sample';

// Portnoy (2003). A censored row that the fit passed at level t has the share v = (τ − t)/(1 − t) of its weight at its
// own value and the rest at infinity; until then v = 0, and an event has v = 1. Each level minimises
//
//     Σ w·v·ρ_τ(y − x'b) − τ·Σ w·(1 − v)·x'b.

export interface PortnoyPlan {
  readonly method: 'portnoy';
  readonly path: 'grid' | 'levels' | 'exact';
  /** The level of the first fit. */
  readonly first: number;
  readonly step: number;
  /** For the path `'levels'`. */
  readonly grid: readonly number[];
}

/** How far past a breakpoint the next solution is sought. */
const NUDGE = 1e-8;

class Redistribution {
  readonly crossed: Float64Array;
  /** w·v. */
  readonly held: Float64Array;
  readonly tolerance: number;
  readonly #weights: Float64Array;
  readonly #censored: Sample & { readonly rows: Int32Array };
  readonly #moved: Float64Array;
  #fitted: Float64Array;
  #before: Float64Array;

  constructor(
    private readonly sample: Sample,
    private readonly session: SolverSession,
  ) {
    this.#censored = withFlag(sample, 0);
    this.#weights = sample.weights.slice();
    this.held = sample.weights.slice();
    this.crossed = new Float64Array(sample.y.length).fill(NaN);
    this.tolerance = zeroTolerance(sample);
    const { length } = this.#censored.y;
    this.#moved = new Float64Array(length);
    this.#fitted = new Float64Array(length);
    this.#before = new Float64Array(length);
  }

  /**
   * Fits with censored rows at face value, dropping those that the fit reaches until there are none.
   * @param keepTies whether a row stays at risk when events hold the fit at its value, as in Kaplan-Meier
   */
  *start(level: number, keepTies: boolean): Steps<{ solution: Solution; tied: boolean }> {
    const { sample, held, tolerance } = this;
    const residuals = new Float64Array(held.length);
    for (;;) {
      const solution = requireSolved(this.session.solve({ y: sample.y, weights: held, tau: level }));
      residualsOf(sample, solution.coefficients, residuals);
      const low: number[] = [];
      for (let i = 0; i < held.length; i++) if (residuals[i] <= tolerance && held[i] > 0) low.push(i);
      const onFit = low.filter((i) => residuals[i] >= -tolerance);
      const spared = keepTies && onFit.filter((i) => sample.event[i]).length >= sample.x.cols;
      const reached = low.filter((i) => !sample.event[i] && !(spared && residuals[i] > -tolerance));
      for (const i of reached) {
        held[i] = 0;
        this.#weights[i] = 0;
        this.crossed[i] = -1;
      }
      yield 0;
      if (reached.length > 0) continue;
      this.cross(solution, level, 0);
      return { solution, tied: onFit.length > sample.x.cols };
    }
  }

  /** Nothing if the level cannot be estimated. */
  solve(tau: number): Solution | undefined {
    const { rows, x } = this.#censored;
    const { held, crossed } = this;
    const weights = this.#weights;
    const moved = this.#moved;
    for (let k = 0; k < rows.length; k++) {
      const i = rows[k];
      held[i] = crossed[i] < tau ? (weights[i] * (tau - crossed[i])) / (1 - crossed[i]) : 0;
      moved[k] = tau * (weights[i] - held[i]);
    }
    const linear = totalRow({ x, weights: moved });
    const solution = this.session.solve({ y: this.sample.y, weights: held, tau, linear });
    return solution.status === 'unbounded' ? undefined : requireSolved(solution);
  }

  /** Marks the rows that the fit has just passed, at levels interpolated over the last `step`, and counts them. */
  cross({ coefficients }: Solution, level: number, step: number): number {
    const { rows, x, y } = this.#censored;
    if (rows.length === 0) return 0;
    const { crossed, tolerance } = this;
    const fitted = multiply(x, coefficients, this.#before);
    const before = this.#fitted;
    this.#fitted = fitted;
    this.#before = before;
    let count = 0;
    for (let k = 0; k < rows.length; k++) {
      if (y[k] >= fitted[k] - tolerance || !Number.isNaN(crossed[rows[k]])) continue;
      const share = step && Math.min(1, (fitted[k] - y[k]) / (fitted[k] - before[k]));
      crossed[rows[k]] = Math.max(0, level - step * share);
      count++;
    }
    return count;
  }

  /** Whether some rows lie above the fit, and all of them are censored and not yet crossed. */
  isExhausted({ coefficients }: Solution): boolean {
    const { x, y } = this.sample;
    let any = false;
    for (let i = 0; i < y.length; i++) {
      let residual = y[i];
      for (let j = 0; j < x.cols; j++) residual -= x.data[j * x.rows + i] * coefficients[j];
      if (residual <= this.tolerance || this.crossed[i] < 0) continue;
      if (this.sample.event[i] || this.crossed[i] >= 0) return false;
      any = true;
    }
    return any;
  }

  /**
   * How much further than `tau` a solution stays optimal. The masses under the fit, u = held·τ − dual, lie between 0
   * and `held` and satisfy X'u = τ·X'w, so those of the basic rows are linear in the level.
   */
  room({ basis, dual }: Solution, tau: number): number {
    const { held, crossed } = this;
    const edges = edgesOf(this.sample.x, basis);
    if (!edges) return Infinity;
    const under = (i: number): number => held[i] * tau - dual[i];
    const growth = (i: number): number => (crossed[i] >= 0 ? this.#weights[i] / (1 - crossed[i]) : 0);
    const rates = this.#weights.slice();
    for (const i of this.#censored.rows) if (held[i] > 0) rates[i] -= (growth(i) * under(i)) / held[i];
    for (const i of basis) rates[i] = this.#weights[i];
    const total = multiplyTransposed(this.sample.x, rates);
    return basis.reduce((room, i, k) => {
      const rate = dot(edges[k], total);
      const least = 1e-9 * this.#weights[i];
      if (rate < -least) room = Math.min(room, Math.max(0, under(i)) / -rate);
      if (rate > growth(i) + least) room = Math.min(room, Math.max(0, held[i] - under(i)) / (rate - growth(i)));
      return room;
    }, Infinity);
  }
}

/** Goes from breakpoint to breakpoint. Each warm solve takes about one pivot, and the solver resolves any ties. */
function* walkBreakpoints(state: Redistribution, sample: Sample, first: number, path: Path): Steps<void> {
  let tau = first;
  let nudge = NUDGE;
  let idle = 0;
  let solution = state.solve(tau);
  const fitted = multiply(sample.x, path.coefficients[0]);
  const spare = fitted.slice();
  const hasMoved = ({ coefficients, basis }: Solution): boolean => {
    multiply(sample.x, coefficients, spare);
    return basis.some((i) => Math.abs(spare[i] - fitted[i]) > state.tolerance);
  };
  while (solution) {
    const room = state.room(solution, tau);
    const breakpoint = tau + room;
    path.end = breakpoint < 1 - 100 * NUDGE ? breakpoint : 1;
    if (path.end === 1) return;
    // Rounding can leave a breakpoint unpassed. A growing step makes sure of progress.
    nudge = room > NUDGE ? NUDGE : Math.min(1.5 * nudge, 1e-4);
    tau = breakpoint + Math.min(nudge, (1 - breakpoint) / 2);
    do solution = state.solve(tau);
    while (solution && state.cross(solution, breakpoint, 0) > 0);
    if (!solution) break;
    if (hasMoved(solution)) {
      extend(path, breakpoint, solution.coefficients);
      fitted.set(spare);
      idle = 0;
    } else if (++idle % 12 === 0) {
      // Tied rows would take a pivot each. One plane is optimal on an interval of levels, so bisection can skip them.
      for (let jump = (1 - tau) / 2; jump * fitted.length > 1; jump /= 2) {
        const probe = state.solve(tau + jump);
        if (probe && !hasMoved(probe)) tau += jump;
      }
      solution = state.solve(tau);
    }
    yield tau;
  }
  path.reason = UNBOUNDED;
}

export function* portnoy(sample: Sample, plan: PortnoyPlan, solvers: Solvers): Steps<Path> {
  const { first, step } = plan;
  const session = solvers.openSolver({ x: sample.x }, { duals: plan.path !== 'levels' });
  try {
    const state = new Redistribution(sample, session);
    const start = yield* state.start(first, plan.path !== 'grid');
    const path = emptyPath();
    extend(path, 0, start.solution.coefficients);
    if (plan.path === 'exact') yield* walkBreakpoints(state, sample, first, path);
    else {
      const spaced = plan.path === 'grid';
      const second = spaced ? first + (start.tied ? step : state.room(start.solution, first)) : 0;
      const levels = spaced
        ? [...(second < 1 ? evenLevels(step, second) : []), 1]
        : plan.grid.filter((level) => level >= first);
      for (const [k, level] of levels.entries()) {
        const solution = state.solve(Math.min(1 - NUDGE, spaced && k === 0 ? level + NUDGE : level));
        if (solution) {
          state.cross(solution, level, spaced ? step : level - path.end);
          extend(path, level, solution.coefficients);
        }
        if (!solution || (spaced && state.isExhausted(solution))) {
          path.reason = UNBOUNDED;
          break;
        }
        yield level;
      }
    }
    const count = (test: (i: number) => boolean): number => rowsWhere(sample.y.length, test).length;
    const summary = {
      crossed: count((i) => state.crossed[i] >= 0),
      dropped: count((i) => state.crossed[i] < 0),
      neverCrossed: count((i) => !sample.event[i] && Number.isNaN(state.crossed[i])),
    };
    return { ...path, summary, byRow: state.crossed };
  } finally {
    session.close();
  }
}
