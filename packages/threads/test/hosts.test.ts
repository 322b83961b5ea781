import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { afterAll, expect, it } from 'vitest';

const cache = join(import.meta.dirname, '../../../.cache');
mkdirSync(cache, { recursive: true });
const cwd = mkdtempSync(join(cache, 'hosts-'));
afterAll(() => rmSync(cwd, { recursive: true }));

const APPLICATION = `
  import { createRuntime } from '@tauline/core';
  import { linear } from '@tauline/linear';
  import { threads } from '@tauline/threads';

  console.log('"started"');
  let started = false;
  process.on('worker', () => (started = true));
  const x = Array.from({ length: 200 }, (_, i) => i % 17);
  const data = { x, y: x.map((value, i) => value + 9 * Math.sin(i)) };
  const options = { formula: 'y ~ x', inference: 'bootstrap', replicates: 20 };
  const fit = (executor) => createRuntime().use(linear).fit('linear', data, { ...options, executor });
  const executor = threads({ workers: 2, startAfter: 0 });
  Promise.all([fit(executor), fit()]).then(([there, here]) => {
    const warnings = there.warnings.filter(({ code }) => code === 'threads-unavailable').map(({ message }) => message);
    console.log(JSON.stringify({ started, warnings, there: there.coefficients, here: here.coefficients }));
    return executor.close();
  });`;

/** Runs the application, which must start once and give the numbers of the inline fit. */
function outcome(args, env = {}) {
  const settings = { cwd, input: APPLICATION, env: { ...process.env, ...env }, encoding: 'utf8' } as const;
  const lines = execFileSync(process.execPath, args, settings).trim().split('\n');
  expect(lines).toHaveLength(2);
  const { there, here, ...rest } = JSON.parse(lines[1]);
  expect(there).toEqual(here);
  return rest;
}

function bundled(name, settings) {
  const stdin = { contents: APPLICATION, resolveDir: cwd };
  const outfile = join(cwd, name);
  buildSync({ stdin, outfile, bundle: true, platform: 'node', tsconfigRaw: {}, logLevel: 'error', ...settings });
  return outfile;
}

it.each([
  ['an ES module', 'whole.mjs', { format: 'esm' }],
  ['CommonJS', 'whole.cjs', { format: 'cjs' }],
  ['plugins alone', 'plugins.mjs', { format: 'esm', external: ['@tauline/threads'] }],
])('a bundle of %s runs inline, and a warning names the cure', (_, name, settings) => {
  expect(outcome([bundled(name, settings)])).toEqual({
    started: false,
    warnings: [expect.stringContaining('Leave "@tauline/*" out of the bundle')],
  });
});

it('that cure gives threads', () => {
  const file = bundled('cured.mjs', { format: 'esm', external: ['@tauline/*'] });
  expect(outcome([file])).toEqual({ started: true, warnings: [] });
});

it('a script on standard input has threads', () => {
  expect(outcome(['--max-old-space-size=900', '--input-type=module'])).toEqual({ started: true, warnings: [] });
});

it('a thread that cannot start leaves the work to the calling thread', () => {
  const refuse = `import{isMainThread}from'node:worker_threads';if(!isMainThread)throw(Error('forbidden'))`;
  const file = bundled('refused.mjs', { format: 'esm', external: ['@tauline/*'] });
  const { warnings } = outcome(['--import', `data:text/javascript,${refuse}`, file]);
  expect(warnings).toEqual([expect.stringContaining('A thread cannot be started: forbidden')]);
});
