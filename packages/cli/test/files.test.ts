import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, it } from 'vitest';

const bin = join(import.meta.dirname, '../bin/tauline.js');
const cwd = join(import.meta.dirname, '../../../test-data');
const tauline = (args, input?) => spawnSync(process.execPath, [bin, ...args], { cwd, input, encoding: 'utf8' });
const json = (args, input?) => JSON.parse(tauline([...args, '--json'], input).stdout);
const MESSY = 'y,x,notes,g,day\n2,1,1,b,2020-03-14\n4,2,2,a,\n6,3,oops,b,2020-03-16\n8,4,4,b,2020-03-15\n';

it('describe shows the type, missing cells and values of each column, or why it cannot be read', () => {
  expect(json(['describe', '-', '--na', '8'], MESSY)).toMatchObject({
    rows: 4,
    columns: [
      { name: 'y', type: 'number', missing: 1, min: 2, max: 6 },
      { name: 'x' },
      { name: 'notes', type: 'unreadable', code: 'stray-text', reason: expect.stringContaining('line 4') },
      { name: 'g', type: 'category', missing: 0, levels: ['a', 'b'], counts: [1, 3] },
      { name: 'day', type: 'date', missing: 1, min: '2020-03-14', max: '2020-03-16' },
    ],
  });
  expect(tauline(['describe', 'formats/pandas-hive']).stdout).toMatch(
    /^24 rows.*\ntown +category +0 +3 levels: Bern \(8\)/s,
  );
});

it('an absent column is named, with the cure if the file was misread', () => {
  const error = (input) => tauline(['fit', '-', '--formula', 'spend ~ wage'], input).stderr;
  expect(error('y,x\n1,1\n2,3\n')).toMatch(/no column "(spend|wage)". Choose from: y, x/);
  expect(error('spend:wage\na:1\nb:3\n')).toMatch(/one column.*--delimiter/);
  expect(error('Bern,1.5\nBasel,3\n')).toMatch(/--column-names/);
});

it('a sheet is found by a name that looks like a number', () => {
  const fit = json(['fit', 'awkward-files/sheet-names.xlsx', '--sheet', '01', '--formula', 'y ~ x']);
  expect(fit.coefficients[1].estimate).toBeCloseTo(100, 9);
});

it('a messy column stops only a fit that uses it', () => {
  const fit = json(['fit', '-', '--formula', 'y ~ . - notes - g - day'], MESSY);
  expect([fit.rowsUsed, fit.coefficients[1].estimate]).toEqual([4, expect.closeTo(2, 9)]);
  expect(tauline(['fit', '-', '--formula', 'y ~ .'], MESSY).stderr).toMatch(/^Error: .*line 4, column "notes"/);
});
