// Running jobs, and finding their outcomes again.
import { counted, type Chart, type Fit, type Frame, type Run, type Warning } from '@tauline/core';
import { namesInOptions } from '@tauline/core/internal';
import type { Table } from '@tauline/io';
import { explained, warningsAbout, withReading } from '@tauline/io/internal';
import { reportOf, type Report } from '@tauline/plot';
import { sentencesOf } from '@tauline/plot/internal';
import { backtest, bootstrap, compare } from '@tauline/resample';
import { BOOTSTRAP, valuesOf, type Job, type Setting, type Source } from '../jobs';
import { contendersOf } from '../logic/comparison';
import { Recent } from '../recent';
import type { ResultSummary } from '../services';
import { runtime } from './catalogue';
import { read } from './data';
import { onProgress } from './progress';
import { tablesOf } from './result-tables';
import { thinChart } from './thin-chart';

/** What a backtest or a comparison found. */
interface Findings extends Pick<Fit, 'statistics' | 'tables' | 'charts' | 'rowTables' | 'warnings'> {
  readonly title: string;
  readonly summary: string;
}

export interface Outcome {
  readonly result: Fit | Run | Findings;
  /** The data, if they are at hand. */
  readonly table?: Table;
}

type Options = Record<string, unknown>;

const OUTCOMES_KEPT = 6;
const outcomes = new Recent<number, Outcome>(OUTCOMES_KEPT);

export function isFit(result: Outcome['result']): result is Fit {
  return 'model' in result;
}

async function optionsOf(settings: readonly Setting[]): Promise<Options> {
  const options = valuesOf(settings);
  for (const { name, data, source } of settings) {
    if (data) options[name] = (await read(data)).frame;
    if (source) options[name] = (await outcomeOf(source)).result;
  }
  return options;
}

async function fitModel(model: string, data: Frame, { [BOOTSTRAP]: replicates, ...options }: Options): Promise<Fit> {
  if (replicates === undefined) return runtime.fit(model, data, options);
  return (await bootstrap(runtime, model, data, options, { replicates: replicates as number })).fit;
}

function promiseOf(level: number | null): string {
  return level === null ? '' : ` The outer band should cover ${Number((100 * level).toFixed(2))}% of the outcomes.`;
}

async function runBacktest(model: string, data: Frame, options: Options): Promise<Findings> {
  const found = await backtest(runtime, [model], data, options);
  const summary = `The skill is the share of the naive rule's loss that a model saves.${promiseOf(found.level)}`;
  return { ...found, title: `Backtest of ${options.formula}`, summary } as unknown as Findings;
}

async function runComparison(data: Frame, options: Options): Promise<Findings> {
  const { contenders, common, settings } = contendersOf(options);
  const found = await compare(runtime, contenders, data, common, { ...settings, onProgress });
  const summary = `${found.best} has the least loss on ${counted(found.rowsUsed, 'held-out row')}.${promiseOf(found.level)}`;
  return { ...found, rowTables: {}, title: `Best model: ${found.best}`, summary } as unknown as Findings;
}

async function runJob({ kind, name, data, settings }: Job): Promise<Outcome> {
  const options = await optionsOf(settings);
  if (kind === 'simulation') return { result: await runtime.simulate(name, { ...options, onProgress }) };
  const table = data && (await read(data));
  if (!data || !table) throw new Error('Open a file of data first.');
  try {
    if (kind === 'comparison') return { result: await runComparison(table.frame, options), table };
    if (kind === 'backtest') return { result: await runBacktest(name, table.frame, { ...options, onProgress }), table };
    const fit = await fitModel(name, table.frame, { ...options, onProgress });
    return { result: withReading(fit, valuesOf(data.reading)), table };
  } catch (error) {
    throw explained(error, table);
  }
}

async function reopen(saved: Blob, job: Job | undefined): Promise<Outcome> {
  const table = job?.data && (await read(job.data));
  return { result: runtime.load(await saved.text(), table?.frame), table };
}

async function freshOutcome({ id, job, saved }: Source): Promise<Outcome> {
  return outcomes.set(id, await (saved ? reopen(saved, job) : runJob(job as Job)));
}

/** A fit that this worker does not hold is loaded, and anything else is run again, with the same seed. */
export async function outcomeOf(source: Source): Promise<Outcome> {
  return outcomes.get(source.id) ?? freshOutcome(source);
}

/** The result's own warnings, after those of reading the columns that it may use. */
function warningsOf({ result, table }: Outcome, { job }: Source): Warning[] {
  const named = new Set(namesInOptions(valuesOf(job?.settings ?? [])));
  const ofReading = table && (named.has('.') ? table.warnings : warningsAbout(table, named));
  return [...(ofReading ?? []), ...result.warnings].filter(({ aliasOf }) => !aliasOf);
}

function factsOf(result: Outcome['result']): string {
  if ('simulation' in result) return `Seed ${result.seed}.`;
  if (!isFit(result)) return result.summary;
  const left = result.rowsDropped > 0 ? `, and ${result.rowsDropped.toLocaleString('en-US')} left out` : '';
  return `${result.rowsUsed.toLocaleString('en-US')} rows used${left}.`;
}

export async function run(source: Source): Promise<{ summary: ResultSummary; saved?: Blob }> {
  const outcome = await freshOutcome(source);
  const fit = isFit(outcome.result) ? outcome.result : undefined;
  const formula = fit?.options.formula;
  const summary = {
    model: fit?.model,
    formula: typeof formula === 'string' ? formula : undefined,
    facts: factsOf(outcome.result),
    sentences: fit ? sentencesOf(fit, undefined) : [],
    warnings: warningsOf(outcome, source).map(({ message }) => message),
    charts: Object.keys(outcome.result.charts),
    tables: [...tablesOf(outcome).keys()],
    hasCoefficients: Boolean(fit?.coefficients.length),
  };
  return { summary, saved: source.saved ?? (fit && new Blob([JSON.stringify(fit), '\n'])) };
}

export async function chart(source: Source, name: string): Promise<Chart> {
  return thinChart((await outcomeOf(source)).result.charts[name]);
}

export async function report(source: Source, command: string | undefined): Promise<Report> {
  const outcome = await outcomeOf(source);
  const whole = reportOf(outcome.result, {
    command,
    source: source.job?.data?.name,
    warnings: warningsOf(outcome, source),
  });
  const thinned = (own: Chart | string): Chart | string => (typeof own === 'string' ? own : thinChart(own));
  return { ...whole, charts: whole.charts.map((each) => ({ ...each, chart: thinned(each.chart) })) };
}
