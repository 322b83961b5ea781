import { join } from 'node:path';
import { readTable } from '@tauline/io';
import { strToU8, zipSync } from 'fflate';
import { expect } from 'vitest';

export const dataPath = (...names) => join(import.meta.dirname, '../../../test-data', ...names);
export const rowsOf = async (source, options?) => (await readTable(source, options)).frame.toRows();
export const column = (cells) => `id\tx\n${cells.map((cell, i) => `${i}\t${cell}`).join('\n')}`;
export const cellsOf = async (cells, options?) => (await rowsOf(column(cells), options)).map(({ x }) => x);
export const warningsOf = async (source, options?) =>
  (await readTable(source, options)).warnings.map(({ code }) => code);
export const refuses = (promise, code, message = /./) =>
  expect(promise).rejects.toMatchObject({ name: 'TaulineError', code, message: expect.stringMatching(message) });

function cellXml(value, at) {
  if (value === null) return '';
  if (typeof value === 'number') return `<c r="${at}"><v>${value}</v></c>`;
  if (typeof value === 'object') return `<c r="${at}" ${value.attributes ?? ''}>${value.xml}</c>`;
  return `<c r="${at}" t="inlineStr"><is><t>${value}</t></is></c>`;
}

/** The parts of a workbook. A cell is a number, a text, null, or its own `xml` and `attributes`. */
export function workbookParts(
  sheets,
  { hidden = '', merged = [] as string[], formats = [] as string[], settings = '' } = {},
) {
  const names = Object.keys(sheets);
  const row = (cells, i) =>
    `<row r="${i + 1}">${cells.map((value, j) => cellXml(value, 'ABC'[j] + (i + 1))).join('')}</row>`;
  const merges = merged.map((range) => `<mergeCell ref="${range}"/>`).join('');
  const sheet = (rows) =>
    `<worksheet><sheetData>${rows.map(row).join('')}</sheetData><mergeCells>${merges}</mergeCells></worksheet>`;
  const kinds = 'http://schemas.openxmlformats.org/officeDocument/2006/relationships';
  const state = (name) => (name === hidden ? 'hidden' : 'visible');
  return {
    'xl/workbook.xml': `<workbook xmlns:r="${kinds}"><sheets>${names.map((name, k) => `<sheet name="${name}" state="${state(name)}" r:id="r${k}"/>`).join('')}</sheets>${settings}</workbook>`,
    'xl/_rels/workbook.xml.rels': `<Relationships>${names.map((_, k) => `<Relationship Id="r${k}" Type="${kinds}/worksheet" Target="worksheets/s${k}.xml"/>`).join('')}</Relationships>`,
    'xl/styles.xml': `<styleSheet><numFmts>${formats.map((code, k) => `<numFmt numFmtId="${164 + k}" formatCode='${code}'/>`).join('')}</numFmts><cellXfs><xf numFmtId="0"/>${formats.map((_, k) => `<xf numFmtId="${164 + k}"/>`).join('')}</cellXfs></styleSheet>`,
    ...Object.fromEntries(names.map((name, k) => [`xl/worksheets/s${k}.xml`, sheet(sheets[name])])),
  };
}

export const zip = (files) =>
  zipSync(
    Object.fromEntries(
      Object.entries<string | Uint8Array>(files).map(([name, data]) => [
        name,
        typeof data === 'string' ? strToU8(data) : data,
      ]),
    ),
  );
export const workbook = (sheets, options?) => zip(workbookParts(sheets, options));
