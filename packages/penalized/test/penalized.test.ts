import { Random } from '@tauline/numeric';
import { describe, expect, it } from 'vitest';
import { barro, covariates, distance, estimate, estimates, selected, simulate, tl } from './fixtures';

const fit = (options, data = barro) => tl.fit('penalized', data, { formula: 'y ~ .', tau: 0.25, ...options });
const groups = [
  [0, 1],
  [1, 5],
  [5, 7],
  [7, 10],
  [10, 13],
].map(([from, to]) => covariates.slice(from, to));
const identity = covariates.map((a) => covariates.map((b) => Number(a === b)));

describe('the growth data', () => {
  // From the conic solver ECOS, through R.
  it.each([
    [{ penalty: 'lasso' }, 0.695123, 5, 0.63072, 0.49181],
    [{ penalty: 'elastic-net' }, 0.6563804, 9, 0.58764, 0.61357],
    [{ penalty: 'structured-net', structure: identity }, 0.6563804, 9, 0.58764, 0.61357],
    [{ penalty: 'ridge' }, 0.5906489, 13, 0.71098, 0.62537],
    [{ penalty: 'adaptive-lasso', lambda: 0.02 }, 0.6130305, 7, 0.81483, 0.51946],
    [{ penalty: 'scad' }, 0.5450874, 7, 0.92586, 0.91771],
    [{ penalty: 'group-lasso', groups }, 0.7084997, 6, 0.56739, 0.43562],
    [{ penalty: 'berhu', lambda: 0.02 }, 0.6854171, 10, 0.65709, 0.45751],
  ])('matches a conic solver: %#', async (options, objective, count, intercept, slope) => {
    const result = await fit({ lambda: 0.05, ...options });
    expect(Math.abs(result.statistics[0].objective! - objective)).toBeLessThan(1e-6);
    expect(selected(result)).toHaveLength(count);
    expect(distance([estimate(result, '(Intercept)'), estimate(result, 'Iy2')], [intercept, slope])).toBeLessThan(1e-4);
    if (options.penalty === 'berhu')
      expect(result.statistics[0]).toMatchObject({ berhuScale: expect.closeTo(0.14288, 4), berhuLarge: 6 });
  });

  it('matches conquer when smoothed, and nears the exact fit as the bandwidth shrinks', async () => {
    const result = await fit({ lambda: 0.05, smoothing: 'gaussian', bandwidth: 0.3 });
    expect(distance([estimate(result, '(Intercept)'), estimate(result, 'Iy2')], [0.5417, 0.4799])).toBeLessThan(1e-4);
    expect(selected(result)).toHaveLength(5);
    expect((await fit({ lambda: 0.05, smoothing: 'huber', bandwidth: 0.002 })).statistics[0].objective).toBeCloseTo(
      0.695123,
      3,
    );
  });

  it('starts the path at the largest useful λ, and finds the pivotal one', async () => {
    expect((await fit({ lambda: 'bic', pathLength: 3 })).tables.path.numbers('lambda')[0]).toBeCloseTo(0.1848773, 6);
    expect(selected(await fit({ lambda: 0.1848 }))).toEqual(['lblakp2']);
    const { lambda } = (await fit({ lambda: 'pivotal', pivotFactor: 1, replicates: 5000 })).statistics[0];
    expect(Math.abs(Number(lambda) - 0.0855)).toBeLessThan(0.003);
  });
});

describe('optimality', () => {
  const wide = simulate(new Random(1), 40, 70, [2, 0, -1, 1], 0.5);
  it.each([
    {},
    { penalty: 'elastic-net' },
    { penalty: 'ridge' },
    { penalty: 'berhu' },
    { penalty: 'adaptive-lasso' },
    {
      penalty: 'sparse-group-lasso',
      groups: [
        ['x1', 'x2', 'x3'],
        ['x4', 'x5'],
      ],
    },
    { penalty: 'across-levels', tau: [0.3, 0.6] },
    { penalty: 'across-levels', norm: 'max', tau: [0.3, 0.6] },
    { composite: true, tau: [0.25, 0.5, 0.75] },
  ])('is certified along a wide path: %j', async (options) => {
    const { tables, warnings } = await fit({ lambda: 'bic', pathLength: 6, ...options }, wide);
    expect(warnings.map(({ code }) => code)).not.toContain('not-converged');
    expect(Math.max(...tables.path.numbers('gap'))).toBeLessThan(1e-8);
  });

  it.each([
    { penalty: 'group-lasso' },
    { penalty: 'elastic-net', alpha: 1 },
    { penalty: 'adaptive-lasso', gamma: 0 },
    { penalty: 'scad', concavity: 1e12 },
    { composite: true },
    { penalty: 'across-levels' },
  ])('reduces to the lasso: %j', async (options) => {
    expect(
      distance(estimates(await fit({ lambda: 0.05, ...options })), estimates(await fit({ lambda: 0.05 }))),
    ).toBeLessThan(1e-8);
  });

  it('gives the same fit under a bound as under its λ', async () => {
    const net = { penalty: 'elastic-net', ridge: 0.025 };
    const first = await fit({ ...net, lambda: 0.025 });
    expect(first.statistics[0].objective).toBeCloseTo(0.6563804, 6);
    expect(distance(estimates(await fit({ ...net, bound: first.statistics[0].norm })), estimates(first))).toBeLessThan(
      1e-6,
    );
  });

  it('lowers the SCAD objective of the lasso by either scheme', async () => {
    for (const method of ['lla', 'difference-of-convex']) {
      const [one, all] = [
        await fit({ penalty: 'scad', lambda: 0.05, method, steps: 1 }),
        await fit({ penalty: 'scad', lambda: 0.05, method }),
      ];
      expect(all.statistics[0].objective).toBeLessThanOrEqual(one.statistics[0].objective! + 1e-12);
      expect(one.statistics[0].objective).toBeLessThan(0.695123);
    }
  });

  it.each(['mllqa', 'least-squares-approximation'])('is the plain fit at λ = 0 by %s', async (method) => {
    expect(
      distance(estimates(await fit({ penalty: 'scad', method, lambda: 0 })), estimates(await fit({ lambda: 0 }))),
    ).toBeLessThan(1e-4);
  });

  it('tightens the first λ when the response is tied', async () => {
    const tied = barro.with({ y: barro.numbers('y').map((value) => Math.round(value / 2)) });
    const [top] = (await fit({ lambda: 'bic', pathLength: 2 }, tied)).tables.path.numbers('lambda');
    expect(selected(await fit({ lambda: top }, tied))).toEqual([]);
    expect(selected(await fit({ lambda: 0.999 * top }, tied))).not.toEqual([]);
  });
});

describe('awkward columns', () => {
  const awkward = barro.with({
    flat: barro.numbers('y').map(() => 3),
    twin: barro.numbers('Iy2'),
    lone: barro.numbers('y').map((_, i) => Number(i === 7)),
  });
  it('leaves constants at zero, in folds too, and treats twins alike in a net', async () => {
    const result = await fit({ penalty: 'elastic-net', folds: 3, pathLength: 5 }, awkward);
    expect(estimate(result, 'flat')).toBe(0);
    expect(result.warnings[0].message).toContain('"flat"');
    expect(estimate(result, 'twin')).toBeCloseTo(estimate(result, 'Iy2'), 7);
    for (const { difference, bound } of result.rowTables.pairs.toRows())
      expect(difference).toBeLessThanOrEqual(Number(bound) + 1e-7);
    expect(
      (await fit({ lambda: 0.05, penaltyFactors: { lone: Infinity } }, awkward)).statistics[0].objective,
    ).toBeCloseTo(0.695123, 6);
  });

  it('tunes one predictor at nine levels', async () => {
    const result = await fit({
      formula: 'y ~ Iy2',
      tau: [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9],
      folds: 3,
      pathLength: 8,
      pool: true,
    });
    expect(new Set(result.statistics.map(({ lambda }) => lambda)).size).toBe(1);
    expect(result.predict(barro).quantiles).toHaveLength(9);
  });
});

describe('tuning', () => {
  it('scores a fold as a separate fit to the other rows would', async () => {
    const data = barro.with({ part: barro.numbers('y').map((_, i) => i % 2) });
    const halves = [0, 1].map((part) => barro.take([...data.numbers('part').keys()].filter((i) => i % 2 === part)));
    const options = { penalty: 'adaptive-lasso', lambda: [0.05, 0.01] };
    const [a, b] = await Promise.all(
      [0, 1].map(async (k) =>
        (await fit({ ...options, validation: halves[k] }, halves[1 - k])).tables.path.numbers('score'),
      ),
    );
    expect(
      distance(
        (await fit({ ...options, foldColumn: 'part' }, data)).tables.path.numbers('score'),
        a.map((value, k) => (value + b[k]) / 2),
      ),
    ).toBeLessThan(1e-9);
  });

  it('predicts off the grid only with the rows kept', async () => {
    const options = { lambda: 'bic', pathLength: 4 };
    const kept = tl.load(JSON.stringify(await fit({ ...options, keepData: true })));
    expect(
      distance(
        kept.predict(barro, { lambda: 0.05 }).quantiles[0],
        (await fit({ lambda: 0.05 })).predict(barro).quantiles[0],
      ),
    ).toBeLessThan(1e-9);
    const plain = await fit(options);
    expect(() => plain.predict(barro, { lambda: 0.05 })).toThrow('keepData');
  });

  it.each([
    [{ alpha: 0.3 }, 'alpha'],
    [{ penalty: 'scad', concavity: 2 }, 'above 2'],
    [{ penaltyFactors: { Iy: 0 } }, 'Iy2'],
    [{ lambda: -1 }, 'lambda'],
  ])('refuses %j', async (options, text) => {
    await expect(fit(options)).rejects.toThrow(text);
  });
});

describe('other designs', () => {
  it('fits a sparse factor as a dense model does', async () => {
    const random = new Random(5);
    const cell = Array.from({ length: 600 }, (_, i) => `c${i % 150}`);
    const data = { cell, y: cell.map((_, i) => random.normal() + (i % 150 < 5 ? 4 : 0)) };
    const sparse = await fit({ lambda: 0.03 }, data);
    const dense = await tl.fit('globally-adaptive', data, {
      formula: 'y ~ .',
      tau: 0.25,
      transform: 'none',
      method: 'unconstrained',
      adaptiveWeights: 'none',
      inference: 'none',
      lambda: 600 * 0.03 * Math.sqrt(((4 / 600) * 596) / 599),
    });
    expect(selected(sparse).length).toBeGreaterThan(3);
    expect(600 * sparse.statistics[0].objective).toBeCloseTo(dense.statistics[0].objective, 8);
  });

  it('screens, keeps a term with factor 0, and fits without an intercept', async () => {
    const kept = selected(await fit({ lambda: 0, screen: 2, penaltyFactors: { fhe2: 0 } }));
    expect(kept).toHaveLength(3);
    expect(kept).toContain('fhe2');
    const { tables } = await fit({ formula: 'y ~ 0 + Iy2 + pol2', lambda: 'aic', pathLength: 4 });
    expect(tables.path.numbers('df')[0]).toBe(0);
    expect(Math.max(...tables.path.numbers('gap'))).toBeLessThan(1e-8);
  });

  it.each(['lasso', 'elastic-net', 'berhu'])('fits a constant response with the %s', async (penalty) => {
    const result = await fit(
      { formula: 'y ~ Iy2', penalty, folds: 2, pathLength: 3 },
      barro.with({ y: barro.numbers('y').map(() => 2) }),
    );
    expect(distance(estimates(result), [2, 0])).toBeLessThan(1e-9);
  });
});
