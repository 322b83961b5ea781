// A workbook of one sheet, in SpreadsheetML (ECMA-376).
import { TaulineError, type Column, type Frame } from '@tauline/core';
import { DAY } from '@tauline/core/internal';
import { strToU8, Zip, ZipDeflate } from 'fflate';
import type { Chunks } from './bytes';

/** What a sheet can hold, beside its row of names. */
const MOST = { rows: 1_048_575, columns: 16_384, letters: 32_767 };
const CELLS_PER_CHUNK = 50_000;
/** Dates are counted in days from here. */
const ORIGIN = Date.UTC(1899, 11, 30);
/** Excel takes 1900 for a leap year and has no earlier dates, so dates outside this range are written as text. */
const DATES = { first: Date.UTC(1900, 2, 1), end: Date.UTC(10_000, 0, 1) };
/** Positions among the cell formats of `xl/styles.xml`. */
const STYLES = { heading: 1, day: 2, time: 3 };

const XML = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n';
const SCHEMAS = 'http://schemas.openxmlformats.org';
const MAIN = `xmlns="${SCHEMAS}/spreadsheetml/2006/main"`;
const RELATIONS = `${SCHEMAS}/officeDocument/2006/relationships`;
const TYPES = 'application/vnd.openxmlformats-officedocument.spreadsheetml';

const FIXED_PARTS = {
  '[Content_Types].xml': `<Types xmlns="${SCHEMAS}/package/2006/content-types">
<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>
<Override PartName="/xl/workbook.xml" ContentType="${TYPES}.sheet.main+xml"/>
<Override PartName="/xl/worksheets/sheet1.xml" ContentType="${TYPES}.worksheet+xml"/>
<Override PartName="/xl/styles.xml" ContentType="${TYPES}.styles+xml"/></Types>`,
  '_rels/.rels': `<Relationships xmlns="${SCHEMAS}/package/2006/relationships">
<Relationship Id="rId1" Type="${RELATIONS}/officeDocument" Target="xl/workbook.xml"/></Relationships>`,
  'xl/workbook.xml': `<workbook ${MAIN} xmlns:r="${RELATIONS}">
<sheets><sheet name="Sheet1" sheetId="1" r:id="rId1"/></sheets></workbook>`,
  'xl/_rels/workbook.xml.rels': `<Relationships xmlns="${SCHEMAS}/package/2006/relationships">
<Relationship Id="rId1" Type="${RELATIONS}/worksheet" Target="worksheets/sheet1.xml"/>
<Relationship Id="rId2" Type="${RELATIONS}/styles" Target="styles.xml"/></Relationships>`,
  'xl/styles.xml': `<styleSheet ${MAIN}>
<numFmts count="2"><numFmt numFmtId="164" formatCode="yyyy\\-mm\\-dd"/><numFmt numFmtId="165" formatCode="yyyy\\-mm\\-dd\\ hh:mm:ss"/></numFmts>
<fonts count="2"><font><sz val="11"/><name val="Calibri"/></font><font><b/><sz val="11"/><name val="Calibri"/></font></fonts>
<fills count="2"><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill></fills>
<borders count="1"><border/></borders><cellStyleXfs count="1"><xf/></cellStyleXfs>
<cellXfs count="4"><xf/><xf fontId="1" applyFont="1"/><xf numFmtId="164" applyNumberFormat="1"/><xf numFmtId="165" applyNumberFormat="1"/></cellXfs>
<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>`,
};

function refuseSize(what: string): never {
  throw new TaulineError('bad-option', `An xlsx sheet holds at most ${what}. Write a .csv or .arrow file instead.`);
}

/** A cell after its address. Text is an inline string, which a spreadsheet never runs as a formula. */
function textCell(text: string): string {
  if (text.length > MOST.letters) refuseSize(`${MOST.letters} letters in a cell`);
  const escaped = text
    .replace(/[&<>\r]/g, (sign) => `&#${sign.charCodeAt(0)};`)
    // What XML forbids is written as _xHHHH_, and so is the underscore of any text that looks like that.
    .replace(
      /_(?=x[\da-fA-F]{4}_)|[^\t\n -\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu,
      (sign) => `_x${sign.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0')}_`,
    );
  return ` t="inlineStr"><is><t xml:space="preserve">${escaped}</t></is></c>`;
}

/** A missing value gives no cell. */
function cellWriter(column: Column): (row: number) => string | undefined {
  if (column.kind === 'factor') {
    const cells: string[] = [];
    return (row) => {
      const code = column.codes[row];
      return code in column.levels ? (cells[code] ??= textCell(column.levels[code])) : undefined;
    };
  }
  const style = column.kind === 'date' && column.values.some((time) => time % DAY) ? STYLES.time : STYLES.day;
  return (row) => {
    const value = column.values[row];
    if (Number.isNaN(value)) return undefined;
    if (column.kind === 'boolean') return ` t="b"><v>${Number(value !== 0)}</v></c>`;
    if (!Number.isFinite(value)) return textCell(value > 0 ? 'Inf' : '-Inf');
    if (column.kind === 'number') return `><v>${value}</v></c>`;
    if (value < DATES.first || value >= DATES.end) return textCell(new Date(value).toISOString());
    return ` s="${style}"><v>${(value - ORIGIN) / DAY}</v></c>`;
  };
}

/** A, B, …, Z, AA, … */
function columnLetters(position: number): string {
  const before = position >= 26 ? columnLetters(Math.floor(position / 26) - 1) : '';
  return before + String.fromCharCode(65 + (position % 26));
}

function columnWidth(name: string, column: Column): number {
  const levels = column.kind === 'factor' ? column.levels : [];
  const longest = levels.reduce((most, level) => Math.max(most, level.length), name.length);
  return Math.min(50, Math.max(column.kind === 'date' ? 19 : 12, longest + 2));
}

function* sheetTexts(frame: Frame): Generator<string> {
  const letters = frame.names.map((_, j) => columnLetters(j));
  const writers = frame.columns.map(cellWriter);
  const widths = frame.names.map(
    (name, j) => `<col min="${j + 1}" max="${j + 1}" width="${columnWidth(name, frame.columns[j])}" customWidth="1"/>`,
  );
  const names = frame.names.map((name, j) => `<c r="${letters[j]}1" s="${STYLES.heading}"${textCell(name)}`);
  yield `${XML}<worksheet ${MAIN}><sheetViews><sheetView workbookViewId="0">`;
  yield '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>';
  yield `${widths.length > 0 ? `<cols>${widths.join('')}</cols>` : ''}<sheetData><row r="1">${names.join('')}</row>`;
  const step = Math.ceil(CELLS_PER_CHUNK / (writers.length + 1));
  for (let first = 0; first < frame.rowCount; first += step) {
    let text = '';
    for (let row = first; row < Math.min(first + step, frame.rowCount); row++) {
      text += `<row r="${row + 2}">`;
      for (let j = 0; j < writers.length; j++) {
        const cell = writers[j](row);
        if (cell) text += `<c r="${letters[j]}${row + 2}"${cell}`;
      }
      text += '</row>';
    }
    yield text;
  }
  yield '</sheetData></worksheet>';
}

/** A table as the bytes of an xlsx file, piece by piece. */
export async function* workbookChunks(frame: Frame): Chunks {
  if (frame.rowCount > MOST.rows) refuseSize(`${MOST.rows} rows, and the table has ${frame.rowCount}`);
  if (frame.names.length > MOST.columns) refuseSize(`${MOST.columns} columns, and the table has ${frame.names.length}`);
  const ready: Uint8Array[] = [];
  const zip = new Zip((error, chunk) => {
    if (error) throw error;
    ready.push(chunk);
  });
  const fixed = Object.entries(FIXED_PARTS).map(([name, text]) => [name, [XML + text]] as const);
  for (const [name, texts] of [...fixed, ['xl/worksheets/sheet1.xml', sheetTexts(frame)] as const]) {
    const part = new ZipDeflate(name, { level: 3 });
    // With a fixed date, one table always gives the same bytes.
    part.mtime = new Date(2000, 0, 1);
    zip.add(part);
    for (const text of texts) {
      part.push(strToU8(text));
      yield* ready.splice(0);
    }
    part.push(new Uint8Array(0), true);
  }
  zip.end();
  yield* ready;
}
