// Chooses a point on the paths, by held-out loss or by an information criterion.
import { refuseOption, TaulineError, type Design, type Frame, type RunContext } from '@tauline/core';
import { closing, codeObserved } from '@tauline/core/internal';
import { mean, multiply, range, sum, takeColumns, type Matrix } from '@tauline/numeric';
import { ascending, sequence, type Packed } from '@tauline/numeric/internal';
import { makeFolds, type Fold } from '@tauline/resample';
import { defineTuning, runFolds, summariseFolds } from '@tauline/resample/internal';
import { sampleOf, sampleOfPlane, Scaled, subsample, type Sample } from '../engine/sample';
import { choose, scoreColumns, type Scores } from '../engine/validation';
import type { Criterion, Options, Spec, Variant } from './options';
import { tracePaths, type Path } from './paths';
import { Tracer, type PathPoint } from './tracer';

/** A fold's fits serve only to rank the values of λ, so they may stop sooner than the final one. */
const FOLD_TOLERANCE = { exact: 1e-7, smoothed: 1e-4 };
/** A large path is first cut at so many degrees of freedom, and then at so many times more, as often as need be. */
const FIRST_DF = 150;
const DF_GROWTH = 1.5;
/** Measured seconds of one exact fit on a path: for each entry of its active columns, and for the cube of their number. */
const FIT_SECONDS = { entry: 2e-8, cube: 2e-9 };

/** The paths of the levels that were fitted together, and the point chosen. */
export interface Search {
  readonly spec: Spec;
  readonly paths: readonly (Path & Partial<Scores>)[];
  readonly path: number;
  readonly point: number;
}

/** Indexed by path, fold and point. Validation rows and information criteria count as one fold. */
type Losses = number[][][];

interface FoldJob {
  readonly sample: Sample;
  readonly spec: Spec;
  readonly grids: readonly { variant: Variant; lambdas: readonly number[] }[];
  readonly loss: Options['validationLoss'];
}

function checkFunction(observed: number, predicted: number, tau: number): number {
  return (observed - predicted) * (tau - Number(observed < predicted));
}

/** The mean loss over the held-out rows and the levels. */
function heldOutLoss(held: Sample, planes: readonly Packed[], spec: Spec, loss = checkFunction): number {
  let total = 0;
  planes.forEach(({ at, values }, k) => {
    const { y } = sampleOfPlane(held, k, planes.length);
    const weight = spec.levelWeights?.[k] ?? 1;
    const predicted = at.length > 0 ? multiply(takeColumns<Matrix>(held.x, at), values) : new Float64Array(y.length);
    for (let i = 0; i < y.length; i++) total += weight * held.weights[i] * loss(y[i], predicted[i], spec.tau[k]);
  });
  if (!Number.isFinite(total)) refuseOption('validationLoss', 'must return a finite number');
  return total / sum(held.weights) / (spec.levelWeights ? sum(spec.levelWeights) : planes.length);
}

/** The losses along the grids of the whole sample, one grid after another. They share a fold's pilot fit. */
export const pathTuning = defineTuning({
  name: 'penalized-fold',
  score({ sample, spec, grids, loss }: FoldJob, { train, test }: Fold, _path: null, { runtime }): number[] {
    const tolerance = spec.tolerance ?? FOLD_TOLERANCE[spec.smoothing === 'none' ? 'exact' : 'smoothed'];
    const held = subsample(sample, test);
    const scaled = new Scaled(subsample(sample, train), spec.standardize);
    return closing(new Tracer(runtime, scaled, { ...spec, tolerance }), (tracer) =>
      grids.flatMap(({ variant, lambdas }) =>
        lambdas.map((lambda) => heldOutLoss(held, tracer.at(lambda, variant).coefficients, spec, loss)),
      ),
    );
  },
});

function foldsOf(design: Design, { folds, foldColumn }: Options, context: RunContext): Fold[] {
  const rows = design.y.length;
  if (foldColumn === undefined)
    return makeFolds(rows, { folds, cluster: design.cluster, sample: design }, context.random());
  const { codes } = design.data.factor(foldColumn);
  const all = sequence(rows);
  const labels = ascending(codes);
  if (labels.length < 2) refuseOption('foldColumn', `needs at least two different values in "${foldColumn}"`);
  return labels.map((label) => ({
    train: all.filter((i) => codes[i] !== label),
    test: all.filter((i) => codes[i] === label),
  }));
}

/** Scores the paths of one spec. */
type Scorer = (spec: Spec, paths: readonly Path[]) => Losses | Promise<Losses>;

function byFolds(design: Design, options: Options, context: RunContext): Scorer {
  const { responses, validationLoss: loss } = options;
  const sample = sampleOf(design, responses);
  const plan = { folds: foldsOf(design, options, context), paths: [null], inline: loss !== undefined };
  return async (spec, paths) => {
    const seconds = ({ df }: PathPoint): number =>
      FIT_SECONDS.entry * sample.y.length * df + FIT_SECONDS.cube * df ** 3;
    const perFold = spec.smoothing === 'none' ? sum(paths.flatMap(({ points }) => points.map(seconds))) : 0;
    context.expectSeconds(
      perFold * plan.folds.length,
      'Fewer "folds", "smoothing" or the "lambda" "pivotal" is quicker.',
    );
    const grids = paths.map(({ variant, points }) => ({ variant, lambdas: points.map(({ lambda }) => lambda) }));
    const [losses = []] = await runFolds(context, pathTuning, { sample, spec, grids, loss }, plan);
    const remaining = losses.map((fold) => Array.from(fold));
    return paths.map(({ points }) => remaining.map((fold) => fold.splice(0, points.length)));
  };
}

function byValidation({ schema }: Design, rows: Frame, options: Options, context: RunContext): Scorer {
  const { weights, responses, validationLoss } = options;
  const coded = codeObserved(rows, schema, { weights, columns: responses, sparse: 'auto' }, context);
  if (coded.rows.length === 0) throw new TaulineError('bad-data', 'The option "validation" has no complete row.');
  const held = sampleOf({ ...coded, schema }, responses);
  return (spec, paths) =>
    paths.map(({ points }) => [
      points.map(({ coefficients }) => heldOutLoss(held, coefficients, spec, validationLoss)),
    ]);
}

/**
 * GACV is n·loss/(n − df). The others are log(loss) + price·df/(2n), at a price of 2 (AIC), log n (BIC) or
 * log n·log p (HBIC). Both the loss and df are per level.
 */
function byInformation({ x, schema }: Design, criterion: Criterion): Scorer {
  const { rows } = x;
  const slopes = x.cols - Number(schema.intercept);
  const dimension = criterion === 'hbic' ? Math.max(1, Math.log(slopes)) : 1;
  const price = criterion === 'aic' ? 2 : Math.log(rows) * dimension;
  const score = (loss: number, df: number, isFirst: boolean): number => {
    const interpolates = df >= rows || (slopes >= rows && df > rows / Math.log(rows));
    if (interpolates && !isFirst) return Infinity;
    if (criterion === 'gacv') return (rows * loss) / Math.max(1, rows - df);
    return Math.log(Math.max(loss, Number.MIN_VALUE)) + (df * price) / (2 * rows);
  };
  return (spec, paths) => {
    const levels = spec.composite ? 1 : spec.tau.length;
    return paths.map(({ points }) => [points.map(({ loss, df }, k) => score(loss / levels, df / levels, k === 0))]);
  };
}

/** The scores of one path, from the weighted mean over some levels of their losses, on the points that all reached. */
function pooledScores(levels: readonly Losses[], path: number, { levelWeights, foldSummary }: Options): Scores {
  const own = levels.map((losses) => losses[path]);
  const points = range(Math.min(...own.map(([firstFold]) => firstFold.length)));
  const weights = levels.length > 1 ? levelWeights : undefined;
  const atLevels = (fold: number, point: number): number[] => own.map((losses) => losses[fold][point]);
  const losses = own[0].map((_, fold) => points.map((point) => mean(atLevels(fold, point), weights)));
  return scoreColumns(summariseFolds(losses, { summary: foldSummary }), losses.length);
}

function scorerFor(design: Design, options: Options, context: RunContext): Scorer {
  if (!options.criterion.startsWith('cv')) return byInformation(design, options.criterion);
  if (options.validation) return byValidation(design, options.validation, options, context);
  return byFolds(design, options, context);
}

/** @param paths by spec and variant */
async function tune(
  specs: readonly Spec[],
  paths: readonly Path[][],
  scorer: Scorer,
  options: Options,
): Promise<Search[]> {
  const losses: Losses[] = [];
  for (const [k, spec] of specs.entries()) losses.push(await scorer(spec, paths[k]));
  return specs.map((spec, k) => {
    const scores = paths[k].map((_, m) => pooledScores(options.pool ? losses : [losses[k]], m, options));
    const path = choose({ score: scores.map(({ score }) => Math.min(...score)) });
    const point = choose(scores[path], options.criterion === 'cv-1se');
    return { spec, paths: paths[k].map((each, m) => ({ ...each, ...scores[m] })), path, point };
  });
}

/** Whether the best point of a path lies so near the place where it was cut that a better one may lie beyond. */
function endsTooSoon({ points, score = [], isCut }: Search['paths'][number]): boolean {
  return !!isCut && points[choose({ score })].df * DF_GROWTH > points[score.length - 1].df;
}

/**
 * Traces the paths and chooses a point. An exact fit costs about the cube of its degrees of freedom, so the far end of
 * a large path would take nearly all the time. It is traced only while the criterion has not clearly turned upwards.
 */
export async function searchPaths(
  design: Design,
  scaled: Scaled,
  specs: readonly Spec[],
  variants: readonly Variant[],
  options: Options,
  context: RunContext,
): Promise<Search[]> {
  let scorer: Scorer | undefined;
  for (let reach = FIRST_DF; ; reach *= DF_GROWTH) {
    const isWorthCutting = reach * DF_GROWTH <= Math.min(scaled.rows, scaled.cols);
    const paths = await tracePaths(scaled, specs, variants, isWorthCutting ? reach : Infinity, options, context);
    if (paths.every((each) => each.length === 1 && each[0].points.length === 1 && !each[0].isCut))
      return specs.map((spec, k) => ({ spec, paths: paths[k], path: 0, point: 0 }));
    scorer ??= scorerFor(design, options, context);
    const searches = await tune(specs, paths, scorer, options);
    if (!searches.some((search) => search.paths.some(endsTooSoon))) return searches;
  }
}
