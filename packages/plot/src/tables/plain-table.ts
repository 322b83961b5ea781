import { Frame, type FrameInput } from '@tauline/core';
import { headingOf, termLabel } from '../headings';
import { columnFormat, levelText, NO_FIGURE, pValueText, type Format } from './digits';
import { checkDigits, joinHeadings, type PublicationTable, type TableOptions } from './table';

export type Row = Readonly<Record<string, unknown>>;

const SIGNIFICANT = 4;
const LEVEL_KEYS = ['tau', 'nextTau', 'level'];

function formatFor(key: string, values: readonly unknown[], significant: number, digits?: number): Format {
  if (LEVEL_KEYS.includes(key)) return levelText;
  return /^pValue$|PValue$/.test(key) ? pValueText : columnFormat(values, significant, digits);
}

/** The cells of one column. */
export function cellTexts(
  key: string,
  values: readonly unknown[],
  { digits, labels }: TableOptions = {},
  significant = SIGNIFICANT,
): string[] {
  const format = formatFor(key, values, significant, digits);
  return values.map((value) => {
    if (value === undefined || value === null || Number.isNaN(value)) return NO_FIGURE;
    if (typeof value === 'number') return format(value);
    if (value instanceof Date) return value.toISOString().replace('T00:00:00.000Z', '');
    return key === 'term' ? termLabel(String(value), labels) : String(value);
  });
}

/** The first rows of a frame. */
export function firstRows(frame: Frame, count: number): Row[] {
  return frame.take(Array.from({ length: Math.min(frame.rowCount, count) }, (_, i) => i)).toRows();
}

export function keysOf(rows: readonly Row[]): string[] {
  return [...new Set(rows.flatMap(Object.keys))];
}

/** Any frame or list of rows as a table, with readable headings and digits. */
export function plainTable(rows: FrameInput, options: TableOptions = {}): PublicationTable {
  checkDigits(options.digits);
  // A list is read as it stands, since a column of results may mix numbers and words.
  const list = Array.isArray(rows) ? (rows as Row[]) : Frame.from(rows).toRows();
  const keys = rows instanceof Frame ? rows.names : keysOf(list);
  const columns = keys.map((key) => list.map((row) => row[key]));
  const texts = keys.map((key, j) => cellTexts(key, columns[j], options));
  return {
    ...(options.title !== undefined && { title: options.title }),
    header: joinHeadings([keys.map((key) => headingOf(key, options.labels))]),
    body: list.map((_, i) => texts.map((cells) => cells[i])),
    footer: [],
    align: columns.map((values) => (values.some((value) => typeof value === 'number') ? 'right' : 'left')),
    notes: options.notes ?? [],
  };
}

/** The keys that say what a row of statistics is of. */
const NAMING_KEYS = ['group', 'model', 'family', 'tau'];
const FEW_COLUMNS = 5;

/** A table of few rows and many columns, turned so that its levels stand side by side. */
export function turnedIfWide(table: PublicationTable, keys: readonly string[]): PublicationTable {
  const { body } = table;
  const naming = NAMING_KEYS.filter((key) => keys.includes(key)).map((key) => keys.indexOf(key));
  const isWide = keys.length > Math.max(body.length, body.length > 1 ? FEW_COLUMNS : 2 * FEW_COLUMNS);
  if (!keys.includes('tau') || !isWide) return table;
  const headings = table.header[0].map(({ text }) => text);
  const across = (j: number): string[] => body.map((row) => row[j]);
  const header = naming.map((j) => [
    '',
    ...across(j).map((text) => (keys[j] === 'tau' ? `τ = ${Number(text) || text}` : text)),
  ]);
  return {
    ...table,
    header: joinHeadings(header),
    body: headings.flatMap((heading, j) => (naming.includes(j) ? [] : [[heading, ...across(j)]])),
    align: ['left', ...body.map(() => 'right' as const)],
  };
}
