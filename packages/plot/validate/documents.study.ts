// Tables and charts in the programs that will open them. It needs pdflatex, LibreOffice's soffice and Poppler's
// pdftotext, and skips what it cannot run. KEEP names a folder in which the files stay, to be looked at.
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { tauline } from '@tauline/all';
import { writeTable } from '@tauline/io';
import { readFiles } from '@tauline/io/node';
import { plainTable, publicationTable, renderDocx, renderTable } from '@tauline/plot';
import { renderPdf } from '@tauline/plot/node';
import { parse } from 'csv-parse/sync';
import { afterAll, expect, it } from 'vitest';

const cwd = process.env.KEEP ?? mkdtempSync(join(tmpdir(), 'tauline-documents-'));
afterAll(() => process.env.KEEP || rmSync(cwd, { recursive: true }));

const has = (...programs) => programs.every((program) => spawnSync('which', [program]).status === 0);
const run = (program, ...args) => execFileSync(program, args, { cwd, encoding: 'utf8' });
const write = (name, contents) => writeFileSync(join(cwd, name), contents);
const convert = (name, format) =>
  run(
    'soffice',
    `-env:UserInstallation=${pathToFileURL(join(cwd, 'profile'))}`,
    '--headless',
    '--convert-to',
    format,
    name,
  );
const textOf = (pdf) => run('pdftotext', '-layout', pdf, '-');

const NAMES = ['R&D_%|<b>', '=1+1', '[1]', '*a', '\\input{x}', '$#', 'a--b', 'Größe', '@SUM(1)'];
const { frame } = await readFiles(join(import.meta.dirname, '../../../test-data/cps1985.csv'));
const fit = (formula, tau) => tauline.fit('linear', frame, { formula, tau, inference: 'kernel' });
const Simple = await fit('log(wage) ~ education', [0.25, 0.75]);
const Full = await fit('log(wage) ~ education + experience + I(experience^2) + gender + occupation', [0.25, 0.5, 0.75]);
const wide = await fit('wage ~ education + gender', [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]);
const tables = {
  fits: publicationTable({ Simple, Full }, { title: 'Wages', stars: true }),
  odd: plainTable(
    NAMES.map((name, i) => ({ [NAMES[0]]: name, value: i - 2.5 })),
    { title: NAMES[0], notes: [NAMES[0]] },
  ),
  wide: publicationTable(wide, { title: 'Nine levels', beneath: 'limits' }),
  long: plainTable(Full.rowTables.output.take([...Array(70).keys()]), { title: 'Rows' }),
};

it.runIf(has('pdflatex', 'pdftotext'))('the LaTeX compiles, fits the page and shows odd names as they are', () => {
  const body = Object.values(tables).map((table) => renderTable(table, 'latex'));
  const preamble = '\\documentclass{article}\\usepackage{booktabs,longtable}\\begin{document}';
  write('paper.tex', [preamble, body.join('\\clearpage\n'), '\\end{document}'].join('\n'));
  expect(run('pdflatex', '-halt-on-error', '-interaction=nonstopmode', 'paper.tex')).not.toMatch(/Overfull/);
  // TeX's first fonts draw an underscore as a rule, and put an accent on its letter.
  const text = textOf('paper.pdf').normalize();
  for (const name of NAMES) expect(text).toContain(name.replace('_', ' '));
});

it.runIf(has('soffice', 'pdftotext'))('the Word files open, with every cell', async () => {
  for (const [name, table] of Object.entries(tables)) {
    write(`${name}.docx`, await renderDocx(table));
    convert(`${name}.docx`, 'pdf');
    const text = textOf(`${name}.pdf`).replaceAll('−', '-');
    expect(table.body.flat().filter((cell) => !text.includes(cell))).toEqual([]);
  }
});

it.runIf(has('soffice'))('the workbook opens, and runs no name as a formula', async () => {
  const rows = NAMES.map((name, i) => ({
    '=1+1': name,
    value: i / 4,
    day: new Date(Date.UTC(2020, 2, 15)),
    yes: true,
  }));
  write('rows.xlsx', await writeTable(rows, 'xlsx'));
  convert('rows.xlsx', 'csv:Text - txt - csv (StarCalc):44,34,76');
  expect(parse(readFileSync(join(cwd, 'rows.csv')))).toEqual([
    ['=1+1', 'value', 'day', 'yes'],
    ...NAMES.map((name, i) => [name, String(i / 4), '2020-03-15', 'TRUE']),
  ]);
});

it.runIf(has('pdftotext'))("a chart's PDF holds its text as text", async () => {
  write('chart.pdf', await renderPdf(Full.charts.process, { title: NAMES[0], yLabel: 'τ − 1', monochrome: true }));
  for (const text of [NAMES[0], 'gender[male]', 'Least squares']) expect(textOf('chart.pdf')).toContain(text);
});
