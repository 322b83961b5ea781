// Any table, set for the screen or written as a file.
import { Frame, type Fit } from '@tauline/core';
import { presentStatistics } from '@tauline/core/internal';
import { writeTable } from '@tauline/io';
import { plainTable, publicationTable, renderDocx, renderTable } from '@tauline/plot';
import type { PublicationTable, PublicationTableOptions } from '@tauline/plot';
import type { Source } from '../jobs';
import { Recent } from '../recent';
import { keyOf, type ShownTable, type TableFormat, type TableRequest } from '../services';
import { someRows } from './data';
import { isFit, outcomeOf } from './outcomes';
import { predict } from './predict';
import { tablesOf, type Content } from './result-tables';

const MOST_ON_SCREEN = 200;
const MOST_IN_DOCUMENT = 5000;
const MOST_LEADING_COLUMNS = 4;
/** A table is often set again in another style, or downloaded, just after it was made. */
const contents = new Recent<string, Content>(2);

async function sideBySide(part: string, sources: Readonly<Record<string, Source>>): Promise<Content> {
  const fits: Record<string, Fit> = {};
  const rows: object[] = [];
  for (const [heading, source] of Object.entries(sources)) {
    const { result } = await outcomeOf(source);
    let own: readonly object[] = result.statistics;
    if (isFit(result)) {
      fits[heading] = result;
      own = part === 'coefficients' ? result.coefficients : presentStatistics(result);
    }
    for (const row of own) rows.push({ result: heading, ...row });
  }
  return part === 'coefficients' ? { rows, fits } : { rows };
}

async function freshContent(request: TableRequest): Promise<Content> {
  if (request.of === 'prediction') return predict(request);
  if (request.of !== 'result') return sideBySide(request.of, request.sources);
  const make = tablesOf(await outcomeOf(request.source)).get(request.name);
  if (!make) throw new Error('This table is no longer at hand. Run the fit again to have it.');
  return make();
}

async function contentOf(request: TableRequest): Promise<Content> {
  const key = keyOf(request);
  return contents.get(key) ?? contents.set(key, await freshContent(request));
}

/** Behind many of the user's columns, the figures would be off the screen. */
function withFiguresInView(content: Content): Content {
  const { rows, ownNames = [] } = content;
  if (!(rows instanceof Frame) || ownNames.length <= MOST_LEADING_COLUMNS) return content;
  return { ...content, rows: rows.select([...rows.names.slice(ownNames.length), ...ownNames]) };
}

/** The table's first rows, and how many it has in all. */
function setTable(
  { rows, fits, ownNames = [] }: Content,
  style: PublicationTableOptions,
  most: number,
): { table: PublicationTable; length: number } {
  if (fits) {
    const whole = publicationTable(fits, style);
    return { table: { ...whole, body: whole.body.slice(0, most) }, length: whole.body.length };
  }
  const { title, digits } = style;
  const labels = { ...Object.fromEntries(ownNames.map((name) => [name, name])), ...style.labels };
  const first = rows instanceof Frame ? someRows(rows, 0, most) : rows.slice(0, most);
  return {
    table: plainTable(first, { title, digits, labels }),
    length: rows instanceof Frame ? rows.rowCount : rows.length,
  };
}

export async function table(request: TableRequest, style: PublicationTableOptions): Promise<ShownTable> {
  const content = await contentOf(request);
  const { table: shown, length } = setTable(withFiguresInView(content), style, MOST_ON_SCREEN);
  return {
    table: shown,
    isOfCoefficients: content.fits !== undefined,
    wholeLength: length > MOST_ON_SCREEN ? length : undefined,
    warnings: (content.warnings ?? []).flatMap(({ message, aliasOf }) => (aliasOf ? [] : message)),
  };
}

export async function tableFile(
  request: TableRequest,
  style: PublicationTableOptions,
  format: TableFormat,
): Promise<Blob> {
  const content = await contentOf(request);
  if (format === 'csv' || format === 'xlsx') return new Blob([(await writeTable(content.rows, format)) as BlobPart]);
  const { table: whole, length } = setTable(content, style, MOST_IN_DOCUMENT);
  if (length > MOST_IN_DOCUMENT)
    throw new Error(`A table of ${length.toLocaleString('en-US')} rows is too long for a document. Take Excel or CSV.`);
  if (format === 'docx') return new Blob([(await renderDocx(whole)) as BlobPart]);
  // Without this mark, a program that opens the file would have to guess its encoding.
  const mark = format === 'html' ? '<!doctype html>\n<meta charset="utf-8">\n' : '';
  return new Blob([mark, renderTable(whole, format)]);
}
