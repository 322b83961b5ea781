// Summaries of the gaps that need no regression, and diagnostics of the parametric stage.
import { clayton } from '@tauline/distributions/internal';
import { extent, gather, kendall, mean, sum } from '@tauline/numeric';
import { evenly } from '@tauline/numeric/internal';
import { chiSquareCdf, normalQuantile } from '@tauline/numeric/special';
import { kaplanMeier, logRank } from '@tauline/survival';
import { rowsWhere } from '../sample';
import { readMargin } from './margins';
import type { Options } from './options';
import type { Prepared } from './prepare';
import type { Conditioned } from './quantiles';

export const GAPS = ['first', 'second'] as const;

/** Kaplan-Meier curves with intervals on the log scale, for all subjects and for each group. */
export function survivalCurves(
  { first, second, owners, designs, times }: Prepared,
  { compareBy, level }: Options,
): { summaries: object[]; tests: object[]; curves: object[] } {
  const factor = compareBy === undefined ? undefined : designs[0].data.factor(compareBy);
  const z = normalQuantile((1 + level) / 2);
  const summaries: object[] = [];
  const tests: object[] = [];
  const curves: object[] = [];
  for (const [k, { event }] of [first, second].entries()) {
    const gap = GAPS[k];
    const time = k ? gather(times[1], owners) : times[0];
    const codes = factor && (k ? owners.map((i) => factor.codes[i]) : factor.codes);
    for (const [code, subgroup] of ['(all)', ...(factor?.levels ?? [])].entries()) {
      const rows = rowsWhere(time.length, (i) => code === 0 || codes?.[i] === code - 1);
      if (rows.length === 0) continue;
      const own = { time: gather(time, rows), event: rows.map((i) => event[i]) };
      const { times: steps, survival, stdError } = kaplanMeier(own);
      const [lower, upper] = [-z, z].map((by) =>
        survival.map((value, m) => Math.min(1, value * Math.exp((by * stdError[m]) / value))),
      );
      const [median, medianLower, medianUpper] = [survival, lower, upper].map(
        (curve) => steps[curve.findIndex((value) => value <= 0.5 + 1e-12)] ?? null,
      );
      const counts = { subjects: rows.length, events: sum(own.event) };
      summaries.push({ gap, subgroup, ...counts, mean: mean(own.time), median, medianLower, medianUpper });
      steps.forEach((at, m) =>
        curves.push({ gap, subgroup, time: at, survival: survival[m], lower: lower[m], upper: upper[m] }),
      );
    }
    const test = codes && logRank({ time, event }, codes);
    if (test) tests.push({ gap, ...test, pValue: test.df > 0 ? chiSquareCdf(test.statistic, test.df, 'upper') : null });
  }
  return { summaries, tests, curves };
}

/** Kendall's tau of the pairs with both events, and of all with a first event. Neither allows for censoring. */
export function sampleKendall({ first, second, owners, times }: Prepared): {
  kendallComplete: number | null;
  kendallObserved: number | null;
} {
  const [kendallComplete, kendallObserved] = [
    owners.filter((_, k) => second.event[k]),
    rowsWhere(first.y.length, (i) => first.event[i]),
  ].map((rows) => {
    const value = kendall(gather(times[0], rows), gather(times[1], rows));
    return Number.isFinite(value) ? value : null;
  });
  return { kendallComplete, kendallObserved };
}

/** The mean of δ·1{T ≤ t} − Λ(min(T, t)) along t, under the fitted model and with its dependence ignored. */
export function martingaleCurves(gaps: readonly Conditioned[]): object[] {
  return gaps.flatMap(({ sample: { x, y, event }, margin, copula, given }, k) => {
    return Array.from(evenly(...extent(y), 41), (at) => {
      const stopped = y.map((value) => Math.min(value, at));
      const { logLevels } = readMargin(margin, x, stopped);
      const [residual, independent] = [copula, clayton(0)].map(({ hazard }) =>
        mean(logLevels.map((logV, i) => event[i] * Number(y[i] <= at) - hazard(given[i], logV))),
      );
      return { gap: GAPS[k], time: Math.exp(at), residual, independent };
    });
  });
}
