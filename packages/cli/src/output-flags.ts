// The flags that ask for tables, charts and a report, and the checks of every file that a command is to write.
import { statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { refuseOptions } from '@tauline/core/internal';
import type { Command } from 'commander';
import { refuseIdleStyle, type StyleFlags } from './style-flags';
import { checkTablePath, isDocument, TABLE_ENDINGS } from './table-files';

export interface OutputFlags extends StyleFlags {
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
    .option('--table <name=file>', `Write a table to a ${TABLE_ENDINGS}. It may be repeated.`, append)
    .option('--plot <[name=]file>', 'Draw a chart to an .svg, .png or .pdf file. It may be repeated.', append)
    .option('--chart <name>', "The chart that --plot draws. Default: the model's main one.")
    .option('--report <file>', 'Write the tables, charts and warnings to one .html file.');
}

/** Reads `NAME=FILE`, or a file alone. */
export function splitRequest(request: string): { name?: string; path: string } {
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
  const plots = (flags.plot ?? []).map(splitRequest);
  const tables = (flags.table ?? []).map(splitRequest);
  if (flags.chart !== undefined && plots.length === 0) refuseOptions('--chart needs --plot FILE to draw to.');
  for (const { path } of plots)
    if (!/\.(svg|png|pdf)$/i.test(path)) refuseOptions(`Cannot draw to "${path}". End the name in .svg, .png or .pdf.`);
  if (flags.report !== undefined && !/\.html?$/i.test(flags.report))
    refuseOptions(`Cannot write a report to "${flags.report}". End the name in .html.`);
  for (const { name, path } of tables) {
    if (name === undefined) refuseOptions(`--table needs a name and a file, as in --table statistics=${path}.`);
    checkTablePath(path);
  }
  const document = tables.some(({ path }) => isDocument(path));
  refuseIdleStyle(flags, { plot: plots.length > 0, report: flags.report !== undefined, document, screen: !flags.json });
  const taken = new Set(inputs.map(identity));
  for (const path of [...others, flags.report, ...[...plots, ...tables].map((request) => request.path)]) {
    if (path === undefined) continue;
    if (path === '-') refuseOptions('Cannot write to "-", which stands for standard input. Name a file.');
    if (path === '' || isFolder(path)) refuseOptions(`Cannot write "${path}": it is a folder.`);
    if (!isFolder(dirname(path))) refuseOptions(`Cannot write "${path}": its folder does not exist.`);
    if (taken.has(identity(path)))
      refuseOptions(`Cannot write "${path}": this command already reads or writes that file.`);
    taken.add(identity(path));
  }
}
