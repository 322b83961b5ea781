import { defineSimulation, Frame, type Cell, type SimulationResult } from '@tauline/core';
import { sum } from '@tauline/numeric';
import { casesOf, type Case } from './cases';
import { totalCharts } from './charts';
import { compoundOptions } from './options';
import { namedSeed, runCase, type CaseResult } from './run-case';
import { keyFigures, spreadRows, summaryTables, telling, valuesTable, type Labelled, type Labels } from './tables';

/** The totals of one group under one severity model. */
export interface CompoundSample {
  readonly group?: string;
  readonly severity: string;
  /** 0 at the estimates, then the number of the perturbed run. */
  readonly draw: number;
  /** One for each simulated period. With another method, the ascending values that `probabilities` are for. */
  readonly totals: Float64Array;
  readonly probabilities?: Float64Array;
  /** The same after the policy or the adjustment, paired with `totals` in a simulation. */
  readonly adjusted?: Float64Array;
  readonly adjustedProbabilities?: Float64Array;
}

/** The first sample, and all of them in `samples`. */
export interface CompoundResult extends SimulationResult, Omit<CompoundSample, 'group' | 'severity' | 'draw'> {
  readonly samples: readonly CompoundSample[];
}

function labelsOf({ group, name, count }: Case): Labels {
  return { ...(group && { group }), severity: name, count: count?.name ?? 'external' };
}

function inputRow(own: Case, { portfolio: { external }, draws, rejected }: CaseResult): Record<string, Cell> {
  return {
    ...labelsOf(own),
    severityColumns: own.severity.inputs.join(', ') || 'none',
    countColumns: own.count?.inputs.join(', ') || 'none',
    rowsUsed: own.rows.length,
    rowsDropped: own.rowsGiven - own.rows.length,
    ...(external && { replications: external.starts.length - 1, totalCount: sum(external.counts) }),
    ...(draws.length > 1 && { perturbations: draws.length - 1, rejected }),
  };
}

export const compoundSimulation = defineSimulation({
  name: 'compound',
  description: "The distribution of a period's total loss, from models of the number and the size of losses.",
  options: compoundOptions,

  async run(options, context): Promise<CompoundResult> {
    const inputs: Record<string, Cell>[] = [];
    const samples: CompoundSample[] = [];
    const series: (Labelled & { draw: number })[][] = [];
    for (const own of casesOf(options, context)) {
      const seed = namedSeed(context.settings.seed, `${own.group ?? ''}/${own.name}`);
      const result = await runCase(own, seed, options, context);
      inputs.push(inputRow(own, result));
      result.draws[0].forEach((_, k) => {
        const labels = { ...labelsOf(own), variable: k === 0 ? 'total' : 'adjusted' };
        series.push(result.draws.map((outcomes, draw) => ({ labels, draw, outcome: outcomes[k] })));
      });
      result.draws.slice(0, options.keepPerturbed ? undefined : 1).forEach(([raw, adjusted], draw) =>
        samples.push({
          group: own.group,
          severity: own.name,
          draw,
          totals: raw.values,
          probabilities: raw.probabilities,
          adjusted: adjusted?.values,
          adjustedProbabilities: adjusted?.probabilities,
        }),
      );
    }
    const main = series.map(([first]) => first);
    const { statistics, tables } = summaryTables(main, options);
    const perturbed = series.filter((runs) => runs.length > 1);
    const spreads = perturbed.flatMap(([{ labels }, ...runs]) =>
      spreadRows(runs.map(({ outcome }) => keyFigures(outcome, options))).map((row) => ({ ...labels, ...row })),
    );
    const names = telling(main);
    const drawRow = ({ labels, draw, outcome }: (typeof main)[0]): object => ({
      ...labels,
      draw,
      ...keyFigures(outcome, options),
    });
    const { totals, probabilities, adjusted, adjustedProbabilities } = samples[0];
    return {
      totals,
      probabilities,
      adjusted,
      adjustedProbabilities,
      samples,
      statistics,
      tables: {
        ...tables,
        ...(spreads.length > 0 && { perturbation: Frame.from(spreads) }),
        inputs: Frame.from(inputs),
      },
      views: () => ({
        charts: totalCharts(
          new Map(main.map(({ labels, outcome }) => [Object.values(names(labels)).join(', '), outcome])),
          options,
        ),
        rowTables: {
          sample: () => valuesTable(series.flat()),
          ...(perturbed.length > 0 && { draws: () => Frame.from(perturbed.flat().map(drawRow)) }),
        },
      }),
    };
  },
});
