// One resampling draw: the estimator again, with other weights.
import { refuseOption, TaulineError, type Design, type RunContext } from '@tauline/core';
import { finish, scantSupport } from '@tauline/core/internal';
import { dot, sum } from '@tauline/numeric';
import { times } from '@tauline/numeric/internal';
import { defineBootstrap, type Units } from '@tauline/resample/internal';
import { inferenceOf, type Options } from './options';
import { estimate, type Plan } from './plan';
import { unsupportedColumns } from './prepare';
import { readPath, rowsWhere, takeSample, type Interpolation, type Path, type Sample, type Solvers } from './sample';

export interface Scheme extends Pick<Units, 'scheme' | 'size'> {
  /** The factor that brings the spread of the draws to that of the estimate. */
  readonly scale: number;
}

/** What every draw shares. */
export interface Resampling {
  readonly sample: Sample;
  readonly plan: Plan;
  readonly levels: readonly number[];
  readonly interpolation: Interpolation;
  /** For each level, a flag on the rows that it is fitted to, if not all. */
  readonly subsets?: readonly Float64Array[];
}

/** Coefficients at some levels, with `null` where they cannot be estimated. */
export type Readings = (Float64Array | null)[];

/** The rows of a sample, or their clusters, whose codes must run from 0 without a gap. */
export function unitsOf({ y, weights }: Sample, clusters: Int32Array | undefined): Units {
  const cluster = clusters && { codes: clusters, levels: { length: new Set(clusters).size } };
  return { rows: y.length, weights, cluster };
}

/** Up to this many rows, draws are of the whole sample. */
const MANY_ROWS = 5000;
/** The least that a draw of a larger one holds: in all, beyond a level for each coefficient, and behind any one. */
const DRAWN = { rows: 2000, clusters: 200, eventsBeyond: 20, eventsBehind: 50 };

/**
 * The size of a draw in the m out of n bootstrap (Bickel, Götze and van Zwet 1997), if that would save half the work.
 * Its cost does not grow with the data.
 */
export function usualSubsample(
  designs: readonly Design[],
  samples: readonly Sample[],
  tau: readonly number[],
): number | undefined {
  const { rowsUsed, cluster } = designs[0];
  if (rowsUsed <= MANY_ROWS) return undefined;
  const beyond = Math.min(...tau.map((level) => Math.min(level, 1 - level)));
  const shares = samples.flatMap(({ x, event, weights }, k) => {
    const rare = scantSupport(designs[k], { rows: (DRAWN.eventsBehind * rowsUsed) / DRAWN.rows, clusters: 0 });
    return [
      (DRAWN.rows * dot(weights, weights)) / sum(weights) ** 2,
      (DRAWN.eventsBeyond * x.cols) / (beyond * sum(event)),
      ...rare.map(({ rows }) => DRAWN.eventsBehind / rows),
    ];
  });
  const share = Math.max(...shares, cluster ? DRAWN.clusters / cluster.levels.length : 0);
  return share <= 0.5 ? Math.round(share * (cluster?.levels.length ?? samples[0].y.length)) : undefined;
}

/** Nothing, with a warning, when there are too few rows or clusters to resample. */
export function chooseScheme(
  options: Options,
  { rows, cluster }: Units,
  cols: number,
  { warn }: RunContext,
): Scheme | undefined {
  const scheme = inferenceOf(options);
  if (scheme === 'none') return undefined;
  const units = cluster?.levels.length ?? rows;
  const deleted = scheme === 'jackknife' ? 2 * Math.ceil(Math.sqrt(units)) : 1;
  if (units - deleted <= cols) {
    const few = `${units} ${cluster ? 'clusters' : 'rows'}`;
    warn('no-inference', `No standard errors: ${few} are too few to resample for ${cols} coefficients.`);
    return undefined;
  }
  // The delete-d jackknife of Portnoy (2014), and the m out of n bootstrap.
  if (scheme === 'jackknife')
    return { scheme, size: deleted, scale: Math.sqrt((units - deleted - cols + 1) / deleted) };
  const { subsample: size = units } = options;
  if (size > units || size <= cols) refuseOption('subsample', `must be from ${cols + 1} to ${units}`);
  return { scheme, size, scale: Math.sqrt(size / units) };
}

/** The path with other weights. Nothing if it has no fit, as when the events that remain have lost their rank. */
export function reweightedPath(whole: Sample, weights: Float64Array, plan: Plan, solvers: Solvers): Path | undefined {
  const kept = rowsWhere(weights.length, (i) => weights[i] > 0);
  const sample = takeSample({ ...whole, weights }, kept);
  if (unsupportedColumns(sample).length > 0) return undefined;
  try {
    return finish(estimate(sample, plan, solvers));
  } catch (error) {
    if (error instanceof TaulineError && (error.kind === 'failure' || error.code === 'infinite-weight'))
      return undefined;
    throw error;
  }
}

export function readLevels(path: Path | undefined, { levels, interpolation }: Resampling): Readings {
  return levels.map((level) => (path && readPath(path, level, interpolation)) ?? null);
}

export const censoredDraw = defineBootstrap({
  name: 'censored-replicate',
  draw(shared: Resampling, { runtime, weights: drawWeights }): Readings | null {
    const { sample, plan, levels, subsets } = shared;
    const weights = drawWeights();
    if (!subsets) {
      const path = reweightedPath(sample, weights, plan, runtime);
      return path ? readLevels(path, shared) : null;
    }
    return subsets.map((flags, k) => {
      const own = times(weights, flags);
      return reweightedPath(sample, own, { ...plan, grid: [levels[k]] }, runtime)?.coefficients[0] ?? null;
    });
  },
});
