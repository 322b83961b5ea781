import { checkProblem, TaulineError, type RunContext } from '@tauline/core';
import { finish, follow } from '@tauline/core/internal';
import { checkLoss, fromColumns, type DenseMatrix, type Matrix } from '@tauline/numeric';
import { Session } from './session';
import { Simplex } from './simplex';

/** The coefficients as a step function of the level. */
export interface QuantileProcess {
  /** The levels at which the solution changes, from 0. Solution k holds from `tau[k]` up to the next, or up to 1. */
  readonly tau: Float64Array;
  /** One column for each solution. */
  readonly coefficients: DenseMatrix;
  /** The check loss of each solution at its own `tau`. */
  readonly objective: Float64Array;
  /** If asked for: the regression rank scores, from 0 to 1, in one column for each `tau`. They are linear in between. */
  readonly rankScores?: DenseMatrix;
}

interface ProcessOptions {
  readonly rankScores?: boolean;
  /** Receives the rank scores at each level where they bend, which spares the memory of keeping them all. */
  readonly onRankScores?: (tau: number, scores: Float64Array) => void;
}

/** The walk starts this far inside (0, 1), where the solution is that of the limit. */
const EDGE = 1e-8;

/**
 * The whole quantile process, by the parametric simplex of Koenker and d'Orey (1987). Adding w·(1 − τ) to the duals
 * fixes their bounds at 0 and w, and leaves τ in the linear term alone. The basic duals are then linear in τ, and one
 * pivot is due each time one reaches a bound. There are about n·log(n) pivots, each of cost n·p.
 */
export function quantileProcess(
  { x, y, weights }: { readonly x: Matrix; readonly y: Float64Array; readonly weights?: Float64Array },
  { rankScores = false, onRankScores }: ProcessOptions = {},
): QuantileProcess {
  return finish(processSteps({ x, y, weights }, { rankScores, onRankScores }));
}

/** The same, so that it can be cancelled and reports the level reached. */
export function walkProcess(
  problem: Parameters<typeof quantileProcess>[0],
  context: Pick<RunContext, 'checkpoint' | 'progress'>,
): Promise<QuantileProcess> {
  let reported = 0;
  return follow(processSteps(problem), context, (tau) => {
    const done = Math.floor(100 * tau);
    if (done > reported) context.progress('process', done, 100);
    reported = done;
  });
}

/** It yields the level at each pivot. */
function* processSteps(
  { x, y, weights }: Parameters<typeof quantileProcess>[0],
  { rankScores = false, onRankScores }: ProcessOptions = {},
): Generator<number, QuantileProcess> {
  checkProblem(x, { y, weights, tau: 0.5 });
  const session = new Session('simplex', { x }, {});
  const search = session.load({ y, weights, rowTau: new Float64Array(x.rows) });
  const { programme } = session;
  let walker: Simplex | undefined;
  try {
    if (!search) throw new TypeError('A problem without a linear term always loads.');
    const { lower, upper, linear, gradient, coefficients, residuals, dual } = programme;
    lower.forEach((bound, i) => ([lower[i], upper[i]] = [0, -bound]));
    const total = programme.multiplyTransposed(upper);
    const found = {
      tau: [] as number[],
      coefficients: [] as Float64Array[],
      objective: [] as number[],
      scores: [] as Float64Array[],
    };
    let tau = 1;
    const moveTo = (level: number): void => {
      total.forEach((value, j) => {
        linear[j] = (level - 1) * value;
        gradient[j] += (level - tau) * value;
      });
      tau = level;
    };

    const solver = new Simplex(programme, search);
    walker = solver;
    const settle = (level: number): void => {
      moveTo(level);
      if (solver.optimise() === 'optimal') return;
      throw new TaulineError(
        'not-converged',
        `The quantile process broke down at level ${level}. Use a grid of levels.`,
        { kind: 'failure' },
      );
    };
    const record = (level: number, duals: Float64Array): void => {
      found.tau.push(level);
      found.coefficients.push(session.coordinates.toUser(coefficients));
      found.objective.push(checkLoss(residuals, level, upper));
      if (!rankScores && !onRankScores) return;
      const scores = dual.slice();
      solver.basis.rows.forEach((i, k) => i >= 0 && (scores[i] = duals[k]));
      scores.forEach((value, i) => (scores[i] = level === 0 ? 1 : Math.min(1, Math.max(0, value / upper[i] || 0))));
      if (rankScores) found.scores.push(scores);
      onRankScores?.(level, scores);
    };
    settle(EDGE);
    for (let moved = true, idle = 0; ;) {
      yield tau;
      const duals = solver.basicDuals();
      const falls = solver.basis.solveTransposed(total);
      let place = -1;
      let room = Infinity;
      solver.basis.rows.forEach((i, k) => {
        if (i < 0 || Math.abs(falls[k]) < 1e-9 * search.unit) return;
        const left = Math.max(0, (falls[k] > 0 ? duals[k] : duals[k] - upper[i]) / falls[k]);
        if (left < room) {
          place = k;
          room = left;
        }
      });
      const side = falls[place] > 0 ? -1 : 1;
      // With ties the rank scores bend at levels where the coefficients stay as they are.
      if ((moved || rankScores || onRankScores) && room > 1e-12) {
        record(found.tau.length === 0 ? 0 : tau, duals);
        moved = false;
      }
      if (tau + room >= 1 - EDGE) break;
      moveTo(tau + room);
      idle = room > 1e-12 ? 0 : idle + 1;
      const distance = idle > 50 + 10 * x.cols ? undefined : solver.pivot(place, side, 0);
      if (distance === undefined) settle(tau + EDGE);
      else if (solver.isStale) solver.refresh(100);
      moved ||= distance === undefined || distance > 1e3 * search.residualTolerance(coefficients);
    }
    return {
      tau: Float64Array.from(found.tau),
      coefficients: fromColumns(x.cols, found.coefficients),
      objective: Float64Array.from(found.objective),
      ...(rankScores ? { rankScores: fromColumns(x.rows, found.scores) } : {}),
    };
  } finally {
    walker?.release();
    programme.release();
  }
}
