import { formatColumn, TaulineError, type Fit, type Run } from '@tauline/core';
import { presentStatistics } from '@tauline/core/internal';
import { COLUMN_GAP, columnsOf, columnWidths, splitToFit, termsOf } from '@tauline/plot/internal';
import {
  firstRows,
  headingOf,
  keepingNames,
  keysOf,
  plainTable,
  sideBySide,
  turnedIfWide,
} from '@tauline/plot/internal';
import type { PublicationTable, PublicationTableOptions, TableOptions } from '@tauline/plot/internal';
import type { StyleFlags } from './style-flags';
import { printable, styled } from './terminal';

type Row = Readonly<Record<string, unknown>>;

/** Longer tables are cut short on the screen. `--json` and `--table` give them whole. */
const MOST = { tableRows: 40, shownRows: 10, columns: 16, coefficients: 400, blocks: 20 };
/** The width of output that goes to no terminal. */
const USUAL_WIDTH = 120;
const SIGNIFICANT = 5;
/** The fields of a coefficient that stand in its column or in the headings. */
const SHOWN_FIELDS = [
  'group',
  'family',
  'tau',
  'term',
  'estimate',
  'stdError',
  'lower',
  'upper',
  'statistic',
  'pValue',
];

function padded(text: string, width: number, side: PublicationTable['align'][number]): string {
  if (side === 'center') return text.padStart(Math.ceil((width + text.length) / 2)).padEnd(width);
  return side === 'left' ? text.padEnd(width) : text.padStart(width);
}

function wrapped(text: string, width: number): string {
  return text.replace(new RegExp(`(.{1,${width}})(?: |$)`, 'g'), '$1\n').trimEnd();
}

function gridText(table: PublicationTable): string {
  const { header, body, footer, align } = table;
  const widths = columnWidths(table);
  const line = (cells: readonly string[]): string => cells.join(' '.repeat(COLUMN_GAP)).trimEnd();
  const headings = header.map((row, depth) => {
    let last = 0;
    const cells = row.map(({ text, span }) => {
      last += span;
      const width = widths.slice(last - span, last).reduce((sum, each) => sum + COLUMN_GAP + each);
      return padded(text, width, depth < header.length - 1 ? 'center' : align[last - 1]);
    });
    return line(cells);
  });
  const rows = [...body, ...footer].map((row) => line(row.map((text, j) => padded(text, widths[j], align[j]))));
  return [...headings, ...rows].join('\n');
}

/** A table in aligned columns. One of levels side by side is set in parts if the screen is too narrow. */
export function tableText(table: PublicationTable): string {
  const clean = {
    ...table,
    header: table.header.map((row) => row.map(({ text, span }) => ({ text: printable(text), span }))),
    body: table.body.map((row) => row.map(printable)),
    footer: table.footer.map((row) => row.map(printable)),
  };
  const isSideBySide = table.header[0][0]?.text === '';
  const width = process.stdout.columns || USUAL_WIDTH;
  const parts = isSideBySide ? splitToFit(clean, width) : [clean];
  const title = table.title ? [styled(printable(table.title), 'bold')] : [];
  return [
    ...title,
    parts.map(gridText).join('\n\n'),
    ...table.notes.map((note) => wrapped(printable(note), width)),
  ].join('\n');
}

/** The screen shows more digits than a page does, unless `--digits` fixes them. */
function screenTable(rows: readonly Row[], { digits, labels }: TableOptions): PublicationTable {
  const table = plainTable(rows, { digits, labels });
  if (digits !== undefined) return table;
  const figures = keysOf(rows).map(
    (key, j) =>
      table.align[j] === 'right' &&
      formatColumn(
        key,
        rows.map((row) => row[key]),
      ),
  );
  return { ...table, body: table.body.map((row, i) => row.map((text, j) => (figures[j] ? figures[j][i] : text))) };
}

/** Rows of estimates or tests as an aligned table. */
export function rowsText(rows: readonly Row[], options: TableOptions = {}): string {
  const keys = keysOf(rows);
  const shown = rows.map((row) => Object.fromEntries(keys.slice(0, MOST.columns).map((key) => [key, row[key]])));
  const notes = keys.length > MOST.columns ? [`… and ${keys.length - MOST.columns} more columns.`] : [];
  return tableText({ ...screenTable(shown, options), notes });
}

function statisticsText(rows: readonly Row[], options: TableOptions): string {
  const table = screenTable(rows, options);
  const turned = turnedIfWide(table, keysOf(rows));
  return turned === table ? rowsText(rows, options) : tableText(turned);
}

function section(title: string, body: string): string {
  return `${styled(printable(title), 'bold')}\n${body}`;
}

function rest(count: number, table: string): string {
  return count > 0 ? `\n… and ${count} more rows. Write them all with --table ${printable(table)}=FILE.csv.` : '';
}

function shortened(name: string, rowCount: number, textOfFirst: (count: number) => string): string[] {
  if (rowCount === 0) return [];
  const shown = rowCount > MOST.tableRows ? MOST.shownRows : rowCount;
  return [section(`${name}:`, textOfFirst(shown) + rest(rowCount - shown, name))];
}

export function summaries(
  result: Pick<Fit, 'statistics' | 'tables' | 'columnTypes'>,
  { pageStyle }: StyleFlags = {},
): string[] {
  const { statistics, tables } = result;
  const options = pageStyle?.table ?? {};
  const ofTables = { ...options, labels: keepingNames(result, options.labels) };
  return [
    ...shortened('statistics', statistics.length, (count) => statisticsText(statistics.slice(0, count), options)),
    ...Object.entries(tables).flatMap(([name, frame]) =>
      shortened(name, frame.rowCount, (count) => rowsText(firstRows(frame, count), ofTables)),
    ),
  ];
}

/** The coefficients of one group and level have room for a column to each field. */
function oneColumnText({ coefficients }: Fit, options: TableOptions): string {
  const { group, tau } = coefficients[0];
  const title = ['coefficients', group, tau === undefined ? undefined : `τ = ${tau}`].filter(Boolean).join(', ');
  const rows = coefficients.slice(0, MOST.coefficients).map(({ group: _group, tau: _tau, ...row }) => row);
  const text = rowsText(rows, { ...options, labels: { ...options.labels, term: '' } });
  return section(`${title}:`, text + rest(coefficients.length - rows.length, 'coefficients'));
}

function sideBySideText(fit: Fit, options: PublicationTableOptions): string {
  const columns = columnsOf(fit, '', undefined).slice(0, MOST.blocks);
  const terms = termsOf(columns, undefined).slice(0, MOST.coefficients / columns.length);
  const kept = columns.flatMap(({ rows }) => terms.flatMap((term) => rows.get(term) ?? []));
  const isChosen = Boolean(options.terms ?? options.tau);
  const shown = isChosen || kept.length === fit.coefficients.length ? fit : fit.with({ coefficients: kept });
  const settings = { beneath: ['errors', 'limits', 'p-values'] as const, statistics: [], ...options };
  const table = sideBySide([['', shown]], { ...settings, title: undefined, notes: undefined }, SIGNIFICANT);
  const others = keysOf(kept).filter((key) => !SHOWN_FIELDS.includes(key));
  const offer = `--table coefficients=FILE.csv has more fields: ${others.map((key) => headingOf(key)).join(', ')}.`;
  const text = tableText({ ...table, notes: others.length > 0 ? [...table.notes, offer] : table.notes });
  return section('coefficients:', text + rest(fit.coefficients.length - shown.coefficients.length, 'coefficients'));
}

function coefficientsText(fit: Fit, options: PublicationTableOptions): string[] {
  if (fit.coefficients.length === 0) return [];
  const { beneath, stars, terms, tau, statistics } = options;
  const [first] = fit.coefficients;
  const isSingle = fit.coefficients.every((row) => row.group === first.group && row.tau === first.tau);
  const isPlain = isSingle && !(beneath ?? stars ?? terms ?? tau ?? statistics);
  try {
    return [(isPlain ? oneColumnText : sideBySideText)(fit, options)];
  } catch (error) {
    // `writeOutputs` has refused the mistaken name, and the fit is still to be shown.
    if (error instanceof TaulineError && (terms ?? tau ?? statistics)) return coefficientsText(fit, {});
    throw error;
  }
}

export function fitText(fit: Fit, flags: StyleFlags = {}): string {
  const formula = typeof fit.options.formula === 'string' ? `, ${printable(fit.options.formula)}` : '';
  const subset = typeof fit.options.subset === 'string' ? `, where ${printable(fit.options.subset)}` : '';
  const heading = `Model: ${fit.model}${formula}${subset}\nRows: ${fit.rowsUsed} used, ${fit.rowsDropped} dropped. Seed: ${fit.seed}.`;
  const shown = { statistics: presentStatistics(fit), tables: fit.tables, columnTypes: fit.columnTypes };
  return `${[heading, ...coefficientsText(fit, flags.pageStyle?.table ?? {}), ...summaries(shown, flags)].join('\n\n')}\n`;
}

export function runText(run: Run, flags: StyleFlags = {}): string {
  return `${[`Simulation: ${run.simulation}\nSeed: ${run.seed}.`, ...summaries(run, flags)].join('\n\n')}\n`;
}
