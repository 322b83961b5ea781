import { counted, listSome } from '@tauline/core';
import type { ReadOptions } from '@tauline/io';
import { describeColumns, type ColumnDescription } from '@tauline/io/internal';
import { readFiles } from '@tauline/io/node';
import type { Command } from 'commander';
import type { Invocation } from '../invocation';
import { addReadFlags } from '../options';
import { checkNamedColumns } from '../reading';
import { expandPaths } from '../shards';
import { print, printable, printWarnings } from '../terminal';

/** `--json` gives every level, whole. */
const SHOWN = { levels: 6, letters: 24, digits: 7 };

function valuesText({ reason, levels, counts = [], min, max }: ColumnDescription): string {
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

function descriptionText(rowCount: number, columns: readonly ColumnDescription[]): string {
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
