// CHROMIUM names the browser's executable, if that is not on the PATH.
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { chromium } from 'playwright-core';
import { expect, it } from 'vitest';
import { bytesOf, names, read } from './files';

const executablePath = process.env.CHROMIUM ?? spawnSync('which', ['chromium'], { encoding: 'utf8' }).stdout?.trim();

it.runIf(executablePath)('every format reads in Chromium as it does in Node', async () => {
  const entryPoints = [join(import.meta.dirname, '../../src/index.ts')];
  const [bundle] = buildSync({
    entryPoints,
    bundle: true,
    write: false,
    globalName: 'io',
    logLevel: 'error',
  }).outputFiles;
  const browser = await chromium.launch({ executablePath });
  try {
    const page = await browser.newPage();
    await page.addScriptTag({ content: bundle.text });
    for (const name of names.filter((each) => each.startsWith('visits'))) {
      const inBrowser = await page.evaluate(
        async (bytes) => JSON.stringify((await globalThis.io.readTable(Uint8Array.from(bytes))).frame),
        [...bytesOf(name)],
      );
      expect(inBrowser, name).toBe(JSON.stringify((await read(name)).frame));
    }
  } finally {
    await browser.close();
  }
});
