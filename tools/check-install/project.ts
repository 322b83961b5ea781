import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { copyFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../packages.js';

const COMMAND_MILLISECONDS = 600_000;

// `npm run` points these at the checkout, and a user's project would see nothing of it.
const env = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^(npm_config_local_prefix|INIT_CWD|NODE_PATH|TSX_.*)$/.test(name)),
  ),
  NO_COLOR: '1',
  // Neither Deno nor Bun is to call home.
  DENO_NO_UPDATE_CHECK: '1',
  DO_NOT_TRACK: '1',
};

/** Runs a shell command and returns its standard output. Any other exit code than `expected` fails the check. */
export function run(cwd: string, command: string, expected = 0): string {
  const { status, stdout, stderr } = spawnSync(command, {
    cwd,
    env,
    shell: true,
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
    timeout: COMMAND_MILLISECONDS,
  });
  assert.equal(status, expected, `"${command}" exited with ${status} in ${cwd}:\n${stdout}${stderr}`);
  return stdout;
}

/** Makes a user's project, with a data file, and installs its dependencies. */
export function createProject(folder: string, manifest: object, install = 'npm install'): string {
  mkdirSync(folder);
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ private: true, type: 'module', ...manifest }));
  copyFileSync(join(root, 'test-data/engel.csv'), join(folder, 'engel.csv'));
  run(folder, `${install} --prefer-offline --no-audit --no-fund`);
  return folder;
}

export function runModule(folder: string, code: string): string {
  writeFileSync(join(folder, 'script.mjs'), code);
  return run(folder, 'node script.mjs').trim();
}

/** Code that prints a median, 2, given a runtime named `tauline`. */
export const PRINT_MEDIAN = `
  const fit = await tauline.fit('linear', { y: [1, 2, 9] }, { formula: 'y ~ 1', inference: 'none' });
  console.log(fit.coefficients[0].estimate?.toFixed(6));`;

export function checkCommand(folder: string): void {
  const fit = 'npx --no tauline fit engel.csv --formula "foodexp ~ income" --json --save fit.json';
  // The median slope of Engel's data (Koenker 2005).
  assert.equal(JSON.parse(run(folder, fit)).coefficients[1].estimate.toFixed(4), '0.5602');
  assert.match(
    run(folder, 'npx --no tauline predict fit.json engel.csv --out q.arrow && npx --no tauline models'),
    /linear/,
  );
  assert.match(
    run(folder, 'npx --no tauline fit q.arrow --formula "q0.5 ~ 1" --by absent 2>&1', 2),
    /no column "absent"/,
  );
}
