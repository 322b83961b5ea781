import { createRuntime } from '@tauline/core';
import { readTable, writeTable } from '@tauline/io';
import { readFiles } from '@tauline/io/node';
import { linear } from '@tauline/linear';
import { plainTable, publicationTable, renderDocx, renderTable } from '@tauline/plot';
import { strFromU8, unzipSync } from 'fflate';
import { parseHTML } from 'linkedom';
import { describe, expect, it } from 'vitest';
import { methodNote } from '../src/methods';

const tl = createRuntime().use(linear);
const read = async (name) => (await readFiles(new URL(`../../../test-data/${name}`, import.meta.url).pathname)).frame;
const engel = await read('engel.csv');
const wages = await read('cps1985.csv');
const fit = await tl.fit('linear', engel, { formula: 'foodexp ~ income', tau: [0.1, 0.5], inference: 'nid' });
const texts = (row) => row.map(({ text }) => text);

describe('publicationTable', () => {
  it.each([
    ['mixed', { method: 'lqmm', penalty: 'lasso' }, '(method: lqmm)'],
    ['mixed', { method: 'koenker', penalty: 'lasso' }, '(method: koenker, penalty: lasso)'],
    ['penalized', { method: 'lla', penalty: 'lasso' }, '(penalty: lasso)'],
    ['penalized', { method: 'lla', penalty: 'scad' }, '(method: lla, penalty: scad)'],
  ])('names only the options that a %s fit with %o uses', (model, options, note) => {
    expect(methodNote({ model, options, state: fit.state }, String)).toContain(note);
  });

  // summary(rq(foodexp ~ income, c(0.1, 0.5), engel), se = "nid") of R's quantreg
  it('sets the levels side by side, with the errors beneath and a note on the method', () => {
    const { header, body, footer, notes } = publicationTable(fit);
    expect(header.map(texts)).toEqual([['', 'τ = 0.1', 'τ = 0.5']]);
    expect(body).toEqual([
      ['(Intercept)', '110.1', '81.5'],
      ['', '(29.4)', '(19.3)'],
      ['income', '0.402', '0.560'],
      ['', '(0.040)', '(0.028)'],
    ]);
    expect(footer[0]).toEqual(['Observations', '235', '235']);
    expect(notes.join(' ')).toMatch(/^Linear quantile regression.*foodexp.*Hendricks-Koenker.*in parentheses/);
  });

  it('takes digits, limits, stars, terms, levels and labels', () => {
    const options = { digits: 2, beneath: 'limits', stars: true, terms: ['income'], tau: 0.5 };
    expect(publicationTable(fit, { ...options, labels: { income: 'Income' } }).body).toEqual([
      ['Income', '0.56***'],
      ['', '[0.50, 0.62]'],
    ]);
  });

  it('sets fits side by side, and leaves a gap where one lacks a term', async () => {
    const Simple = await tl.fit('linear', wages, { formula: 'wage ~ education', tau: [0.25, 0.75] });
    const Full = await tl.fit('linear', wages, { formula: 'wage ~ education * gender', inference: 'kernel' });
    const labels = { education: 'Schooling', gender: 'Sex' };
    const { header, body, notes } = publicationTable({ Simple, Full }, { beneath: 'limits', labels });
    expect(header[0].map(({ text, span }) => [text, span])).toEqual([
      ['', 1],
      ['Simple', 2],
      ['Full', 1],
    ]);
    expect(body.at(-2).slice(0, 3)).toEqual(['Schooling × Sex: male', '', '']);
    expect(notes.slice(0, 2)).toEqual([
      expect.stringMatching(/^Simple: .*rank test/),
      expect.stringMatching(/^Full: .*kernel/),
    ]);
  });

  it("gives each group a column, with the group's own count of rows", async () => {
    const { header, footer } = publicationTable(await tl.fit('linear', wages, { formula: 'wage ~ 1', by: 'gender' }));
    expect(texts(header[0])).toEqual(['', 'gender=female', 'gender=male']);
    expect(footer[0]).toEqual(['Observations', '245', '289']);
  });

  it('does not round an estimate away beside a far greater one', async () => {
    const cents = await tl.fit('linear', engel, { formula: 'I(1e6 * foodexp) ~ income', inference: 'nid' });
    expect(publicationTable({ fit, cents }, { tau: 0.5 }).body[2]).toEqual(['income', '0.560', '560181']);
  });

  it.each([
    [{ terms: ['incme'] }, /Did you mean "income"/],
    [{ tau: 0.9 }, /Choose from: 0.1, 0.5/],
    [{ beneath: 'error' }, /Did you mean "errors"/],
    [{ digit: 2 }, /Did you mean "digits"/],
    [{ digits: -1 }, /whole number/],
    [{ statistics: ['r2'] }, /no statistic "r2"/],
  ])('refuses %j', (options, message) => expect(() => publicationTable(fit, options)).toThrow(message));
});

it('gives any rows readable headings and digits', () => {
  const { header, body } = plainTable([
    { tau: 0.025, predictionAtMean: 631.84512345, pValue: 1e-9, rows: 123456, tiny: 1.2345e-9, myQ: 'a' },
    { tau: 0.5, predictionAtMean: -0.00001, pValue: 0.04321, rows: null, tiny: Infinity },
  ]);
  expect(texts(header[0])).toEqual(['τ', 'Prediction at mean', 'p value', 'Rows', 'Tiny', 'myQ']);
  expect(body).toEqual([
    ['0.025', '632', '<0.001', '123456', '1.23e-9', 'a'],
    ['0.5', '-0.0000100', '0.043', '—', '∞', '—'],
  ]);
});

describe("users' names stay text", () => {
  const names = ['R&D_%|<b>', '=1+1', '[a](b)', '\\input{x}'];
  const rows = names.map((name) => ({ [names[0]]: name, value: -1.5 }));
  const table = plainTable(rows, { title: names[0], notes: [names[0]] });

  it('in Markdown', () => {
    expect(renderTable(table, 'markdown')).toContain('| R\\&D\\_%\\|\\<b> |');
    expect(renderTable(table, 'markdown')).toContain('[a]\\(b)');
  });

  it('in LaTeX', () => {
    const latex = renderTable(table, 'latex');
    expect(latex).toContain('R\\&D\\_\\%$|$$<$b$>$ & $-$1.5 \\\\');
    expect(latex).toContain('\n{}[a](b) &');
    expect(latex).toContain('\\textbackslash{}input\\{x\\}');
  });

  it('in HTML', () => {
    const { document } = parseHTML(renderTable(table, 'html'));
    expect([...document.querySelectorAll('tbody th')].map((cell) => cell.textContent)).toEqual(names);
    expect(document.querySelector('b')).toBeNull();
  });

  it('in Word', async () => {
    const xml = strFromU8(unzipSync(await renderDocx(table))['word/document.xml']);
    expect(xml).toContain('R&#38;D_%|&#60;b&#62;');
    expect(xml).not.toContain('<b>');
  });

  it('in xlsx, which keeps every digit, date and gap', async () => {
    const data = [...names, '_x0041_\u0001'].map((name, i) => ({
      [names[0]]: name,
      third: i === 1 ? null : i / 3,
      day: new Date(Date.UTC(2020, 1, 28 + i, 6)),
      even: i % 2 === 0,
    }));
    const bytes = await writeTable(data, 'xlsx');
    expect((await readTable(bytes)).frame.toRows()).toEqual(data);
    expect(strFromU8(unzipSync(bytes)['xl/worksheets/sheet1.xml'])).not.toContain('<f>');
    await expect(writeTable({ y: new Float64Array(2 ** 20) }, 'xlsx')).rejects.toThrow(/at most 1048575 rows/);
  });
});
