import { TaulineError } from '@tauline/core';

/** A table that is ready to be set, as plain data. Every cell is text. */
export interface PublicationTable {
  readonly title?: string;
  /** Rows of headings. A heading stands over `span` columns. */
  readonly header: readonly (readonly { readonly text: string; readonly span: number }[])[];
  readonly body: readonly (readonly string[])[];
  /** Rows under a rule, such as the number of observations. */
  readonly footer: readonly (readonly string[])[];
  /** Of each column. Text is on the left, and numbers are not. */
  readonly align: readonly ('left' | 'center' | 'right')[];
  readonly notes: readonly string[];
}

export interface TableOptions {
  readonly title?: string;
  /** The number of decimals. By default it suits the size of the figures. */
  readonly digits?: number;
  /** New names for terms, variables and headings, such as `{ income: 'Household income' }`. */
  readonly labels?: Readonly<Record<string, string>>;
  /** In place of the table's own notes. */
  readonly notes?: readonly string[];
}

const MOST_DIGITS = 15;
/** The room between two columns, in letters. */
export const COLUMN_GAP = 2;

export function checkDigits(digits: number | undefined): void {
  if (digits === undefined || (Number.isInteger(digits) && digits >= 0 && digits <= MOST_DIGITS)) return;
  throw new TaulineError('bad-option', `"digits" must be a whole number from 0 to ${MOST_DIGITS}, but is ${digits}.`);
}

/** A row of headings with one text for each column. A heading over several columns is repeated. */
export function spreadHeadings(row: PublicationTable['header'][number]): string[] {
  return row.flatMap(({ text, span }) => Array<string>(span).fill(text));
}

/**
 * Rows of headings, in which equal neighbours are joined if those above them are. The last row is never joined.
 * @param rows one text for each column
 */
export function joinHeadings(rows: readonly (readonly string[])[]): PublicationTable['header'] {
  return rows.map((row, depth) => {
    const cells: { text: string; span: number }[] = [];
    const above = rows.slice(0, depth + 1);
    row.forEach((text, j) => {
      const continues = j > 1 && depth < rows.length - 1 && above.every((each) => each[j] === each[j - 1]);
      if (continues) cells[cells.length - 1].span++;
      else cells.push({ text, span: 1 });
    });
    return cells;
  });
}

/** The room that a text takes, in widths of a digit. */
type Measure = (text: string) => number;

function monospaced(text: string): number {
  return text.length;
}

/** About the room of a text in a book's type. */
export function typeset(text: string): number {
  const count = (letters: RegExp): number => text.match(letters)?.length ?? 0;
  return text.length - 0.4 * count(/[ .,:()[\]fijlt]/g) + 0.6 * count(/[-=<>A-Zmw%&@—]/g) + count(/[\u2e80-\ud7ff]/g);
}

/** The room that each column needs. */
export function columnWidths(
  { header, body, footer, align }: PublicationTable,
  measure: Measure = monospaced,
): number[] {
  const rows = [...body, ...footer];
  const widths = align.map((_, j) => rows.reduce((most, row) => Math.max(most, measure(row[j])), 0));
  for (const row of header.toReversed()) {
    let first = 0;
    for (const { text, span } of row) {
      const room = widths.slice(first, first + span).reduce((sum, width) => sum + width + COLUMN_GAP, -COLUMN_GAP);
      const lack = Math.max(0, Math.ceil((measure(text) - room) / span));
      for (let j = first; j < first + span; j++) widths[j] += lack;
      first += span;
    }
  }
  return widths;
}

function withColumns(table: PublicationTable, columns: readonly number[]): PublicationTable {
  const pick = <Cell>(row: readonly Cell[]): Cell[] => columns.map((j) => row[j]);
  return {
    header: joinHeadings(table.header.map((row) => pick(spreadHeadings(row)))),
    body: table.body.map(pick).filter((row) => row.slice(1).some(Boolean)),
    footer: table.footer.map(pick),
    align: pick(table.align),
    notes: [],
  };
}

/**
 * A wide table in parts that each fit a page and repeat the first column. The title goes to the first part, and the
 * notes to the last.
 */
export function splitToFit(table: PublicationTable, letters: number, measure?: Measure): PublicationTable[] {
  const widths = columnWidths(table, measure).map((width) => width + COLUMN_GAP);
  const room = Math.max(letters + COLUMN_GAP - widths[0], letters / 2);
  const share = (most: number): number[][] => {
    const parts: number[][] = [];
    let used = Infinity;
    for (let j = 1; j < widths.length; j++) {
      if (used + widths[j] > room || parts[parts.length - 1].length > most) {
        parts.push([0]);
        used = 0;
      }
      parts[parts.length - 1].push(j);
      used += widths[j];
    }
    return parts;
  };
  const fullest = share(Infinity);
  if (fullest.length <= 1) return [table];
  const even = share(Math.ceil((widths.length - 1) / fullest.length));
  return (even.length === fullest.length ? even : fullest).map((columns, k, all) => ({
    ...withColumns(table, columns),
    ...(k === 0 && { title: table.title }),
    ...(k === all.length - 1 && { notes: table.notes }),
  }));
}
