import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { copyFileSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';

const bin = join(import.meta.dirname, '../bin/tauline.js');
const cwd = mkdtempSync(join(tmpdir(), 'tauline-cli-'));
const tauline = (args, input?) => spawnSync(process.execPath, [bin, ...args], { cwd, input, encoding: 'utf8' });
const read = (name) => readFileSync(join(cwd, name), 'utf8');
const ENGEL = ['fit', 'engel.csv', '--formula', 'foodexp ~ income'];
let first;

beforeAll(() => {
  copyFileSync(join(import.meta.dirname, '../../../test-data/engel.csv'), join(cwd, 'engel.csv'));
  first = tauline([...ENGEL, '--tau', '0.25:0.75:0.25', '--save', 'fit.json', '--table', 'coefficients=b.csv']);
});
afterAll(() => rmSync(cwd, { recursive: true }));

it("prints, saves and predicts Engel's fit, whose median line is 81.482 + 0.56018 x", () => {
  expect(first.stdout).toMatch(
    /τ = 0.25 +τ = 0.5 +τ = 0.75\n\(Intercept\) +95\.484 +81\.482 [^]*\nincome +0\.47410 +0\.56018/,
  );
  expect(read('b.csv')).toMatch(/\n0\.5,income,0\.56018/);
  const { stdout } = tauline(
    ['predict', 'fit.json', '-', '--json', '--keep', 'id'],
    'id;INCOME;foodexp\n007;1000;?\n008;1;2',
  );
  expect(JSON.parse(stdout)[0]).toMatchObject({ id: '007', 'q0.5': expect.closeTo(641.66, 1) });
});

it('reads only the columns in use, counts dropped rows, and loads other models when asked', () => {
  const input = 'y,note\n1,1\n2,oops\nNA,3\n9,4';
  const { stdout, stderr } = tauline(['fit', '-', '--formula', 'y ~ 1', '--json'], input);
  expect(JSON.parse(stdout)).toMatchObject({
    rowsUsed: 3,
    rowsDropped: 1,
    coefficients: [{ estimate: expect.closeTo(2) }],
  });
  expect(stderr).toMatch(/Left out 1 row/);
  expect(JSON.parse(tauline([...ENGEL, '--model', 'conformal', '--json']).stdout).model).toBe('conformal');
});

it("finds a config file's tables and fits beside it, and cuts long tables short", () => {
  mkdirSync(join(cwd, 'sub'));
  writeFileSync(join(cwd, 'sub/c.json'), JSON.stringify({ rows: '../engel.csv', base: '../fit.json', sizes: [1] }));
  const plugin = join(import.meta.dirname, 'plugin.js');
  const { stdout } = tauline([
    'simulate',
    'tally',
    '--plugin',
    plugin,
    '--config',
    'sub/c.json',
    '--sizes',
    '500',
    '--table',
    'long=l.csv',
  ]);
  expect(stdout).toMatch(/235 +linear[^]*490 more rows/);
  expect(read('l.csv').trim().split('\n')).toHaveLength(501);
});

it.each([
  [['fit', 'absent.csv', '--formula', 'y ~ x'], /no such file/],
  [['fit', 'engel.csv', '--formula', 'foodexp ~ incme'], /Did you mean "income"/],
  [[...ENGEL, '--tau', '50'], /Did you mean 0.5/],
  [[...ENGEL, '--tua', '0.5'], /Did you mean --tau/],
  [[...ENGEL, '--save', 'engel.csv'], /already reads/],
  [[...ENGEL, '--table', 'statistics=-'], /stands for standard input/],
  [[...ENGEL, '--save', '-'], /stands for standard input/],
  [['predict', 'engel.csv', 'engel.csv'], /not valid JSON/],
])('answers %j with one line and exit code 2', (args, message) => {
  const { status, stdout, stderr } = tauline(args);
  expect([status, stdout, stderr.trim().split('\n').length]).toEqual([2, '', 1]);
  expect(stderr).toMatch(message);
});

it('ends quietly when its reader has gone, and at once on Ctrl-C', async () => {
  const closed = spawn(process.execPath, [bin, 'predict', 'fit.json', 'engel.csv'], { cwd });
  closed.stdout.destroy();
  expect(await once(closed, 'exit')).toEqual([0, null]);
  const busy = spawn(process.execPath, [bin, 'fit', '-', '--formula', 'y ~ 1'], { cwd });
  // More than a pipe holds, so the command is reading by the time that it is written.
  await new Promise((resolve) => busy.stdin.write(`y\n${'1\n'.repeat(500_000)}`, resolve));
  busy.kill('SIGINT');
  expect(await once(busy, 'exit')).toEqual([null, 'SIGINT']);
});

it('keeps the capital of --C, which fixes the cost of a kernel fit', () => {
  const kernel = (...flags) =>
    JSON.parse(tauline([...ENGEL, '--model', 'kernel', '--bandwidth', '1', '--json', ...flags]).stdout);
  const [loose, tight] = [kernel('--C', '10'), kernel('--C=0.001')];
  expect([loose.statistics[0].C, tight.statistics[0].C]).toEqual([10, 0.001]);
  expect(loose.statistics[0].lambda).toBeCloseTo(1 / 2350, 12);
});

it("gives predict the flags of the saved fit's model", () => {
  const predict = (...flags) => tauline(['predict', 'fit.json', '-', '--json', ...flags], 'income\n0');
  // At an income of 0 the interval is that of the intercept, whose nid error in quantreg is 19.25066.
  const [plain, usual, narrow] = [[], ['--interval'], ['--interval', '--level', '0.5']].map(
    (flags) => JSON.parse(predict(...flags).stdout)[0],
  );
  expect(usual['stdError0.5']).toBeCloseTo(19.25066, 4);
  expect(Object.keys(plain)).toEqual(['q0.25', 'q0.5', 'q0.75']);
  const width = (row) => row['upper0.5'] - row['lower0.5'];
  expect(width(narrow) / width(usual)).toBeCloseTo(0.6745 / 1.96, 2);
  expect(predict('--intervals')).toMatchObject({ status: 2, stderr: expect.stringMatching(/Did you mean --interval/) });
});
