import type { ProblemStep } from '@tauline/core';
import { dot, type Matrix } from '@tauline/numeric';
import { using } from './programme';
import { Session } from './session';
import { Simplex } from './simplex';

/** Under heavy ties, a vertex is given up on after this many pivots that stay on it. */
const MOST_IDLE_PIVOTS = 400;

/**
 * Where the session's point stops being optimal as its linear term, now `direction`, is scaled up (`way` 1) or down
 * (−1). It pivots on to the next vertex, if there is one. The scale is missing if it was not found.
 */
function nextVertex(session: Session, step: ProblemStep, direction: Float64Array, way: number): number | undefined {
  const search = session.load(step);
  if (!search) return undefined;
  const { lower, upper, linear, gradient, coefficients } = session.programme;
  search.looseness = 30;
  return using(new Simplex(session.programme, search), (solver) => {
    solver.optimise();
    for (let scale = 1, idle = 0; idle < MOST_IDLE_PIVOTS; idle++) {
      const duals = solver.basicDuals();
      const falls = solver.basis.solveTransposed(direction).map((value) => way * value);
      let place = -1;
      let room = Infinity;
      solver.basis.rows.forEach((i, k) => {
        if (i < 0 || Math.abs(falls[k]) < 1e-9 * search.unit) return;
        const left = Math.max(0, (duals[k] - (falls[k] > 0 ? lower[i] : upper[i])) / falls[k]);
        if (left < room) {
          place = k;
          room = left;
        }
      });
      scale += way * room;
      if (scale <= 0) return 0;
      if (place < 0) break;
      direction.forEach((value, j) => {
        linear[j] += way * room * value;
        gradient[j] += way * room * value;
      });
      const distance = solver.pivot(place, falls[place] > 0 ? -1 : 1, 0);
      if (distance === undefined || distance > 1e3 * search.residualTolerance(coefficients)) return scale;
      if (solver.isStale) solver.refresh();
    }
    return undefined;
  });
}

/**
 * Inverts rank-score tests (Koenker 1994). With the linear term s·c, the duals ψ have X'ψ = −s·c, so s is the test
 * statistic of the hypothesis that c'β has the value that it then takes, in units of its critical value. The long-step
 * simplex goes straight to s = 1. Parametric pivots find the breakpoints on each side, for interpolation.
 * @param tilts for each limit its c: the coefficient's unit vector, times the signed critical value of xⱼ'ψ
 * @returns c'β at each limit, or infinity where the test never rejects
 */
export function rankLimits(x: Matrix, step: ProblemStep, tilts: readonly Float64Array[]): Float64Array {
  const session = new Session('auto', { x }, { duals: false });
  return using(session.programme, ({ coefficients: point }) =>
    Float64Array.from(tilts, (linear) => {
      const { status, coefficients, basis } = session.solve({ ...step, linear });
      const direction = session.coordinates.linear(linear);
      if (!direction || (status !== 'optimal' && status !== 'not-unique')) return Infinity;
      const there = { ...step, linear, start: { coefficients, basis } };
      const value = dot(linear, coefficients);
      const to = nextVertex(session, there, direction, 1);
      const from = to === undefined ? undefined : nextVertex(session, there, direction, -1);
      if (to === undefined || from === undefined || to - from < 1e-12) return value;
      const previous = dot(linear, session.coordinates.toUser(point));
      return previous + ((1 - from) / (to - from)) * (value - previous);
    }),
  );
}
