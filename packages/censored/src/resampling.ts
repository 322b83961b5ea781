import { defineTask, refuseOption, TaulineError } from '@tauline/core';
import { sortedQuantile, type Random } from '@tauline/numeric';
import { normalCdf, normalQuantile, waldAt } from '@tauline/numeric/special';
import { drawWeights, summariseDraws, type DrawSummary } from '@tauline/resample';
import { inferenceOf, type Options } from './options';
import { estimate, type Plan } from './plan';
import { unsupportedColumns } from './prepare';
import { finish, readPath, rowsWhere, takeSample, type Path, type Sample, type Solvers } from './sample';

export interface Scheme {
  readonly kind: 'jackknife' | 'pairs' | 'multiplier';
  /** The number of rows, or of clusters. */
  readonly units: number;
  /** How many of them a draw deletes (jackknife) or picks (pairs). */
  readonly size: number;
  /** The factor that brings the spread of the draws to that of the estimate. */
  readonly scale: number;
}

/** What every replicate shares. */
export interface Resampling {
  readonly sample: Sample;
  readonly plan: Plan;
  readonly clusters?: Int32Array;
  readonly scheme: Scheme;
  readonly levels: readonly number[];
  readonly interpolation: 'linear' | 'step' | 'none';
}

/** Coefficients at some levels, with `null` where they cannot be estimated. */
export type Readings = (Float64Array | null)[];

/** Nothing when there are too few units to resample. */
export function chooseScheme(options: Options, units: number, cols: number): Scheme | undefined {
  const kind = inferenceOf(options);
  if (kind === 'none' || units <= cols + 1) return undefined;
  if (kind === 'jackknife') {
    const size = 2 * Math.ceil(Math.sqrt(units));
    return units - size <= cols ? undefined : { kind, units, size, scale: Math.sqrt((units - size - cols + 1) / size) };
  }
  const { subsample: size = units } = options;
  if (size > units || size <= cols) refuseOption('subsample', `must be from ${cols + 1} to ${units}`);
  return { kind, units, size, scale: Math.sqrt(size / units) };
}

function drawUnits({ kind, units, size }: Scheme, random: Random): Float64Array {
  if (kind !== 'jackknife' && size === units) return drawWeights(kind, units, random);
  const counts = new Float64Array(units).fill(Number(kind === 'jackknife'));
  if (kind === 'jackknife') for (const unit of random.sample(units, size)) counts[unit] = 0;
  else for (let k = 0; k < size; k++) counts[random.integer(units)]++;
  return counts;
}

/** The path on a sample that may have lost its rank, as a draw can. Nothing if it has no fit. */
export function tryPath(sample: Sample, plan: Plan, solvers: Solvers): Path | undefined {
  if (unsupportedColumns(sample).length > 0) return undefined;
  try {
    return finish(estimate(sample, plan, solvers));
  } catch (error) {
    if (error instanceof TaulineError && (error.kind === 'failure' || error.code === 'infinite-weight'))
      return undefined;
    throw error;
  }
}

export function drawPath(
  { sample, plan, clusters, scheme }: Resampling,
  solvers: Solvers,
  random: Random,
): Path | undefined {
  const counts = drawUnits(scheme, random);
  const weights = sample.weights.map((weight, i) => weight * counts[clusters ? clusters[i] : i]);
  return tryPath(
    takeSample(
      { ...sample, weights },
      rowsWhere(weights.length, (i) => weights[i] > 0),
    ),
    plan,
    solvers,
  );
}

export function readLevels(
  path: Path | undefined,
  { levels, interpolation }: Pick<Resampling, 'levels' | 'interpolation'>,
): Readings {
  return levels.map((level) => (path && readPath(path, level, interpolation)) ?? null);
}

export const replicateTask = defineTask({
  name: 'censored-replicate',
  run: (shared: Resampling, _input: null, { runtime, random }): Readings =>
    readLevels(drawPath(shared, runtime, random), shared),
});

/** The draws at one level that have a fit, spread about the estimate as the estimate is about the truth. */
export function scaledDraws(
  draws: readonly Readings[],
  place: number,
  centre: Float64Array,
  { scale }: Scheme,
): Float64Array[] {
  return draws.flatMap((draw) => {
    const found = draw[place];
    return found ? [found.map((value, j) => centre[j] + scale * (value - centre[j]))] : [];
  });
}

export function summarise(
  value: number,
  draws: readonly number[],
  { interval, level }: Options,
  df: number,
): DrawSummary {
  const summary = summariseDraws(value, draws, level);
  if (interval === 'percentile' || typeof summary.stdError !== 'number') return summary;
  if (interval === 'normal') return waldAt(level, df)(value, summary.stdError);
  const sorted = Float64Array.from(draws).sort();
  const [low, middle, high] = [0.25, 0.5, 0.75].map((share) => sortedQuantile(sorted, share) / normalQuantile(0.75));
  const z = normalQuantile((1 + level) / 2);
  const stdError = (high - low) / 2;
  const statistic = stdError > 0 ? value / stdError : null;
  const pValue = statistic === null ? null : 2 * normalCdf(-Math.abs(statistic));
  return { stdError, lower: value - z * (middle - low), upper: value + z * (high - middle), statistic, pValue };
}
