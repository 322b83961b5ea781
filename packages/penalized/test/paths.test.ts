import { multiplyTransposed, fromColumns, Random } from '@tauline/numeric';
import { expect, it } from 'vitest';
import { barro, covariates, distance, estimates, simulate, tl } from './fixtures';

const path = (options, data = barro) => tl.fit('lasso-path', data, { formula: 'y ~ .', lambda: 0, ...options });
const classes = barro.with({ y: barro.numbers('y').map((value) => Number(value > 2)) });

it('has the direct solution between the knots of the check loss', async () => {
  const { knots } = (await path({ tau: 0.25 })).tables;
  const [lambda, bound, loss] = ['lambda', 'bound', 'loss'].map((name) => knots.numbers(name));
  expect(knots.toRows()[0]).toMatchObject({ lambda: expect.closeTo(0.1848773, 7), event: 'lblakp2 enters' });
  for (let k = 1; k < lambda.length; k += 5) {
    const between = (lambda[k - 1] + lambda[k]) / 2;
    const direct = await tl.fit('penalized', barro, { formula: 'y ~ .', tau: 0.25, lambda: between });
    expect(loss[k] + between * bound[k]).toBeCloseTo(direct.statistics[0].objective!, 10);
  }
});

it('has the direct solution between the knots of the net', async () => {
  const options = { formula: 'y ~ lgdp2 + Iy2 + pol2 + lblakp2', tau: 0.25, ridge: 0.025 };
  const data = barro.take([...Array(61).keys()]);
  const fit = await path(options, data);
  const lambda = fit.tables.knots.numbers('lambda');
  for (let k = 1; k < lambda.length; k++) {
    const between = { lambda: (lambda[k - 1] + lambda[k]) / 2 };
    expect(
      distance(
        fit.predict(data, between).quantiles[0],
        (await tl.fit('penalized', data, { ...options, ...between, penalty: 'elastic-net' })).predict(data)
          .quantiles[0],
      ),
    ).toBeLessThan(1e-4);
  }
});

it('follows the least-squares lasso, also with more columns than rows and with a huge Huber knot', async () => {
  for (const data of [barro, simulate(new Random(2), 20, 40, [2, 1], 0.5)])
    for (const lambda of [0.5, 0.1, 0.01]) {
      const direct = estimates(await tl.fit('penalized-glm', data, { formula: 'y ~ .', penalty: 'lasso', lambda }));
      expect(distance(estimates(await path({ loss: 'squared', lambda }, data)), direct)).toBeLessThan(1e-7);
      expect(distance(estimates(await path({ loss: 'huber', huberConstant: 1e6, lambda }, data)), direct)).toBeLessThan(
        1e-7,
      );
    }
});

it.each([1, 0.05])('matches the smoothed median fit with the Huber knot %d', async (knot) => {
  const direct = await tl.fit('penalized', barro, {
    formula: 'y ~ .',
    smoothing: 'huber',
    bandwidth: knot,
    lambda: 0.02,
  });
  expect(
    distance(estimates(await path({ loss: 'huber', huberConstant: knot, lambda: 0.04 * knot })), estimates(direct)),
  ).toBeLessThan(1e-5);
});

it('meets the optimality conditions of the squared hinge', async () => {
  const fit = await path({ loss: 'squared-hinge', lambda: 0.03 }, classes);
  const slopes = fit
    .predict(classes)
    .columns.numbers('fitted')
    .map((value, i) => (classes.numbers('y')[i] ? Math.max(0, 1 - value) : Math.min(0, -1 - value)) / 161);
  multiplyTransposed(
    fromColumns(
      161,
      covariates.map((name) => barro.numbers(name)),
    ),
    slopes,
  ).forEach((score, j) => {
    const beta = estimates(fit)[j + 1];
    if (beta === 0) expect(Math.abs(score)).toBeLessThanOrEqual(0.03 + 1e-9);
    else expect(score).toBeCloseTo(0.03 * Math.sign(beta), 9);
  });
});

it('finds the widest margin with the hinge loss', async () => {
  const fit = await path({ loss: 'hinge', standardize: false }, { x: [-3, -2, 2, 5], y: [0, 0, 1, 1] });
  expect(distance(estimates(fit), [0, 0.5])).toBeLessThan(1e-9);
});

it('cross-validates over the norm', async () => {
  const fit = await path({ loss: 'squared', lambda: undefined, folds: 4 });
  const score = fit.tables.knots.numbers('score');
  expect(fit.statistics[0].bound).toBeCloseTo(fit.tables.knots.numbers('bound')[score.indexOf(Math.min(...score))], 10);
});

it.each([0.03, 0])(
  'has the direct solution between the knots in 1/ridge, and ends at the lasso, at λ = %d',
  async (lambda) => {
    const data = simulate(new Random(3), 31, 4, [1, -0.5]);
    const common = { formula: 'y ~ .', tau: 0.4, lambda };
    const path = await tl.fit('lasso-path', data, { ...common, tuneOver: 'ridge', folds: 2 });
    const knots = [...path.tables.knots.numbers('inverseRidge')];
    expect(knots.length).toBeGreaterThan(10);
    const gap = async (ridge, options) =>
      distance(
        path.predict(data, { ridge }).quantiles[0],
        (await tl.fit('penalized', data, { ...common, ...options })).predict(data).quantiles[0],
      );
    for (let k = 1; k < knots.length; k++) {
      const ridge = 2 / (knots[k - 1] + knots[k]);
      expect(await gap(ridge, { penalty: 'elastic-net', ridge, tolerance: 1e-11 })).toBeLessThan(1e-5);
    }
    expect(await gap(0, {})).toBeLessThan(1e-5);
    const scores = [...path.tables.knots.numbers('score')];
    expect(path.statistics[0].inverseRidge).toBe(
      knots[scores.findIndex((score) => score < Math.min(...scores) + 1e-11)],
    );
    expect(() => path.predict(data, { lambda: 1 })).toThrow('"ridge"');
  },
);

it('does not start to tune a path with more rows than knots allowed', () =>
  expect(tl.fit('lasso-path', barro, { formula: 'y ~ .', maxKnots: 100 })).rejects.toThrow(
    'Use the model "penalized"',
  ));
