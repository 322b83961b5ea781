import {
  defineModel,
  described,
  Frame,
  oneOrMany,
  option,
  values,
  type Design,
  type OptionValues,
  type Runtime,
} from '@tauline/core';
import { checkLoss, dot, fromColumns, multiply, range, residualsOf, type DenseMatrix } from '@tauline/numeric';
import { makeFolds } from '@tauline/resample';
import * as v from 'valibot';
import { curveChart, levelChart, type Curve } from '../charts';
import { fenced } from '../engine/fence';
import { mappedVariances, refit, stackedCovariance, varianceOf, wald } from '../engine/inference';
import { filled, logGrid, sampleOf, Scaled, support } from '../engine/sample';
import type { Stack } from '../engine/stack';
import { choose, summariseFolds } from '../engine/validation';
import {
  checkCovariates,
  columnsNamed,
  flag,
  notNegative,
  planeRows,
  predictPlanes,
  refuse,
  sortOption,
  warnOfSelection,
  type Planes,
} from '../shared';
import { jointFits, jointFold } from './dantzig-fit';

const matrix = v.optional(v.array(v.array(notNegative)));
const schemas = {
  formula: option.formula,
  tau: described(
    v.optional(values.levels, [0.3, 0.4, 0.5, 0.6, 0.7]),
    'The quantile levels, between 0 and 1.',
    'levels',
  ),
  weights: option.weights,
  method: described(
    v.optional(v.picklist(['dantzig', 'fused-adaptive-lasso']), 'dantzig'),
    'Bound the loss at each level, or add the penalty to the summed losses.',
  ),
  slack: described(
    v.optional(oneOrMany(notNegative)),
    'The constant h by which the loss bounds exceed the pilot losses. A list is cross-validated; by default one from 0.01 to 4.',
  ),
  lambda: described(
    v.optional(oneOrMany(notNegative)),
    'The penalty of the fused adaptive lasso. A list is cross-validated, as by default.',
  ),
  pilotLambda: described(
    v.optional(notNegative),
    'The pilot lasso has this times √(τ(1 − τ)) as its penalty. By default it is pivotal.',
  ),
  fusion: described(
    v.optional(notNegative),
    'The weight on changes between levels: 0.4 times the least gap, or 1 for the fused adaptive lasso.',
  ),
  gamma: described(v.optional(notNegative, 1), 'The power of the weights of the fused adaptive lasso.'),
  lossBounds: described(v.optional(oneOrMany(notNegative)), 'Your own bound on the mean check loss at each level.'),
  sizeWeights: described(matrix, 'Your own weights on the slopes: a row for each slope, a column for each level.'),
  changeWeights: described(matrix, 'Your own weights on their changes: a column for each gap between levels.'),
  folds: described(v.optional(values.whole(2), 5), 'The number of cross-validation folds.'),
  pathLength: described(v.optional(values.whole(2, 10_000), 20), 'The number of values in the automatic grid.'),
  standardize: option.standardize,
  refit: flag('Refit without a penalty, with one parameter for each run of equal coefficients.'),
  inference: described(
    v.optional(v.picklist(['kernel', 'iid', 'none']), 'kernel'),
    'The standard errors of the refit.',
  ),
  contrasts: described(
    v.optional(
      v.record(
        v.string(),
        v.array(v.strictObject({ term: v.string(), tau: v.number(), weight: v.pipe(v.number(), v.finite()) })),
      ),
    ),
    'Named sums of refitted coefficients, each a list of { term, tau, weight }.',
  ),
  level: option.level,
};
type Options = OptionValues<typeof schemas>;

export interface State extends Planes {
  readonly curve?: Curve & { readonly label: string };
}

function checkOptions(options: Options, slopes: number): void {
  const { method, tau } = options;
  for (const name of method === 'dantzig' ? (['lambda'] as const) : (['slack', 'lossBounds'] as const))
    if (options[name])
      refuse(
        `The option "${name}" does not apply to the method "${method}".${name === 'lambda' ? ' Use "slack", "fusion" or "pilotLambda".' : ''}`,
      );
  if (options.slack && options.lossBounds) refuse('Give "slack" or "lossBounds", not both.');
  if (options.lossBounds && options.lossBounds.length !== tau.length)
    refuse(`The option "lossBounds" needs ${tau.length} values, one for each level.`);
  for (const [name, width] of [
    ['sizeWeights', tau.length],
    ['changeWeights', tau.length - 1],
  ] as const)
    if (options[name] && (options[name].length !== slopes || options[name].some((row) => row.length !== width)))
      refuse(`The option "${name}" must be a ${slopes} by ${width} matrix.`);
  if (options.contrasts && (!options.refit || options.inference === 'none'))
    refuse('The option "contrasts" needs "refit", with inference.');
}

interface Refit {
  readonly parameters: Float64Array;
  readonly covariance?: DenseMatrix;
  toPlanes(parameters: Float64Array): Float64Array[];
}

/** One parameter for each intercept, and for each run of equal slopes that are not zero. */
function refitRuns(runtime: Runtime, stack: Stack, beta: Float64Array, { inference }: Options): Refit {
  const { scaled, tau, source } = stack;
  const runs: number[][] = [];
  beta.forEach((value, c) => {
    if (source[c] >= scaled.first && value !== 0 && c % tau.length > 0 && value === beta[c - 1])
      runs[runs.length - 1].push(c);
    else if (source[c] < scaled.first || value !== 0) runs.push([c]);
  });
  const x = fromColumns(
    stack.rows,
    runs.map((run) =>
      multiply(
        stack.take(run),
        run.map(() => 1),
      ),
    ),
  );
  const { beta: parameters, residuals } = refit(runtime, x, stack);
  return {
    parameters,
    covariance:
      inference === 'none' ? undefined : stackedCovariance(x, residuals, stack.weights, tau, inference === 'iid'),
    toPlanes(given) {
      const full = new Float64Array(stack.cols);
      runs.forEach((run, m) => run.forEach((c) => (full[c] = given[m])));
      return stack.split(full).map((each) => scaled.toOriginal(each));
    },
  };
}

function contrastTable(
  { schema }: Design,
  { parameters, covariance, toPlanes }: Refit,
  { contrasts = {}, tau, level }: Options,
): Frame {
  return Frame.from(
    Object.entries(contrasts).map(([contrast, parts]) => {
      const places = parts.map(({ term, tau: at }) => {
        const columns = term === '(Intercept)' && schema.intercept ? [0] : columnsNamed(schema, term, 'contrasts');
        if (columns.length > 1 || !tau.includes(at))
          refuse(`Each part of the contrast "${contrast}" needs one column and one of the fitted levels.`);
        return [tau.indexOf(at), columns[0]];
      });
      const valueAt = (given: Float64Array): number =>
        dot(
          parts.map(({ weight }) => weight),
          places.map(([k, j]) => toPlanes(given)[k][j]),
        );
      const [estimate, origin] = [valueAt(parameters), valueAt(parameters.map(() => 0))];
      const gradient = parameters.map((_, m) => valueAt(filled(parameters.length, (l) => Number(l === m))) - origin);
      return { contrast, estimate, ...wald(estimate, covariance && varianceOf(covariance, gradient), level) };
    }),
  );
}

export const dantzigModel = defineModel({
  name: 'dantzig',
  description:
    'Joint selection over several levels, with supports that change slowly: Dantzig-type, or the fused adaptive lasso.',
  options: schemas,
  predictOptions: sortOption,
  capabilities: ['quantiles'],
  async fit(data, options, context) {
    const {
      formula,
      weights,
      method,
      tau,
      pilotLambda,
      fusion,
      gamma,
      lossBounds,
      sizeWeights,
      changeWeights,
      standardize,
      pathLength,
    } = options;
    const design = context.design(data, { formula, weights, keepAliased: true, sparse: 'auto' });
    const sample = sampleOf(design);
    const scaled = new Scaled(sample, standardize);
    const { first, cols } = scaled;
    checkCovariates(design, scaled, context.warn);
    checkOptions(options, cols - first);
    const spec = {
      method,
      tau,
      pilotLambda,
      fusion,
      gamma,
      lossBounds,
      sizeWeights,
      changeWeights,
      standardize,
      seed: context.settings.seed,
    };
    const label = method === 'dantzig' ? 'slack' : 'lambda';
    const usual =
      method === 'dantzig'
        ? logGrid(4, 0.0025, pathLength)
        : logGrid(0.5 * dot(scaled.weights, fenced(scaled.y).map(Math.abs)) ** gamma, 1e-3, pathLength);
    const grid = lossBounds ? [0] : [...new Set(options[label] ?? usual)].sort((a, b) => b - a);
    const folds = grid.length > 1 && makeFolds(scaled.rows, { folds: options.folds }, context.random());
    const scores = folds
      ? summariseFolds(await context.map(jointFold, { sample, spec, grid }, folds, 'cross-validation'))
      : undefined;
    const chosen = grid[scores ? choose(scores) : 0];
    await context.checkpoint();
    const {
      stack,
      pilot,
      fits: [{ beta, objective, bounds }],
    } = jointFits(context.runtime, sample, spec, [chosen]);

    const selection = stack.split(beta);
    const again = options.refit ? refitRuns(context.runtime, stack, beta, options) : undefined;
    const coefficients = again
      ? again.toPlanes(again.parameters)
      : selection.map((each) => stack.scaled.toOriginal(each));
    const variances =
      again && options.inference !== 'none'
        ? tau.map((_, k) => again.covariance && mappedVariances(again.covariance, (given) => again.toPlanes(given)[k]))
        : [];
    warnOfSelection(variances, context.warn);
    const slopes = range(cols).slice(first);
    const union = slopes.filter((j) => selection.some((each) => each[j] !== 0));
    if (
      method === 'dantzig' &&
      !sizeWeights &&
      union.length > 0 &&
      dot(scaled.weights, scaled.y.map(Math.abs)) < pilot.threshold
    )
      context.warn(
        'small-response',
        `The response varies by less than ${pilot.threshold.toPrecision(2)}, the size from which a slope escapes shrinkage. Multiply it so that its residuals are near 1.`,
      );
    const statistics = tau.map((level, k) => ({
      tau: level,
      objective,
      ...(!lossBounds && { [label]: chosen }),
      loss: checkLoss(residualsOf(sample, coefficients[k]), level, scaled.weights),
      ...(bounds && { lossBound: bounds[k] }),
      selected: support(selection[k], first).length,
      changed: k === 0 ? null : union.filter((j) => selection[k][j] !== selection[k - 1][j]).length,
      enteredOrLeft: k === 0 ? null : union.filter((j) => !selection[k][j] !== !selection[k - 1][j]).length,
      selectedAnywhere: union.length,
      pilotSelected: pilot.sizes[k],
      pilotLambda: pilot.lambda,
      ...(method === 'dantzig' && { pilotThreshold: pilot.threshold }),
    }));
    const levelsWhere = (test: (k: number) => boolean): string => tau.filter((_, k) => test(k)).join(' ');
    const state: State = {
      schema: design.schema,
      tau,
      coefficients,
      curve: scores && { ...scores, x: grid, chosen, label },
    };
    const tables = {
      ...(union.length > 0 && {
        support: Frame.from(
          union.map((j) => ({
            term: design.names[j],
            selectedAt: levelsWhere((k) => selection[k][j] !== 0),
            changesAt: levelsWhere((k) => k > 0 && selection[k][j] !== selection[k - 1][j]) || 'none',
          })),
        ),
      }),
      ...(scores && { tuning: Frame.from({ [label]: grid, score: scores.score, scoreError: scores.error ?? [] }) }),
      ...(again && options.contrasts && { contrasts: contrastTable(design, again, options) }),
    };
    return {
      coefficients: planeRows(state, variances, options.level),
      statistics,
      rowsUsed: design.rowsUsed,
      rowsDropped: design.rowsDropped,
      tables,
      state,
    };
  },
  predict: (state: State, data, options, context) => predictPlanes(state, data, options, context),
  views: ({ state, state: { curve } }) => ({
    charts: {
      levels: () => levelChart(state),
      ...(curve && { tuning: () => curveChart(curve.label, 'Held-out loss', [curve]) }),
    },
  }),
});
