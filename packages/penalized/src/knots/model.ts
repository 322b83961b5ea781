import {
  defineModel,
  described,
  Frame,
  option,
  TaulineError,
  values,
  type OptionValues,
  type Runtime,
  type Schema,
} from '@tauline/core';
import { multiply, residualsOf, sum } from '@tauline/numeric';
import { makeFolds } from '@tauline/resample';
import * as v from 'valibot';
import { curveChart, traceChart } from '../charts';
import { sampleOf, Scaled, subsample, support, type Sample } from '../engine/sample';
import { normOf } from '../engine/shapes';
import { Stack } from '../engine/stack';
import { choose, summariseFolds, type Scores } from '../engine/validation';
import { checkCovariates, notNegative, pack, planeRows, refuse, searchOptions, unpack, type Packed } from '../shared';
import { linearKnots } from './linear-loss';
import { netKnots, ridgeKnots } from './net';
import { quadraticKnots } from './quadratic-loss';

const position = {
  lambda: described(v.optional(notNegative), 'The fit at this λ.'),
  bound: described(v.optional(notNegative), 'The fit whose slopes have this L1 norm, on the scale of the fit.'),
};

const schemas = {
  formula: option.formula,
  tau: described(v.optional(values.levels), 'The one quantile level of the check loss (0.5).', 'levels'),
  weights: option.weights,
  loss: described(
    v.optional(v.picklist(['check', 'hinge', 'squared', 'huber', 'squared-hinge']), 'check'),
    'The loss. The hinge losses classify a response of 0 and 1.',
  ),
  huberConstant: described(
    v.optional(values.positive),
    'Where the Huber loss turns from quadratic to linear, in units of the response (1.345).',
  ),
  ridge: described(v.optional(values.positive), 'A fixed weight on ‖β‖²/2, with the check loss.'),
  ...position,
  tuneOver: described(
    v.optional(v.picklist(['bound', 'lambda', 'ridge']), 'bound'),
    'What cross-validation holds equal across folds, when neither "lambda" nor "bound" is given. With "ridge", the path runs in 1/ridge at the given "lambda".',
  ),
  folds: searchOptions.folds,
  cluster: option.cluster,
  maxKnots: described(v.optional(values.whole(2), 5000), 'End the path after this many knots.'),
  standardize: option.standardize,
};
type Options = OptionValues<typeof schemas>;

interface Path {
  readonly lambda: readonly number[];
  readonly bound: readonly number[];
  /** Only on a path along which λ is fixed. */
  readonly inverseRidge?: readonly number[];
  readonly points: readonly Packed[];
  /** Whether the coefficients are constant in λ between knots. */
  readonly stepped: boolean;
}

export interface State extends Path {
  readonly schema: Schema;
  readonly tau?: number;
  readonly classifies: boolean;
  readonly beta: Float64Array;
  readonly tuning?: Scores & {
    readonly over: Options['tuneOver'];
    readonly x: readonly number[];
    readonly chosen: number;
  };
}

/** The range of the slope of a row's loss. */
function slopeRange({ loss, tau: [tau] = [0.5], huberConstant = 1.345 }: Options, y: number): [number, number] {
  if (loss === 'check') return [tau - 1, tau];
  const reach = loss === 'huber' ? huberConstant : loss === 'hinge' ? 1 : Infinity;
  return loss.endsWith('hinge') ? (y > 0 ? [0, reach] : [-reach, 0]) : [-reach, reach];
}

function meanLoss(sample: Sample, beta: Float64Array, options: Options): number {
  const linear = options.loss === 'check' || options.loss === 'hinge';
  return (
    residualsOf(sample, beta).reduce((total, r, i) => {
      const [lower, upper] = slopeRange(options, sample.y[i]);
      const slope = linear ? (r < 0 ? lower : upper) : Math.min(upper, Math.max(lower, r));
      return total + sample.weights[i] * slope * (linear ? r : r - slope / 2);
    }, 0) / sum(sample.weights)
  );
}

function trace(runtime: Runtime, sample: Sample, options: Options): Path {
  const { loss, ridge, maxKnots } = options;
  const scaled = new Scaled(sample, options.standardize);
  const stack = new Stack(scaled, options.tau ?? [0.5]);
  const [lower, upper] = [0, 1].map((side) => sample.y.map((y) => slopeRange(options, y)[side]));
  const fixed = options.tuneOver === 'ridge' ? options.lambda : undefined;
  const stepped = !ridge && fixed === undefined && (loss === 'check' || loss === 'hinge');
  const knots =
    fixed !== undefined
      ? ridgeKnots(runtime, stack, fixed, maxKnots)
      : ridge
        ? netKnots(runtime, stack, ridge, maxKnots)
        : stepped
          ? linearKnots(runtime, stack, { y: stack.y, weights: stack.weights, rowTau: upper }, maxKnots)
          : quadraticKnots(scaled, lower, upper, maxKnots);
  return {
    lambda: knots.map(({ lambda }) => lambda),
    bound: knots.map(({ beta }) => normOf('l1', beta.subarray(scaled.first))),
    ...(fixed !== undefined && { inverseRidge: knots.map(({ inverseRidge = 0 }) => inverseRidge) }),
    points: knots.map(({ beta }) => pack(scaled.toOriginal(beta))),
    stepped,
  };
}

function locate(
  path: Path,
  cols: number,
  { lambda, bound, ridge = Infinity }: { lambda?: number; bound?: number; ridge?: number },
): { beta: Float64Array; lambda: number; bound: number } {
  if (lambda !== undefined && bound !== undefined) refuse('Give "bound" or "lambda", not both.');
  const [along, target] = path.inverseRidge
    ? [path.inverseRidge, 1 / ridge]
    : lambda === undefined
      ? [path.bound, bound ?? 0]
      : [path.lambda.map((value) => -value), -lambda];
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

function knotTable(path: Path, sample: Sample, names: readonly string[], options: Options): Frame {
  const betas = (k: number): Float64Array =>
    unpack(path.points[Math.min(Math.max(k, 0), path.points.length - 1)], names.length);
  const only = (a: Float64Array, b: Float64Array): string[] =>
    support(a, Number(sample.intercept))
      .filter((j) => b[j] === 0)
      .map((j) => names[j]);
  return Frame.from(
    path.lambda.map((lambda, k) => {
      const events = [
        ...only(betas(k - 1), betas(k)).map((name) => `${name} leaves`),
        ...only(betas(k + 1), betas(k)).map((name) => `${name} enters`),
      ];
      const event = events.join('; ') || (k === path.lambda.length - 1 ? 'end' : 'a residual changes piece');
      return {
        lambda,
        ...(path.inverseRidge && { inverseRidge: path.inverseRidge[k] }),
        bound: path.bound[k],
        loss: meanLoss(sample, betas(k), options),
        selected: support(betas(k), Number(sample.intercept)).length,
        event,
      };
    }),
  );
}

export const pathModel = defineModel({
  name: 'lasso-path',
  description:
    'Every knot of the lasso path, with no grid, for the check, hinge, squared, Huber and squared hinge losses.',
  options: schemas,
  predictOptions: {
    ...position,
    ridge: described(v.optional(notNegative), 'The fit at this weight, on a path over "ridge".'),
  },
  capabilities: [],
  async fit(data, options, context) {
    const { formula, weights, cluster, loss, tuneOver: over } = options;
    for (const [name, owner] of [
      ['tau', 'check'],
      ['ridge', 'check'],
      ['huberConstant', 'huber'],
    ] as const)
      if (options[name] && loss !== owner) refuse(`The option "${name}" needs the loss "${owner}".`);
    if (over === 'ridge' && (loss !== 'check' || options.lambda === undefined))
      refuse('A path over "ridge" needs the loss "check" and a fixed "lambda".');
    if (options.tau && options.tau.length > 1)
      refuse('A path has one level. Give a single "tau", or use the model "penalized".');
    const design = context.design(data, { formula, weights, cluster, keepAliased: true, sparse: 'auto' });
    const classifies = loss.endsWith('hinge');
    const bad = classifies ? design.y.findIndex((y) => y !== 0 && y !== 1) : -1;
    if (bad >= 0)
      throw new TaulineError(
        'bad-data',
        `The loss "${loss}" needs a response of 0 or 1, but row ${design.rows[bad] + 1} has ${design.y[bad]}.`,
      );
    const sample = { ...sampleOf(design), y: classifies ? design.y.map((y) => 2 * y - 1) : design.y };
    checkCovariates(design, new Scaled(sample, options.standardize), context.warn);
    const tuned = over === 'ridge' ? !options.ridge : options.lambda === undefined && options.bound === undefined;
    if (tuned && (loss === 'check' || loss === 'hinge') && design.x.rows > options.maxKnots)
      throw new TaulineError(
        'too-large',
        `This path has about a knot for each of the ${design.x.rows} rows, so tuning it would take long and pass "maxKnots", ${options.maxKnots}. Use the model "penalized", or raise "maxKnots".`,
      );
    const [path, { cols }] = [trace(context.runtime, sample, options), design.x];
    if (path.inverseRidge ? path.lambda.length === options.maxKnots : path.lambda[path.lambda.length - 1] > 0)
      context.warn(
        'path-end',
        `The path stops after ${path.lambda.length} knots, before ${path.inverseRidge ? 'the ridge' : 'λ'} reaches 0. Raise "maxKnots".`,
      );
    let tuning: State['tuning'];
    const along = over === 'ridge' ? (path.inverseRidge ?? []) : path[over];
    const place = (value: number): Record<string, number> => ({ [over]: over === 'ridge' ? 1 / value : value });
    if (tuned) {
      const losses: number[][] = [];
      for (const { train, test } of makeFolds(
        design.x.rows,
        { folds: options.folds, cluster: design.cluster },
        context.random(),
      )) {
        await context.checkpoint();
        const [own, held] = [trace(context.runtime, subsample(sample, train), options), subsample(sample, test)];
        losses.push(along.map((value) => meanLoss(held, locate(own, cols, place(value)).beta, options)));
      }
      const scores = summariseFolds(losses);
      tuning = { ...scores, over, x: along, chosen: along[choose(scores)] };
    }
    const { beta, lambda, bound } = locate(path, cols, tuning ? place(tuning.chosen) : options);
    const tau = loss === 'check' ? (options.tau ?? [0.5]) : [];
    const state: State = { ...path, schema: design.schema, tau: tau[0], classifies, beta, tuning };
    const knots = knotTable(path, sample, design.names, options);
    return {
      coefficients: planeRows({ schema: design.schema, tau, coefficients: [beta] }),
      statistics: [
        {
          ...(tau.length > 0 && { tau: tau[0] }),
          lambda,
          ...(over === 'ridge' && { inverseRidge: tuning?.chosen ?? 1 / Number(options.ridge) }),
          bound,
          loss: meanLoss(sample, beta, options),
          knots: path.lambda.length,
        },
      ],
      rowsUsed: design.rowsUsed,
      rowsDropped: design.rowsDropped,
      tables: { knots: tuning ? knots.with({ score: tuning.score }) : knots },
      state,
    };
  },
  predict(state: State, data, options, context) {
    const { x, rows } = context.code(data, state.schema, { sparse: 'auto' });
    const asked = options.lambda ?? options.bound;
    const [own, foreign] = state.inverseRidge ? [options.ridge, asked] : [asked, options.ridge];
    if (foreign !== undefined)
      refuse(
        `This path gives the fit at any ${state.inverseRidge ? '"ridge"' : '"lambda" or "bound"'}, and holds the rest fixed.`,
      );
    const fitted = multiply(x, own === undefined ? state.beta : locate(state, x.cols, options).beta);
    if (state.tau) return { rows, tau: [state.tau], quantiles: [fitted] };
    return { rows, columns: { fitted, ...(state.classifies && { class: fitted.map((value) => Number(value > 0)) }) } };
  },
  views: ({ state: { schema, bound, points, tuning }, statistics }) => ({
    charts: {
      path: () =>
        traceChart(
          'Coefficient paths',
          { label: 'L1 norm of the slopes' },
          'Coefficient',
          schema.names,
          Number(schema.intercept),
          [{ x: bound, points, chosen: Number(statistics[0].bound) }],
        ),
      ...(tuning && {
        tuning: () =>
          curveChart({ bound: 'the L1 norm', lambda: 'λ', ridge: '1/ridge' }[tuning.over], 'Held-out loss', [tuning]),
      }),
    },
  }),
});
