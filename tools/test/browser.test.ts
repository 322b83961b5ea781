// The report, the playground and Web Workers in Chromium. CHROMIUM names its executable, if that is not on the PATH.
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { tauline } from '@tauline/all';
import { buildSync } from 'esbuild';
import { chromium } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { buildPlayground } from '../../playground/build.js';

const executablePath = process.env.CHROMIUM ?? spawnSync('which', ['chromium'], { encoding: 'utf8' }).stdout?.trim();
const folder = mkdtempSync(join(tmpdir(), 'tauline-browser-'));
const hostile = '<img src=x onerror=alert(1)></td>';
const table = `y,${hostile},note\n${Array.from({ length: 30 }, (_, i) => `${i === 3 ? '' : 2 * i + Math.sin(i)},${i},a`).join('\n')}\n`;
const formula = `y ~ \`${hostile}\``;
let browser, playground;

afterAll(() => rmSync(folder, { recursive: true }));

/** Opens a file, and collects the errors, dialogs and requests for anything else. */
async function open(path, viewport = { width: 1200, height: 900 }) {
  const page = await browser.newPage({ viewport });
  const incidents = [];
  page.on('pageerror', (error) => incidents.push(error.message));
  page.on('console', (message) => message.type() === 'error' && incidents.push(message.text()));
  page.on('dialog', (dialog) => incidents.push(dialog.message()) && dialog.dismiss());
  page.on('request', (request) => /^(file|blob|data):/.test(request.url()) || incidents.push(request.url()));
  await page.goto(pathToFileURL(path).href);
  return { page, incidents };
}

const says = (page, text) => page.locator('#status', { hasText: text }).waitFor({ timeout: 90_000 });
const overflows = (page) => page.evaluate(() => document.documentElement.scrollWidth > innerWidth);
const command = (...args) =>
  execFileSync(process.execPath, [join(import.meta.dirname, '../../packages/cli/bin/tauline.js'), ...args], {
    cwd: folder,
    stdio: 'pipe',
  });

describe.runIf(executablePath)('in Chromium', () => {
  beforeAll(async () => {
    [browser, playground] = await Promise.all([chromium.launch({ executablePath }), buildPlayground()]);
    writeFileSync(join(folder, 'my data.csv'), table);
  });
  afterAll(() => browser.close());

  it('the report has the tables, charts, warnings and command, with names as text', async () => {
    command('fit', 'my data.csv', '--formula', formula, '--report', 'fit.html');
    const { page, incidents } = await open(join(folder, 'fit.html'), { width: 360, height: 700 });
    expect(await page.getByRole('region', { name: 'coefficients' }).textContent()).toContain(hostile);
    expect(await page.locator('svg[role=img]').first().textContent()).toContain(hostile);
    expect(await page.locator('.warnings').textContent()).toMatch(/1 row/);
    expect(await page.locator('pre').textContent()).toBe(
      `tauline fit 'my data.csv' --formula '${formula}' --report fit.html`,
    );
    expect([await page.locator('img, script').count(), await overflows(page), incidents]).toEqual([0, false, []]);
  });

  it('a simulation has a report too', async () => {
    command('simulate', 'copula', '--correlation', '0.5', '--report', 'run.html');
    const { page } = await open(join(folder, 'run.html'));
    expect(await page.locator('h1, h2').allTextContents()).toEqual([
      'Simulation copula',
      'Results',
      'Details',
      'To repeat this',
    ]);
  });

  it('Web Workers give the numbers of the calling thread, and an error if their script is broken', async () => {
    const bundle = (code) => {
      const contents = `import { createRuntime } from '@tauline/core';
        import { linear } from '@tauline/linear';
        import { bootstrap, resample } from '@tauline/resample';
        import { serve, webWorkers } from '@tauline/threads/web';
        const tl = createRuntime().use(linear).use(resample);
        ${code}`;
      const options = { format: 'esm', define: { 'import.meta.url': '""' }, tsconfigRaw: {}, logLevel: 'error' };
      const stdin = { contents, resolveDir: import.meta.dirname };
      return buildSync({ stdin, bundle: true, write: false, ...options }).outputFiles[0].text;
    };
    const main = bundle(`globalThis.draw = async (script) => {
      const url = URL.createObjectURL(new Blob([script], { type: 'text/javascript' }));
      const executor = script && webWorkers(() => new Worker(url), { workers: 2, startAfter: 0 });
      const x = Array.from({ length: 60 }, (_, i) => i);
      const data = { x, y: x.map((value) => value + Math.sin(value)) };
      const { draws } = await bootstrap(tl, 'linear', data, { formula: 'y ~ x' }, { replicates: 30, executor });
      await executor?.close();
      return draws.map((each) => [...each]);
    };`);
    const page = await browser.newPage();
    await page.addScriptTag({ content: main, type: 'module' });
    await page.waitForFunction(() => globalThis.draw);
    const draw = (script) => page.evaluate((text) => globalThis.draw(text), script);
    const inline = await draw(undefined);
    expect(inline).toHaveLength(30);
    expect(await draw(bundle('serve(tl);'))).toEqual(inline);
    await expect(draw('throw new Error("broken script")')).rejects.toThrow(/A worker stopped .* broken script/);
  });

  it('the playground fits every example, and sends nothing', async () => {
    const { page, incidents } = await open(playground);
    await says(page, 'Done');
    // The median slope of Engel's data, as R gives it.
    expect(await page.getByRole('region', { name: 'coefficients' }).textContent()).toContain('0.56018');
    expect(await page.locator('#model option').count()).toBe(tauline.models.length);
    for (let k = 1; k < (await page.locator('#example option:enabled').count()); k++) {
      await page.selectOption('#example', String(k));
      await page.click('#fit');
      await says(page, 'Done');
      expect(await page.locator('#result svg[role=img]').count()).toBeGreaterThan(0);
    }
    expect(incidents).toEqual([]);
  });

  it('takes a dropped file by keyboard on a narrow screen, and gives a fit that Node can use', async () => {
    const { page, incidents } = await open(playground, { width: 360, height: 700 });
    await says(page, 'Done');
    await page.evaluate((text) => {
      const dataTransfer = new DataTransfer();
      dataTransfer.items.add(new File([text], 'mine.csv'));
      dispatchEvent(new DragEvent('drop', { dataTransfer }));
    }, table);
    await page.locator('#data', { hasText: hostile }).waitFor();
    const tabTo = async (id) => {
      for (let k = 0; k < 30 && (await page.evaluate(() => document.activeElement.id)) !== id; k++)
        await page.keyboard.press('Tab');
    };
    const enter = async (text) => {
      await page.keyboard.press('Control+A');
      await page.keyboard.insertText(text);
      await page.keyboard.press('Enter');
    };
    await tabTo('main-options-formula');
    await enter('y ~ nte');
    await page.locator('#error', { hasText: 'Did you mean "note"' }).waitFor();
    await enter(formula);
    await says(page, 'Done');
    expect(await page.getByRole('region', { name: 'coefficients' }).textContent()).toContain(hostile);
    expect([await page.locator('img').count(), await overflows(page), incidents]).toEqual([0, false, []]);
    await tabTo('download');
    const [saved] = await Promise.all([page.waitForEvent('download'), page.keyboard.press('Enter')]);
    const [predicted] = tauline.load(readFileSync(await saved.path(), 'utf8')).predict({ [hostile]: [10] })
      .quantiles[2];
    expect(Math.abs(predicted - 20)).toBeLessThan(1);
  });

  it('shows the progress of long work, cancels it, and works again', async () => {
    const { page } = await open(playground);
    await says(page, 'Done');
    await page.getByText('More options').click();
    await page.getByLabel('inference', { exact: true }).selectOption('bootstrap');
    await page.getByLabel('replicates', { exact: true }).fill('1000000');
    await page.click('#fit');
    await page.locator('progress[value]').waitFor();
    await page.click('#cancel');
    await says(page, 'Cancelled');
    await page.getByLabel('replicates', { exact: true }).fill('50');
    await page.click('#fit');
    await says(page, 'Done');
    expect(await page.locator('#download').isEnabled()).toBe(true);
  });
});
