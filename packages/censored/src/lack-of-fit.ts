import { defineTask, Frame, refuseOption, type RunContext } from '@tauline/core';
import { column, columnBasis, fromColumns } from '@tauline/numeric';
import { countUnits } from './inference';
import { type Options } from './options';
import { upTo, type PengHuangPlan } from './peng-huang';
import { mirrored } from './plan';
import type { Prepared } from './prepare';
import { drawPath, type Resampling } from './resampling';
import type { Path } from './sample';

function imbalances(path: Path | undefined): number[] {
  return (path?.figures ?? []).map(({ imbalance }) => Number(imbalance));
}

export const lackOfFitTask = defineTask({
  name: 'censored-lack-of-fit',
  run: (shared: Resampling, _input: null, { runtime, random }): number[] =>
    imbalances(drawPath(shared, runtime, random)),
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
  const widened = fromColumns(x.rows, [...Array.from({ length: x.cols }, (_, j) => column(x, j)), extra]);
  if (columnBasis(widened, 1e-7).dependent.length > 0)
    refuseOption('lackOfFit', 'needs a "probe" that is not a combination of the terms of the model');
  const short = upTo(plan, Math.max(...options.tau.map((level) => mirrored(level, sign))));
  const observed = imbalances(path).slice(0, short.grid.length - 1);
  const units = countUnits(prepared);
  const scheme = { kind: 'multiplier', units, size: units, scale: 1 } as const;
  const shared = { sample, clusters, plan: short, scheme, levels: [], interpolation: 'none' } as const;
  const draws = await context.map(lackOfFitTask, shared, new Array<null>(options.replicates).fill(null), 'lack of fit');
  const largest = (values: number[]): number =>
    values.reduce((most, value) => Math.max(most, Math.abs(value)), 0) / Math.sqrt(units);
  const statistic = largest(observed);
  const nulls = draws
    .filter((draw) => draw.length > 0)
    .map((draw) => largest(draw.slice(0, observed.length).map((value, k) => value - observed[k])));
  const pValue = (1 + nulls.filter((value) => value >= statistic).length) / (1 + nulls.length);
  return Frame.from([
    { statistic, pValue, upTo: mirrored(path.levels[observed.length - 1] ?? 0, sign), replicates: nulls.length },
  ]);
}
