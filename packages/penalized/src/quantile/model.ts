import {
  defineModel,
  described,
  Frame,
  type Context,
  type Design,
  type RunContext,
  type Statistics,
  type Warn,
} from '@tauline/core';
import { checkLoss, range, residualsOf } from '@tauline/numeric';
import * as v from 'valibot';
import { closing } from '../engine/fitter';
import { mappedVariances, refit, robustScale, stackedCovariance } from '../engine/inference';
import { pivotQuantile } from '../engine/pivot';
import { argMin, logGrid, sampleOf, sampleOfPlane, Scaled, support } from '../engine/sample';
import { Stack } from '../engine/stack';
import { choose } from '../engine/validation';
import { checkCovariates, notNegative, refuse, sortOption, unpack, warnOfSelection, warnOfSwamping } from '../shared';
import { options as schemas, type Criterion, type Options, type Spec, type Variant } from './options';
import { plan } from './plan';
import { checkResponses, predictResponses, responseOf, responseRows } from './responses';
import { Tracer, type PathPoint } from './tracer';
import { foldsOf, heldOutLosses, information, pooled, type Path } from './tuning';
import { views, type Search, type State } from './views';

async function trace(
  tracer: Tracer,
  variant: Variant,
  grid: readonly number[],
  automatic: boolean,
  options: Options,
  context: RunContext,
): Promise<Path> {
  const points: PathPoint[] = [];
  const { rows, cols } = tracer.stack;
  // Near interpolation the smoothed loss is ill conditioned, and those fits would take most of the time.
  const capped =
    automatic && options.smoothing !== 'none' && cols > rows && (variant.alpha ?? 1) === 1 && !variant.ridge;
  const { maxDf = capped ? Math.max(50, rows / 4) : Infinity } = options;
  for (const lambda of grid) {
    const point = tracer.at(lambda, variant);
    if (points.length > 0 && point.df > maxDf) break;
    points.push(point);
    if (automatic && point.loss <= 1e-8 * points[0].loss) break;
    context.progress('path', points.length, grid.length);
    await context.checkpoint();
  }
  return { variant, points };
}

/** A ridge starts a thousand times higher, and a ridge part shrinks harder the larger the response, so both go further. */
function usualRatio({ rows, cols, y }: Scaled, { alpha = 1 }: Variant): number {
  const reach = (alpha === 0 ? 1e3 : 1) * Math.max(1, (1 - alpha) * robustScale(y));
  return (cols > rows ? 0.05 : 0.01) / reach;
}

/** The paths of the whole sample, by spec and variant. */
async function tracePaths(
  scaled: Scaled,
  specs: readonly Spec[],
  variants: readonly Variant[],
  options: Options,
  context: RunContext,
): Promise<Path[][]> {
  const { lambda, pathLength } = options;
  const tracers: Tracer[] = [];
  try {
    for (const spec of specs) tracers.push(new Tracer(context.runtime, scaled.sample, spec));
    const columns = range(scaled.cols).filter((j) => specs[0].factors[j] > 0 && specs[0].factors[j] < Infinity);
    const pivot =
      lambda === 'pivotal' &&
      pivotQuantile(
        scaled,
        specs.map(({ tau }) => tau[0]),
        context.random(),
        { draws: options.replicates, level: options.pivotLevel, columns },
      );
    const paths: Path[][] = specs.map(() => []);
    for (const variant of variants) {
      const automatic = typeof lambda === 'string' && pivot === false && options.bound === undefined;
      const tops = automatic ? tracers.map((tracer) => (1 + 1e-6) * tracer.lambdaMax(variant)) : [];
      for (const [k, tracer] of tracers.entries()) {
        const [tau] = specs[k].tau;
        const top = options.pool ? Math.max(...tops) : tops[k];
        let grid = typeof lambda === 'string' ? [0] : [...new Set(lambda)].sort((a, b) => b - a);
        if (pivot !== false) grid = [options.pivotFactor * pivot * Math.sqrt(tau * (1 - tau))];
        else if (automatic && top > 0)
          grid = logGrid(top, options.pathRatio ?? usualRatio(scaled, variant), pathLength);
        paths[k].push(await trace(tracer, variant, grid, automatic, options, context));
      }
    }
    return paths;
  } finally {
    for (const tracer of tracers) tracer.close();
  }
}

async function tune(
  design: Design,
  specs: readonly Spec[],
  paths: readonly Path[][],
  criterion: Criterion,
  options: Options,
  context: RunContext,
): Promise<Search[]> {
  const validated = criterion.startsWith('cv');
  const folds = validated && !options.validation ? foldsOf(design, options, context) : [];
  const losses: number[][][][] = [];
  for (const [k, spec] of specs.entries()) {
    losses.push(
      validated
        ? await heldOutLosses(design, spec, paths[k], folds, options, context)
        : paths[k].map((path) =>
            information(
              criterion,
              path,
              design.x.rows,
              design.x.cols - Number(design.schema.intercept),
              spec.composite ? 1 : spec.tau.length,
            ),
          ),
    );
  }
  return specs.map((spec, k) => {
    const scores = paths[k].map((_, m) =>
      pooled(
        (options.pool ? losses : [losses[k]]).map((each) => each[m]),
        options,
      ),
    );
    const path = argMin(scores.map(({ score }) => Math.min(...score)));
    return {
      spec,
      paths: paths[k].map((each, m) => ({ ...each, ...scores[m] })),
      path,
      point: choose(scores[path], criterion === 'cv-1se'),
    };
  });
}

/** The chosen planes, refitted if asked, with their variances. */
function conclude(
  scaled: Scaled,
  { spec, paths, path, point }: Search,
  options: Options,
  context: RunContext,
): { planes: Float64Array[]; variances: (Float64Array | undefined)[] } {
  let planes = paths[path].points[point].coefficients.map((packed) => unpack(packed, scaled.cols));
  const inference = options.inference ?? (options.refit ? 'kernel' : 'none');
  if (!options.refit && inference === 'none') return { planes, variances: [] };
  const stack = new Stack(scaled, spec.tau, spec.composite, spec.levelWeights);
  const set = [
    ...new Set(
      planes.flatMap((beta, k) => [...range(scaled.first), ...support(beta)].map((j) => stack.position(j, k))),
    ),
  ];
  const x = stack.take(set);
  const toPlanes = (part: Float64Array): Float64Array[] =>
    stack.split(unpack({ at: Int32Array.from(set), values: part }, stack.cols)).map((beta) => scaled.toOriginal(beta));
  if (options.refit) planes = toPlanes(refit(context.runtime, x, stack).beta);
  if (inference === 'none') return { planes, variances: [] };
  if (options.cluster)
    refuse(
      'Standard errors here take the rows as independent, so they do not go with "cluster". Set "inference" to "none".',
    );
  const residuals = Float64Array.from(
    planes.flatMap((beta, k) => [...residualsOf(sampleOfPlane(scaled.sample, k, planes.length), beta)]),
  );
  const covariance = stackedCovariance(x, residuals, stack.weights, spec.tau, inference === 'iid');
  return {
    planes,
    variances: planes.map((_, k) => covariance && mappedVariances(covariance, (part) => toPlanes(part)[k])),
  };
}

/** Warns of the settings that go wrong when the residuals are far smaller, or a few far larger, than they expect. */
function warnOfScale(
  { coefficients, searches, criterion }: State,
  { sample }: Scaled,
  options: Options,
  warn: Warn,
): void {
  const residuals = residualsOf(sample, coefficients[0]);
  if (criterion && criterion !== 'cv' && !(criterion === 'cv-1se' && options.validation))
    warnOfSwamping(residuals, `the rule "${criterion}"`, 'Use "cv"', warn);
  const [{ bandwidth }, scale] = [searches[0].spec, robustScale(residuals)];
  if (bandwidth && options.bandwidth === undefined && scale > 0 && bandwidth > 2 * scale)
    warn(
      'wide-bandwidth',
      `The default bandwidth, ${bandwidth.toPrecision(2)}, is wide for residuals of about ${scale.toPrecision(2)}, which biases the quantiles. Set "bandwidth" to "scaled".`,
    );
}

function describe({ lambda, loss, objective, df, norm, gap, converged, berhu }: PathPoint): Statistics {
  return { lambda, objective, loss, df, norm, gap, converged, ...berhu };
}

function pathTable(searches: readonly Search[]): Frame {
  const finite = (value?: number): number | null => (value !== undefined && Number.isFinite(value) ? value : null);
  return Frame.from(
    searches.flatMap(({ spec, paths }) =>
      paths.flatMap(({ variant, points, score, error }) =>
        points.map((point, m) => ({
          ...(spec.tau.length === 1 && { tau: spec.tau[0] }),
          ...variant,
          ...describe(point),
          ...(score && { score: finite(score[m]) }),
          ...(error && { scoreError: finite(error[m]) }),
        })),
      ),
    ),
  );
}

function planesAt({ searches, sample, schema }: State, lambda: number, context: Context): Float64Array[] {
  return searches.flatMap(({ spec, paths, path }) => {
    const { points, variant } = paths[path];
    const point =
      points.find((each) => Math.abs(each.lambda - lambda) <= 1e-9 * lambda) ??
      (sample && closing(new Tracer(context.runtime, sample, spec), (tracer) => tracer.at(lambda, variant))) ??
      refuse(
        `The "lambda" ${lambda} is not on the path at level ${spec.tau[0]}. Take one from the table "path", or fit with "keepData".`,
      );
    return point.coefficients.map((packed) => unpack(packed, schema.names.length));
  });
}

export const penalizedModel = defineModel({
  name: 'penalized',
  description: 'Quantile regression with a lasso, ridge, net, SCAD, MCP, group or Berhu penalty, exact or smoothed.',
  options: schemas,
  predictOptions: {
    lambda: described(v.optional(notNegative), 'Predict from the penalized fit at this λ, not the chosen one.'),
    ...sortOption,
  },
  capabilities: ['quantiles'],
  async fit(data, options, context) {
    const { formula, weights, cluster, foldColumn, responses } = options;
    const design = context.design(data, {
      formula,
      weights,
      cluster,
      columns: [...(foldColumn ? [foldColumn] : []), ...(responses ?? [])],
      keepAliased: true,
      sparse: 'auto',
    });
    checkResponses(design, responses);
    const scaled = new Scaled(sampleOf(design, responses), options.standardize);
    checkCovariates(design, scaled, context.warn);
    const { specs, variants } = plan(context.runtime, design, scaled, options, context.settings.seed);
    const paths = await tracePaths(scaled, specs, variants, options, context);
    const searched = paths.some((each) => each.length > 1 || each[0].points.length > 1);
    const criterion =
      typeof options.lambda === 'string' && options.lambda !== 'pivotal' ? options.lambda : options.criterion;
    const searches = searched
      ? await tune(design, specs, paths, criterion, options, context)
      : specs.map((spec, k) => ({ spec, paths: paths[k], path: 0, point: 0 }));

    const results = searches.map((search) => conclude(scaled, search, options, context));
    const variances = results.flatMap((result) => result.variances);
    warnOfSelection(variances, context.warn);
    const unsettled = paths.flat().flatMap(({ points }) => points.filter(({ converged }) => !converged));
    if (unsettled.length > 0)
      context.warn(
        'not-converged',
        `The solver stopped early at ${unsettled.length} of the values of λ, with a gap of up to ${Math.max(...unsettled.map(({ gap }) => gap)).toPrecision(2)}. Raise "maxIterations" or "tolerance".`,
      );
    const state: State = {
      schema: design.schema,
      tau: [...new Set(specs.flatMap(({ tau }) => tau))],
      ...(responses && { responses }),
      coefficients: results.flatMap(({ planes }) => planes),
      searches,
      criterion: searched ? criterion : undefined,
      sample: options.keepData ? scaled.sample : undefined,
    };
    warnOfScale(state, scaled, options, context.warn);
    const statistics = searches.flatMap(({ spec, paths: own, path, point }, s) => {
      if (
        typeof options.lambda === 'string' &&
        point > 0 &&
        point === own[path].points.length - 1 &&
        scaled.cols > scaled.rows
      )
        context.warn(
          'path-end',
          `At level ${spec.tau[0]} the smallest λ of the grid was chosen. Lower "pathRatio" or raise "maxDf" to search further.`,
        );
      return results[s].planes.map((beta, k) => ({
        tau: spec.tau[k],
        ...(responses && { response: responseOf(state, k) }),
        ...own[path].variant,
        ...describe(own[path].points[point]),
        loss: checkLoss(
          residualsOf(sampleOfPlane(scaled.sample, k, spec.tau.length), beta),
          spec.tau[k],
          scaled.weights,
        ),
        selected: support(beta, scaled.first).length,
        ...(spec.bandwidth && { smoothing: spec.smoothing, bandwidth: spec.bandwidth }),
      }));
    });
    const { rowsUsed, rowsDropped } = design;
    return {
      coefficients: responseRows(state, variances, options.level),
      statistics,
      rowsUsed,
      rowsDropped,
      tables: { path: pathTable(searches) },
      state,
    };
  },
  predict: (state: State, data, options, context) =>
    predictResponses(
      options.lambda === undefined ? state : { ...state, coefficients: planesAt(state, options.lambda, context) },
      data,
      options,
      context,
    ),
  views,
});
