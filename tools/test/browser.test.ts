// The report and Web Workers in Chromium.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { executablePath, openTab, overflows, PHONE } from './chromium';
import { User } from './playground-user';

const folder = mkdtempSync(join(tmpdir(), 'tauline-browser-'));
const hostile = '<img src=x onerror=alert(1)></td>';
const table = `y,${hostile},note\n${Array.from({ length: 30 }, (_, i) => `${i === 3 ? '' : 2 * i + Math.sin(i)},${i},a`).join('\n')}\n`;
const formula = `y ~ \`${hostile}\``;
let tab;

afterAll(() => rmSync(folder, { recursive: true }));

const command = (...args) =>
  execFileSync(process.execPath, [join(import.meta.dirname, '../../packages/cli/bin/tauline.js'), ...args], {
    cwd: folder,
    stdio: 'pipe',
  });

describe.runIf(executablePath)('in Chromium', () => {
  beforeAll(async () => {
    tab = await openTab();
    writeFileSync(join(folder, 'my data.csv'), table);
  });
  afterAll(() => tab.close());

  it('the report has the tables, charts, warnings and command, with names as text', async () => {
    command('fit', 'my data.csv', '--formula', formula, '--report', 'fit.html');
    await tab.open(join(folder, 'fit.html'), PHONE);
    const { page, incidents } = tab;
    expect(await page.getByRole('table').first().textContent()).toContain(hostile);
    expect(await page.locator('svg[role=img]').first().textContent()).toContain(hostile);
    expect(await page.locator('.warnings').textContent()).toMatch(/1 row/);
    expect(await page.locator('pre').textContent()).toBe(
      `tauline fit 'my data.csv' --formula '${formula}' --report fit.html`,
    );
    expect([await page.locator('img, script').count(), await overflows(page), incidents]).toEqual([0, false, []]);
    expect(await new User(page).barriers()).toEqual([]);
  });

  it('a simulation has a report too', async () => {
    command('simulate', 'copula', '--correlation', '0.5', '--report', 'run.html');
    await tab.open(join(folder, 'run.html'));
    const { page } = tab;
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
    const { page } = tab;
    await page.goto('about:blank');
    await page.addScriptTag({ content: main, type: 'module' });
    await page.waitForFunction(() => globalThis.draw);
    const draw = (script) => page.evaluate((text) => globalThis.draw(text), script);
    const inline = await draw(undefined);
    expect(inline).toHaveLength(30);
    expect(await draw(bundle('serve(tl);'))).toEqual(inline);
    await expect(draw('throw new Error("broken script")')).rejects.toThrow(/A worker stopped .* broken script/);
  });
});
