import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../packages.js';
import { run, runModule } from './project';

const TYPED_USE = `
import { createRuntime } from '@tauline/core';
import { expectile } from './expectile.js';

const runtime = createRuntime().use(expectile);
await runtime.fit('expectile', [], { formula: 'y ~ x', maxRounds: 9 });
// @ts-expect-error A misspelt model.
await runtime.fit('expectil', [], { formula: 'y ~ x' });
// @ts-expect-error A misspelt option.
await runtime.fit('expectile', [], { formula: 'y ~ x', maxRound: 9 });
// @ts-expect-error A value of the wrong type.
await runtime.fit('expectile', [], { formula: 'y ~ x', maxRounds: 'nine' });
`;

const ON_THREADS = `
import assert from 'node:assert/strict';
import { tauline } from '@tauline/all';
import { bootstrap } from '@tauline/resample';
import { threads } from '@tauline/threads';
import { expectile } from './out/expectile.js';

const x = Array.from({ length: 60 }, (_, i) => i);
const data = { x, y: x.map((i) => i + 9 * Math.sin(i)) };
const draw = (executor) => bootstrap(tauline.use(expectile), 'expectile', data, { formula: 'y ~ x' }, { replicates: 20, executor });
let workers = 0;
process.on('worker', () => workers++);
const executor = threads({ workers: 2, startAfter: 0 });
assert.deepEqual((await draw(executor)).draws, (await draw()).draws);
await executor.close();
assert.ok(workers > 0, 'No thread was started.');
`;

/** Builds the worked example of the plugin guide in a project that has only the packed packages. */
export function checkOutsidePlugin(folder: string): void {
  const guide = readFileSync(join(root, 'docs/extending/plugins.md'), 'utf8');
  for (const [, name, code] of guide.matchAll(/^```ts file=(\S+)\n([^]*?)^```/gm))
    writeFileSync(join(folder, name), code);
  writeFileSync(join(folder, 'typed-use.ts'), TYPED_USE);
  run(
    folder,
    'npx --no -- tsc --strict --skipLibCheck --target es2023 --module nodenext --outDir out expectile.ts typed-use.ts',
  );
  assert.match(run(folder, 'npx --no vitest run expectile.test.ts'), /Tests +\d\d+ passed/);
  runModule(folder, ON_THREADS);

  const fit = 'npx --no tauline fit engel.csv --plugin ./out/expectile.js --model expectile';
  assert.match(run(folder, `${fit} --help`), /--max-rounds <\w+> +The most rounds/);
  // The middle expectile is the least-squares fit, whose slope in R is 0.4852.
  const { coefficients } = JSON.parse(run(folder, `${fit} --formula "foodexp ~ income" --json`));
  assert.equal(coefficients[1].estimate.toFixed(4), '0.4852');
  // Its covariance is White's, which in R gives the slope the standard error 0.05177.
  const asked = '--margins --contrast "2 * income" --joint-test income --save expectile.json --json';
  const { tables } = JSON.parse(run(folder, `${fit} --formula "foodexp ~ income" ${asked}`));
  assert.equal(tables.margins[0].stdError.toFixed(5), '0.05177');
  assert.equal((tables.contrast[0].stdError / 2).toFixed(5), '0.05177');
  assert.equal(Math.sqrt(tables.jointTest[0].statistic).toFixed(2), '9.37');
  const predict = 'npx --no tauline predict expectile.json engel.csv --plugin ./out/expectile.js --interval';
  assert.match(run(folder, predict), /^q0.5,stdError0.5,lower0.5,upper0.5/);
  assert.match(run(folder, `${fit} --formula "foodexp ~ income" --tau 0.9 --max-rounds 1 2>&1`, 1), /No fit at 0.9/);
}
