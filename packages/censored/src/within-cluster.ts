// Within-cluster resampling (Hoffman, Sen and Weinberg 2001). Each draw fits one random gap of every subject. The
// estimate is the mean of the draws, and its covariance is the mean of theirs less the covariance between them.
import type { RunContext, Uncertainty, Warn } from '@tauline/core';
import { drawCovariance } from '@tauline/core/internal';
import { Cholesky, mean, range, takeColumns, takeRows, zeros, column, type DenseMatrix } from '@tauline/numeric';
import { diagonalOf, difference, membersOf, scaleMatrix } from '@tauline/numeric/internal';
import { waldAt } from '@tauline/numeric/special';
import { defineBootstrap, drawRowWeights, runBootstrap } from '@tauline/resample/internal';
import type { Inference, LevelSummary } from './inference';
import type { Options } from './options';
import { upTo, type PengHuangPlan } from './peng-huang';
import type { Prepared } from './prepare';
import { chooseScheme, readLevels, reweightedPath, unitsOf } from './resampling';
import type { Readings, Resampling, Scheme } from './resampling';
import { emptyPath, extend, takeSample, UNBOUNDED, type Path } from './sample';

interface Shared extends Resampling {
  readonly clusters: Int32Array;
  readonly scheme?: Scheme;
  readonly replicates: number;
}

interface Draw {
  readonly estimates: Readings;
  /** Of all the levels together, from resampling the subjects. */
  readonly covariance?: DenseMatrix;
}

/** The covariance of the stacked levels. Each pair of levels uses the draws that have both; without two it is NaN. */
function pairwiseCovariance(draws: readonly Readings[], levels: number, p: number): DenseMatrix {
  const joint = zeros(levels * p, levels * p);
  joint.data.fill(NaN);
  for (const k of range(levels)) {
    for (const l of range(levels)) {
      const pairs = draws.flatMap(({ [k]: first, [l]: second }) => (first && second ? [[...first, ...second]] : []));
      if (pairs.length < 2) continue;
      const both = drawCovariance(pairs);
      for (let j = 0; j < p; j++) column(joint, l * p + j).set(column(both, p + j).subarray(0, p), k * p);
    }
  }
  return joint;
}

export const withinClusterDraw = defineBootstrap({
  name: 'censored-within-cluster',
  draw(shared: Shared, { runtime, random }): Draw {
    const { plan, scheme, levels, replicates } = shared;
    const subjects = membersOf(shared.clusters);
    const picked = Int32Array.from(subjects, (rows) => rows[random.integer(rows.length)]);
    const sample = takeSample(shared.sample, picked);
    const weights = sample.weights.map((weight, k) => weight * subjects[k].length);
    const fit = (own: Float64Array): Readings => readLevels(reweightedPath(sample, own, plan, runtime), shared);
    const estimates = fit(weights);
    if (!scheme) return { estimates };
    const units = { ...scheme, rows: subjects.length, weights };
    const draws = range(replicates).map(() =>
      fit(drawRowWeights(units, random)).map((found, k) => estimates[k] && found),
    );
    const covariance = pairwiseCovariance(draws, levels.length, sample.x.cols);
    return { estimates, covariance: scaleMatrix(covariance, scheme.scale ** 2) };
  },
});

/** The mean of each entry over the vectors in which it is known. */
function average(vectors: readonly Float64Array[]): Float64Array {
  return vectors[0].map((_, j) => mean(vectors.map((vector) => vector[j]).filter(Number.isFinite)));
}

function isPositiveDefinite(matrix: DenseMatrix): boolean {
  return matrix.data.every(Number.isFinite) && new Cholesky(matrix).rank === matrix.cols;
}

/** A difference of covariances need not be one. The levels can be compared only if the whole of it is. */
function uncertaintyOf(
  joint: DenseMatrix,
  byLevel: readonly (DenseMatrix | undefined)[],
  tau: readonly number[],
  warn: Warn,
): Uncertainty {
  const sound = byLevel.map((covariance, k) => {
    if (!covariance || isPositiveDefinite(covariance)) return covariance ?? null;
    warn(
      'indefinite-covariance',
      `The within-cluster covariance at tau = ${tau[k]} is not positive definite, and a negative variance gives no standard error. Raise "withinDraws", or use recurrent "weighted".`,
    );
    return null;
  });
  return { method: 'within-cluster', covariance: joint.cols > 0 && isPositiveDefinite(joint) ? joint : sound };
}

/** A level needs a fit in most of the draws. */
export async function withinCluster(
  { sample, clusters = new Int32Array() }: Prepared,
  plan: PengHuangPlan,
  options: Options,
  context: RunContext,
): Promise<{ path: Path; inference: Inference }> {
  const { tau, replicates, withinDraws = 50, interpolation = 'linear' } = options;
  const { rows, cols: p } = sample.x;
  const scheme = chooseScheme(options, unitsOf(sample, clusters), p, context);
  const shared = {
    sample,
    clusters,
    plan: upTo(plan, Math.max(...tau)),
    levels: tau,
    interpolation,
    scheme,
    replicates,
  };
  const drawing = { rows, replicates: withinDraws, stage: 'within-cluster draws' };
  const draws = await runBootstrap(context, withinClusterDraw, shared, drawing);
  const found = tau.map((_, k) => draws.flatMap(({ estimates }) => estimates[k] ?? []));
  const kept = range(tau.length).filter((k) => found[k].length >= 2 && 2 * found[k].length > withinDraws);
  const path = { ...emptyPath(), reason: UNBOUNDED };
  for (const k of kept) extend(path, tau[k], average(found[k]));
  if (kept.some((k) => found[k].length < withinDraws))
    context.warn('lost-draws', 'Some within-cluster draws do not reach every level, and were left out there.');

  const readings = draws.map(({ estimates }) => estimates);
  const between = pairwiseCovariance(readings, tau.length, p);
  const within = draws.map(({ covariance }) => covariance?.data ?? between.data.map(() => NaN));
  const whole = { ...between, data: difference(average(within), between.data) };
  const blockOf = (levels: readonly number[]): DenseMatrix => {
    const positions = levels.flatMap((k) => range(p).map((j) => k * p + j));
    return takeColumns(takeRows(whole, positions), positions);
  };
  const byLevel = tau.map((_, k) =>
    kept.includes(k) && blockOf([k]).data.every(Number.isFinite) ? blockOf([k]) : undefined,
  );
  const levels = kept.map((k, place): LevelSummary => {
    const covariance = byLevel[k];
    const summaries = Array.from(covariance ? diagonalOf(covariance) : [], (variance, j) =>
      variance > 0 ? waldAt(options.level)(path.coefficients[place][j], Math.sqrt(variance)) : { stdError: null },
    );
    return { tau: tau[k], summaries, covariance, failed: withinDraws - found[k].length };
  });
  return {
    path,
    inference: { levels, uncertainty: scheme && uncertaintyOf(blockOf(kept), byLevel, tau, context.warn) },
  };
}
