// Minimises Σ wᵢ·ρ_τ(yᵢ − g(xᵢ, θ)) by successive linear programmes in a trust region (Madsen 1975). Each step δ is the exact
// quantile regression of the residuals on the Jacobian J, subject to |Dⱼδⱼ| ≤ Δ, where Dⱼ is the size of column j.
import { requireSolved, type DenseMatrix, type Runtime, type Solution } from '@tauline/core';
import { withSolver } from '@tauline/core/internal';
import { allFinite, checkLoss, maxAbs, multiply, stackRows, sum, zeros } from '@tauline/numeric';
import { addToDiagonal, difference, plus, tally, tallyColumns, times } from '@tauline/numeric/internal';
import type { Evaluator } from './evaluator';

/** The box shrinks when a step gains under the first share of what it promised, and grows when it gains over the second. */
const GAIN = { poor: 0.25, good: 0.75 };
/** A step is refused if the curve misses its linearisation by more than this share of the move, whatever it gains. */
const MOST_MISS = 0.5;
const SHRINKAGE = 0.25;
const GROWTH = 2.5;
/** A loss under this share of that of the responses themselves is rounding error. */
const ROUNDING = 1e-14;
/** A search has stalled if it ends where a step without bounds still promises this share of the loss. */
const STALL = 0.01;

export interface CurveProblem {
  readonly evaluator: Evaluator;
  readonly y: Float64Array;
  readonly weights?: Float64Array;
  readonly tau: number;
  readonly maxIterations: number;
  readonly tolerance: number;
}

/** The curve at some parameters. The loss is infinite if a value or a derivative is not finite. */
export interface Point {
  readonly theta: Float64Array;
  readonly residuals: Float64Array;
  readonly jacobian: DenseMatrix;
  readonly loss: number;
}

export interface Descent extends Point {
  readonly iterations: number;
  readonly status: 'converged' | 'stalled' | 'iteration-limit';
}

function lossOf({ weights, tau }: CurveProblem, residuals: Float64Array): number {
  if (weights) return checkLoss(residuals, tau, weights);
  const { over, under } = tally(residuals);
  return tau * over + (tau - 1) * under;
}

/** @param spare a point that is done with, whose memory is used again */
export function pointAt(problem: CurveProblem, theta: Float64Array, spare?: Point): Point {
  const { evaluator, y } = problem;
  const jacobian = spare?.jacobian ?? zeros(y.length, theta.length);
  const residuals = difference(y, evaluator.evaluate(theta, spare?.residuals ?? new Float64Array(y.length), jacobian));
  const isFinite = allFinite(residuals) && allFinite(jacobian.data);
  return { theta, residuals, jacobian, loss: isFinite ? lossOf(problem, residuals) : Infinity };
}

/** The root mean square of each column. */
export function columnSizes(jacobian: DenseMatrix): Float64Array {
  return Float64Array.from(tallyColumns(jacobian), ({ squares }) => Math.sqrt(squares / jacobian.rows));
}

/** A step that passes a pole of the curve can lower the loss, and yet land by a far worse minimum. */
function isNearlyLinear(from: Point, to: Point, step: Float64Array): boolean {
  const moves = multiply(from.jacobian, step);
  const misses = difference(difference(from.residuals, to.residuals), moves);
  return tally(misses).squares <= MOST_MISS ** 2 * tally(moves).squares;
}

/** The best step for the linearised curve, within a box if one is given. */
function linearStep(
  runtime: Runtime,
  { weights, tau }: CurveProblem,
  { jacobian, residuals }: Point,
  last: Solution | undefined,
  box?: { readonly sizes: Float64Array; readonly radius: number },
): Solution {
  const { cols } = jacobian;
  const side = (sizes: Float64Array): DenseMatrix => addToDiagonal(zeros(cols, cols), sizes);
  const inequalities = box && {
    a: stackRows(side(box.sizes), side(times(box.sizes, -1))),
    b: new Float64Array(2 * cols).fill(-box.radius),
  };
  const start = last && { coefficients: new Float64Array(cols), basis: last.basis };
  return withSolver(runtime, { x: jacobian, inequalities }, (session) =>
    requireSolved(session.solve({ y: residuals, weights, tau, start })),
  );
}

/** Descends from a point whose loss is finite. It yields before each step, so that the caller can let other work run. */
export function* descend(runtime: Runtime, problem: CurveProblem, start: Point): Generator<void, Descent> {
  const { y, weights, tau, maxIterations, tolerance } = problem;
  const roundoff = ROUNDING * lossOf({ ...problem, tau: 0.5 }, y);
  let point = start;
  let spare: Point | undefined;
  let sizes = columnSizes(point.jacobian);
  const typicalResidual = point.loss / Math.min(tau, 1 - tau) / (weights ? sum(weights) : y.length);
  let radius = Math.max(maxAbs(times(sizes, point.theta)), typicalResidual);
  const reach = ({ coefficients }: Solution): number => maxAbs(times(sizes, coefficients));
  let free: Solution | undefined;
  let step: Solution | undefined;
  for (let iterations = 0; iterations < maxIterations; iterations++) {
    yield;
    // Most steps fall inside the box, and a programme without it is quicker.
    free ??= linearStep(runtime, problem, point, step);
    step = reach(free) <= radius ? free : linearStep(runtime, problem, point, step, { sizes, radius });
    const promised = point.loss - step.objective;
    if (promised <= tolerance * point.loss + roundoff) {
      const isStalled = point.loss - free.objective > STALL * point.loss + roundoff;
      return { ...point, iterations, status: isStalled ? 'stalled' : 'converged' };
    }
    const trial = pointAt(problem, plus(point.theta, step.coefficients), spare);
    const gain = isNearlyLinear(point, trial, step.coefficients) ? (point.loss - trial.loss) / promised : 0;
    if (gain < GAIN.poor) radius = SHRINKAGE * reach(step);
    else if (gain > GAIN.good) radius = Math.max(radius, GROWTH * reach(step));
    spare = gain > 0 ? point : trial;
    if (gain <= 0) continue;
    point = trial;
    free = undefined;
    // As in Moré (1978) the sizes never fall, which keeps a parameter from running off where the curve is flat.
    const latest = columnSizes(point.jacobian);
    sizes = sizes.map((size, j) => Math.max(size, latest[j]));
  }
  return { ...point, iterations: maxIterations, status: 'iteration-limit' };
}
