import { defineModel, Frame, refuseOption, TaulineError } from '@tauline/core';
import type { Design, RunContext, Schema, Warn } from '@tauline/core';
import { notNegative, optional, planeRows } from '@tauline/core/internal';
import { multiply } from '@tauline/numeric';
import { support, unpack } from '@tauline/numeric/internal';
import type { Fold } from '@tauline/resample';
import { criterionChart, defineTuning } from '@tauline/resample/internal';
import { NORM_AXIS, traceChart } from '../charts';
import { sampleOf, Scaled, subsample, type Sample } from '../engine/sample';
import { choose, scorePath, type Scores } from '../engine/validation';
import { checkCovariates } from '../shared';
import { checkOptions, conditions, position, schemas, type Options } from './options';
import { locate, meanLoss, trace, type Path, type Position } from './path';

/** Measured seconds at each knot, for each row. */
const SECONDS_PER_PASS = 1e-7;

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

/** The hinge losses take a response of 0 and 1 as −1 and 1. */
function signedClasses({ y, rows }: Design, loss: string): Float64Array {
  const bad = y.findIndex((value) => value !== 0 && value !== 1);
  if (bad < 0) return y.map((value) => 2 * value - 1);
  throw new TaulineError(
    'bad-data',
    `The loss "${loss}" needs a response of 0 or 1, but row ${rows[bad] + 1} has ${y[bad]}.`,
  );
}

/** With the check or hinge loss there is about a knot for each row, and each takes a pass over the rows. */
function checkSize(rows: number, { loss, maxKnots, folds }: Options, context: RunContext): void {
  if (loss !== 'check' && loss !== 'hinge') return;
  if (rows > maxKnots)
    throw new TaulineError(
      'too-large',
      `This path has about a knot for each of the ${rows} rows, so tuning it would take long and pass "maxKnots", ${maxKnots}. Use the model "penalized", or raise "maxKnots".`,
    );
  context.expectSeconds(SECONDS_PER_PASS * rows * rows * folds, 'The model "penalized" is quicker.');
}

function warnIfCut({ lambda, inverseRidge }: Path, { maxKnots }: Options, warn: Warn): void {
  if (inverseRidge ? lambda.length === maxKnots : lambda[lambda.length - 1] > 0)
    warn(
      'path-end',
      `The path stops after ${lambda.length} knots, before ${inverseRidge ? 'the ridge' : 'λ'} reaches 0. Raise "maxKnots".`,
    );
}

/** A value of what cross-validation holds equal across folds, as a position on a path. */
function positionAt(over: Options['tuneOver'], value: number): Position {
  return { [over]: over === 'ridge' ? 1 / value : value };
}

interface FoldJob {
  readonly sample: Sample;
  readonly options: Options;
  readonly positions: readonly Position[];
}

/** The held-out loss of a fold's own path, at the knots of the whole sample's. */
export const knotTuning = defineTuning({
  name: 'lasso-path-fold',
  score({ sample, options, positions }: FoldJob, { train, test }: Fold, _path: null, { runtime }): number[] {
    const own = trace(runtime, subsample(sample, train), options);
    const held = subsample(sample, test);
    return positions.map((each) => meanLoss(held, locate(own, sample.x.cols, each).beta, options));
  },
});

async function tune(
  path: Path,
  sample: Sample,
  { cluster }: Design,
  options: Options,
  context: RunContext,
): Promise<State['tuning']> {
  const { tuneOver: over, folds } = options;
  const x = over === 'ridge' ? (path.inverseRidge ?? []) : path[over];
  const positions = x.map((value) => positionAt(over, value));
  const scores = await scorePath(knotTuning, { sample, options, positions }, { folds, cluster }, context);
  return { ...scores, over, x, chosen: x[choose(scores)] };
}

export const pathModel = defineModel({
  name: 'lasso-path',
  description:
    'Every knot of the lasso path, with no grid, for the check, hinge, squared, Huber and squared hinge losses.',
  options: schemas,
  mainOptions: ['loss', 'lambda', 'bound'],
  conditions,
  predictOptions: {
    ...position,
    ridge: optional(notNegative).help('The fit at this weight, on a path over "ridge".'),
  },
  capabilities: [],

  async fit(data, options, context) {
    checkOptions(options);
    const { formula, weights, cluster, loss, tuneOver: over } = options;
    const design = context.design(data, { formula, weights, cluster, keepAliased: true, sparse: 'auto' });
    const { schema, rowsUsed, rowsDropped } = design;
    const classifies = loss.endsWith('hinge');
    const sample = { ...sampleOf(design), y: classifies ? signedClasses(design, loss) : design.y };
    checkCovariates(design, new Scaled(sample, options.standardize), context.warn);
    const tunes = over === 'ridge' ? !options.ridge : options.lambda === undefined && options.bound === undefined;
    if (tunes) checkSize(rowsUsed, options, context);

    const path = trace(context.runtime, sample, options);
    warnIfCut(path, options, context.warn);
    const tuning = tunes ? await tune(path, sample, design, options, context) : undefined;
    const { beta, lambda, bound } = locate(path, sample.x.cols, tuning ? positionAt(over, tuning.chosen) : options);

    const tau = loss === 'check' ? (options.tau ?? [0.5]) : [];
    const state: State = { ...path, schema, tau: tau[0], classifies, beta, tuning };
    const knots = knotTable(path, sample, design.names, options);
    const statistics = {
      ...(tau.length > 0 && { tau: tau[0] }),
      lambda,
      ...(over === 'ridge' && { inverseRidge: tuning?.chosen ?? 1 / Number(options.ridge) }),
      bound,
      loss: meanLoss(sample, beta, options),
      knots: path.lambda.length,
    };
    return {
      coefficients: planeRows({ schema, tau, coefficients: [beta] }),
      statistics: [statistics],
      rowsUsed,
      rowsDropped,
      tables: { knots: tuning ? knots.with({ score: tuning.score }) : knots },
      state,
    };
  },

  predict(state: State, data, options, context) {
    const { x, rows } = context.code(data, state.schema, { sparse: 'auto' });
    const asked = (['lambda', 'bound', 'ridge'] as const).filter((name) => options[name] !== undefined);
    const fixed = asked.find((name) => (name === 'ridge') !== Boolean(state.inverseRidge));
    const along = state.inverseRidge ? '"ridge"' : '"lambda" or "bound"';
    if (fixed) refuseOption(fixed, `does not apply: this path gives the fit at any ${along}, and holds the rest fixed`);
    const fitted = multiply(x, asked.length === 0 ? state.beta : locate(state, x.cols, options).beta);
    if (state.tau) return { rows, tau: [state.tau], quantiles: [fitted] };
    return { rows, columns: { fitted, ...(state.classifies && { class: fitted.map((value) => Number(value > 0)) }) } };
  },
  predictor: ({ schema, tau, beta }) => (tau ? { schema, tau: [tau], coefficients: [beta] } : undefined),
  views: ({ state: { schema, bound, points, tuning }, statistics }) => ({
    charts: {
      path: () => traceChart(schema, NORM_AXIS, [{ x: bound, points, chosen: Number(statistics[0].bound) }]),
      ...(tuning && {
        tuning: () =>
          criterionChart({ bound: 'the L1 norm', lambda: 'λ', ridge: '1/ridge' }[tuning.over], 'Held-out loss', [
            tuning,
          ]),
      }),
    },
  }),
});
