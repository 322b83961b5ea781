// A lasso path as its knots, and the fit at any position along it.
import { refuseOption, type Runtime } from '@tauline/core';
import { residualsOf, sum } from '@tauline/numeric';
import { pack, unpack, type Packed } from '@tauline/numeric/internal';
import { Scaled, type Sample } from '../engine/sample';
import { normOf } from '../engine/shapes';
import { Stack } from '../engine/stack';
import { linearKnots, type Knot } from './linear-loss';
import { netKnots, ridgeKnots } from './net';
import type { Options } from './options';
import { quadraticKnots } from './quadratic-loss';

export interface Path {
  readonly lambda: readonly number[];
  readonly bound: readonly number[];
  /** Only on a path along which λ is fixed. */
  readonly inverseRidge?: readonly number[];
  readonly points: readonly Packed[];
  /** Whether the coefficients are constant in λ between knots. */
  readonly stepped: boolean;
}

export type Position = Pick<Options, 'lambda' | 'bound' | 'ridge'>;

/** The range of the slope of a row's loss. */
function slopeRange({ loss, tau: [tau] = [0.5], huberConstant = 1.345 }: Options, y: number): [number, number] {
  if (loss === 'check') return [tau - 1, tau];
  if (loss === 'huber') return [-huberConstant, huberConstant];
  if (loss === 'squared') return [-Infinity, Infinity];
  const reach = loss === 'hinge' ? 1 : Infinity;
  return y > 0 ? [0, reach] : [-reach, 0];
}

/** A linear loss is s·r, with s the end of the range on the side of r. A quadratic one is s·(r − s/2), with r clamped as s. */
export function meanLoss(sample: Sample, beta: Float64Array, options: Options): number {
  const isLinear = options.loss === 'check' || options.loss === 'hinge';
  const lossOf = (r: number, [lower, upper]: [number, number]): number => {
    if (isLinear) return r * (r < 0 ? lower : upper);
    const slope = Math.min(upper, Math.max(lower, r));
    return slope * (r - slope / 2);
  };
  const losses = residualsOf(sample, beta).map(
    (r, i) => sample.weights[i] * lossOf(r, slopeRange(options, sample.y[i])),
  );
  return sum(losses) / sum(sample.weights);
}

export function trace(runtime: Runtime, sample: Sample, options: Options): Path {
  const { loss, ridge, maxKnots } = options;
  const scaled = new Scaled(sample, options.standardize);
  const stack = new Stack(scaled, options.tau ?? [0.5]);
  const [lower, upper] = [0, 1].map((side) => sample.y.map((y) => slopeRange(options, y)[side]));
  const fixed = options.tuneOver === 'ridge' ? options.lambda : undefined;
  const stepped = !ridge && fixed === undefined && (loss === 'check' || loss === 'hinge');
  let knots: Knot[];
  if (fixed !== undefined) knots = ridgeKnots(runtime, stack, fixed, maxKnots);
  else if (ridge) knots = netKnots(runtime, stack, ridge, maxKnots);
  else if (stepped)
    knots = linearKnots(runtime, stack, { y: stack.y, weights: stack.weights, rowTau: upper }, maxKnots);
  else knots = quadraticKnots(scaled, lower, upper, maxKnots);
  return {
    lambda: knots.map(({ lambda }) => lambda),
    bound: knots.map(({ beta }) => normOf('l1', beta.subarray(scaled.first))),
    ...(fixed !== undefined && { inverseRidge: knots.map(({ inverseRidge = 0 }) => inverseRidge) }),
    points: knots.map(({ beta }) => pack(scaled.toOriginal(beta))),
    stepped,
  };
}

/** An ascending coordinate of the knots, and a position's value of it. */
function coordinates(
  path: Path,
  { lambda, bound = 0, ridge = Infinity }: Position,
): { along: readonly number[]; target: number } {
  if (path.inverseRidge) return { along: path.inverseRidge, target: 1 / ridge };
  if (lambda === undefined) return { along: path.bound, target: bound };
  return { along: path.lambda.map((value) => -value), target: -lambda };
}

/** The fit at a position, which lies on the line between two knots. */
export function locate(
  path: Path,
  cols: number,
  position: Position,
): { beta: Float64Array; lambda: number; bound: number } {
  const { lambda, bound } = position;
  if (lambda !== undefined && bound !== undefined)
    refuseOption('bound', 'takes the place of "lambda". Give one, not both');
  const { along, target } = coordinates(path, position);
  const found = along.findIndex((value) => value >= target);
  const after = found < 0 ? along.length - 1 : found;
  const before = found <= 0 || (path.stepped && lambda !== undefined) ? after : after - 1;
  const part = before === after ? 0 : (target - along[before]) / (along[after] - along[before]);
  const mix = (a: number, b: number): number => (part === 1 ? b : a + part * (b - a));
  const end = unpack(path.points[after], cols);
  return {
    beta: unpack(path.points[before], cols).map((value, j) => mix(value, end[j])),
    lambda: lambda ?? (path.stepped ? path.lambda[before] : mix(path.lambda[before], path.lambda[after])),
    bound: mix(path.bound[before], path.bound[after]),
  };
}
