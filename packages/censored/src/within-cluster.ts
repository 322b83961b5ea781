import { defineTask, type RunContext } from '@tauline/core';
import { mean, symmetricEigen, type DenseMatrix } from '@tauline/numeric';
import { waldAt } from '@tauline/numeric/special';
import { drawCovariance } from '@tauline/resample';
import { membersOf } from './gap-times';
import { countUnits, type Uncertainty } from './inference';
import type { Options } from './options';
import { upTo, type PengHuangPlan } from './peng-huang';
import type { Prepared } from './prepare';
import { chooseScheme, drawPath, readLevels, scaledDraws, tryPath } from './resampling';
import type { Readings, Resampling, Scheme } from './resampling';
import { emptyPath, extend, takeSample, UNBOUNDED, type Path } from './sample';

type Shared = Omit<Resampling, 'scheme'> & { readonly scheme?: Scheme; readonly replicates: number };

/** Fits one random working row of each subject, and resamples that fit for its covariance. */
export const withinClusterTask = defineTask({
  name: 'censored-within-cluster',
  run(shared: Shared, _input: null, { runtime, random }): { estimates: Readings; covariances: (DenseMatrix | null)[] } {
    const { plan, scheme } = shared;
    const subjects = membersOf(shared.clusters ?? new Int32Array());
    const picked = takeSample(
      shared.sample,
      Int32Array.from(subjects, (rows) => rows[random.integer(rows.length)]),
    );
    const sample = { ...picked, weights: picked.weights.map((weight, k) => weight * subjects[k].length) };
    const estimates = readLevels(tryPath(sample, plan, runtime), shared);
    if (!scheme) return { estimates, covariances: [] };
    const draws = Array.from({ length: shared.replicates }, () =>
      readLevels(drawPath({ ...shared, sample, scheme, clusters: undefined }, runtime, random), shared),
    );
    const covariances = estimates.map((centre, k) => {
      const found = centre ? scaledDraws(draws, k, centre, scheme) : [];
      return found.length > 1 ? drawCovariance(found) : null;
    });
    return { estimates, covariances };
  },
});

function average(vectors: readonly Float64Array[]): Float64Array {
  return vectors[0].map((_, j) => mean(vectors.map((vector) => vector[j])));
}

/**
 * Within-cluster resampling (Hoffman, Sen and Weinberg 2001). The estimate is the mean of the draws, and its covariance
 * is the mean of theirs less the covariance between them. A level needs a fit in most of the draws.
 */
export async function withinCluster(
  prepared: Prepared,
  plan: PengHuangPlan,
  options: Options,
  context: RunContext,
): Promise<{ path: Path; uncertainty: (Uncertainty | undefined)[] }> {
  const { sample, clusters } = prepared;
  const { tau: levels, replicates, withinDraws = 50, interpolation = 'linear' } = options;
  const { cols } = sample.x;
  const scheme = chooseScheme(options, countUnits(prepared), cols);
  const shared = { sample, clusters, plan: upTo(plan, Math.max(...levels)), levels, interpolation, scheme, replicates };
  const draws = await context.map(
    withinClusterTask,
    shared,
    new Array<null>(withinDraws).fill(null),
    'within-cluster draws',
  );
  const path = { ...emptyPath(), reason: UNBOUNDED };
  const uncertainty = levels.map((level, k): Uncertainty | undefined => {
    const found = draws.flatMap(({ estimates }) => estimates[k] ?? []);
    if (found.length < 2 || 2 * found.length <= draws.length) return undefined;
    const centre = average(found);
    extend(path, level, centre);
    const failed = draws.length - found.length;
    const within = draws.flatMap(({ covariances }) => covariances[k]?.data ?? []);
    if (within.length === 0) return { summaries: [], failed };
    const between = drawCovariance(found);
    const covariance = { ...between, data: average(within).map((value, m) => value - between.data[m]) };
    if (!(symmetricEigen(covariance).values[cols - 1] > 0)) {
      context.warn(
        'indefinite-covariance',
        `The within-cluster covariance at tau = ${level} is not positive definite, and a negative variance gives no standard error. Raise "withinDraws", or use recurrent "weighted".`,
      );
    }
    const summaries = Array.from(centre, (value, j) => {
      const variance = covariance.data[j * cols + j];
      return variance > 0 ? waldAt(options.level)(value, Math.sqrt(variance)) : { stdError: null };
    });
    return { summaries, covariance, failed };
  });
  return { path, uncertainty };
}
