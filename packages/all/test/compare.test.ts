import { tauline } from '@tauline/all';
import { margins } from '@tauline/inference';
import { Random, range } from '@tauline/numeric';
import { compare, crossValidate, score } from '@tauline/resample';
import { describe, expect, it } from 'vitest';

const random = new Random(1);
const rows = range(300).map((i) => {
  const x = random.uniform();
  return {
    id: i % 30,
    x,
    g: i === 7 ? 'lone' : 'ab'[i % 2],
    w: 1 + (i % 3),
    y: 5 + 4 * (x > 0.5) + 0.3 * random.normal(),
  };
});
const codesOf = ({ warnings }) => warnings.map(({ code }) => code);

describe('score', async () => {
  // The quantiles of 1, …, 9 at these levels are 2 and 8.
  const training = { y: range(9).map((k) => k + 1), w: range(9).fill(1) };
  const fit = await tauline.fit('linear', training, {
    formula: 'y ~ 1',
    tau: [0.2, 0.8],
    weights: 'w',
    inference: 'none',
  });

  it('gives the figures that can be worked out by hand', () => {
    const scores = score(fit, { y: [0, 5, null], w: [1, 3, 1] });
    const losses = [(0.8 * 2 + 3 * 0.2 * 3) / 4, (0.2 * 8 + 3 * 0.2 * 3) / 4];
    const near = (value) => expect.closeTo(value, 12);
    expect(scores.tables.levels.toRows()).toEqual([
      { tau: 0.2, loss: near(losses[0]), shareBelow: 0.25 },
      { tau: 0.8, loss: near(losses[1]), shareBelow: 1 },
    ]);
    expect(scores).toMatchObject({ level: 0.6, rowsUsed: 2, rowsDropped: 1 });
    expect(scores.statistics).toEqual([{ loss: near(0.85), coverage: 0.75, width: near(6), crossing: 0 }]);
    expect(codesOf(score(fit, { y: [5] }))).toEqual(['weights-ignored']);
  });

  it('undoes a transformation on request, and passes over a level that the fit refuses', async () => {
    const logs = await tauline.fit('linear', rows.slice(10), { formula: 'log(y) ~ g', inference: 'none' });
    const scores = score(logs, rows.slice(6, 8), { scale: 'response' });
    const [[predicted]] = logs.predict([rows[6]], { scale: 'response' }).quantiles;
    expect(scores.statistics[0].loss).toBeCloseTo(Math.abs(rows[6].y - predicted) / 2, 12);
    expect([scores.rowsDropped, codesOf(scores), scores.statistics[0].coverage]).toEqual([1, ['unscored-rows'], null]);
  });

  it('scores a conformal interval as the quantiles of its tails', async () => {
    const scores = score(await tauline.fit('conformal', rows, { formula: 'y ~ x', level: 0.8 }), rows);
    expect(scores.level).toBe(0.8);
    expect(scores.statistics[0].coverage).toBeCloseTo(0.8, 1);
  });
});

it('margins refuses trees, whose slopes would be noise', async () => {
  const fit = await tauline.fit('forest', rows, { formula: 'y ~ x', trees: 2 });
  expect(() => margins(fit, rows)).toThrow(/changes in jumps.*"dependence"/);
});

describe('compare', () => {
  it('finds the model that suits the data, on the rows that all can predict, and fits it on request', async () => {
    const options = { formula: 'y ~ x + g', trees: 20, covariateShare: 1 };
    const result = await compare(tauline, ['linear', 'forest'], rows, options, { fitBest: true });
    const [forest, linear] = result.statistics;
    expect(result).toMatchObject({ best: 'forest', level: 0.9, rowsUsed: 299, rowsDropped: 1 });
    expect(codesOf(result)).toEqual(['unscored-rows']);
    expect([forest.excess, forest.stdError, linear.excess]).toEqual([0, null, linear.loss - forest.loss]);
    expect(linear.excess).toBeGreaterThan(5 * linear.stdError);
    expect(result.fit.toJSON()).toEqual(
      (await tauline.fit('forest', rows, { ...options, tau: [0.05, 0.5, 0.95] })).toJSON(),
    );
  });

  it.each([{}, { cluster: 'id' }, { time: 'id' }])(
    'has the loss of cross-validation on its folds: %j',
    async (units) => {
      const options = { formula: 'y ~ x', tau: [0.3, 0.6] };
      const { statistics } = await compare(tauline, ['linear'], rows, { ...options, ...units });
      const { best } = await crossValidate(tauline, 'linear', rows, options, units);
      expect(statistics[0].loss).toBeCloseTo(best.loss, 12);
    },
  );

  it("scores differently transformed responses on the response's scale, with weights and a subset", async () => {
    // Quantiles of one group pass through the logarithm exactly.
    const models = ['linear', { model: 'linear', label: 'logs', options: { formula: 'log(y) ~ 1' } }];
    const result = await compare(tauline, models, rows, {
      formula: 'y ~ 1',
      tau: 0.313,
      weights: 'w',
      subset: 'id < 20',
    });
    expect(result.statistics[1].excess).toBeCloseTo(0, 12);
    expect(result.rowsUsed).toBe(200);
  });

  it('keeps a model that takes a cluster only for its bootstrap', async () => {
    const { warnings, best } = await compare(
      tauline,
      ['additive'],
      rows,
      { formula: 'y ~ x', cluster: 'id' },
      { folds: 2 },
    );
    expect([best, warnings]).toEqual(['additive', []]);
  });

  it('goes on without a model that fails, and says why', async () => {
    const result = await compare(tauline, ['linear', 'forest'], rows, { formula: 'y ~ x', increasing: 'x' });
    expect(result.statistics.map(({ model }) => model)).toEqual(['linear']);
    expect(result.warnings[0].message).toMatch(/No score for "forest".*"increasing"/);
  });

  it.each([
    [['linear', 'linear'], {}, /given twice/],
    [['linear', 'fpca'], {}, /"fpca" predicts no quantiles/],
    [['linear', 'boosted'], { leafs: 3 }, /None of the models has an option "leafs"/],
    [[{ model: 'linear', options: { tau: 0.1 } }], {}, /same for all/],
  ])('refuses %j with %j', (models, options, message) =>
    expect(compare(tauline, models, rows, { formula: 'y ~ x', ...options })).rejects.toThrow(message),
  );
});
