import { defineModel, Frame, type Matrix, type RunContext, type Schema, type Statistics } from '@tauline/core';
import { planeRows } from '@tauline/core/internal';
import { multiply, range, scaleRows, toDense } from '@tauline/numeric';
import { inverseCurvature, logGrid, pack, rootOf, scalingOf, support, unpack } from '@tauline/numeric/internal';
import type { Packed } from '@tauline/numeric/internal';
import type { Fold } from '@tauline/resample';
import { criterionChart, defineTuning } from '@tauline/resample/internal';
import { LAMBDA_AXIS, traceChart } from '../charts';
import { descending, sampleOf, subsample, type Sample, type Scaled } from '../engine/sample';
import { Stack } from '../engine/stack';
import { Submodel } from '../engine/submodel';
import { choose, scorePath, type Scores } from '../engine/validation';
import { planeGradient, planeUncertainty, type SelectedUncertainty } from '../planes';
import { checkCovariates } from '../shared';
import { checkResponse, deviance, FAMILIES, type FamilyName } from './families';
import { GlmFitter, LEAST_ALPHA, type GlmSpec } from './fit';
import { conditions, schemas, specOf, type Options } from './options';

/** A held-out deviance is cut to this, so that one that overflows still has a mean and a standard error. */
const WORST_DEVIANCE = 1e100;
/** A ridge's grid starts a thousand times higher than a lasso's, so it goes that much further. */
const RIDGE_REACH = 1e-3;

export interface State {
  readonly schema: Schema;
  readonly family: FamilyName;
  readonly lambdas: readonly number[];
  readonly path: readonly Packed[];
  readonly chosen: number;
  readonly scores?: Scores;
}

interface FoldJob {
  readonly sample: Sample;
  readonly spec: GlmSpec;
  readonly lambdas: readonly number[];
}

export const glmTuning = defineTuning({
  name: 'penalized-glm-fold',
  score({ sample, spec, lambdas }: FoldJob, { train, test }: Fold): number[] {
    const fitter = new GlmFitter(subsample(sample, train), spec);
    const held = subsample(sample, test);
    return lambdas.map((lambda) =>
      Math.min(WORST_DEVIANCE, deviance(FAMILIES[spec.family], held, fitter.at(lambda).beta)),
    );
  },
});

/**
 * In the Gaussian family the L1 part of a net has the units of y and the quadratic part has none. So a rule searches
 * λ·(α|β| + (1 − α)β²/2s), for the response's deviation s. That is the net with cλ and α/c, where c = α + (1 − α)/s.
 * @returns c
 */
function unitsFactor({ y, weights }: Sample, { family, alpha }: GlmSpec, { lambda }: Options): number {
  if (family !== 'gaussian' || typeof lambda !== 'string') return 1;
  return alpha + (1 - alpha) / (scalingOf(y, { weights }).scale || 1);
}

function gridOf(topScore: number, { alpha }: GlmSpec, { lambda, pathRatio, pathLength }: Options): number[] {
  const ratio = pathRatio * (alpha === 0 ? RIDGE_REACH : 1);
  const top = topScore / Math.max(alpha, LEAST_ALPHA);
  return descending(typeof lambda === 'string' ? logGrid(top, ratio, pathLength) : lambda);
}

interface PathPoint {
  readonly coefficients: Packed;
  readonly history: readonly number[];
  readonly figures: Statistics;
}

async function tracePath(
  fitter: GlmFitter,
  family: FamilyName,
  lambdas: readonly number[],
  context: RunContext,
): Promise<PathPoint[]> {
  const { sample, first } = fitter.scaled;
  const points: PathPoint[] = [];
  for (const lambda of lambdas) {
    const { beta, history, objective, discarded, converged } = fitter.at(lambda);
    const fit = { deviance: deviance(FAMILIES[family], sample, beta), selected: support(beta, first).length };
    points.push({ coefficients: pack(beta), history, figures: { lambda, objective, ...fit, discarded, converged } });
    await context.checkpoint();
  }
  return points;
}

/**
 * The inverse information on the support, φ·(X'WVX)⁻¹ for the variances V and the dispersion φ. Weights are counts,
 * except in the Gaussian family, where their scale cancels.
 */
function oracleUncertainty(scaled: Scaled, family: FamilyName, beta: Float64Array): SelectedUncertainty {
  const { sample } = scaled;
  const set = [...range(scaled.first), ...support(beta, scaled.first)];
  const { mean, variance } = FAMILIES[family];
  const { weights } = family === 'gaussian' ? scaled : sample;
  const dispersion = family === 'gaussian' ? deviance(FAMILIES.gaussian, sample, beta) / (scaled.rows - set.length) : 1;
  const curvature = multiply(sample.x, beta).map((eta, i) => (weights[i] * variance(mean(eta))) / dispersion);
  const model = Submodel.on(new Stack(scaled, [0.5]), set);
  const covariance = inverseCurvature(model.x, curvature);
  return { method: 'oracle', free: model.freeCoefficients(covariance ? rootOf(covariance) : null) };
}

function misclassified({ x, y }: Sample, beta: Float64Array): number {
  return multiply(x, beta).filter((eta, i) => Number(eta > 0) !== y[i]).length;
}

function tablesOf(points: readonly PathPoint[], { chosen, scores }: State): Record<string, Frame> {
  const scoreAt = (k: number): object | undefined =>
    scores && { score: scores.score[k], scoreError: scores.error?.[k] ?? null };
  const steps = points[chosen].history.map((objective, k) => ({ step: k + 1, objective }));
  return {
    path: Frame.from(points.map(({ figures }, k) => ({ ...figures, ...scoreAt(k) }))),
    ...(steps.length > 1 && { iterations: Frame.from(steps) }),
  };
}

export const glmModel = defineModel({
  name: 'penalized-glm',
  description: 'Sparse linear, logistic and Poisson regression by LQA, LLA or MLLQA, and their lasso, ridge and net.',
  options: schemas,
  mainOptions: ['family', 'penalty', 'lambda'],
  conditions,
  capabilities: [],

  async fit(data, options, context) {
    const { formula, weights, cluster, lambda, family, folds, inference } = options;
    const asked = specOf(options, context.settings.seed);
    const design = context.design(data, { formula, weights, cluster, keepAliased: true });
    const { schema, rowsUsed, rowsDropped } = design;
    checkResponse(design, family);
    const sample = sampleOf(design);
    const factor = unitsFactor(sample, asked, options);
    const spec = { ...asked, alpha: asked.alpha / factor };
    const fitter = new GlmFitter(sample, spec);
    checkCovariates(design, fitter.scaled, context.warn);

    const lambdas = gridOf(factor * fitter.topScore, asked, options);
    const points = await tracePath(fitter, family, lambdas, context);
    const plan = { folds, cluster: design.cluster };
    const scores =
      lambdas.length > 1 ? await scorePath(glmTuning, { sample, spec, lambdas }, plan, context) : undefined;
    const chosen = scores ? choose(scores, lambda === 'cv-1se') : 0;
    const { coefficients, figures } = points[chosen];
    if (!figures.converged)
      context.warn(
        'not-converged',
        'The fit did not converge, as happens when the classes are separated. Raise "lambda".',
      );

    const beta = unpack(coefficients, sample.x.cols);
    const planes = { schema, tau: [], coefficients: [beta] };
    const selected = inference === 'none' ? undefined : oracleUncertainty(fitter.scaled, family, beta);
    const state: State = { schema, family, lambdas, path: points.map((point) => point.coefficients), chosen, scores };
    const statistics = {
      ...figures,
      ...(options.penalty === 'elastic-net' && { alpha: spec.alpha }),
      ...(scores && { score: scores.score[chosen] }),
      ...(family === 'logistic' && { misclassified: misclassified(sample, beta) }),
    };
    return {
      coefficients: planeRows(planes),
      statistics: [statistics],
      rowsUsed,
      rowsDropped,
      tables: tablesOf(points, state),
      state,
      uncertainty: selected && planeUncertainty(planes, selected, context.warn),
      settled: { method: spec.method, lambda: typeof lambda !== 'string' && scores ? 'a list' : lambda },
    };
  },

  predict({ schema, family, path, chosen }: State, data, _options, context) {
    const { x, rows } = context.code(data, schema);
    const { mean: meanAt, variance } = FAMILIES[family];
    const link = multiply(x, unpack(path[chosen], x.cols));
    const mean = link.map((eta) => meanAt(eta));
    const columns = {
      mean,
      ...(family !== 'gaussian' && { link }),
      ...(family === 'logistic' && { class: link.map((eta) => Number(eta > 0)) }),
    };
    // Under a canonical link, dμ/dη is the variance at μ.
    const gradients = (): Record<string, Matrix> => {
      const ofLink = toDense(planeGradient(x, { schema }, 0, context));
      const slopes = mean.map((value) => variance(value));
      return { link: ofLink, mean: scaleRows(ofLink, slopes) };
    };
    return { rows, columns, gradients };
  },
  views: ({ state: { schema, lambdas, path, chosen, scores } }) => ({
    charts: {
      path: () => traceChart(schema, LAMBDA_AXIS, [{ x: lambdas, points: path, chosen: lambdas[chosen] }]),
      ...(scores && {
        tuning: () => criterionChart('λ', 'Held-out deviance', [{ x: lambdas, ...scores, chosen: lambdas[chosen] }]),
      }),
    },
  }),
});
