import { counted, listSome, type Column, type FactorColumn, type NumericColumn } from '@tauline/core';
import type { ReadOptions, Table } from '@tauline/io';
import { readFiles } from '@tauline/io/node';
import type { Command } from 'commander';
import type { Invocation } from '../invocation';
import { addReadFlags } from '../options';
import { checkNamedColumns } from '../reading';
import { expandPaths } from '../shards';
import { print, printable, printWarnings } from '../terminal';

const TYPES = { number: 'number', boolean: 'boolean', date: 'date', factor: 'category' } as const;
/** `--json` gives every level, whole. */
const SHOWN = { levels: 6, letters: 24, digits: 7 };

interface Description {
  readonly name: string;
  readonly type: (typeof TYPES)[Column['kind']] | 'unreadable';
  readonly missing?: number;
  /** Dates and infinite numbers are given as text. */
  readonly min?: number | string;
  readonly max?: number | string;
  /** In the order that a fit takes them, so that the first is the reference. */
  readonly levels?: readonly string[];
  /** The number of rows at each level. */
  readonly counts?: readonly number[];
  readonly code?: string;
  readonly reason?: string;
}

function levelsOf({ codes, levels }: FactorColumn): Partial<Description> {
  const counts = levels.map(() => 0);
  let missing = 0;
  for (const code of codes) {
    if (code < 0) missing++;
    else counts[code]++;
  }
  return { missing, levels, counts };
}

function rangeOf({ kind, values }: NumericColumn): Partial<Description> {
  let missing = 0;
  let min = Infinity;
  let max = -Infinity;
  for (const value of values) {
    if (Number.isNaN(value)) missing++;
    if (value < min) min = value;
    if (value > max) max = value;
  }
  if (missing === values.length) return { missing };
  const shown = (value: number): number | string => {
    const date = kind === 'date' ? new Date(value).toJSON() : undefined;
    if (date) return date.replace('T00:00:00.000Z', '').replace('.000Z', 'Z');
    return Number.isFinite(value) ? value : String(value);
  };
  return { missing, min: shown(min), max: shown(max) };
}

function describeColumns({ frame, header, unreadable }: Table): Description[] {
  return [...new Set([...header, ...frame.names, ...unreadable.keys()])].flatMap((name): Description[] => {
    const error = unreadable.get(name);
    if (error) return [{ name, type: 'unreadable', code: error.code, reason: error.message }];
    if (!frame.has(name)) return [];
    const column = frame.column(name);
    const details = column.kind === 'number' || column.kind === 'date' ? rangeOf(column) : levelsOf(frame.factor(name));
    return [{ name, type: TYPES[column.kind], ...details }];
  });
}

function valuesText({ reason, levels, counts = [], min, max }: Description): string {
  if (reason !== undefined) return reason;
  if (levels) {
    const short = (level: string): string =>
      level.length > SHOWN.letters ? `${level.slice(0, SHOWN.letters)}…` : level;
    const items = levels.map((level, k) => `${short(level)} (${counts[k]})`);
    return `${counted(levels.length, 'level')}: ${listSome(items, SHOWN.levels)}`;
  }
  const rounded = (value: number | string | undefined): unknown =>
    typeof value === 'number' && !Number.isInteger(value) ? Number(value.toPrecision(SHOWN.digits)) : value;
  return min === undefined ? 'none' : `${rounded(min)} to ${rounded(max)}`;
}

function descriptionText(rowCount: number, columns: readonly Description[]): string {
  const rows = [
    ['Column', 'Type', 'Missing', 'Values'],
    ...columns.map((column) => [column.name, column.type, String(column.missing ?? ''), valuesText(column)]),
  ].map((cells) => cells.map(printable));
  const widths = [0, 1, 2].map((k) => rows.reduce((most, cells) => Math.max(most, cells[k].length), 0));
  const lines = rows.map(([name, type, missing, values]) =>
    [name.padEnd(widths[0]), type.padEnd(widths[1]), missing.padStart(widths[2]), values].join('  '),
  );
  return `${counted(rowCount, 'row')}, ${counted(columns.length, 'column')}.\n\n${lines.join('\n')}\n`;
}

async function runDescribe(paths: readonly string[], json: boolean, reading: ReadOptions): Promise<void> {
  const table = await readFiles(await expandPaths(paths), { ...reading, skipUnreadable: true });
  checkNamedColumns(table, reading);
  const columns = describeColumns(table);
  const { warnings } = table;
  const rows = table.frame.rowCount;
  printWarnings(warnings);
  await print(json ? `${JSON.stringify({ rows, columns, warnings })}\n` : descriptionText(rows, columns));
}

export function describeCommand(program: Command, invocation: Invocation): void {
  const command = program
    .command('describe')
    .description('Show how each column of a table is read.')
    .argument('<files...>', 'The files or folders of the table; - is standard input.')
    .option('--json', 'Print JSON, with every level.');
  if (invocation.command !== 'describe') return;
  const reading = addReadFlags(command);
  command.action((paths, flags) => runDescribe(paths, flags.json === true, reading));
}
