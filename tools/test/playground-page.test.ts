// Whole jobs on the playground, in Chromium. The longer checks are in playground/validate.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createRuntime } from '@tauline/core';
import { linear } from '@tauline/linear';
import { describe, expect, it } from 'vitest';
import { executablePath, overflows, PHONE } from './chromium';
import { Bench, rowsOf } from './playground-bench';

const HOSTILE = '<img src=x onerror=alert(1)></td>';
const tauline = createRuntime().use(linear);
const noise = (i) => Math.sin(7 * i) / 10;
const estimates = async (user) => (await rowsOf(user, 'Coefficients')).map((row) => Number(row.estimate));

describe.runIf(executablePath)('the playground', () => {
  const bench = new Bench();

  it('takes a file to a table, a chart and predictions by keyboard alone, on a phone in the dark', async () => {
    const user = await bench.visit({ ...PHONE, colorScheme: 'dark' });
    const { keyboard } = user.page;
    const path = bench.file('mine.csv', ['y', HOSTILE, 'job'], 40, (i) => [
      i === 3 ? '' : 2 * i + 10 * (i % 2) + noise(i),
      i,
      'ab'[i % 2],
    ]);
    const press = async (control, key = 'Enter', way = 'Tab') => {
      await user.tabsTo(control, way);
      await keyboard.press(key);
    };
    await user.tabsTo(user.button('Open your file…'));
    await user.opens(path, 'Open your file…');
    await user.hears('40 rows and 3 columns');
    await user.waits();
    expect(await user.shown('.columns tbody tr').first().locator('td').nth(1).textContent()).toBe('1');

    await press(user.button('Next: the model'));
    await press(user.field('Response'), 'ArrowDown');
    await press(user.page.getByRole('checkbox', { name: HOSTILE }), 'Space');
    await keyboard.press('ArrowDown');
    await keyboard.press('Space');
    expect(await user.option('formula').inputValue()).toBe(`y ~ \`${HOSTILE}\` + job`);
    await user.tabsTo(user.option('tau'));
    await keyboard.insertText('c(0.25, 0.5)');
    await keyboard.press('Enter');
    await user.hears('Result 1 is ready');
    await user.shown('svg[role=img]').waitFor();
    expect(await user.shown('.set-table').textContent()).toContain(HOSTILE);
    expect(await user.barriers()).toEqual([]);
    expect(
      await user
        .shown('svg[role=img] > rect')
        .first()
        .evaluate((paper) => getComputedStyle(paper).fill),
    ).toBe('rgb(20, 24, 30)');

    await user.tabsTo(user.button('Save fit'));
    const saved = tauline.load(String(await user.downloads('Save fit')));
    expect(saved.predict({ [HOSTILE]: [10], job: ['a'] }).quantiles[1][0]).toBeCloseTo(20, 0);
    await press(user.page.locator('nav button', { hasText: 'Predict' }), 'Enter', 'Shift+Tab');
    await user.tabsTo(user.field(`${HOSTILE}, row 1`));
    await keyboard.insertText('100');
    await press(user.field('job, row 1'), 'ArrowDown');
    await user
      .shown('.set-table')
      .filter({ hasText: /100\s*b\s*2(09|10)\./ })
      .waitFor();
    expect([await user.page.locator('img').count(), await overflows(user.page)]).toEqual([0, false]);
  });

  it('gives a command and code that repeat a fit with odd names', async () => {
    const user = await bench.visit();
    const names = ["it's $y", 'R&D_%|<b>', '=1+1', '[w]', 'a, "b"', 'x`\\'];
    const path = bench.file("-Bob's [1] data.csv", names, 90, (i) => [
      i === 5 ? -99 : 1 + i / 10 + (i % 3) + 5 * noise(i),
      i,
      i % 3,
      1 + (i % 4),
      i % 2 ? 'p' : 'q',
      Math.cos(i),
    ]);
    await user.opens(path);
    await user.hears('90 rows');
    await user.page.getByText('Reading options').click();
    await user.field('Missing values').fill('-99');
    await user.page.keyboard.press('Enter');
    await user.shown('.columns .gaps').waitFor();
    await user.field('Type of =1+1').selectOption('category');
    await user.hears('now read as: Category');
    await user.field('Response').selectOption(names[0]);
    for (const name of [names[1], names[2], names[5]]) await user.page.getByRole('checkbox', { name }).check();
    await user.option('weights').selectOption('[w]');
    await user.option('tau').fill('0.25;0.5');
    await user.page.getByText('More options', { exact: true }).click();
    await user.button('Pick the columns of Separately by').click();
    await user.field('Separately by').getByRole('checkbox', { name: names[4] }).check();
    await user.option('bootstrap').fill('10');
    await user.option('seed').fill('7');
    await user.fits(1);
    await bench.expectRepeats(user, 'Coefficients', ['estimate', 'stdError']);
  });

  it('shows all of a wide file, advises in its own words, and predicts from a saved fit', async () => {
    const user = await bench.resume();
    writeFileSync(join(bench.folder, 'bare.csv'), '1,2\n3,4\n5,7\n');
    await user.opens(join(bench.folder, 'bare.csv'));
    await user.hears('Name the columns with “Column names”');
    await user.page.locator('#reading-columnNames[aria-invalid=true]:focus').waitFor();
    await user.page.keyboard.insertText('a, b');
    await user.page.keyboard.press('Enter');
    await user.hears('3 rows and 2 columns');

    const names = Array.from({ length: 61 }, (_, j) => `v${j + 1}`);
    const wide = bench.file('wide.csv', names, 12, (i) =>
      names.map((_, j) => (i === 2 && j === 60 ? 'lost' : i * j + i)),
    );
    await user.opens(wide);
    await user.hears('61 columns');
    expect(await user.shown('.columns tbody th').allTextContents()).toEqual(names);
    await user.page.locator('select[aria-label="Type of v61"]').selectOption('number');
    await user.hears('Now missing in every column of this file: "lost"');

    const fit = await tauline.fit(
      'linear',
      { v1: [0, 1, 2, 3], y: [1, 3, 5, 7] },
      { formula: 'y ~ v1', inference: 'none' },
    );
    await user.page.evaluate((text) => {
      const dataTransfer = new DataTransfer();
      dataTransfer.items.add(new File([text], 'line.json'));
      dispatchEvent(new DragEvent('drop', { dataTransfer }));
    }, JSON.stringify(fit));
    await user.field('Rows come from').selectOption({ label: 'wide.csv' });
    const rows = await rowsOf(user, 'Predictions');
    expect(rows.map((row) => Math.round(row['q0.5']))).toEqual(rows.map((_, i) => 1 + 2 * i));
    expect(Object.keys(rows[0])).toEqual([...names, 'q0.5']);
  });

  it('keeps the files, the options and the results through every change', async () => {
    const user = await bench.visit();
    const sales = (slope) =>
      bench.file('sales.csv', ['y', 'x', 'w'], 30, (i) => [slope * i + noise(i), i, i === 0 ? 9 : 1]);
    await user.opens(sales(2));
    await user.hears('30 rows');
    await user.page.getByText('Reading options').click();
    await user.field('Missing values').fill('9');
    await user.page.keyboard.press('Enter');
    await user.option('formula').fill('y ~ x');
    await user.option('tau').fill('0.4 0.6');
    await user.option('weights').selectOption('w');
    await user.fits(1);

    // The same file, corrected on the disk.
    await user.opens(sales(3));
    await user.hears('30 rows');
    await user.fits(2);
    expect((await estimates(user))[1]).toBeCloseTo(3, 1);
    await user.field('Result').selectOption('1');
    expect((await estimates(user))[1]).toBeCloseTo(2, 1);
    expect(await user.shown('.about').textContent()).toMatch(
      /sales.csv \(before it was opened again\).*0.4 0.6.*28 rows used/,
    );

    // Another model and back, an example, and a second file.
    const form = () => Promise.all(['formula', 'tau', 'weights'].map((name) => user.option(name).inputValue()));
    await user.field('Question').selectOption('severity');
    await user.option('leftTruncation').fill('x');
    await user.field('Question').press('Home');
    await user.field('Question').selectOption('severity');
    expect(await user.option('leftTruncation').inputValue()).toBe('x');
    await user.field('Question').press('Home');
    await user.button('Try an example').click();
    await user.hears('Result 3 is ready');
    // The median slope of Engel's data, as R gives it.
    expect((await estimates(user))[5]).toBeCloseTo(0.56018055, 7);
    await user.field('Data').and(user.page.locator('select')).selectOption({ label: 'sales.csv' });
    expect(await form()).toEqual(['y ~ x', '0.4 0.6', 'w']);
    await user.opens(bench.file('later.csv', ['y', 'x', 'w'], 30, (i) => [i + noise(i), i, 9]));
    await user.hears('later.csv has 30 rows');
    await user.fits(4);
    expect(await user.shown('.about').textContent()).toContain('30 rows used.');

    // A mistake, and an option without effect.
    await user.page.getByText('More options', { exact: true }).click();
    expect(await user.option('replicates').count()).toBe(0);
    await user.option('formula').fill('y ~ xx');
    await user.option('seed').press('Enter');
    await user.hears('Did you mean "x"?');
    await user.page.locator('#option-formula[aria-invalid=true]:focus').waitFor();
    for (const each of [
      user.option('formula'),
      user.button('Fit'),
      user.button('Cancel').locator('..'),
      user.page.locator('#error'),
    ])
      expect(await user.sees(each)).toBe(true);
    expect(await user.shown('.about').textContent()).toContain('later.csv');
    await user.option('formula').fill('y ~ x');
    await user.field('Find an option').fill('replicates');
    await user.option('replicates').fill('1000000');
    await user.fits(5);
    expect(await user.shown('.warnings').textContent()).toContain('The option “Replicates” has no effect');

    // Cancelling ends the worker, and another has the earlier results.
    await user.option('inference').selectOption('bootstrap');
    await user.option('replicates').press('Enter');
    await user.page.locator('progress[value]').waitFor();
    expect(await user.sees(user.page.locator('footer'))).toBe(true);
    await user.button('Cancel').click();
    await user.hears('Cancelled');
    await user.field('Result').selectOption('2');
    expect((await estimates(user))[1]).toBeCloseTo(3, 1);
    await user.field('Table').selectOption('Average effects');
    await user
      .shown('.set-table')
      .filter({ hasText: /x\s*slope\s*0.4\s*(2\.99|3\.00)/ })
      .waitFor();

    // A chart is drawn again for a narrow window, and not shrunk.
    await user.shown('svg[role=img]').waitFor();
    await user.page.setViewportSize(PHONE);
    const scale = () =>
      user.shown('svg[role=img]').evaluate((svg) => [svg.getScreenCTM().a, svg.clientWidth <= innerWidth]);
    await expect.poll(scale).toEqual([1, true]);
  });
});
