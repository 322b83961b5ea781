import { suggest, TaulineError } from '@tauline/core';
import { escapeMarkup } from '../serialise';
import { latexTable } from './latex';
import { spreadHeadings, type PublicationTable } from './table';

const MARKDOWN_RULES = { left: [':', '-'], center: [':', ':'], right: ['-', ':'] };

/** Brackets stay as they are unless they would make a link or a note, so that the source reads well too. */
function markdownText(text: string): string {
  return text
    .replace(/\s+/g, ' ')
    .replace(/[\\`*_|~$^&@]|<(?![ \d])|(?<=\])[([{:]/g, '\\$&')
    .replace(/^(?:[#>]|[-+:](?= ))/, '\\$&');
}

function markdownTable({ title, header, body, footer, align, notes }: PublicationTable): string {
  // Markdown has one row of headings.
  const spread = header.map(spreadHeadings);
  const headings = align.map((_, j) => spread.flatMap((row) => row[j] || []).join(', '));
  const rows = [headings, ...body, ...footer].map((row) => row.map(markdownText));
  const widths = align.map((_, j) => rows.reduce((most, row) => Math.max(most, row[j].length), 3));
  const rule = align.map((side, j) => MARKDOWN_RULES[side].join('-'.repeat(widths[j] - 2)));
  const line = (cells: readonly string[]): string =>
    `| ${cells.map((cell, j) => (align[j] === 'left' ? cell.padEnd(widths[j]) : cell.padStart(widths[j]))).join(' | ')} |`;
  const grid = [rows[0], rule, ...rows.slice(1)].map(line).join('\n');
  const paragraphs = [title ? `**${markdownText(title.trim())}**` : '', grid, ...notes.map(markdownText)];
  return `${paragraphs.filter(Boolean).join('\n\n')}\n`;
}

/** The styles are on the elements, so that the table keeps its look when it is pasted into a page or a document. */
export function htmlTable({ title, header, body, footer, align, notes }: PublicationTable): string {
  const cell = (tag: string, text: string, style: string, attributes = ''): string =>
    `<${tag}${attributes} style="padding: 0.1em 0.6em; ${style}">${escapeMarkup(text)}</${tag}>`;
  const headings = header.map((row, depth) => {
    const isLast = depth === header.length - 1;
    const cells = row.map(({ text, span }, j) => {
      const style = `text-align: ${isLast ? align[j] : 'center'}${text && !isLast ? '; border-bottom: 1px solid' : ''}`;
      return text
        ? cell('th', text, style, ` scope="col"${span > 1 ? ` colspan="${span}"` : ''}`)
        : `<td colspan="${span}"></td>`;
    });
    return `<tr>${cells.join('')}</tr>`;
  });
  const line = (row: readonly string[]): string => {
    const cells = row.map((text, j) =>
      j === 0 && text && align[0] === 'left'
        ? cell('th', text, 'text-align: left; font-weight: normal', ' scope="row"')
        : cell('td', text, `text-align: ${align[j]}`),
    );
    return `<tr>${cells.join('')}</tr>`;
  };
  const group = (tag: string, rows: readonly string[], style: string): string[] =>
    rows.length > 0 ? [`<${tag} style="${style}">`, ...rows, `</${tag}>`] : [];
  const noteStyle = 'max-width: 0; font-size: 0.85em; white-space: normal';
  const noteRows = notes.map((note) => `<tr>${cell('td', note, noteStyle, ` colspan="${align.length}"`)}</tr>`);
  return [
    '<table style="border-collapse: collapse; font-variant-numeric: tabular-nums; white-space: nowrap">',
    ...(title ? [cell('caption', title, 'font-weight: bold; white-space: normal')] : []),
    ...group('thead', headings, 'border-top: 2px solid; border-bottom: 1px solid'),
    ...group('tbody', body.map(line), `border-bottom: ${footer.length > 0 ? 1 : 2}px solid`),
    ...group('tbody', footer.map(line), 'border-bottom: 2px solid'),
    ...group('tbody', noteRows, 'text-align: left'),
    '</table>\n',
  ].join('\n');
}

/** Character references make the text right in a page of any encoding. */
function asciiHtmlTable(table: PublicationTable): string {
  return htmlTable(table).replace(/[^\0-~]/gu, (letter) => `&#${letter.codePointAt(0)};`);
}

const WRITERS = { markdown: markdownTable, latex: latexTable, html: asciiHtmlTable };

export function requireColumns({ align }: PublicationTable): void {
  if (align.length === 0) throw new TaulineError('bad-option', 'The table is empty, so there is nothing to write.');
}

/** A table as text to put into a document. The LaTeX names the packages that it needs in its first line. */
export function renderTable(table: PublicationTable, format: 'markdown' | 'latex' | 'html'): string {
  requireColumns(table);
  if (Object.hasOwn(WRITERS, format)) return WRITERS[format](table);
  const choices = suggest(String(format), Object.keys(WRITERS));
  throw new TaulineError('bad-option', `A table cannot be rendered as "${format}". ${choices}`);
}
