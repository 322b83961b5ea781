import { Frame, type Statistics } from '@tauline/core';
import { labelled, numbersOf, orNull } from '@tauline/core/internal';
import { mean, standardDeviation } from '@tauline/numeric';
import type { SummaryOptions } from './options';
import type { Figures, Outcome } from './outcome';

/** The columns that say which total a row is about. */
export type Labels = Readonly<Record<string, string>>;

export interface Labelled {
  readonly labels: Labels;
  readonly outcome: Outcome;
}

/** Such as `P97_5`. */
function levelName(level: number, { labels }: SummaryOptions): string {
  const given = Object.entries(labels ?? {}).find(([key]) => Number(key) === level);
  return given?.[1] ?? `P${String(Math.floor(level * 1e5 + 1e-7) / 1000).replace('.', '_')}`;
}

/** The labels that differ between the totals. */
export function telling(totals: readonly Labelled[]): (labels: Labels) => Labels {
  const varies = (name: string): boolean => totals.some(({ labels }) => labels[name] !== totals[0].labels[name]);
  return (labels) => Object.fromEntries(Object.entries(labels).filter(([name]) => varies(name)));
}

export function summaryTables(
  totals: readonly Labelled[],
  options: SummaryOptions,
): { statistics: Statistics[]; tables: Record<string, Frame> } {
  const { tau, retentions } = options;
  const rows = (own: (outcome: Outcome) => Statistics[]): Statistics[] =>
    totals.flatMap(({ labels, outcome }) => own(outcome).map((row) => ({ ...labels, ...row })));
  const table = (own: (outcome: Outcome) => Statistics[]): Frame => Frame.from(rows(own) as Figures[]);
  return {
    statistics: rows(({ summary }) => [summary]),
    tables: {
      risk: table(({ risks }) => risks.map((risk, k) => ({ tau: tau[k], label: levelName(tau[k], options), ...risk }))),
      ...(retentions && {
        stopLoss: table(({ premiums }) => premiums.map((row, k) => ({ retention: retentions[k], ...row }))),
      }),
    },
  };
}

/** The figures whose spread over perturbed runs is reported. */
export function keyFigures({ summary, risks, premiums }: Outcome, options: SummaryOptions): Figures {
  const names = options.tau.map((level) => levelName(level, options));
  return Object.fromEntries([
    ...['mean', 'sd', 'variance', 'skewness', 'kurtosis']
      .filter((name) => name in summary)
      .map((name) => [name, summary[name]]),
    ...risks.map(({ valueAtRisk }, k) => [names[k], valueAtRisk]),
    ...risks.map(({ tailValueAtRisk }, k) => [`TVaR ${names[k]}`, tailValueAtRisk]),
    ...premiums.map(({ premium }, k) => [`stop-loss ${options.retentions?.[k]}`, premium]),
  ]);
}

/** The mean and standard deviation of each figure over the perturbed runs. */
export function spreadRows(runs: readonly Figures[]): { statistic: string; mean: number | null; sd: number | null }[] {
  return Object.keys(runs[0]).map((statistic) => {
    const values = numbersOf(runs, statistic);
    return { statistic, mean: orNull(mean(values)), sd: orNull(standardDeviation(values)) };
  });
}

/** The sample, or the grid with its probabilities, one total under another. */
export function valuesTable(totals: readonly (Labelled & { draw?: number })[]): Frame {
  const parts = totals.map(({ labels, draw, outcome: { values, probabilities } }) => {
    const ofDraw = draw !== undefined && { draw: values.map(() => draw) };
    return labelled(
      labels,
      Frame.from({ ...ofDraw, value: values, ...(probabilities && { probability: probabilities }) }),
    );
  });
  return Frame.concat(parts);
}
