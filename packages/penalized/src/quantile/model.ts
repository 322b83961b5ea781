import { defineModel, Frame, refuseOption, type Context, type Statistics, type Warn } from '@tauline/core';
import { closing, flag, notNegative, optional, planeRows } from '@tauline/core/internal';
import { positiveSpread } from '@tauline/inference/internal';
import { checkLoss, residualsOf } from '@tauline/numeric';
import { support, unpack } from '@tauline/numeric/internal';
import { sampleOf, sampleOfPlane, Scaled, type Sample } from '../engine/sample';
import { planeUncertainty } from '../planes';
import { checkCovariates, warnOfSwamping } from '../shared';
import { conclude } from './conclude';
import { conditions, options as schemas, type Options } from './options';
import { plan } from './plan';
import { checkResponses, joinFree, joinPlanes, predictResponses, responseOf } from './responses';
import { Tracer, type PathPoint } from './tracer';
import { searchPaths, type Search } from './tuning';
import { views, type State } from './views';

/** A λ that is this near one of the path, in proportion, is taken as that one. */
const SAME_LAMBDA = 1e-9;

function warnOfPaths(searches: readonly Search[], { rows, cols }: Scaled, { lambda }: Options, warn: Warn): void {
  const points = searches.flatMap(({ paths }) => paths.flatMap((path) => path.points));
  const gaps = points.filter(({ converged }) => !converged).map(({ gap }) => gap);
  if (gaps.length > 0)
    warn(
      'not-converged',
      `The solver stopped early at ${gaps.length} of the values of λ, with a gap of up to ${Math.max(...gaps).toPrecision(2)}. Raise "maxIterations" or "tolerance".`,
    );
  if (typeof lambda !== 'string' || cols <= rows) return;
  for (const { spec, paths, path, point } of searches) {
    if (point > 0 && point === paths[path].points.length - 1)
      warn(
        'path-end',
        `At level ${spec.tau[0]} the smallest λ of the grid was chosen. Lower "pathRatio" or raise "maxDf" to search further.`,
      );
  }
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
  const { bandwidth } = searches[0].spec;
  if (!bandwidth || options.bandwidth !== undefined) return;
  const scale = positiveSpread(residuals);
  if (scale > 0 && bandwidth > 2 * scale)
    warn(
      'wide-bandwidth',
      `The default bandwidth, ${bandwidth.toPrecision(2)}, is wide for residuals of about ${scale.toPrecision(2)}, which biases the quantiles. Set "bandwidth" to "scaled".`,
    );
}

function describe({ lambda, loss, objective, df, norm, gap, converged, berhu }: PathPoint): Statistics {
  return { lambda, objective, loss, df, norm, gap, converged, ...berhu };
}

/** @param planes those of each search */
function statisticsOf(state: State, planes: readonly Float64Array[][], scaled: Scaled): Statistics[] {
  return state.searches.flatMap(({ spec, paths, path, point }, s) =>
    planes[s].map((beta, k) => {
      const residuals = residualsOf(sampleOfPlane(scaled.sample, k, spec.tau.length), beta);
      return {
        tau: spec.tau[k],
        ...(state.responses && { response: responseOf(state, k) }),
        ...paths[path].variant,
        ...describe(paths[path].points[point]),
        loss: checkLoss(residuals, spec.tau[k], scaled.weights),
        selected: support(beta, scaled.first).length,
        ...(spec.bandwidth && { smoothing: spec.smoothing, bandwidth: spec.bandwidth }),
      };
    }),
  );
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
    const solve = (rows: Sample): PathPoint =>
      closing(new Tracer(context.runtime, new Scaled(rows, spec.standardize), spec), (tracer) =>
        tracer.at(lambda, variant),
      );
    const point =
      points.find((each) => Math.abs(each.lambda - lambda) <= SAME_LAMBDA * lambda) ??
      (sample && solve(sample)) ??
      refuseOption(
        'lambda',
        `is ${lambda}, which is not on the path at level ${spec.tau[0]}. Take one from the table "path", or fit with "keepData"`,
      );
    return point.coefficients.map((packed) => unpack(packed, schema.names.length));
  });
}

/** What `lambda` came to, in the words of `conditions`. */
function lambdaKinds({ lambda }: Options, searched: boolean): string[] {
  const isRule = typeof lambda === 'string' && lambda !== 'pivotal';
  if (isRule) return searched ? [lambda] : [];
  return [...(lambda === 'pivotal' ? [lambda] : []), ...(searched ? ['a list'] : [])];
}

export const penalizedModel = defineModel({
  name: 'penalized',
  description: 'Quantile regression with a lasso, ridge, net, SCAD, MCP, group or Berhu penalty, exact or smoothed.',
  options: schemas,
  mainOptions: ['penalty', 'lambda', 'refit', 'folds'],
  conditions,
  predictOptions: {
    lambda: optional(notNegative).help('Predict from the penalized fit at this λ, not the chosen one.'),
    // The runtime's own would leave the further responses unsorted.
    sort: flag(false).help("Sort each row's quantiles, so that they do not cross."),
  },
  capabilities: ['quantiles'],

  async fit(data, given, context) {
    const inference = given.inference ?? (given.refit ? 'kernel' : 'none');
    const options = { ...given, inference };
    const { formula, weights, cluster, foldColumn, responses, lambda } = options;
    const columns = [...(foldColumn ? [foldColumn] : []), ...(responses ?? [])];
    const design = context.design(data, { formula, weights, cluster, columns, keepAliased: true, sparse: 'auto' });
    checkResponses(design, responses);
    const scaled = new Scaled(sampleOf(design, responses), options.standardize);
    checkCovariates(design, scaled, context.warn);

    const { specs, variants } = plan(context.runtime, design, scaled, options, context.settings.seed);
    const criterion = typeof lambda === 'string' && lambda !== 'pivotal' ? lambda : options.criterion;
    const searches = await searchPaths(design, scaled, specs, variants, { ...options, criterion }, context);
    const searched = searches.some(({ paths }) => paths[0].score);
    const { planes, selected } = conclude(scaled, searches, options, context.runtime);

    const state: State = {
      schema: design.schema,
      tau: [...new Set(specs.flatMap(({ tau }) => tau))],
      ...(responses && { responses }),
      coefficients: planes.flat(),
      searches,
      criterion: searched ? criterion : undefined,
      sample: options.keepData ? scaled.sample : undefined,
    };
    const joined = joinPlanes(state);
    const uncertainty = selected && planeUncertainty(joined, joinFree(state, selected), context.warn);
    warnOfScale(state, scaled, options, context.warn);
    warnOfPaths(searches, scaled, options, context.warn);
    return {
      coefficients: planeRows(joined),
      statistics: statisticsOf(state, planes, scaled),
      rowsUsed: design.rowsUsed,
      rowsDropped: design.rowsDropped,
      tables: { path: pathTable(searches) },
      state,
      uncertainty,
      settled: { inference, lambda: lambdaKinds(options, searched) },
    };
  },

  predict(state: State, data, { lambda, sort }, context) {
    if (lambda === undefined) return predictResponses(state, data, sort, context);
    const coefficients = planesAt(state, lambda, context);
    const gradients = (): never =>
      refuseOption('lambda', 'has no intervals: they are those of the chosen λ. Fit again with this one');
    return { ...predictResponses({ ...state, coefficients }, data, sort, context), gradients };
  },
  predictor: (state) => (state.responses?.length ? undefined : state),
  views,
});
