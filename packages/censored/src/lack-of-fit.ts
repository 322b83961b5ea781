import { Frame, refuseOption, type RunContext } from '@tauline/core';
import { columnBasis, fromColumns, maxAbs } from '@tauline/numeric';
import { columnsOf } from '@tauline/numeric/internal';
import { countUnits, defineBootstrap, runBootstrap } from '@tauline/resample/internal';
import type { Options } from './options';
import { upTo, type PengHuangPlan } from './peng-huang';
import { mirrored } from './plan';
import type { Prepared } from './prepare';
import { reweightedPath, unitsOf, type Resampling } from './resampling';
import type { Path } from './sample';

function imbalances(path: Path | undefined): number[] {
  return (path?.figures ?? []).map(({ imbalance }) => Number(imbalance));
}

export const lackOfFitDraw = defineBootstrap({
  name: 'censored-lack-of-fit',
  draw: ({ sample, plan }: Pick<Resampling, 'sample' | 'plan'>, { runtime, weights }): number[] =>
    imbalances(reweightedPath(sample, weights(), plan, runtime)),
});

/**
 * The supremum test of Peng and Huang (2008). K(τ) = Σ q·M(τ)/√n sums the martingale residuals along a probe q, and its
 * null distribution is that of K* − K under exponential multipliers. A draw counts over the levels that it reaches.
 */
export async function lackOfFit(
  prepared: Prepared,
  plan: PengHuangPlan,
  path: Path,
  options: Options,
  context: RunContext,
): Promise<Frame> {
  const { sample, clusters, sign } = prepared;
  const { x, extra = sample.y } = sample;
  const widened = fromColumns(x.rows, [...columnsOf(x), extra]);
  if (columnBasis(widened, 1e-7).dependent.length > 0)
    refuseOption('lackOfFit', 'needs a "probe" that is not a combination of the terms of the model');
  const short = upTo(plan, Math.max(...options.tau.map((level) => mirrored(level, sign))));
  const observed = imbalances(path).slice(0, short.grid.length - 1);
  const units = unitsOf(sample, clusters);
  const sampling = { ...units, scheme: 'multiplier', replicates: options.replicates, stage: 'lack of fit' } as const;
  const draws = await runBootstrap(context, lackOfFitDraw, { sample, plan: short }, sampling);
  const largest = (values: number[]): number => maxAbs(Float64Array.from(values)) / Math.sqrt(countUnits(units));
  const statistic = largest(observed);
  const nulls = draws
    .filter((draw) => draw.length > 0)
    .map((draw) => largest(draw.slice(0, observed.length).map((value, k) => value - observed[k])));
  const pValue = (1 + nulls.filter((value) => value >= statistic).length) / (1 + nulls.length);
  return Frame.from([
    { statistic, pValue, upTo: mirrored(path.levels[observed.length - 1] ?? 0, sign), replicates: nulls.length },
  ]);
}
