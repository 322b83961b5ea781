import { contrast, covariance, jointTest, margins } from '@tauline/inference';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createRuntime, Frame, inlineExecutor } from '@tauline/core';
import { distributed } from '@tauline/distributed';
import { shardFiles, shardFilesWith, writeTableFile } from '@tauline/io/node';
import { linear } from '@tauline/linear';
import { Random, sortOrder } from '@tauline/numeric';
import { threads } from '@tauline/threads';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { readData, readReference } from '../../../tools/test/data';

const tl = createRuntime().use(linear).use(distributed).use(shardFiles).untyped;
const R = readReference<Record<string, number[]>>('distributed');
const fit = (data, options) => tl.fit('distributed', data, options);
const column = (result, key = 'estimate') => result.coefficients.map((row) => row[key]);
const gap = (a, b) => Math.max(...a.map((value, j) => Math.abs(value - b[j]) / (Math.abs(b[j]) || 1)));
const range = (from, to) => Array.from({ length: to - from }, (_, i) => from + i);
const tight = { rounds: 100, tolerance: 1e-10 };

const engel = readData('engel');
const onEngel = { formula: 'foodexp ~ income', tau: 0.8, bandwidth: 30, shards: 3, ...tight };
const barro = readData('barro').with({ site: range(1, 162).map((i) => i % 3) });
const onBarro = { formula: 'y.net ~ lgdp2 + mse2 + fse2 + lexp2 + Iy2 + gcony2', tau: 0.3, site: 'site' };

function sample(rows, seed = 1) {
  const random = new Random(seed);
  const draw = (value) => Array.from({ length: rows }, (_, i) => value(i));
  const [a, b] = [draw(() => 4 * random.uniform()), draw(() => random.normal())];
  const g = draw((i) => (i === 7 ? 'lone' : a[i] > 3.5 ? 'east' : ['north', 'south'][i % 2]));
  const y = draw((i) => 1 + 2 * a[i] - b[i] + Number(g[i] === 'south') + (1 + a[i] / 2) * random.studentT(3));
  return Frame.from({ y, a, b, g, k: draw((i) => Math.floor(a[i] * 3)), w: draw((i) => 1 + (i % 3)) });
}
const cut = (data, ends) => ends.map((end, k) => data.take(range(ends[k - 1] ?? 0, end)));
const sorted = (data, name) => data.take(sortOrder(data.numbers(name)));

describe('the multi-round estimator', () => {
  it.each([
    {},
    { method: 'newton' },
    { pooling: 'always' },
    { pooling: 'never', master: 2, localBandwidth: 60 },
    { start: 'master' },
    { start: 'master-smoothed' },
    { start: [1e4, -50] },
  ])('converges to the pooled fit of conquer with %j', async (options) => {
    expect(gap(column(await fit(engel, { ...onEngel, ...options })), R.smoothed)).toBeLessThan(1e-6);
  });

  it('needs one round with one shard and equal bandwidths', async () => {
    const result = await fit(engel, { ...onEngel, shards: 1, localBandwidth: 30 });
    expect(result.statistics[0]).toMatchObject({ rounds: 1, status: 'converged' });
  });

  it.each(['logistic', 'uniform', 'epanechnikov', 'triangular'])('agrees with one machine for %s', async (kernel) => {
    const pooled = await tl.fit('smoothed', engel, { formula: onEngel.formula, tau: 0.8, bandwidth: 30, kernel });
    expect(gap(column(await fit(engel, { ...onEngel, kernel })), column(pooled))).toBeLessThan(1e-6);
  });

  it('sums Hessians when the shards are unlike each other, and says so if it may not', async () => {
    const data = sorted(sample(3000), 'y');
    const options = { formula: 'y ~ a + b', bandwidth: 0.4, shards: cut(data, [500, 2000, 3000]) };
    const result = await fit([], options);
    const pooled = await tl.fit('smoothed', data, { formula: options.formula, bandwidth: 0.4 });
    pooled.coefficients.forEach(({ estimate, stdError }, j) =>
      expect(Math.abs(column(result)[j] - estimate!)).toBeLessThan(0.2 * stdError!),
    );
    expect(result.tables.rounds.factor('step').levels).toContain('pooled');
    expect((await fit([], { ...options, pooling: 'never' })).warnings[0].code).toBe('not-converged');
  });

  it('moves the same bytes in a round, however many rows there are', async () => {
    const options = { formula: 'y ~ a + b', shards: 4, pooling: 'never', rounds: 2, tolerance: 1e-12 };
    const bytes = async (rows) => [...(await fit(sample(rows), options)).tables.rounds.numbers('bytes')];
    expect(await bytes(20_000)).toEqual(await bytes(1000));
  });

  it('follows the rules for bandwidths, and chooses among them on held-out rows', async () => {
    const [data, validation] = [sample(1000), sample(4000, 2)];
    const options = { formula: 'y ~ a + b', tau: 0.9, shards: 4 };
    const [fixed] = (await fit(data, { ...options, bandwidthScale: 2.5, bandwidthExponent: 0.4 })).statistics;
    expect(fixed.bandwidth).toBeCloseTo(2.5 * ((2 + Math.log(1000)) / 1000) ** 0.4, 12);
    expect(fixed.localBandwidth).toBeCloseTo(2.5 * Math.cbrt((2 + Math.log(250)) / 250), 12);
    const [chosen] = (await fit(data, { ...options, bandwidthScale: [100, 2.5], validation })).statistics;
    expect(chosen.localBandwidth).toBe(fixed.localBandwidth);
  });

  it.each([1, 5])('in two steps leaves a share tau of the rows below the fit, with %i shards', async (shards) => {
    const data = sample(2001);
    const result = await fit(data, { formula: 'y ~ a + b', tau: 0.95, method: 'two-step', shards, bandwidth: 2 });
    const [fitted] = result.predict(data).quantiles;
    const below = data.numbers('y').filter((y, i) => y < fitted[i]).length;
    expect(Math.abs(below - 0.95 * 2001)).toBeLessThanOrEqual(1);
    expect(result.statistics[0].status).toBe('converged');
  });

  it('without smoothing approaches the exact fit, not the smoothed one', async () => {
    const [data, options] = [sample(8000), { formula: 'y ~ a + b', tau: 0.9 }];
    const { objective } = (await tl.fit('linear', data, options)).statistics[0];
    const excess = async (method) =>
      (await fit(data, { ...options, method, shards: 4, bandwidth: 2, rounds: 8 })).statistics[0].objective! -
      objective!;
    expect(await excess('unsmoothed')).toBeLessThan(0.01 * (await excess('multi-round')));
  });
});

describe('the other estimators', () => {
  it("averages the shards' fits as R does, and refuses if one has none", async () => {
    expect(gap(column(await fit(barro, { ...onBarro, method: 'average' })), R.average)).toBeLessThan(1e-8);
    const shards = cut(barro, [3, 161]);
    await expect(fit([], { formula: onBarro.formula, method: 'average', shards })).rejects.toThrow('shard 1 do not');
  });

  it.each([
    ['exact', {}, 'objective', 1e-12],
    ['admm', {}, 'objective', 1e-5],
    ['admm', { lambda: 0.03 }, 'lassoObjective', 1e-5],
  ])("reaches quantreg's objective by %s with %j", async (method, more, name, tolerance) => {
    const { statistics } = await fit(barro, { ...onBarro, method, ...more });
    expect(gap([statistics[0].objective], R[name])).toBeLessThan(tolerance);
  });

  it('runs ADMM on shards with fewer rows than columns', async () => {
    const { statistics } = await fit(barro, { ...onBarro, site: undefined, shards: 30, method: 'admm', rounds: 400 });
    expect(gap([statistics[0].objective], R.objective)).toBeLessThan(1e-3);
  });

  it.each(['master-smoothed', 'master', 'average'])('reaches the lasso of conquer from "%s"', async (start) => {
    const result = await fit(barro, {
      ...onBarro,
      lambda: 0.03,
      bandwidth: 0.005,
      start,
      rounds: 300,
      tolerance: 1e-7,
    });
    column(result)
      .slice(1)
      .forEach((value, j) => expect(Math.abs(value - R.lasso[j])).toBeLessThanOrEqual(1e-3 * Math.abs(R.lasso[j])));
  });

  it('finds a sparse model with more columns than a shard has rows', async () => {
    const fits = { schedule: { lambda: 'schedule' }, average: { lambda: 'schedule', method: 'average' } };
    const { statistics } = await tl.simulate('distributed', {
      design: 'sparse',
      shards: 8,
      rows: 200,
      replicates: 1,
      fits,
    });
    expect(statistics[0].error).toBeLessThan(0.7 * Number(statistics[1].error));
  });

  it('ends on the last of a sequence of penalties, or on a validated one', async () => {
    const options = { formula: 'y ~ a + b + w', shards: 3, ...tight, tolerance: 1e-7, bandwidth: 0.5 };
    const [data, validation] = [sample(900), sample(900, 2)];
    const validated = await fit(data, { ...options, lambda: 'validation', validation, rounds: undefined });
    const last = validated.statistics[0].lambda;
    const [one, several] = [
      await fit(data, { ...options, lambda: last }),
      await fit(data, { ...options, lambda: [0.2, 0.1, last] }),
    ];
    expect(gap(column(several), column(one))).toBeLessThan(1e-3);
    expect(gap([validated.statistics[0].objective], [one.statistics[0].objective])).toBeLessThan(1e-3);
  });
});

describe('the exact method', () => {
  const data = sample(20_000);
  const tied = data.with({ y: data.numbers('y').map((y) => Math.round(y / 4)) });
  it.each([
    ['unequal shards', data, 'y ~ a + b + g', {}],
    ['shards sorted by the response', sorted(data, 'y'), 'y ~ a + b + g', {}],
    ['a level absent from some', sorted(data, 'a'), 'y ~ a * b + g', { weights: 'w' }],
    ['ties', tied, 'y ~ k + g', {}],
    ['no intercept', data, 'y ~ 0 + a + b', {}],
    ['a perfect fit', data.with({ y: data.numbers('k').map((k) => 2 * k) }), 'y ~ k', {}],
  ])('has the objective of one machine with %s, and moves few rows', async (_, rows, formula, more) => {
    const options = { formula, tau: [0.02, 0.5, 0.8], inference: 'none', ...more };
    const pooled = await tl.fit('linear', rows, options);
    const result = await fit([], { ...options, method: 'exact', shards: cut(rows, [2, 300, 6000, 15_000, 20_000]) });
    result.statistics.forEach(({ objective, rowsMoved }, k) => {
      const expected = pooled.statistics[k].objective!;
      expect(Math.abs(objective! - expected)).toBeLessThan(1e-9 * Math.max(1, expected));
      expect(rowsMoved).toBeLessThan(4000);
    });
  });
});

describe('inference', () => {
  it.each(['kernel', 'sandwich'])('has the %s variance of its formula', async (inference) => {
    expect(gap(column(await fit(engel, { ...onEngel, inference }), 'stdError'), R[inference])).toBeLessThan(1e-5);
  });

  it('with iid errors has the variance of theory, from the master or from all', async () => {
    const random = new Random(3);
    const x = random.normals(new Float64Array(20_000));
    const data = { x, y: x.map((value) => value + random.normal()) };
    for (const pooling of ['auto', 'never']) {
      const result = await fit(data, { formula: 'y ~ x', shards: 5, inference: 'iid', pooling });
      expect(gap(column(result, 'stdError'), [1, 1].fill(Math.sqrt(Math.PI / 2 / 20_000)))).toBeLessThan(0.1);
    }
  });

  it('on one shard bootstraps the sandwich, with a wider simultaneous band', async () => {
    const result = await fit(engel, { ...onEngel, shards: 1, inference: 'bootstrap', replicates: 40_000 });
    const widths = result.coefficients.map(({ lower, upper }) => (upper! - lower!) / (2 * 1.959964));
    expect(gap(widths, R.sandwich)).toBeLessThan(0.02);
    expect(result.coefficients.every(({ bandLower, lower }) => Number(bandLower) < lower!)).toBe(true);
  });

  it('bootstraps the gradients of many shards to about the same', async () => {
    const [data, options] = [sample(10_000), { formula: 'y ~ a + b', shards: 200 }];
    const errors = async (inference) => column(await fit(data, { ...options, inference }), 'stdError');
    expect(gap(await errors('shard-bootstrap'), await errors('sandwich'))).toBeLessThan(0.15);
  });

  it('inverts the score test', async () => {
    const options = { ...onEngel, inference: 'score' };
    const result = await fit(engel, options);
    const { lower, upper, estimate } = result.coefficients[1];
    const tests = await fit(engel, {
      ...options,
      estimate: [lower, estimate, upper].map((c) => `income = ${c}`).join(';'),
    });
    [...tests.tables.estimates.numbers('statistic')].forEach((value, k) =>
      expect(value).toBeCloseTo(1.96 * (1 - k), 1),
    );
    const raw = await fit(engel, { ...options, formula: 'I(foodexp - 0.6 * income) ~ income', projectScores: false });
    expect(raw.coefficients[1].statistic).toBeCloseTo(R.score[0], 1);
  });

  it('gives a contrast the interval that it has as a coefficient', async () => {
    const [data, options] = [sample(1000), { shards: 2, bandwidth: 0.5, ...tight }];
    const [row] = (await fit(data, { ...options, formula: 'y ~ a + b', estimate: 'a - b' })).tables.estimates.toRows();
    const own = (await fit(data, { ...options, formula: 'y ~ a + I(a + b)' })).coefficients[1];
    expect(gap([row.estimate, row.lower, row.pValue], [own.estimate, own.lower, own.pValue])).toBeLessThan(1e-4);
  });
});

describe('what follows the fit', () => {
  const data = sorted(sample(1503), 'a');
  const shards = cut(data, [1, 40, 900, 1503]);
  const tau = [0.1, 0.5, 0.8];
  const figures = (rows) => rows.flatMap(({ estimate, stdError, lower, upper }) => [estimate, stdError, lower, upper]);

  it.each([
    { inference: 'kernel' },
    { inference: 'iid' },
    { inference: 'kernel', weights: 'w', formula: 'y ~ a * b + offset(b)' },
    { inference: 'iid', weights: 'w' },
  ])('is for the exact method what it is on one machine: %j', async (more) => {
    const options = { formula: 'y ~ a + b', tau, ...more };
    const pooled = await tl.fit('linear', data, options);
    const result = tl.load(JSON.stringify(await fit([], { ...options, method: 'exact', shards })));
    const answers = (each) => [
      ...figures([...each.coefficients, ...contrast(each, 'a@0.8 / a@0.1'), ...margins(each, data)]),
      jointTest(each, 'a + b', { levels: 'equal' })[0].statistic,
      ...each.predict(data.take([0, 700]), { interval: true }).columns.numbers('upper0.8'),
    ];
    expect(gap(answers(result), answers(pooled))).toBeLessThan(1e-7);
  });

  it('keeps four digits of those errors from a million rows on, where it spares a pass', async () => {
    const random = new Random(3);
    const [x, y] = [0, 1].map(() => random.normals(new Float64Array(1e6)));
    const pooled = await tl.fit('linear', { x, y }, { formula: 'y ~ x', inference: 'kernel' });
    const { coefficients, tables } = await fit({ x, y }, { formula: 'y ~ x', method: 'exact', shards: 4 });
    expect(coefficients[1].stdError / pooled.coefficients[1].stdError).toBeCloseTo(1, 4);
    expect(tables.communication.toRows().at(-1)).toMatchObject({ stage: 'inference', exchanges: 1 });
  });

  it('falls back on the smoothed loss when ties leave the exact method no density', async () => {
    const tied = data.with({ y: data.numbers('y').map((y) => Number(y > 12)) });
    const { warnings, coefficients } = await fit(tied, { formula: 'y ~ a', method: 'exact', shards: 3 });
    expect(warnings.map(({ code }) => code)).toContain('unreliable-inference');
    expect(coefficients[1].stdError).toBeGreaterThan(0);
  });

  it.each([
    ['kernel', 1],
    ['sandwich', 4],
    ['bootstrap', 2],
    ['shard-bootstrap', 400],
  ])('correlates the quartiles of a sample by a third, under %s inference', async (inference, count) => {
    const y = new Random(5).normals(new Float64Array(20_000));
    const options = { formula: 'y ~ 1', tau: [0.25, 0.75], shards: count, bandwidth: 0.02, inference };
    const [first, both, , second] = covariance(await fit({ y }, options)).matrix.data;
    // Three standard errors of a correlation between 400 shards.
    expect(Math.abs(both / Math.sqrt(first * second) - 1 / 3)).toBeLessThan(0.135);
  });

  it('gives the option "estimate" the labels and figures of a contrast', async () => {
    const estimate = 'gap: a - b = 3';
    const result = await fit(data, {
      formula: 'y ~ a + b',
      shards: 3,
      tau: [0.3, 0.6],
      inference: 'sandwich',
      estimate,
    });
    const rows = result.tables.estimates.toRows();
    const expected = contrast(result, estimate);
    expect(rows.map(({ label }) => label)).toEqual(['gap', 'gap']);
    expect(gap([...figures(rows), rows[0].pValue], [...figures(expected), expected[0].pValue])).toBeLessThan(1e-9);
  });
});

describe('shards in files', () => {
  const folder = mkdtempSync(join(tmpdir(), 'tauline-shards-'));
  const data = sorted(sample(1500), 'a');
  const parts = cut(data, [100, 900, 1500]);
  const files = join(folder, 'part-*.csv');
  beforeAll(() =>
    Promise.all(parts.map((part, k) => writeTableFile(join(folder, `part-${k}.csv`), part))).then(() => {}),
  );
  afterAll(() => rmSync(folder, { recursive: true }));

  it.each([
    'y ~ . - w',
    'y ~ b + factor(k) + I(b > 0)',
    'y ~ poly(a, 3) + relevel(g, "south") + offset(b)',
    'y ~ a + I(2 * a)',
  ])('agree on the design of %s', async (formula) => {
    const [result, pooled] = [
      await fit([], { formula, files, method: 'exact' }),
      await tl.fit('linear', data, { formula }),
    ];
    expect(column(result, 'term')).toEqual(column(pooled, 'term'));
    expect(gap([result.statistics[0].objective], [pooled.statistics[0].objective])).toBeLessThan(1e-9);
    expect(tl.load(JSON.stringify(result)).predict(data).quantiles[0].every(Number.isFinite)).toBe(true);
  });

  it('put knots near the pooled quantiles', async () => {
    const formula = 'y ~ ns(a, df = 4)';
    const [result, pooled] = [
      await fit([], { formula, files, method: 'exact' }),
      await tl.fit('linear', data, { formula }),
    ];
    expect(gap([result.statistics[0].objective], [pooled.statistics[0].objective])).toBeLessThan(1e-4);
  });

  it('give the same numbers in memory, on threads, and when none is kept loaded', async () => {
    const executor = threads({ workers: 2, startAfter: 0 });
    const forgetful = createRuntime()
      .use(distributed)
      .use(shardFilesWith({ memory: 0 })).untyped;
    for (const more of [{}, { method: 'admm', rounds: 6 }]) {
      const options = { formula: 'y ~ a + b + g', weights: 'w', ...more };
      // The runtime sees the rows only in memory, so only there does the lone level lose its error.
      const figures = ({ coefficients }) => coefficients.map((row) => (row.term === 'g[lone]' ? row.estimate : row));
      const inMemory = figures(await fit([], { ...options, shards: parts }));
      expect(figures(await fit([], { ...options, files, executor }))).toEqual(inMemory);
      expect(figures(await forgetful.fit('distributed', [], { ...options, files }))).toEqual(inMemory);
    }
    await executor.close();
  });

  it('count incomplete rows, and name the shard at fault', async () => {
    const other = join(folder, 'other.csv');
    const withOther = (text, options = {}) => {
      writeFileSync(other, text);
      return fit([], { formula: 'y ~ a', files: [files, other], ...options });
    };
    expect(await withOther('y,a\n1,\n2,\n')).toMatchObject({ rowsUsed: 1500, rowsDropped: 2 });
    await expect(withOther('y,c\n1,2\n')).rejects.toThrow(/other.csv": The data have no column "a"/);
    await expect(withOther('y,a\n1,low\n2,high\n')).rejects.toMatchObject({ code: 'mixed-column' });
    await expect(withOther('y,a\n1,2\nInf,3\n')).rejects.toThrow(/other.csv.*row 2/);
    await expect(withOther('y,a\n1,2\n', { shards: 5 })).rejects.toMatchObject({ code: 'missing-shard' });
    await expect(fit([], { formula: 'y ~ a', files: [files, `${other}x`] })).rejects.toThrow('No file matches');
    const run = (job) => {
      if (job.task === 'distributed-round') writeFileSync(other, 'y,a\n1,2\n3,4\n');
      return inlineExecutor.run(job);
    };
    await expect(withOther('y,a\n1,2\n', { executor: { ...inlineExecutor, run } })).rejects.toMatchObject({
      code: 'shard-changed',
    });
  });
});

it.each([
  [{ lambda: 0.1, method: 'exact' }, 'A penalty needs'],
  [{ lambda: 'validation' }, 'held-out'],
  [{ master: 'x' }, 'No shard "x"'],
  [{ shards: 1000 }, 'only 235 rows'],
  [{ start: [1] }, '1 values for 2'],
  [{ files: 'a.csv' }, 'Pass []'],
  [{ method: 'exact', inference: 'score' }, 'Score tests need'],
])('refuses %j', (options, message) => expect(fit(engel, { ...onEngel, ...options })).rejects.toThrow(message));
