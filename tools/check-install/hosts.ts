// The same fit wherever users run one. Each host must give the numbers that Node gives on its calling thread.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { copyFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { chromium } from 'playwright-core';
import { SINGLE_FILE } from '../release/single-file.js';
import { run, runModule } from './project';

/** These are installed for the check alone, since every installation from git fetches the root's own tools. */
export const HOSTS = { bun: '1.5.0', deno: '2.9.6', vite: '8.4.4' };

export const CHROMIUM = process.env.CHROMIUM ?? spawnSync('which', ['chromium'], { encoding: 'utf8' }).stdout?.trim();

interface Outcome {
  readonly figures: string[];
  readonly inline: boolean;
}

/** Code that prints an Outcome, given `tauline` and `executor`. */
const FIT = `
  const x = Array.from({ length: 200 }, (_, i) => i % 17);
  const data = { x, y: x.map((value, i) => value + ((i * i * 7919) % 1013) / 100) };
  const fit = await tauline.fit('linear', data, { formula: 'y ~ x', inference: 'bootstrap', replicates: 20, executor });
  await executor?.close();
  const figures = fit.coefficients.flatMap(({ estimate, stdError }) => [estimate.toFixed(8), stdError.toFixed(8)]);
  console.log(JSON.stringify({ figures, inline: fit.warnings.some(({ code }) => code === 'threads-unavailable') }));`;

const ON_THREADS = `
  import { tauline } from '@tauline/all';
  import { threads } from '@tauline/threads';
  const executor = threads({ workers: 2, startAfter: 0 }); ${FIT}`;

const onWebWorkers = (wholeFit: boolean): string => `
  const start = () => new Worker(new URL('./worker.js', import.meta.url), { type: 'module' });
  const executor = webWorkers(start, { workers: 2, startAfter: 0, wholeFit: ${wholeFit} }); ${FIT}`;

/** Opens the `index.html` of a folder, which is served without a socket, and gives the first line that it prints. */
async function printedByPage(folder: string): Promise<string> {
  const browser = await chromium.launch({ executablePath: CHROMIUM });
  try {
    const context = await browser.newContext();
    await context.route('**', (route) =>
      route.fulfill({ path: join(folder, new URL(route.request().url()).pathname) }),
    );
    const page = await context.newPage();
    const failed = new Promise<never>((_, reject) => page.on('pageerror', reject));
    const printed = Promise.race([page.waitForEvent('console'), failed]);
    const [message] = await Promise.all([printed, page.goto('http://localhost/index.html')]);
    return message.text();
  } finally {
    await browser.close();
  }
}

function writeSite(folder: string, script: string, worker: string): string {
  mkdirSync(folder);
  const page = `<!doctype html><link rel="icon" href="data:,"><script type="module">${script}</script>`;
  writeFileSync(join(folder, 'index.html'), page);
  writeFileSync(join(folder, 'worker.js'), `${worker} serve(tauline);`);
  return folder;
}

/** A project that has the packed packages and the `HOSTS`. */
export class Hosts {
  readonly #figures: string[];

  constructor(private readonly folder: string) {
    const inline = `import { tauline } from '@tauline/all'; const executor = undefined; ${FIT}`;
    this.#figures = JSON.parse(runModule(folder, inline)).figures;
    writeFileSync(join(folder, 'on-threads.mjs'), ON_THREADS);
  }

  #expect(printed: string, inline: boolean): void {
    const expected: Outcome = { figures: this.#figures, inline };
    assert.equal(printed.trim(), JSON.stringify(expected));
  }

  /** A bundle of everything runs where nothing is installed, inline. One without Tauline has threads. */
  esbuild(elsewhere: string): void {
    const entryPoints = [join(this.folder, 'on-threads.mjs')];
    const settings = { entryPoints, bundle: true, platform: 'node', format: 'esm' } as const;
    buildSync({ ...settings, outfile: join(elsewhere, 'whole.mjs') });
    this.#expect(run(elsewhere, 'node whole.mjs'), true);
    buildSync({ ...settings, external: ['@tauline/*'], outfile: join(this.folder, 'thin.mjs') });
    this.#expect(run(this.folder, 'node thin.mjs'), false);
  }

  standardInput(): void {
    this.#expect(run(this.folder, 'node --input-type=module < on-threads.mjs'), false);
  }

  bun(): void {
    this.#expect(run(this.folder, 'npx --no -- bun --no-install on-threads.mjs'), false);
  }

  deno(): void {
    this.#expect(run(this.folder, 'npx --no -- deno run --allow-read --allow-env --allow-sys on-threads.mjs'), false);
  }

  async vite(): Promise<void> {
    const imports = `import { tauline } from '@tauline/all'; import { serve, webWorkers } from '@tauline/threads/web';`;
    const site = writeSite(join(this.folder, 'site'), imports + onWebWorkers(false), imports);
    run(this.folder, 'npx --no -- vite build site');
    this.#expect(await printedByPage(join(site, 'dist')), false);
  }

  async singleFile(release: string): Promise<void> {
    const imports = `import { readTable, drawChart, serve, tauline, webWorkers } from './${SINGLE_FILE}';`;
    const readAndDraw = `
      const { frame } = await readTable(new Blob(['x,y\\n1,2\\n2,3\\n3,7\\n4,8\\n5,10']));
      const { charts } = await tauline.fit('linear', frame, { formula: 'y ~ x' });
      document.body.append(drawChart(Object.values(charts)[0]));`;
    const site = writeSite(join(this.folder, 'page'), imports + readAndDraw + onWebWorkers(true), imports);
    copyFileSync(join(release, SINGLE_FILE), join(site, SINGLE_FILE));
    this.#expect(await printedByPage(site), false);
  }
}
