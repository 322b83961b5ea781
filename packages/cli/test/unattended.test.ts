import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, it } from 'vitest';

const bin = join(import.meta.dirname, '../bin/tauline.js');
const cwd = mkdtempSync(join(tmpdir(), 'tauline-unattended-'));
const tauline = (...args) => spawnSync(process.execPath, [bin, ...args], { cwd, encoding: 'utf8' });
const ENGEL = ['fit', join(import.meta.dirname, '../../../test-data/engel.csv'), '--formula', 'foodexp ~ income'];
const URL = 'redis://me:first,mid dle/last@127.0.0.1:1';
const PASSWORD = /first|mid|dle\b|last/;

afterAll(() => rmSync(cwd, { recursive: true }));

it.each([
  ['a mistyped flag', [...ENGEL, `--redis-url=${URL}`]],
  ['the command', [URL]],
  ['a file', ['fit', URL, '--formula', 'y ~ x']],
  ['a formula', [...ENGEL, '--subset', URL]],
  ['a list of numbers', [...ENGEL, '--tau', URL]],
  ['a list of names', [...ENGEL, '--column-names', URL]],
])('does not print the password of a URL given as %s', (_, args) => {
  const { status, stdout, stderr } = tauline(...args);
  expect(status).toBe(2);
  expect(stderr).toContain('***');
  expect(stdout + stderr).not.toMatch(PASSWORD);
});

it('nor one in a config file, nor one that is a parameter of its URL', () => {
  writeFileSync(join(cwd, 'options.json'), JSON.stringify({ weights: 'redis://:first@127.0.0.1:1' }));
  expect(tauline(...ENGEL, '--config', 'options.json').stderr).toContain('redis://:***@127.0.0.1:1');
  const url = 'postgres://127.0.0.1:1/db?password=first';
  expect(tauline(...ENGEL, `--databse=${url}`).stderr).toContain('?password=***');
  expect(tauline(...ENGEL, '--na', url, '--report', 'fit.html').status).toBe(0);
  expect(readFileSync(join(cwd, 'fit.html'), 'utf8')).toContain('?password=***');
});

it('names the limit on the values of a range', () => {
  const { status, stderr } = tauline(...ENGEL, '--tau', '0:1:0.00001');
  expect([status, stderr]).toEqual([2, expect.stringContaining('has 100,001 values, and the limit is 100,000')]);
});

// WebAssembly reserves about 10 GB of addresses for each memory, so the first limit allows one and the second none.
it.runIf(process.platform === 'linux').each([16_000_000, 4_000_000])('fits under ulimit -v %i', (limit) => {
  const script = `ulimit -v ${limit} && exec "$@"`;
  const args = ['-c', script, 'sh', process.execPath, bin, ...ENGEL, '--json'];
  const { stdout, stderr } = spawnSync('sh', args, { encoding: 'utf8' });
  expect(stderr).toBe('');
  // The median slope of Engel's data (Koenker 2005).
  expect(JSON.parse(stdout).coefficients[1].estimate).toBeCloseTo(0.56018, 5);
});
