import {
  defineSimulation,
  Frame,
  TaulineError,
  type Cell,
  type Chart,
  type RunContext,
  type SimulationResult,
} from '@tauline/core';
import { labelled, orNull, refuseOptions } from '@tauline/core/internal';
import { type Copula } from '@tauline/distributions/internal';
import { correlation, kendall, midRanks, Random } from '@tauline/numeric';
import { plus } from '@tauline/numeric/internal';
import { totalCharts } from '../charts';
import { sampleOutcome } from '../outcome';
import { namedSeed } from '../run-case';
import { summaryTables, type Labelled, type Labels } from '../tables';
import { pairsOf, variablesOf } from './correlation';
import { withFittedCopula } from './from-fit';
import { lineQuantile } from './lines';
import { copulaOf, copulaOptions, type CopulaOptions } from './options';

/** The draws of one copula. */
export interface CopulaSample {
  /** Its name in `copulas`, or its family. */
  readonly copula: string;
  /** By variable, strictly between 0 and 1. */
  readonly uniforms: Readonly<Record<string, Float64Array>>;
  /** By line. */
  readonly losses?: Readonly<Record<string, Float64Array>>;
  /** The sum of the lines. */
  readonly totals?: Float64Array;
}

/** The first copula's draws, and those of all in `samples`. */
export interface CopulaResult extends SimulationResult, Omit<CopulaSample, 'copula'> {
  readonly samples: readonly CopulaSample[];
}

const MOST_CELLS = 2e8;
/** The sample measures of all pairs together read at most about this many draws. */
const MEASURED_DRAWS = 2e6;

function namesOf({ columns, lines, correlation: given, copulas = {} }: CopulaOptions): string[] {
  const known = variablesOf(given ?? Object.values(copulas).find((each) => each.correlation)?.correlation);
  const implied = typeof known === 'number' ? Array.from({ length: known }, (_, j) => `u${j + 1}`) : known;
  const names = columns ?? (lines ? Object.keys(lines) : implied);
  if (new Set(names).size !== names.length || names.length < 2)
    refuseOptions('A copula needs two or more variables with different names.');
  if (lines && (names.length !== Object.keys(lines).length || !names.every((name) => Object.hasOwn(lines, name))))
    refuseOptions('"columns" must name the same variables as "lines".');
  if (lines && names.includes('total')) refuseOptions('No line can be named "total": that is their sum.');
  return names;
}

function copulasOf(
  options: CopulaOptions,
  names: string[],
): (ReturnType<typeof copulaOf> & Record<'name' | 'family', string>)[] {
  const listed = Object.entries(options.copulas ?? {});
  if (listed.length > 0 && (options.correlation ?? options.theta ?? options.kendall ?? options.df) !== undefined)
    refuseOptions('With "copulas", each copula holds its own parameters.');
  const definitions = listed.length > 0 ? listed : [[options.family, options] as const];
  return definitions.map(([name, own]) => ({ name, family: own.family, ...copulaOf(own, names) }));
}

async function drawColumns(
  copula: Copula,
  size: number,
  n: number,
  random: Random,
  context: RunContext,
): Promise<Float64Array[]> {
  const row = new Float64Array(size);
  const columns = Array.from({ length: size }, () => new Float64Array(n));
  for (let i = 0; i < n; i++) {
    if (i % 4096 === 0) await context.checkpoint();
    copula.draw(row, random);
    for (let j = 0; j < size; j++) columns[j][i] = Math.min(1 - 2 ** -53, Math.max(Number.MIN_VALUE, row[j]));
  }
  return columns;
}

async function dependenceRows(
  copula: Copula,
  names: string[],
  columns: Float64Array[],
  context: RunContext,
): Promise<Record<string, Cell>[]> {
  const pairs = pairsOf(names.length);
  const draws = Math.min(columns[0].length, Math.max(100, Math.floor(MEASURED_DRAWS / pairs.length)));
  const used = columns.map((values) => values.subarray(0, draws));
  const ranks = used.map(midRanks);
  const rows: Record<string, Cell>[] = [];
  for (const [i, j] of pairs) {
    await context.checkpoint();
    const { kendall: copulaKendall, ...tails } = copula.pair(i, j);
    const measures = {
      pearson: orNull(correlation(used[i], used[j])),
      spearman: orNull(correlation(ranks[i], ranks[j])),
      kendall: orNull(kendall(used[i], used[j])),
    };
    rows.push({ first: names[i], second: names[j], draws, ...measures, copulaKendall, ...tails });
  }
  return rows;
}

function scatterChart(samples: readonly CopulaSample[], names: string[]): Chart {
  const pairs = pairsOf(Math.min(names.length, samples.length > 1 ? 2 : 4));
  const single = pairs.length === 1;
  return {
    title: 'Draws from the copula',
    x: { label: single ? names[0] : 'first', domain: [0, 1] },
    y: { label: single ? names[1] : 'second', domain: [0, 1] },
    shared: 'both',
    marks: samples.flatMap(({ copula, uniforms }) =>
      pairs.map(([i, j]) => ({
        type: 'points' as const,
        x: uniforms[names[i]].slice(0, 2000),
        y: uniforms[names[j]].slice(0, 2000),
        panel: single ? copula : `${names[i]} and ${names[j]}`,
      })),
    ),
  };
}

function stacked(
  samples: readonly CopulaSample[],
  pick: (sample: CopulaSample) => Record<string, Float64Array>,
): Frame {
  if (samples.length === 1) return Frame.from(pick(samples[0]));
  return Frame.concat(samples.map((sample) => labelled({ copula: sample.copula }, Frame.from(pick(sample)))));
}

export const copulaSimulation = defineSimulation({
  name: 'copula',
  description:
    'Dependent uniforms from a normal, t, Clayton, Gumbel or Frank copula, and the sum of dependent lines of business.',
  options: copulaOptions,

  async run(given, context): Promise<CopulaResult> {
    const options = withFittedCopula(given, context);
    const { lines, at = [], replicates = lines ? 100_000 : 100 } = options;
    const names = namesOf(options);
    if (names.length * replicates > MOST_CELLS)
      throw new TaulineError(
        'too-large',
        `${replicates} draws of ${names.length} variables do not fit in memory. Lower "replicates".`,
      );
    if (at.some((point) => point.length !== names.length))
      refuseOptions(`Each point of "at" needs ${names.length} values.`);
    const copulas = copulasOf(options, names);
    const quantiles: ((level: number) => number)[] = [];
    for (const name of lines ? names : [])
      quantiles.push(await lineQuantile(name, lines?.[name] ?? {}, replicates, context));

    const byName = (columns: Float64Array[]): Record<string, Float64Array> =>
      Object.fromEntries(columns.map((values, j) => [names[j], values]));
    const samples: CopulaSample[] = [];
    const outcomes: Labelled[] = [];
    const dependence: Record<string, Cell>[] = [];
    for (const { name, copula } of copulas) {
      const labels: Labels = { copula: name };
      const random = new Random(namedSeed(context.settings.seed, name));
      const uniforms = await drawColumns(copula, names.length, replicates, random, context);
      const losses: Float64Array[] | undefined =
        lines && uniforms.map((values, j) => values.map((level) => quantiles[j](level)));
      const totals = losses?.reduce((held, values) => plus(held, values));
      for (const [j, values] of (totals && losses ? [totals, ...losses] : []).entries())
        outcomes.push({
          labels: { ...labels, variable: names[j - 1] ?? 'total' },
          outcome: sampleOutcome(values, options),
        });
      for (const row of await dependenceRows(copula, names, losses ?? uniforms, context))
        dependence.push({ ...labels, ...row });
      samples.push({ copula: name, uniforms: byName(uniforms), losses: losses && byName(losses), totals });
    }

    const described = copulas.map(({ name, family, parameters }) => ({
      copula: name,
      family,
      ...parameters,
      variables: names.length,
      n: replicates,
    }));
    const { statistics, tables } = lines ? summaryTables(outcomes, options) : { statistics: described, tables: {} };
    const cdf = copulas.flatMap(({ name, copula }) =>
      at.map((point) => ({ copula: name, at: point.join(', '), cdf: copula.cdf(point) })),
    );
    const sums = outcomes.filter(({ labels }) => labels.variable === 'total');
    const { uniforms, losses, totals } = samples[0];
    return {
      uniforms,
      losses,
      totals,
      samples,
      statistics,
      tables: {
        ...tables,
        ...(lines && { copulas: Frame.from(described) }),
        dependence: Frame.from(dependence),
        ...(at.length > 0 && { cdf: Frame.from(cdf) }),
      },
      views: () => ({
        charts: {
          ...(lines &&
            totalCharts(
              new Map(sums.map(({ labels, outcome }) => [sums.length > 1 ? labels.copula : '', outcome])),
              options,
            )),
          scatter: () => scatterChart(samples, names),
        },
        rowTables: {
          uniforms: () => stacked(samples, (sample) => sample.uniforms),
          ...(lines && {
            sample: () => stacked(samples, (sample) => ({ ...sample.losses, total: sample.totals as Float64Array })),
          }),
        },
      }),
    };
  },
});
