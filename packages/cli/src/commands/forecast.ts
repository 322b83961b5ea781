import { Frame, TaulineError, type Fit, type Warning } from '@tauline/core';
import { columnsFor, labelled, refuseOptions } from '@tauline/core/internal';
import { streamTable, type ReadOptions } from '@tauline/io';
import { explained, leftOut, withReading } from '@tauline/io/internal';
import { formatOfPath, readText, writeTableFile } from '@tauline/io/node';
import type { Command } from 'commander';
import { addFlags, flagOf } from '../flags';
import { addSourceFlags, type Invocation, type OptionSources, type Values } from '../invocation';
import { readingWarnings, readNewRows } from '../new-rows';
import { addReadFlags, gatherOptions } from '../options';
import { addOutputFlags, checkOutputs, type OutputFlags } from '../output-flags';
import { writeOutputs } from '../outputs';
import { readForFit } from '../reading';
import { expandPaths } from '../shards';
import { print, printable, printWarnings } from '../terminal';
import { addWorkFlags, runWork, type WorkFlags } from '../work';
import { writeInterruptibly, writeWhole } from '../writing';

interface ForecastFlags extends OutputFlags, WorkFlags {
  readonly model?: string;
  readonly out?: string;
  readonly save?: string;
  readonly config?: string;
}

interface Request {
  readonly paths: string[];
  readonly options: Values;
  readonly reading: ReadOptions;
  readonly flags: ForecastFlags;
}

interface Made {
  readonly fit: Fit;
  readonly readWarnings: readonly Warning[];
}

const MODEL = 'forecast';
/** The choices of further series are in the table `choices`. */
const MOST_SERIES_TOLD = 3;

/** The text of a saved fit, or nothing if the file holds data. */
async function savedText(path: string): Promise<string | undefined> {
  const text = /\.json$/i.test(path) ? await readText(path) : '';
  return /^\s*\{/.test(text) && /"format"\s*:\s*"tauline-fit"/.test(text) ? text : undefined;
}

async function fitSeries(
  { paths, options, reading, flags }: Request,
  { invocation, infos }: OptionSources,
): Promise<Made> {
  const { model: configured, ...own } = options;
  const model = flags.model ?? configured ?? MODEL;
  if (model !== MODEL && own.base !== undefined)
    refuseOptions('--model and --base are the same here. Give only one of them.');
  const settings = model === MODEL ? own : { ...own, base: model };
  const table = await readForFit(paths, { ...reading, ...columnsFor(settings, infos) });
  const readWarnings = [...table.warnings, ...leftOut(table)];
  printWarnings(readWarnings);
  const fit = await runWork(flags, (run) => invocation.runtime.fit(MODEL, table.frame, { ...settings, ...run })).catch(
    (error) => Promise.reject(explained(error, table)),
  );
  return { fit: withReading(fit, reading), readWarnings };
}

async function continueSeries(saved: Fit, { paths, options, reading, flags }: Request): Promise<Made> {
  if (saved.model !== MODEL)
    refuseOptions(`This is a fit of the model "${saved.model}". Use "tauline predict" with it.`);
  const [idle] = Object.keys({ ...options, ...(flags.model && { model: flags.model }) });
  if (idle)
    refuseOptions(
      `A saved forecaster keeps its options, so "${idle}" cannot be given. To change it, fit the series again.`,
    );
  if (paths.length === 0) return { fit: saved, readWarnings: [] };
  const data = await readNewRows(saved, paths, {}, reading);
  const readWarnings = readingWarnings(data);
  printWarnings(readWarnings);
  const { updateForecast } = await import('@tauline/forecast');
  try {
    return { fit: updateForecast(saved, data.table.frame), readWarnings };
  } catch (error) {
    throw explained(error, data.table);
  }
}

/** The forecasts of each series, behind the columns that tell it from the others. */
function forecastsOf({ groups, tables, options }: Fit): Frame {
  if (!groups) return tables.forecast;
  const by = options.by as string[];
  const labelsOf = (levels: readonly string[]): Record<string, string> =>
    Object.fromEntries(by.map((name, k) => [name, levels[k]]));
  return Frame.concat(
    groups.flatMap(({ levels, fit }) => (fit ? labelled(labelsOf(levels), fit.tables.forecast) : [])),
  );
}

function choicesText(whole: Fit): string {
  const series = whole.groups ?? [{ label: '', fit: whole }];
  const lines = series.slice(0, MOST_SERIES_TOLD).flatMap(({ label, fit }) => {
    const choices = fit?.tables.choices
      .toRows()
      .map(({ option, value }) => `  --${flagOf(String(option))}`.padEnd(17) + value);
    return choices ? [`Chosen${label && ` for ${label}`}; each flag overrides its choice:`, ...choices] : [];
  });
  const others = series.length - MOST_SERIES_TOLD;
  if (others > 0) lines.push(`… and ${others} more series. Write their choices with --table choices=FILE.csv.`);
  return `${lines.map(printable).join('\n')}\n`;
}

async function writeForecasts(fit: Fit, flags: ForecastFlags, warnings: readonly Warning[]): Promise<void> {
  const { out, json } = flags;
  const forecast = forecastsOf(fit);
  if (out !== undefined) await writeInterruptibly((settings) => writeTableFile(out, forecast, settings));
  const { model, rowsUsed, rowsDropped, seed, statistics } = fit;
  const tables = { ...fit.tables, forecast };
  if (json) await print(`${JSON.stringify({ model, rowsUsed, rowsDropped, seed, statistics, warnings, tables })}\n`);
  else if (out === undefined) for await (const chunk of streamTable(forecast, 'csv')) await print(chunk);
}

async function runForecast(
  given: string[],
  flags: ForecastFlags,
  sources: OptionSources,
  readFlags: Values,
): Promise<void> {
  const { options, reading, files } = await gatherOptions(sources, readFlags);
  const all = await expandPaths(given);
  const text = await savedText(all[0]);
  const paths = text === undefined ? all : all.slice(1);
  const { out, save } = flags;
  if (out !== undefined) formatOfPath(out);
  // A saved forecaster may be replaced by its own update.
  const kept = save === all[0] ? paths : all;
  const inputs = [...kept, ...files];
  if (flags.config) inputs.push(flags.config);
  checkOutputs(flags, [out, save], inputs);
  const request = { paths, options, reading, flags };
  const { fit, readWarnings } = await (text === undefined
    ? fitSeries(request, sources)
    : continueSeries(sources.invocation.runtime.load(text), request));
  const warnings = [...readWarnings, ...fit.warnings];
  if (text === undefined && !flags.json) process.stderr.write(choicesText(fit));
  printWarnings(fit.warnings);
  const [lowest] = fit.options.tau as number[];
  if (save === undefined && fit.tables.forecast.numbers(`q${lowest}`).every(Number.isNaN))
    throw new TaulineError(
      'bad-data',
      'No step could be forecast. Add the rows that the warning asks for, or give --save.',
    );
  try {
    if (save) await writeWhole(save, `${JSON.stringify(fit)}\n`);
    await writeOutputs(fit, flags, warnings);
  } finally {
    await writeForecasts(fit, flags, warnings);
  }
}

export async function forecastCommand(program: Command, invocation: Invocation): Promise<void> {
  const command = program
    .command('forecast')
    .description('Forecast the quantiles of a time series.')
    .argument('<files...>', 'The series. Or a forecaster from --save, and then any files of new observations.')
    .option('--model <name>', 'The quantile model that is fitted at each horizon, as with --base.')
    .option(
      '--out <file>',
      'Write to a .csv, .tsv, .json, .jsonl, .arrow or .xlsx file. Default: CSV on standard output.',
    )
    .option('--save <file>', 'Save the forecaster as JSON, to give it new observations later.');
  if (invocation.command !== 'forecast') return;
  const readFlags = addReadFlags(addWorkFlags(addOutputFlags(addSourceFlags(command))));
  const infos = invocation.runtime.describe('model', MODEL);
  const given = addFlags(command, infos, 'options of the forecast');
  command.action((paths, flags) => runForecast(paths, flags, { invocation, infos, given }, readFlags));
}
