import { quantileScores } from '@tauline/survival';
import { describe, expect, it } from 'vitest';
import { hasExtraData, readData, readReference } from '../../../tools/test/data';
import { codes, drawWave, shareBelow, tl, wave } from './fixtures';

const reference = readReference('neural');
const uis = readData('uis');
const [rows, fresh] = [drawWave(1500, 1), drawWave(10_000, 2)];
const few = rows.slice(0, 120);
const tau = [0.05, 0.25, 0.5, 0.75, 0.95];
const quick = { formula: 'y ~ x', hidden: 6, epochs: 15 };
const grid = { x: Array.from({ length: 41 }, (_, k) => k / 40) };
const curve = async (options, data = few) =>
  (await tl.fit('neural', data, { ...quick, ...options })).predict(grid).quantiles[0];

describe('the share of held-out rows under the fit', () => {
  it.each([
    ['plain', { formula: 'y ~ x' }],
    ['censored', { formula: 'Surv(time, event) ~ x' }],
    ['dropout', { formula: 'y ~ x', dropout: 0.2, epochs: 60 }],
    ['monotone', { formula: 'y ~ x', noncrossing: true, starts: 1 }],
  ])('is within sampling error of every level: %s', async (_, options) => {
    const { quantiles } = (await tl.fit('neural', rows, { ...options, tau })).predict(fresh);
    tau.forEach((level, k) => {
      const error = Math.sqrt(level * (1 - level) * (1 / rows.length + 1 / fresh.length));
      expect(Math.abs(shareBelow(fresh, quantiles[k]) - level)).toBeLessThan(3.5 * error);
    });
    const misses = fresh.map(({ x }, i) => Math.abs(quantiles[3][i] - wave(x, 0.75)));
    expect(misses.reduce((a, b) => a + b) / misses.length).toBeLessThan(0.2);
  });
});

describe('censored responses', () => {
  const sample = { time: uis.numbers('TIME').map(Math.log), event: uis.numbers('CENSOR') };
  const formula = 'Surv(log(TIME), CENSOR) ~ AGE + FRAC + TREAT';

  it('are scored as in R, with tied times and tied predictions', () => {
    const scores = quantileScores(sample, reference.guess, reference.tau);
    for (const [name, value] of Object.entries(reference.scores)) expect(scores[name]).toBeCloseTo(value, 10);
    const { loss } = quantileScores(sample, reference.guess, reference.tau, { horizon: reference.horizon });
    expect(loss).toBeCloseTo(reference.horizonLoss, 10);
    expect(() => quantileScores(sample, [1], 0.5)).toThrow(/one length/);
  });

  it.each([
    ['marginal', undefined],
    ['stratified', '~ SITE'],
    ['cox', '~ AGE + SITE'],
  ])('bring linear units to the least loss of rq with %s weights', async (censoring, censoringFormula) => {
    const options = { formula, tau: reference.tau, censoring, censoringFormula, activation: 'linear', hidden: 2 };
    const excess = async (more) =>
      (await tl.fit('neural', uis, { ...options, ...more })).statistics[0].objective / reference.linear[censoring] - 1;
    expect(Math.abs(await excess({ optimizer: 'lbfgs', huberConstant: 0, starts: 1 }))).toBeLessThan(1e-4);
    expect(Math.abs(await excess({ epochs: 300 }))).toBeLessThan(0.01);
  });

  it('take nothing from the covariates of a censored row', async () => {
    const moved = few.map((row) => (row.event ? row : { ...row, x: 50 }));
    const options = { formula: 'Surv(time, event) ~ x' };
    expect(await curve(options, moved)).toEqual(await curve(options));
  });

  it('are predicted as times, with a word on short follow-up', async () => {
    const fit = await tl.fit('neural', uis, { ...quick, formula });
    expect(fit.predict(uis, { scale: 'time' }).quantiles[0]).toEqual(fit.predict(uis).quantiles[0].map(Math.exp));
    const cut = few.map((row) => ({ ...row, time: Math.min(row.y, 2), event: Number(row.y < 2) }));
    expect(codes(await tl.fit('neural', cut, { ...quick, formula: 'Surv(time, event) ~ x' }))).toContain(
      'truncated-follow-up',
    );
  });

  it('lose the bias of short follow-up with a horizon', async () => {
    const cut = rows.map((row) => ({ ...row, time: Math.min(row.y, 3), event: Number(row.y < 3) }));
    const options = { formula: 'Surv(time, event) ~ x', tau: [0.3, 0.95] };
    const [biased, cured] = await Promise.all(
      [undefined, 2.9].map((horizon) => tl.fit('neural', cut, { ...options, horizon })),
    );
    expect(shareBelow(fresh, biased.predict(fresh).quantiles[0])).toBeLessThan(0.27);
    expect(Math.abs(shareBelow(fresh, cured.predict(fresh).quantiles[0]) - 0.3)).toBeLessThan(0.03);
    expect([codes(cured), codes(cured.predict(grid))]).toEqual([[], expect.arrayContaining(['beyond-horizon'])]);
  });

  it.runIf(hasExtraData)('reach the losses asked of the sample of Jia and Jeong', async () => {
    const all = readData('deepquantreg-sim', { extra: true }).toRows();
    const [train, test] = ['train', 'test'].map((name) => all.filter(({ set }) => set === name));
    const options = { formula: 'Surv(log(time), event) ~ x1 + x2 + x3 + x4', tau: [0.25, 0.5, 0.75], epochs: 200 };
    const scores = (
      await tl.fit('neural', train, { ...options, testData: test, compare: 'linear' })
    ).tables.test.toRows();
    options.tau.forEach((level, k) => {
      expect(scores[k].loss).toBeLessThan([0.48, 0.52, 0.385][k]);
      expect(Math.abs(scores[k].shareBelow - level)).toBeLessThan(0.06);
      expect(Math.abs(scores[3 + k].loss - [0.504, 0.582, 0.438][k])).toBeLessThan(0.002);
    });
    expect(scores[4].concordance).toBeCloseTo(0.738, 3);
    expect(scores[4].mmse).toBeCloseTo(2.511, 2);
  });
});

describe('a monotone network', () => {
  const levels = Array.from({ length: 49 }, (_, k) => (k + 1) / 50);
  const far = { x: [-1e3, -2, 0, 0.3, 0.31, 1, 5, 1e3], noise: new Array(8).fill(0) };
  const rises = (values) => values.every((value, k) => k === 0 || value >= values[k - 1]);

  it.each([{}, { hidden: [5, 3], activation: 'selu' }, { optimizer: 'nadam', dropout: 0.2 }])(
    'keeps order at all levels, far from the data, and in its covariates: %o',
    async (more) => {
      const options = { ...quick, formula: 'y ~ x + noise', tau, noncrossing: true, lower: 0, ...more };
      const fit = await tl.fit('neural', few, { ...options, increasing: 'x', decreasing: 'noise' });
      const prediction = fit.predict(far, { tau: levels });
      expect(codes(prediction)).toEqual(['level-outside', 'extrapolation']);
      expect(far.x.every((_, i) => rises(prediction.quantiles.map((values) => values[i])))).toBe(true);
      expect(prediction.quantiles.every((values) => rises(values) && values[0] >= 0)).toBe(true);
      expect(rises(fit.predict({ x: far.noise, noise: far.x }).quantiles[2].toReversed())).toBe(true);
    },
  );

  it('leaves the other levels to a fit with "noncrossing"', async () => {
    const fit = await tl.fit('neural', few, { ...quick, tau });
    expect(fit.predict(grid, { tau: 0.75 }).quantiles).toEqual([fit.predict(grid).quantiles[3]]);
    expect(() => fit.predict(grid, { tau: 0.6 })).toThrow(/no level 0.6/);
    const { quantiles } = fit.predict(far, { sort: true });
    expect(far.x.every((_, i) => rises(quantiles.map((values) => values[i])))).toBe(true);
  });
});

describe('training', () => {
  it('heeds every setting', async () => {
    const settings = [
      {},
      { hidden: [6, 2] },
      { seed: 2 },
      { learningRate: 0.02 },
      { batchSize: 7 },
      { dropout: 0.3 },
      { lambda: 1 },
      { huberConstant: 1 },
      { holdout: 0.3 },
      { starts: 12 },
      { weights: 'x' },
      ...['sgd', 'momentum', 'adagrad', 'adadelta', 'adamax', 'nadam', 'lbfgs'].map((optimizer) => ({ optimizer })),
      ...['sigmoid', 'hard-sigmoid', 'tanh', 'selu', 'linear'].map((activation) => ({ activation })),
    ];
    const curves = await Promise.all(settings.map((options) => curve(options)));
    expect(new Set(curves.map(String)).size).toBe(settings.length);
  });

  it('stops early, keeps the best epoch, and reports progress', async () => {
    const seen = [];
    const options = {
      formula: 'y ~ x + noise',
      patience: 7,
      learningRate: 0.01,
      onProgress: (each) => seen.push(each),
    };
    const { statistics, tables } = await tl.fit('neural', few, options);
    const held = [...tables.history.numbers('heldOutLoss')];
    const keptEpoch = held.indexOf(Math.min(...held)) + 1;
    expect(statistics[0]).toMatchObject({ keptEpoch, epochs: keptEpoch + 7, rowsHeldOut: 24, parameters: 1185 });
    expect(seen.at(-1)).toMatchObject({ stage: 'training', done: seen.at(-1).total });
  });

  it.each([1e3, 1e30])('names the cure when a rate of %s makes it diverge', async (learningRate) => {
    const run = tl.fit('neural', few, { formula: 'y ~ x', optimizer: 'momentum', activation: 'selu', learningRate });
    await expect(run).rejects.toMatchObject({ code: 'diverged', message: expect.stringContaining('learningRate') });
  });
});

describe('tuning and scoring', () => {
  it.each(['cv', 'aic'])('rejects a crushing penalty and too few epochs by %s', async (criterion) => {
    const options = { formula: 'y ~ x', hidden: 4, learningRate: 0.01, criterion, tau: [0.2, 0.8] };
    const fit = await tl.fit('neural', rows.slice(0, 400), { ...options, grid: { lambda: [10, 0], epochs: [60, 1] } });
    expect(fit.tables.tuning.rowCount).toBe(4);
    expect(fit.tables.tuning.toRows().filter(({ chosen }) => chosen)).toMatchObject([{ lambda: 0, epochs: 60 }]);
    const [low, high] = fit.statistics;
    expect(low.epochs).toBe(60);
    expect(low.quasiAic).toBeCloseTo(1600 * Math.log((low.objective + high.objective) / 2) + 2 * 18, 8);
  });

  it('draws a budget of points, and passes over those that diverge', async () => {
    const base = { formula: 'y ~ x', epochs: 5, folds: 2, optimizer: 'sgd', activation: 'linear' };
    const drawn = await tl.fit('neural', few, {
      ...base,
      tuningGrid: { hidden: [2, [3, 3], 4], dropout: [0, 0.1] },
      candidates: 4,
    });
    expect(new Set(drawn.tables.tuning.toRows().map((row) => `${row.hidden} ${row.dropout}`)).size).toBe(4);
    expect(codes(await tl.fit('neural', few, { ...base, grid: { learningRate: [1e30, 0.01] } }))).toContain(
      'candidate-failed',
    );
  });

  it('has the concave spline of rqss beside it', async () => {
    const { x, y, tau, loss } = reference.spline;
    const fit = await tl.fit('neural', { x, y }, { ...quick, tau, testData: { x, y }, compare: 'concave-spline' });
    expect(fit.tables.test.toRows()[1].loss).toBeCloseTo(loss, 5);
  });

  it('scores only rows in range if asked, and summarises splits', async () => {
    const test = [...few.slice(0, 9), { ...few[0], x: 3 }];
    const { tables } = await tl.fit('neural', few, {
      ...quick,
      testData: test,
      withinRange: true,
      splits: 20,
      baselines: 'linear',
    });
    expect(tables.test.toRows()[0].rows).toBe(9);
    const linear = tables.splits.toRows()[1];
    expect(linear.model).toBe('linear');
    expect(Math.abs(linear.shareBelow - 0.5)).toBeLessThan(0.07);
    // A share of 40 rows, under a median fitted to 80.
    expect(Math.abs(linear.shareBelowSd / Math.sqrt(0.25 / 40 + 0.25 / 80) - 1)).toBeLessThan(0.5);
  });
});

describe('intervals', () => {
  it('from dropout have the exact mean and spread of a linear layer', async () => {
    const fit = await tl.fit('neural', few, { ...quick, activation: 'linear', dropout: 0.25 });
    const { network, scaling } = fit.state;
    const [first, last] = network.layers;
    const z = (0.9 - scaling.columns[0].centre) / scaling.columns[0].scale;
    const parts = first.bias.map((bias, j) => (bias + z * first.weights.data[j]) * last.weights.data[j]);
    const spread = scaling.response.scale * Math.hypot(...parts) * Math.sqrt(0.25 / 0.75);
    const prediction = fit.predict({ x: [0.9] }, { interval: true, replicates: 4000, level: 0.9 });
    const [lower, upper] = ['lower0.5', 'upper0.5'].map((name) => prediction.toFrame().numbers(name)[0]);
    expect((upper - lower) / (2 * 1.644854 * spread)).toBeCloseTo(1, 1);
    expect(Math.abs((upper + lower) / 2 - prediction.quantiles[0][0])).toBeLessThan((4 * spread) / Math.sqrt(4000));
  });

  it('from the bootstrap have the width of a sample median', async () => {
    const data = rows.slice(0, 800).map(({ noise }, i) => ({ y: noise, x: i % 2 }));
    const options = { formula: 'y ~ x', hidden: 1, activation: 'linear', optimizer: 'lbfgs', starts: 1 };
    const fit = await tl.fit('neural', data, { ...options, inference: 'bootstrap', replicates: 80 });
    const ends = tl
      .load(JSON.stringify(fit))
      .predict({ x: [0, 1] }, { interval: true })
      .toFrame()
      .toRows();
    const width = ends.reduce((sum, row) => sum + (row['upper0.5'] - row['lower0.5']) / 2, 0);
    expect(Math.abs(width / (2 * 1.96 * Math.sqrt(Math.PI / 2 / 400)) - 1)).toBeLessThan(0.4);
  });

  it('are refused without either', async () => {
    const fit = await tl.fit('neural', few, quick);
    expect(() => fit.predict(grid, { interval: true })).toThrow(/"dropout" above 0/);
  });
});

describe.each([{}, { noncrossing: true, tau: [0.3, 0.7], starts: 1 }])('hard data, with %o', (form) => {
  const change = (edit) => few.map((row, i) => ({ ...row, ...edit(row, i) }));

  it('give a constant response back', async () => {
    expect(
      new Set(
        await curve(
          form,
          change(() => ({ y: 7 })),
        ),
      ),
    ).toEqual(new Set([7]));
  });

  it.each([2 ** -500, 2 ** 500])('keep their fit in units of %s', async (unit) => {
    const fit = await tl.fit(
      'neural',
      change(({ x, y }) => ({ x: x * unit, y: y * unit })),
      { ...quick, ...form },
    );
    const [scaled] = fit.predict({ x: grid.x.map((x) => x * unit) }).quantiles;
    expect(scaled.map((value) => value / unit)).toEqual(await curve(form));
  });

  it('are pulled by a response of 1e12 no more than by one of 100', async () => {
    const [near, far] = await Promise.all(
      [100, 1e12].map((y) =>
        curve(
          form,
          change((_, i) => (i === 3 ? { y } : {})),
        ),
      ),
    );
    near.forEach((value, i) => expect(far[i]).toBeCloseTo(value, 4));
  });

  it('get a word on constant and extreme covariates', async () => {
    const data = change(({ x }, i) => ({ noise: 1, x: i === 3 ? 1e12 : x }));
    const fit = await tl.fit('neural', data, { ...quick, ...form, formula: 'y ~ x + noise' });
    expect(codes(fit)).toEqual(expect.arrayContaining(['constant-column', 'extreme-covariate']));
  });

  it.each([1, 3, 9])('fit %s rows, with a warning', async (count) => {
    const data = few.slice(0, count);
    const fit = await tl.fit('neural', data, { formula: 'y ~ x', ...form });
    expect(fit.predict(data).quantiles[0].every(Number.isFinite)).toBe(true);
    expect(codes(fit)).toContain('few-rows');
  });
});

it.each([
  [{ formula: 'y ~ 1' }, /no covariate/],
  [{ formula: 'Surv(time, event * 0) ~ x' }, /Every row to train on is censored/],
  [{ formula: 'Surv(time, event, type = "left") ~ x' }, /right censoring only/],
  [{ censoring: 'cox' }, /Surv/],
  [{ increasing: 'xx' }, /"xx", which is no covariate/],
  [{ increasing: 'x', decreasing: 'x' }, /both/],
  [{ noncrossing: true, dropout: 0.1 }, /works in batches/],
  [{ dropout: 1 }, /below 1/],
  [{ holdout: 0.999 }, /none to train on/],
  [{ formula: 'Surv(time, event) ~ x', horizon: 365 }, /within the range of time/],
  [{ formula: 'Surv(time, event) ~ x', censoring: 'stratified' }, /120 strata/],
  [{ lower: 99 }, /no response lies above/],
  [{ tuningGrid: { hidden: [2, 3] } }, /not both/],
  [{ tuningGrid: { droput: [0.1] } }, /droput/],
  [{ baselines: 'linear' }, /"testData" or "splits"/],
  [{ hidden: [10_000, 10_000] }, /limit is 1 GB/],
])('refuses %o', (options, message) =>
  expect(tl.fit('neural', few, { ...quick, ...options })).rejects.toThrow(message),
);
