import { formatColumn, type Coefficient, type Fit, type Frame, type Run } from '@tauline/core';
import { presentStatistics } from '@tauline/core/internal';
import { printable, styled } from './terminal';

type Row = Readonly<Record<string, unknown>>;

/** Longer tables are cut short on the screen. `--json` and `--table` give them whole. */
const MOST = { tableRows: 40, shownRows: 10, columns: 16, coefficients: 400, blocks: 20 };
const HEADINGS = new Map([
  ['term', ''],
  ['estimate', 'Estimate'],
  ['stdError', 'Std. Error'],
  ['lower', 'Lower'],
  ['upper', 'Upper'],
  ['statistic', 'Statistic'],
  ['pValue', 'p value'],
]);

function columnLines(name: string, heading: string, rows: readonly Row[]): string[] {
  const values = rows.map((row) => row[name]);
  const cells = [heading, ...formatColumn(name, values)].map(printable);
  const width = Math.max(...cells.map((cell) => cell.length));
  const numeric = values.some((value) => typeof value === 'number');
  return cells.map((cell) => (numeric ? cell.padStart(width) : cell.padEnd(width)));
}

function tableText(rows: readonly Row[], headings: ReadonlyMap<string, string> = new Map()): string {
  const names = [...new Set(rows.flatMap(Object.keys))];
  const columns = names.slice(0, MOST.columns).map((name) => columnLines(name, headings.get(name) ?? name, rows));
  const lines = (columns[0] ?? []).map((_, i) =>
    columns
      .map((cells) => cells[i])
      .join('  ')
      .trimEnd(),
  );
  if (names.length > MOST.columns) lines.push(`… and ${names.length - MOST.columns} more columns.`);
  return lines.join('\n');
}

/** Rows of estimates or tests as an aligned table, whole. */
export function rowsText(rows: readonly Row[]): string {
  return `${tableText(rows)}\n`;
}

function section(title: string, body: string): string {
  return `${styled(printable(title), 'bold')}\n${body}`;
}

function rest(count: number, table: string): string {
  return count > 0 ? `\n… and ${count} more rows. Write them all with --table ${printable(table)}=FILE.csv.` : '';
}

function shortened(name: string, rowCount: number, first: (count: number) => readonly Row[]): string[] {
  if (rowCount === 0) return [];
  const shown = rowCount > MOST.tableRows ? MOST.shownRows : rowCount;
  return [section(`${name}:`, tableText(first(shown)) + rest(rowCount - shown, name))];
}

export function summaries({ statistics, tables }: Pick<Fit, 'statistics' | 'tables'>): string[] {
  const head = (frame: Frame, length: number): Row[] => frame.take(Array.from({ length }, (_, i) => i)).toRows();
  return [
    ...shortened('statistics', statistics.length, (count) => statistics.slice(0, count)),
    ...Object.entries(tables).flatMap(([name, frame]) =>
      shortened(name, frame.rowCount, (count) => head(frame, count)),
    ),
  ];
}

/** A table for each group and level. */
function coefficientBlocks(coefficients: readonly Coefficient[]): string[] {
  const blocks = new Map<string, Row[]>();
  let shown = 0;
  for (const { group, tau, ...row } of coefficients.slice(0, MOST.coefficients)) {
    const title = `${['coefficients', group, tau === undefined ? undefined : `tau = ${tau}`].filter(Boolean).join(', ')}:`;
    if (!blocks.has(title) && blocks.size === MOST.blocks) break;
    blocks.set(title, [...(blocks.get(title) ?? []), row]);
    shown++;
  }
  const texts = [...blocks].map(([title, rows]) => section(title, tableText(rows, HEADINGS)));
  return shown < coefficients.length ? [...texts, rest(coefficients.length - shown, 'coefficients').trim()] : texts;
}

export function fitText(fit: Fit): string {
  const formula = typeof fit.options.formula === 'string' ? `, ${printable(fit.options.formula)}` : '';
  const subset = typeof fit.options.subset === 'string' ? `, where ${printable(fit.options.subset)}` : '';
  const heading = `Model: ${fit.model}${formula}${subset}\nRows: ${fit.rowsUsed} used, ${fit.rowsDropped} dropped. Seed: ${fit.seed}.`;
  const shown = { statistics: presentStatistics(fit), tables: fit.tables };
  return `${[heading, ...coefficientBlocks(fit.coefficients), ...summaries(shown)].join('\n\n')}\n`;
}

export function runText(run: Run): string {
  return `${[`Simulation: ${run.simulation}\nSeed: ${run.seed}.`, ...summaries(run)].join('\n\n')}\n`;
}
