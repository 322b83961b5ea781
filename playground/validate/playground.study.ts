// What takes too long for the tests: every example and download, every view under axe-core, and a million rows.
import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { readTable } from '@tauline/io';
import { describe, expect, it } from 'vitest';
import { root } from '../../tools/packages.js';
import { executablePath, LAPTOP, overflows, PHONE } from '../../tools/test/chromium';
import { Bench, rowsOf } from '../../tools/test/playground-bench';
import type { User } from '../../tools/test/playground-user';
import { QUESTIONS } from '../src/logic/questions';

const MILLION = 1_000_000;
/** A longer pause of the page's own thread would be felt as a freeze. */
const LONGEST_PAUSE_MS = 1000;
const REPEATED: Record<string, ['Coefficients' | 'Statistics', string]> = {
  linear: ['Coefficients', 'estimate'],
  censored: ['Coefficients', 'estimate'],
  'simulate compound': ['Statistics', 'mean'],
};

async function tryExample(user: User, topic: string, number: number): Promise<void> {
  await user.goTo('Start');
  await user.shown('.cards button').filter({ hasText: topic }).click();
  await user.hears(`Result ${number} is ready`);
  await user.shown('svg[role=img]').waitFor();
  await user.shown('.set-table').waitFor();
}

async function timed(work: () => Promise<unknown>): Promise<number> {
  const began = performance.now();
  await work();
  return Math.round(performance.now() - began);
}

describe.runIf(executablePath)('the playground', () => {
  const bench = new Bench();

  it('runs every example and predicts from it, and its commands and code repeat each kind of job', async () => {
    const user = await bench.visit();
    let count = 0;
    for (const { topic, example } of QUESTIONS) {
      count += example.steps.length;
      await tryExample(user, topic, count);
      for (const { file } of example.steps) copyFileSync(join(root, 'test-data', file), join(bench.folder, file));
      const repeated = REPEATED[example.steps[example.steps.length - 1].method];
      if (repeated) await bench.expectRepeats(user, repeated[0], [repeated[1]]);
      await user.goTo('Predict');
      await user.shown('.set-table').waitFor();
    }

    await tryExample(user, 'What comes next', ++count);
    await user.field('Model').selectOption('backtest');
    await user.fits(++count);
    await bench.expectRepeats(user, 'Statistics', ['loss']);

    await tryExample(user, 'What moves', ++count);
    await user.field('Form of the response').selectOption('log(x)');
    await user.field('Question').selectOption('boosted');
    await user.fits(++count);
    await user.goTo('Compare');
    await user.button('Find which predicts best').click();
    await user.hears(`Result ${count + 1} is ready`);
    await bench.expectRepeats(user, 'Statistics', ['loss']);
  });

  it('sets two fits side by side, and keeps odd names as text in every download', async () => {
    const user = await bench.visit();
    await user.opens(bench.file('odd.csv', ['y', 'R&D_%|<b>', '=1+1'], 40, (i) => [i + Math.sin(i), i, 'ab'[i % 2]]));
    await user.hears('40 rows');
    await user.option('formula').fill('y ~ `R&D_%|<b>`');
    await user.fits(1);
    expect(String(await user.downloads('Download the chart as SVG'))).toMatch(/^<svg.*R&#38;D/s);
    // The width of a PNG stands in its header.
    expect((await user.downloads('Download the chart as PNG')).readUInt32BE(16)).toBe(3 * 720);
    expect(String(await user.downloads('Download the report'))).toMatch(/<svg.*tauline fit/s);
    await user.page.getByRole('checkbox', { name: '=1+1' }).check();
    await user.fits(2);

    await user.goTo('Compare');
    expect(await user.shown('.set-table').first().textContent()).toMatch(/\(1\) linear.*\(2\) linear/s);
    const { frame } = await readTable(await user.downloads('Download Coefficients as Excel'));
    expect(frame.factor('term').levels).toContain('=1+1[b]');
    expect(String(await user.downloads('Download Coefficients as LaTeX'))).toContain('R\\&D\\_\\%');
    expect(String(await user.downloads('Download Coefficients as HTML'))).not.toContain('<b>');
    expect(String(await user.downloads('Download Coefficients as Word'))).toMatch(/^PK.*word\/document.xml/s);
  });

  it.each([
    ['a laptop', 'light', LAPTOP],
    ['a laptop', 'dark', LAPTOP],
    ['a phone', 'light', PHONE],
    ['a phone', 'dark', PHONE],
  ] as const)('has no barrier in any view on %s, in the %s theme', async (_, colorScheme, device) => {
    const user = await bench.visit({ ...device, colorScheme });
    await tryExample(user, 'What range', 1);
    await tryExample(user, 'What moves', 2);
    for (const view of await user.page.locator('nav button').allTextContents()) {
      await user.goTo(view);
      await user.page.locator('.pane:not([hidden])').last().locator('*').first().waitFor();
      await user.waits();
      await user.page.evaluate(() => document.querySelectorAll('details').forEach((fold) => (fold.open = true)));
      expect([view, await user.barriers(), await overflows(user.page)]).toEqual([view, [], false]);
    }
  });

  it('stays responsive with a million rows, and can cancel', async () => {
    const path = bench.file('million.csv', ['y', 'x', 'z', 'group'], MILLION, (i) => {
      const x = (i % 1000) / 100;
      return [Number((1 + 2 * x + Math.sin(i * i)).toFixed(4)), x, Number(Math.cos(i).toFixed(4)), 'abc'[i % 3]];
    });
    const user = await bench.visit();
    await user.page.evaluate(`
      window.longest = 0;
      new PerformanceObserver((tasks) => (longest = Math.max(longest, ...tasks.getEntries().map((task) => task.duration))))
        .observe({ type: 'longtask' });`);
    const times: Record<string, number> = {};
    times.read = await timed(() => user.opens(path).then(() => user.hears('1,000,000 rows')));
    await user.option('formula').fill('y ~ x');
    await user.option('tau').fill('0.1, 0.5, 0.9');
    times.fitAndChart = await timed(() => user.fits(1).then(() => user.shown('svg[role=img]').waitFor()));
    expect(Number((await rowsOf(user, 'Coefficients'))[3].estimate)).toBeCloseTo(2, 1);

    await user.option('formula').fill('y ~ x + z + group');
    await user.option('inference').selectOption('bootstrap');
    await user.page.keyboard.press('Control+Enter');
    await user.page.locator('progress[value]').waitFor();
    await user.goTo('Data');
    await user.goTo('Results');
    times.cancel = await timed(() =>
      user
        .button('Cancel')
        .click()
        .then(() => user.hears('Cancelled')),
    );
    expect(times.cancel).toBeLessThan(LONGEST_PAUSE_MS);

    await user.goTo('Predict');
    await user.field('Rows come from').selectOption({ label: 'million.csv' });
    times.predict = await timed(() => user.shown('.help').filter({ hasText: 'of 1,000,000 rows' }).waitFor());
    const predictions = String(await user.downloads('Download Predictions as CSV'));
    expect(predictions.trim().split('\n')).toHaveLength(MILLION + 1);
    times.longestPause = await user.page.evaluate<number>('longest');
    console.table({ milliseconds: times });
    expect(times.longestPause).toBeLessThan(LONGEST_PAUSE_MS);
  });
});
