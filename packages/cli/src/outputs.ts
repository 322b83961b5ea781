import { statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { suggest, TaulineError, type Chart, type Fit, type FrameInput, type Run } from '@tauline/core';
import { formatOfPath, writeAtomically, writeTableFile } from '@tauline/io/node';
import type { Command } from 'commander';
import { withoutPasswords } from './passwords';

export interface OutputFlags {
  readonly json?: boolean;
  readonly plot?: readonly string[];
  readonly chart?: string;
  readonly report?: string;
  readonly table?: readonly string[];
}

export function append(value: string, earlier: readonly string[] = []): string[] {
  return [...earlier, value];
}

export function addOutputFlags(command: Command): Command {
  return command
    .option('--json', 'Print the result as JSON.')
    .option(
      '--table <name=file>',
      'Write a table to a .csv, .tsv, .json, .jsonl or .arrow file. It may be repeated.',
      append,
    )
    .option('--plot <[name=]file>', 'Draw a chart to an .svg or .png file. It may be repeated.', append)
    .option('--chart <name>', "The chart that --plot draws. Default: the model's main one.")
    .option('--report <file>', 'Write the tables, charts and warnings to one .html file.');
}

function split(request: string): { name?: string; path: string } {
  const match = /^([^=/\\]+)=(.+)$/.exec(request);
  return match ? { name: match[1], path: match[2] } : { path: request };
}

function identity(path: string): string {
  try {
    const stats = statSync(path, { bigint: true });
    return stats.isFile() ? `${stats.dev}:${stats.ino}` : resolve(path);
  } catch {
    return resolve(path);
  }
}

function isFolder(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch {
    return false;
  }
}

/** Refuses, before any long work, a file that cannot be written or that would replace another of this command's. */
export function checkOutputs(
  flags: OutputFlags,
  others: readonly (string | undefined)[],
  inputs: readonly string[],
): void {
  const [plots, tables] = [flags.plot ?? [], flags.table ?? []].map((requests) => requests.map(split));
  const refuse = (message: string): never => {
    throw new TaulineError('bad-option', message);
  };
  if (flags.chart !== undefined && plots.length === 0) refuse('--chart needs --plot FILE to draw to.');
  for (const { path } of plots)
    if (!/\.(svg|png)$/i.test(path)) refuse(`Cannot draw to "${path}". End the name in .svg or .png.`);
  if (flags.report !== undefined && !/\.html?$/i.test(flags.report))
    refuse(`Cannot write a report to "${flags.report}". End the name in .html.`);
  for (const { name, path } of tables) {
    if (name === undefined) refuse(`--table needs a name and a file, as in --table statistics=${path}.`);
    formatOfPath(path);
  }
  const taken = new Set(inputs.map(identity));
  for (const path of [...others, flags.report, ...[...plots, ...tables].map((request) => request.path)]) {
    if (path === undefined) continue;
    if (path === '' || isFolder(path)) refuse(`Cannot write "${path}": it is a folder.`);
    if (!isFolder(dirname(path))) refuse(`Cannot write "${path}": its folder does not exist.`);
    if (taken.has(identity(path))) refuse(`Cannot write "${path}": this command already reads or writes that file.`);
    taken.add(identity(path));
  }
}

/** Lets Ctrl-C wait the moment it takes to remove a file that is half written. */
export async function writeInterruptibly(write: (options: { signal: AbortSignal }) => Promise<void>): Promise<void> {
  const controller = new AbortController();
  const stop = (signal: NodeJS.Signals): void => controller.abort(signal);
  process.once('SIGINT', stop).once('SIGTERM', stop);
  try {
    await write({ signal: controller.signal });
  } finally {
    process.off('SIGINT', stop).off('SIGTERM', stop);
    if (controller.signal.aborted) process.kill(process.pid, controller.signal.reason);
  }
}

/** A result with tables and charts. */
type Shown = Pick<Fit, 'statistics' | 'tables' | 'charts' | 'warnings'> &
  Partial<Pick<Fit, 'coefficients' | 'rowTables'>>;

function tableNamed(result: Shown, name: string): FrameInput {
  const rows = {
    ...(result.coefficients ? { coefficients: result.coefficients } : {}),
    statistics: result.statistics,
  };
  const sources: Readonly<Record<string, FrameInput>>[] = [result.tables, rows, result.rowTables ?? {}];
  const source = sources.find((each) => Object.hasOwn(each, name));
  if (source) return source[name];
  throw new TaulineError('bad-option', `There is no table "${name}". ${suggest(name, sources.flatMap(Object.keys))}`);
}

function chartNamed({ charts }: Shown, name: string | undefined = Object.keys(charts)[0]): Chart {
  if (name === undefined) throw new TaulineError('bad-option', 'This result has no chart to draw.');
  if (Object.hasOwn(charts, name)) return charts[name];
  throw new TaulineError('bad-option', `There is no chart "${name}". ${suggest(name, Object.keys(charts))}`);
}

/** The command being run, as a POSIX shell reads it, without the credentials of any address. */
function commandText(): string {
  const quoted = (word: string): string => (/^[\w./:,=@+-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`);
  const words = process.argv.slice(2).map((word) => withoutPasswords(word.replace(/:\/\/[^]*@/, '://')));
  return ['tauline', ...words.map(quoted)].join(' ');
}

/**
 * Writes the tables, charts and report that the flags ask for.
 * @param warnings those of the result, and of reading its files
 */
export async function writeOutputs(
  result: Fit | Run | (Shown & { title: string; summary: string }),
  flags: OutputFlags,
  warnings = result.warnings,
): Promise<void> {
  const { report } = flags;
  if (report) {
    const { reportOf, renderReport } = await import('@tauline/plot/node');
    const page = renderReport(reportOf(result, { command: commandText(), warnings }));
    await writeInterruptibly((options) => writeAtomically(report, page, options));
  }
  for (const { name = '', path } of (flags.table ?? []).map(split)) {
    const table = tableNamed(result, name);
    await writeInterruptibly((options) => writeTableFile(path, table, options));
  }
  for (const { name = flags.chart, path } of (flags.plot ?? []).map(split)) {
    const chart = chartNamed(result, name);
    const { renderPng, renderSvg } = await import('@tauline/plot/node');
    const picture = /\.png$/i.test(path) ? await renderPng(chart) : renderSvg(chart);
    await writeInterruptibly((options) => writeAtomically(path, picture, options));
  }
}

/** A line that tells what else a result has to offer. */
export function offerText({ rowTables = {}, charts }: Shown): string {
  const offer = (label: string, names: string[]): string => (names.length > 0 ? `${label}: ${names.join(', ')}\n` : '');
  const text =
    offer('More tables (--table NAME=FILE)', Object.keys(rowTables)) +
    offer('Charts (--plot NAME=FILE)', Object.keys(charts));
  return text && `\n${text}`;
}
