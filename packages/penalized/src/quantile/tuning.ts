import { defineTask, TaulineError, type Design, type RunContext } from '@tauline/core';
import { multiply, range, sum, takeColumns, type Matrix } from '@tauline/numeric';
import { makeFolds, type Fold } from '@tauline/resample';
import { closing } from '../engine/fitter';
import { sampleOf, sampleOfPlane, subsample, type Sample } from '../engine/sample';
import { summariseFolds, type Scores } from '../engine/validation';
import { refuse, type Packed } from '../shared';
import type { Criterion, Options, Spec, Variant } from './options';
import { Tracer, type PathPoint } from './tracer';

export interface Path {
  readonly variant: Variant;
  readonly points: readonly PathPoint[];
}

interface FoldJob {
  readonly sample: Sample;
  readonly spec: Spec;
  readonly grids: readonly { variant: Variant; lambdas: readonly number[] }[];
}

/** The paths of one training set, on the grids of the whole sample. */
export const foldPaths = defineTask({
  name: 'penalized-fold',
  run: ({ sample, spec, grids }: FoldJob, train: Int32Array, { runtime }): (readonly Packed[])[][] =>
    closing(
      new Tracer(runtime, subsample(sample, train), {
        ...spec,
        tolerance: spec.tolerance ?? (spec.smoothing === 'none' ? 1e-7 : 1e-4),
      }),
      (tracer) => grids.map(({ variant, lambdas }) => lambdas.map((lambda) => tracer.at(lambda, variant).coefficients)),
    ),
});

export function foldsOf(design: Design, { folds, foldColumn }: Options, context: RunContext): Fold[] {
  const rows = design.y.length;
  if (foldColumn === undefined) return makeFolds(rows, { folds, cluster: design.cluster }, context.random());
  const { codes } = design.data.factor(foldColumn);
  const [all, labels] = [Int32Array.from(range(rows)), [...new Set(codes)].sort((a, b) => a - b)];
  if (labels.length < 2) refuse(`The fold column "${foldColumn}" needs at least two different values.`);
  return labels.map((label) => ({
    train: all.filter((i) => codes[i] !== label),
    test: all.filter((i) => codes[i] === label),
  }));
}

function heldOutLoss(held: Sample, planes: readonly Packed[], spec: Spec, loss: Options['validationLoss']): number {
  let total = 0;
  planes.forEach(({ at, values }, k) => {
    const [tau, weight] = [spec.tau[k], spec.levelWeights?.[k] ?? 1];
    const predicted =
      at.length > 0 ? multiply(takeColumns<Matrix>(held.x, at), values) : new Float64Array(held.y.length);
    sampleOfPlane(held, k, planes.length).y.forEach(
      (y, i) =>
        (total +=
          weight *
          held.weights[i] *
          (loss ? loss(y, predicted[i], tau) : (y - predicted[i]) * (tau - Number(y < predicted[i])))),
    );
  });
  if (!Number.isFinite(total)) refuse('The option "validationLoss" must return a finite number.');
  return total / sum(held.weights) / (spec.levelWeights ? sum(spec.levelWeights) : planes.length);
}

function validationSample(
  { schema }: Design,
  { validation, weights, responses }: Options,
  context: RunContext,
): Sample | undefined {
  if (!validation) return undefined;
  const request = {
    formula: `${schema.response} ~ 1`,
    weights,
    columns: [...schema.inputs, ...(responses ?? [])],
    agreed: { states: schema.states },
  };
  const { x, rows } = context.code(validation, schema, {
    only: context.design(validation, request).rows,
    sparse: 'auto',
  });
  if (rows.length === 0) throw new TaulineError('bad-data', 'The option "validation" has no complete row.');
  return { ...sampleOf(context.design(validation.take(rows), request), responses), x };
}

/** `losses[path][fold][point]`, on the folds or on the validation set. */
export async function heldOutLosses(
  design: Design,
  spec: Spec,
  paths: readonly Path[],
  folds: readonly Fold[],
  options: Options,
  context: RunContext,
): Promise<number[][][]> {
  const validation = validationSample(design, options, context);
  if (validation)
    return paths.map(({ points }) => [
      points.map(({ coefficients }) => heldOutLoss(validation, coefficients, spec, options.validationLoss)),
    ]);
  const sample = sampleOf(design, options.responses);
  const grids = paths.map(({ variant, points }) => ({ variant, lambdas: points.map(({ lambda }) => lambda) }));
  const fits = await context.map(
    foldPaths,
    { sample, spec, grids },
    folds.map(({ train }) => train),
    'cross-validation',
  );
  return paths.map((_, m) =>
    folds.map(({ test }, f) => {
      const held = subsample(sample, test);
      return fits[f][m].map((planes) => heldOutLoss(held, planes, spec, options.validationLoss));
    }),
  );
}

/** An information criterion, laid out as the losses of a single fold. */
export function information(
  criterion: Criterion,
  { points }: Path,
  rows: number,
  slopes: number,
  levels: number,
): number[][] {
  const price = criterion === 'aic' ? 2 : Math.log(rows) * (criterion === 'hbic' ? Math.max(1, Math.log(slopes)) : 1);
  return [
    points.map(({ loss, df: all }, k) => {
      const df = all / levels;
      if (k > 0 && (df >= rows || (slopes >= rows && df > rows / Math.log(rows)))) return Infinity;
      return criterion === 'gacv'
        ? (rows * loss) / levels / Math.max(1, rows - df)
        : Math.log(Math.max(loss / levels, Number.MIN_VALUE)) + (df * price) / (2 * rows);
    }),
  ];
}

/** The weighted mean over levels of `losses[level][fold][point]`, on the points that all levels reached. */
export function pooled(losses: readonly number[][][], { levelWeights, foldSummary }: Options): Scores {
  const length = Math.min(...losses.map((each) => each[0].length));
  const weights = losses.map((_, k) => (losses.length > 1 ? (levelWeights?.[k] ?? 1) : 1));
  const mean = (f: number, m: number): number =>
    losses.reduce((total, each, k) => total + weights[k] * each[f][m], 0) / sum(weights);
  return summariseFolds(
    losses[0].map((_, f) => range(length).map((m) => mean(f, m))),
    foldSummary,
  );
}
