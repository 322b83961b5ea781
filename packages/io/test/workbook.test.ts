import { readTable } from '@tauline/io';
import { readFiles } from '@tauline/io/node';
import { expect, it } from 'vitest';
import { dataPath, refuses, rowsOf, warningsOf, workbook, workbookParts, zip } from './helpers';

const awkward = async (name, options?) => (await readFiles(dataPath('awkward-files', name), options)).frame;

it('dates count from 1904 where the workbook says so, and whole hours stay whole', async () => {
  expect((await awkward('date1904-true.xlsx')).toRows()[0].day).toEqual(new Date('2020-03-15'));
  (await awkward('hours.xlsx')).numbers('at').forEach((time, i) => expect(time).toBe(Date.UTC(2020, 2, 14, i)));
});

it('durations are seconds', async () => {
  const frame = await awkward('durations.xlsx');
  expect(frame.column('time').kind).toBe('number');
  expect([...frame.numbers('time').subarray(0, 3)]).toEqual([10_800, 11_100, 11_400]);
});

it.each([
  ['[h]:mm:ss', 1.5, 129_600],
  ['mm:ss.0', 1.5 / 86_400, 1.5],
  ['[$-409]h:mm AM/PM', 0.75, 64_800],
  ['[$-407]d. mmmm yyyy;@', 43_904, new Date('2020-03-14')],
  ['dd/mm/yy', 1, new Date('1900-01-01')],
  ['0.0 "days"', 2.5, 2.5],
  ['#,##0;[Red]-#,##0', 43_904, 43_904],
  ['General', 3, 3],
])('the format %s gives a number its meaning', async (format, stored, x) => {
  const rows = [['x'], [{ attributes: 's="1"', xml: `<v>${stored}</v>` }]];
  expect(await rowsOf(workbook({ rows }, { formats: [format] }))).toEqual([{ x }]);
});

it('the first visible sheet is the default, and a name is no position', async () => {
  const book = workbook({ lists: [['a'], [1]], data: [['a'], [2]] }, { hidden: 'lists' });
  expect(await rowsOf(book)).toEqual([{ a: 2 }]);
  await refuses(readTable(book, { sheet: '01' }), 'unknown-sheet');
});

it('a sheet with a chart, and cells without references, do no harm', async () => {
  expect((await awkward('chart-sheet.xlsx')).toRows()[1]).toEqual({ x: 1, y: 3 });
  expect([...(await awkward('no-cell-refs.xlsx')).numbers('y')]).toEqual([2, 3, 5]);
});

it('merged cells fill their range, but a merged title is no header', async () => {
  const frame = await awkward('pandas-multiindex.xlsx');
  expect(frame.toRows().filter((row) => !Object.values(row).includes(null))).toHaveLength(40);
  const rows = [['Sales'], ['g', 'x', 'y'], ['a', 1], [null, 2, 3]];
  expect(await rowsOf(workbook({ rows }, { merged: ['A1:C1', 'A3:A4', 'B3:C3'] }))).toEqual([
    { g: 'a', x: 1, y: 1 },
    { g: 'a', x: 2, y: 3 },
  ]);
});

it('formulas without values are named, if their column is used', async () => {
  await refuses(awkward('formula-uncached.xlsx'), 'bad-data', /row 2, column "y", holds a formula.*recalculate/);
  expect((await awkward('formula-uncached.xlsx', { columns: ['x'] })).rowCount).toBe(5);
  const zeros = { rows: [['y'], [{ xml: '<f>1+1</f><v>0</v>' }]] };
  await refuses(readTable(workbook(zeros, { settings: '<calcPr fullCalcOnLoad="1"/>' })), 'bad-data', /formula/);
  expect(await rowsOf(workbook(zeros))).toEqual([{ y: 0 }]);
});

it('errors are missing values, with a warning', async () => {
  const book = workbook({ rows: [['y'], [1], [{ attributes: 't="e"', xml: '<v>#DIV/0!</v>' }]] });
  expect([await rowsOf(book), await warningsOf(book)]).toEqual([[{ y: 1 }, { y: null }], ['error-cells']]);
});

it('text is put together from its runs, without its pronunciation', async () => {
  const strings =
    '<sst><si><r><t xml:space="preserve">R&amp;D </t></r><r><t>_x0041_</t></r><rPh><t>no</t></rPh></si></sst>';
  const parts = workbookParts({ rows: [['g'], [{ attributes: 't="s"', xml: '<v>0</v>' }]] });
  expect(await rowsOf(zip({ ...parts, 'xl/sharedStrings.xml': strings }))).toEqual([{ g: 'R&D A' }]);
});

it('nesting, merging and archives have limits', async () => {
  await refuses(readTable(workbook({ rows: [[{ xml: '<a>'.repeat(99) }]] })), 'file-too-large', /nesting/);
  await refuses(readTable(workbook({ rows: [['x']] }, { merged: ['A1:XFD1048576'] })), 'file-too-large', /merged/);
  const nested = [1, 2, 3, 4].reduce((inner) => zip({ inner }), zip({ 'a.csv': 'x' }));
  await refuses(readTable(nested), 'file-too-large', /nesting of its archives/);
});
