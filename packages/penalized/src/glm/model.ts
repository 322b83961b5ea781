import {
  defineModel,
  defineTask,
  described,
  Frame,
  option,
  values,
  type OptionValues,
  type Schema,
} from '@tauline/core';
import { gram, multiply, range } from '@tauline/numeric';
import { makeFolds, type Fold } from '@tauline/resample';
import * as v from 'valibot';
import { curveChart, traceChart } from '../charts';
import { mappedVariances, sandwich } from '../engine/inference';
import { logGrid, sampleOf, subsample, support, type Sample, type Scaled } from '../engine/sample';
import { CONCAVITY } from '../engine/shapes';
import { choose, summariseFolds, type Scores } from '../engine/validation';
import {
  checkCovariates,
  ruleOrNumbers,
  pack,
  planeRows,
  refuse,
  searchOptions,
  share,
  unpack,
  warnOfSelection,
  type Packed,
} from '../shared';
import { checkResponse, deviance, FAMILIES, type FamilyName } from './families';
import { GlmFitter, type GlmSpec } from './fit';

const schemas = {
  formula: option.formula,
  weights: option.weights,
  family: described(
    v.optional(v.picklist(['gaussian', 'logistic', 'poisson']), 'gaussian'),
    'The likelihood. A logistic response is 0 or 1.',
  ),
  penalty: described(
    v.optional(v.picklist(['scad', 'mcp', 'hard', 'bridge', 'lasso', 'ridge', 'elastic-net']), 'scad'),
    'The penalty.',
  ),
  lambda: described(
    v.optional(ruleOrNumbers(['cv', 'cv-1se']), 'cv'),
    'The weight of the penalty against half the mean deviance: a number, a list to cross-validate, or a rule.',
  ),
  alpha: described(v.optional(share), 'The share of the L1 part in the elastic net (0.5).'),
  concavity: described(
    v.optional(values.positive),
    'The constant a of SCAD (3.7) or MCP (3), or the power of the bridge (0.5).',
  ),
  method: described(
    v.optional(v.picklist(['mllqa', 'lla', 'lqa', 'perturbed-lqa'])),
    'The local approximation of the penalty: "mllqa", or none for the lasso, ridge and net.',
  ),
  steps: described(
    v.optional(values.whole(1)),
    'The most steps of the approximation: 1, or 200 for the quadratic ones.',
  ),
  pilot: described(
    v.optional(v.picklist(['auto', 'unpenalized', 'ridge']), 'auto'),
    'The fit that the approximation starts from.',
  ),
  screeningRule: described(
    v.optional(v.picklist(['sequential', 'strong', 'safe', 'none']), 'sequential'),
    'How the lasso and net set columns aside. It changes the work, never the fit.',
  ),
  standardize: option.standardize,
  ...searchOptions,
  pathRatio: described(v.optional(values.fraction, 0.01), 'The last λ of the grid over the first.'),
  cluster: option.cluster,
  inference: described(
    v.optional(v.picklist(['none', 'oracle']), 'none'),
    'Standard errors from the information on the selected columns.',
  ),
  level: option.level,
};

export interface State {
  readonly schema: Schema;
  readonly family: FamilyName;
  readonly lambdas: readonly number[];
  readonly path: readonly Packed[];
  readonly chosen: number;
  readonly scores?: Scores;
}

export const glmFold = defineTask({
  name: 'penalized-glm-fold',
  run(
    { sample, spec, lambdas }: { sample: Sample; spec: GlmSpec; lambdas: readonly number[] },
    { train, test }: Fold,
  ): number[] {
    const [fitter, held] = [new GlmFitter(subsample(sample, train), spec), subsample(sample, test)];
    return lambdas.map((lambda) => Math.min(1e100, deviance(FAMILIES[spec.family], held, fitter.at(lambda).beta)));
  },
});

function specOf(options: OptionValues<typeof schemas>, seed: number): GlmSpec {
  const { family, penalty, pilot, screeningRule, screen, standardize } = options;
  const net = penalty === 'ridge' || penalty === 'elastic-net';
  const fold = net ? 'lasso' : penalty;
  const method = options.method ?? (fold === 'lasso' ? undefined : 'mllqa');
  const { concavity = CONCAVITY[fold][0], steps = method === 'lqa' || method === 'perturbed-lqa' ? 200 : 1 } = options;
  if (net && method) refuse(`The penalty "${penalty}" is minimised exactly, and takes no "method".`);
  if (options.alpha !== undefined && penalty !== 'elastic-net')
    refuse('The option "alpha" needs the penalty "elastic-net".');
  if (options.concavity && (fold === 'lasso' || fold === 'hard'))
    refuse(`The option "concavity" does not apply to the penalty "${penalty}".`);
  if (options.steps && !method) refuse('The option "steps" needs a "method".');
  if (concavity <= CONCAVITY[fold][1] || (fold === 'bridge' && concavity > 1))
    refuse(
      `The option "concavity" must be ${fold === 'bridge' ? 'at most 1' : `above ${CONCAVITY[fold][1]}`} for "${penalty}".`,
    );
  if (screeningRule === 'safe' && (family !== 'gaussian' || penalty !== 'lasso'))
    refuse('The "screeningRule" "safe" is for the Gaussian lasso.');
  const alpha = penalty === 'ridge' ? 0 : net ? (options.alpha ?? 0.5) : 1;
  return { family, fold, concavity, alpha, method, steps, pilot, screeningRule, screen, standardize, seed };
}

/** The inverse information on the support. Weights are counts, except in the Gaussian family, where their scale cancels. */
function oracleVariances(scaled: Scaled, family: FamilyName, beta: Float64Array): Float64Array | undefined {
  const { sample } = scaled;
  const set = [...range(scaled.first), ...support(beta, scaled.first)];
  const x = scaled.take(set);
  const { mean, variance } = FAMILIES[family];
  const dispersion = family === 'gaussian' ? deviance(FAMILIES.gaussian, sample, beta) / (x.rows - x.cols) : 1;
  const curvature = multiply(sample.x, beta).map(
    (eta, i) => ((family === 'gaussian' ? scaled : sample).weights[i] * variance(mean(eta))) / dispersion,
  );
  const covariance = x.cols > 0 ? sandwich(x, curvature, gram(x, curvature)) : undefined;
  return (
    covariance &&
    mappedVariances(covariance, (part) =>
      scaled.toOriginal(unpack({ at: Int32Array.from(set), values: part }, scaled.cols)),
    )
  );
}

export const glmModel = defineModel({
  name: 'penalized-glm',
  description: 'Sparse linear, logistic and Poisson regression by LQA, LLA or MLLQA, and their lasso, ridge and net.',
  options: schemas,
  capabilities: [],
  async fit(data, options, context) {
    const { formula, weights, cluster, lambda, family } = options;
    const spec = specOf(options, context.settings.seed);
    if (cluster && options.inference !== 'none')
      refuse('Standard errors here take the rows as independent, so they do not go with "cluster".');
    const design = context.design(data, { formula, weights, cluster, keepAliased: true });
    checkResponse(design, family);
    const sample = sampleOf(design);
    const fitter = new GlmFitter(sample, spec);
    const { scaled } = fitter;
    checkCovariates(design, scaled, context.warn);
    const lambdas =
      typeof lambda === 'string'
        ? [...new Set(logGrid(fitter.lambdaMax, options.pathRatio * (spec.alpha === 0 ? 1e-3 : 1), options.pathLength))]
        : [...new Set(lambda)].sort((a, b) => b - a);
    const points = [];
    for (const value of lambdas) {
      const { beta, ...point } = fitter.at(value);
      points.push({
        ...point,
        packed: pack(beta),
        row: {
          lambda: value,
          objective: point.objective,
          deviance: deviance(FAMILIES[family], sample, beta),
          selected: support(beta, scaled.first).length,
          discarded: point.discarded,
          converged: point.converged,
        },
      });
      await context.checkpoint();
    }
    const folds =
      lambdas.length > 1 && makeFolds(scaled.rows, { folds: options.folds, cluster: design.cluster }, context.random());
    const scores = folds
      ? summariseFolds(await context.map(glmFold, { sample, spec, lambdas }, folds, 'cross-validation'))
      : undefined;
    const chosen = scores ? choose(scores, lambda === 'cv-1se') : 0;
    const { packed, row, history, converged } = points[chosen];
    if (!converged)
      context.warn(
        'not-converged',
        'The fit did not converge, as happens when the classes are separated. Raise "lambda".',
      );
    const beta = unpack(packed, scaled.cols);
    const variances = options.inference === 'none' ? [] : [oracleVariances(scaled, family, beta)];
    warnOfSelection(variances, context.warn);
    const errors =
      family === 'logistic' && multiply(sample.x, beta).filter((eta, i) => Number(eta > 0) !== sample.y[i]).length;
    const state: State = {
      schema: design.schema,
      family,
      lambdas,
      path: points.map((point) => point.packed),
      chosen,
      scores,
    };
    return {
      coefficients: planeRows({ schema: design.schema, tau: [], coefficients: [beta] }, variances, options.level),
      statistics: [
        { ...row, ...(scores && { score: scores.score[chosen] }), ...(errors !== false && { misclassified: errors }) },
      ],
      rowsUsed: design.rowsUsed,
      rowsDropped: design.rowsDropped,
      tables: {
        path: Frame.from(
          points.map((point, k) => ({
            ...point.row,
            ...(scores && { score: scores.score[k], scoreError: scores.error?.[k] ?? null }),
          })),
        ),
        ...(history.length > 1 && {
          iterations: Frame.from(history.map((objective, k) => ({ step: k + 1, objective }))),
        }),
      },
      state,
    };
  },
  predict({ schema, family, path, chosen }: State, data, _options, context) {
    const { x, rows } = context.code(data, schema);
    const link = multiply(x, unpack(path[chosen], x.cols));
    const mean = link.map((eta) => FAMILIES[family].mean(eta));
    return {
      rows,
      columns: {
        mean,
        ...(family !== 'gaussian' && { link }),
        ...(family === 'logistic' && { class: link.map((eta) => Number(eta > 0)) }),
      },
    };
  },
  views: ({ state: { schema, lambdas, path, chosen, scores } }) => ({
    charts: {
      path: () =>
        traceChart(
          'Coefficient paths',
          { label: 'λ', scale: 'log' },
          'Coefficient',
          schema.names,
          Number(schema.intercept),
          [{ x: lambdas, points: path, chosen: lambdas[chosen] }],
        ),
      ...(scores && {
        tuning: () => curveChart('λ', 'Held-out deviance', [{ x: lambdas, ...scores, chosen: lambdas[chosen] }]),
      }),
    },
  }),
});
