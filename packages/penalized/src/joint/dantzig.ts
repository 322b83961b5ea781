import { defineModel, Frame, refuseOption } from '@tauline/core';
import type { Coefficient, Schema, Statistics, Uncertainty, Warn } from '@tauline/core';
import { Estimates, planeRows } from '@tauline/core/internal';
import { columnsNamed, weightedContrast } from '@tauline/inference/internal';
import { checkLoss, dot, residualsOf } from '@tauline/numeric';
import { ascending, logGrid, support, type Packed } from '@tauline/numeric/internal';
import { criterionChart, type TuningCurve } from '@tauline/resample/internal';
import { levelChart } from '../charts';
import { sandwichOf } from '../engine/covariance';
import { fenced } from '../engine/fence';
import { descending, sampleOf, Scaled } from '../engine/sample';
import type { Stack } from '../engine/stack';
import { Submodel, tied } from '../engine/submodel';
import { choose, scorePath } from '../engine/validation';
import { planeUncertainty, predictPlanes, type Planes } from '../planes';
import { checkCovariates } from '../shared';
import { jointFits, jointTuning, type Pilot } from './dantzig-fit';
import { checkOptions, conditions, schemas, type Options } from './options';

/** Measured with few columns, for each level and fold. */
const SECONDS_PER_ROW = 6e-6;

export interface State extends Planes {
  readonly curve?: TuningCurve & { readonly label: string };
}

/** The slacks, by default from 4 down to 0.01, or the values of λ, which start from the response's mean size. */
function gridOf(
  { y, weights }: Scaled,
  { method, slack, lambda, lossBounds, adaptivePower, pathLength }: Options,
): number[] {
  if (lossBounds) return [0];
  if (method === 'dantzig') return descending(slack ?? logGrid(4, 0.0025, pathLength));
  return descending(lambda ?? logGrid(0.5 * dot(weights, fenced(y).map(Math.abs)) ** adaptivePower, 1e-3, pathLength));
}

/** The columns of the stack that share each parameter: an intercept, or a run of equal slopes that are not zero. */
function runsOf({ scaled, tau, source }: Stack, beta: Float64Array): Packed[] {
  const runs: number[][] = [];
  beta.forEach((value, c) => {
    const isSlope = source[c] >= scaled.first;
    if (isSlope && value === 0) return;
    if (isSlope && c % tau.length > 0 && value === beta[c - 1]) runs[runs.length - 1].push(c);
    else runs.push([c]);
  });
  return runs.map(tied);
}

function contrastTable(
  schema: Schema,
  coefficients: readonly Coefficient[],
  uncertainty: Uncertainty,
  { contrasts = {}, tau, level }: Options,
  warn: Warn,
): Frame {
  const estimates = new Estimates(coefficients, uncertainty);
  const rows = Object.entries(contrasts).map(([contrast, given]) => {
    const parts = given.map((part) => {
      const isIntercept = part.term === '(Intercept)' && schema.intercept;
      const columns = isIntercept ? [0] : columnsNamed(schema, part.term, 'contrasts');
      if (columns.length > 1 || !tau.includes(part.tau))
        refuseOption('contrasts', `needs one column and one of the fitted levels in each part of "${contrast}"`);
      return { ...part, term: schema.names[columns[0]] };
    });
    return { contrast, ...weightedContrast(estimates, contrast, parts, level, warn) };
  });
  return Frame.from(rows);
}

/** How the slopes of level k differ from those below, for planes on the scaled columns and the slopes that any selects. */
function supportCounts(planes: readonly Float64Array[], union: readonly number[], k: number): Statistics {
  const here = planes[k];
  const before = planes[k - 1];
  return {
    selected: union.filter((j) => here[j] !== 0).length,
    changed: before ? union.filter((j) => here[j] !== before[j]).length : null,
    enteredOrLeft: before ? union.filter((j) => !here[j] !== !before[j]).length : null,
    selectedAnywhere: union.length,
  };
}

function supportTable(planes: readonly Float64Array[], union: readonly number[], { schema, tau }: Planes): Frame {
  const levelsWhere = (test: (k: number) => boolean): string => tau.filter((_, k) => test(k)).join(' ');
  return Frame.from(
    union.map((j) => ({
      term: schema.names[j],
      selectedAt: levelsWhere((k) => planes[k][j] !== 0),
      changesAt: levelsWhere((k) => k > 0 && planes[k][j] !== planes[k - 1][j]) || 'none',
    })),
  );
}

function warnOfSmallResponse({ y, weights }: Scaled, { threshold }: Pilot, warn: Warn): void {
  if (dot(weights, y.map(Math.abs)) < threshold)
    warn(
      'small-response',
      `The response varies by less than ${threshold.toPrecision(2)}, the size from which a slope escapes shrinkage. Multiply it so that its residuals are near 1.`,
    );
}

export const dantzigModel = defineModel({
  name: 'dantzig',
  description:
    'Joint selection over several levels, with supports that change slowly: Dantzig-type, or the fused adaptive lasso.',
  options: schemas,
  mainOptions: ['slack', 'fusion', 'refit'],
  conditions,
  capabilities: ['quantiles'],

  async fit(data, options, context) {
    const { formula, weights, method, tau, folds, lossBounds, inference } = options;
    const { runtime, warn } = context;
    const design = context.design(data, { formula, weights, keepAliased: true, sparse: 'auto' });
    const { schema, rowsUsed, rowsDropped } = design;
    const sample = sampleOf(design);
    const scaled = new Scaled(sample, options.standardize);
    checkCovariates(design, scaled, warn);
    checkOptions(options, scaled.cols - scaled.first);

    const spec = { ...options, seed: context.settings.seed };
    const label = method === 'dantzig' ? 'slack' : 'lambda';
    const grid = gridOf(scaled, options);
    if (grid.length > 1)
      context.expectSeconds(SECONDS_PER_ROW * rowsUsed * tau.length * folds, `One value of "${label}" is quicker.`);
    const scores =
      grid.length > 1 ? await scorePath(jointTuning, { sample, spec, grid }, { folds }, context) : undefined;
    const chosen = grid[scores ? choose(scores) : 0];
    await context.checkpoint();
    const { stack, pilot, fits } = jointFits(runtime, sample, spec, [chosen]);
    const [{ beta, objective, bounds }] = fits;
    const model = options.refit ? new Submodel(stack, runsOf(stack, beta)) : undefined;
    const planes = model?.toPlanes(model.refit(runtime)) ?? stack.toOriginal(beta);

    const state: State = { schema, tau, coefficients: planes, curve: scores && { ...scores, x: grid, chosen, label } };
    const coefficients = planeRows(state);
    const selected = model && inference !== 'none' ? sandwichOf([model], [planes], inference, runtime) : undefined;
    const uncertainty = selected && planeUncertainty(state, selected, warn);
    const penalized = stack.split(beta);
    const union = ascending(penalized.flatMap((plane) => support(plane, scaled.first)));
    if (method === 'dantzig' && !options.sizeWeights && union.length > 0) warnOfSmallResponse(scaled, pilot, warn);

    const statistics = tau.map((level, k) => ({
      tau: level,
      objective,
      ...(!lossBounds && { [label]: chosen }),
      loss: checkLoss(residualsOf(sample, planes[k]), level, scaled.weights),
      ...(bounds && { lossBound: bounds[k] }),
      ...supportCounts(penalized, union, k),
      pilotSelected: pilot.sizes[k],
      pilotLambda: pilot.lambda,
      ...(method === 'dantzig' && { pilotThreshold: pilot.threshold }),
    }));
    const tables: Record<string, Frame> = {};
    if (union.length > 0) tables.support = supportTable(penalized, union, state);
    if (scores) tables.tuning = Frame.from({ [label]: grid, score: scores.score, scoreError: scores.error ?? [] });
    if (uncertainty && options.contrasts)
      tables.contrasts = contrastTable(schema, coefficients, uncertainty, options, warn);
    const settled = options[label] && scores ? { [label]: 'a list' } : {};
    return { coefficients, statistics, rowsUsed, rowsDropped, tables, state, uncertainty, settled };
  },

  predict: (state: State, data, options, context) => predictPlanes(state, data, options, context),
  predictor: (state) => state,
  views: ({ coefficients, state: { curve } }) => ({
    charts: {
      levels: () => levelChart(coefficients),
      ...(curve && { tuning: () => criterionChart(curve.label, 'Held-out loss', [curve]) }),
    },
  }),
});
