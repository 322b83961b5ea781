import type { RunContext } from '@tauline/core';
import type { DenseMatrix } from '@tauline/numeric';
import { drawCovariance, type DrawSummary } from '@tauline/resample';
import type { Options } from './options';
import type { Plan } from './plan';
import { informativeRows } from './powell';
import type { Prepared } from './prepare';
import { chooseScheme, replicateTask, scaledDraws, summarise, type Readings, type Resampling } from './resampling';
import { takeSample } from './sample';

/** The uncertainty at one level, on the scale of the response. */
export interface Uncertainty {
  readonly summaries: readonly DrawSummary[];
  readonly covariance?: DenseMatrix;
  /** The replicates in which the level had no fit. */
  readonly failed: number;
}

export function countUnits({ clusters, sample }: Pick<Prepared, 'clusters' | 'sample'>): number {
  return clusters ? new Set(clusters).size : sample.y.length;
}

/** Powell's estimate behaves like ordinary quantile regression on the rows fitted on the uncensored side. */
function powellResampling(prepared: Prepared, tau: number, estimate: Float64Array): Omit<Resampling, 'scheme'> {
  const rows = informativeRows(prepared.sample, estimate);
  const ones = Float64Array.from(rows, () => 1);
  const numbers = new Map<number, number>();
  const { clusters: all } = prepared;
  const clusters = all && rows.map((i) => numbers.get(all[i]) ?? numbers.set(all[i], numbers.size).size - 1);
  const censoring = { model: 'supplied', leftLimit: true, bandwidths: [], scale: 'identity' } as const;
  return {
    sample: { ...takeSample(prepared.sample, rows), event: Uint8Array.from(ones), extra: ones },
    plan: { method: 'ipcw', grid: [tau], censoring, floor: 0, untruncated: false },
    clusters,
    levels: [tau],
    interpolation: 'none',
  };
}

/** Refits on resampled data, and sums up the draws at each level that has an estimate. */
export async function resampleLevels(
  prepared: Prepared,
  reading: { readonly plan: Plan } & Pick<Resampling, 'levels' | 'interpolation'>,
  estimates: Readings,
  options: Options,
  context: RunContext,
): Promise<(Uncertainty | undefined)[]> {
  const { sample, clusters, sign } = prepared;
  const { rows, cols } = sample.x;
  const run = async (
    shared: Omit<Resampling, 'scheme'>,
    centres: Readings,
    df: number,
  ): Promise<(Uncertainty | undefined)[]> => {
    const scheme = chooseScheme(options, countUnits(shared), cols);
    if (!scheme) {
      context.warn(
        'no-inference',
        `No standard errors: ${countUnits(shared)} ${clusters ? 'clusters' : 'rows'} are too few to resample for ${cols} coefficients.`,
      );
      return centres.map(() => undefined);
    }
    const draws = await context.map(
      replicateTask,
      { ...shared, scheme },
      new Array<null>(options.replicates).fill(null),
      'replicates',
    );
    return centres.map((centre, k) => {
      if (!centre) return undefined;
      const found = scaledDraws(draws, k, centre, scheme);
      return {
        summaries: Array.from(centre, (value, j) =>
          summarise(
            sign * value,
            found.map((draw) => sign * draw[j]),
            options,
            df,
          ),
        ),
        covariance: found.length > 1 ? drawCovariance(found) : undefined,
        failed: draws.length - found.length,
      };
    });
  };
  if (reading.plan.method !== 'powell') return run({ sample, clusters, ...reading }, estimates, Infinity);
  const results: (Uncertainty | undefined)[] = [];
  for (const [k, centre] of estimates.entries())
    results.push(
      centre ? (await run(powellResampling(prepared, reading.levels[k], centre), [centre], rows - cols))[0] : undefined,
    );
  return results;
}
