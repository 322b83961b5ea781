import { createRuntime } from '@tauline/core';
import { noncrossing } from '@tauline/noncrossing';
import { Random } from '@tauline/numeric';
import { sampleData } from '@tauline/testkit';
import fc from 'fast-check';
import loadHighs from 'highs';
import { describe, expect, it } from 'vitest';
import { hasExtraData, readData, readReference } from '../../../tools/test/data';
import { codes, estimates, expectNear, fit, leastGap, levels, loss, tl } from './helpers';

const reference = readReference('noncrossing');
const barro = readData('barro');
const growth = { formula: '`y.net` ~ lgdp2 + mse2 + Iy2', tau: reference.tau };
const formula = 'y ~ x1 + x2';
const samples = fc
  .tuple(fc.nat(1e6), fc.integer({ min: 8, max: 60 }), fc.boolean())
  .map(([seed, rows, ties]) => sampleData(seed, { rows, ties }));
const ends = (values) => [Math.min(...values), Math.max(...values)];
const corners = (data) => ends(data.x1).flatMap((x1) => ends(data.x2).map((x2) => ({ x1, x2 })));

describe('against R', () => {
  it.each(Object.keys(reference.loss))('%s reaches the loss of rq.fit.fnc', async (name) => {
    const options = name === 'box' || name === 'hull' ? { domain: name } : { method: name };
    expect(loss(await fit(barro, { ...growth, ...options }))).toBeCloseTo(reference.loss[name], 6);
  });

  it('a P-spline reaches the penalised loss', async () => {
    const curve = await fit(readData('gag-urine'), {
      formula: 'GAG ~ Age',
      tau: 0.5,
      method: 'muggeo',
      spline: 'cubic',
      segments: 10,
      lambda: 2,
    });
    const a = estimates(curve);
    const roughness = a.slice(2).reduce((total, value, j) => total + Math.abs(value - 2 * a[j + 1] + a[j]), 0);
    expect(loss(curve) + 2 * roughness).toBeCloseTo(reference.splineObjective, 7);
  });

  it.runIf(hasExtraData)('the Dow Jones autoregressions of Cai and Jiang', async () => {
    const close = readData('djia-2004-2010', { extra: true }).numbers('close');
    const data = { r: close.slice(1).map((value, t) => 100 * Math.log(value / close[t])) };
    const options = { formula: 'r ~ 1', lags: 3, tau: [0.01, 0.05, 0.25, 0.35, 0.5, 0.65, 0.75, 0.95, 0.99] };
    const joint = await fit(data, options);
    const others = [
      await fit(data, { ...options, method: 'cai-jiang', shift: 10 }),
      await fit(data, { ...options, method: 'muggeo' }),
    ];
    expectNear([joint, ...others].map(loss), [3846.647, 3864.29, 3869.041], 0.01);
    const printed = [0, 4, 8].flatMap((k) => estimates(joint).slice(4 * k, 4 * k + 4));
    expectNear(printed, [-4.04, -0.001, -0.13, 0.25, 0.06, -0.09, -0.01, 0.07, 3.41, -0.19, -0.15, -0.01], 0.011);
    const sampled = await fit(data, {
      ...options,
      method: 'cai-jiang',
      shift: 10,
      sampler: 'adaptive',
      iterations: 300,
      chains: 1,
    });
    expect(loss(sampled)).toBeLessThan(1.01 * 3864.29);
  });
});

describe('the joint programme', () => {
  it('has the objective that HiGHS finds with every corner listed', async () => {
    const highs = await loadHighs();
    const term = (value, name) => `${value < 0 ? '-' : '+'} ${Math.abs(value)} ${name}`;
    const plane = (k, x1, x2, sign = 1) =>
      [term(sign, `a${k}`), term(sign * x1, `b${k}`), term(sign * x2, `c${k}`)].join(' ');
    const check = async (data, levelWeights, gap) => {
      const tau = [0.2, 0.3, 0.35, 0.8];
      const cells = tau.flatMap((level, k) => Array.from(data.y, (y, i) => ({ level, k, y, i, id: `${k}_${i}` })));
      const text = [
        'Minimize',
        ...cells.map(
          ({ level, k, id }) => `+ ${levelWeights[k] * level} u${id} + ${levelWeights[k] * (1 - level)} v${id}`,
        ),
        'Subject To',
        ...cells.map(({ k, y, i, id }) => `${plane(k, data.x1[i], data.x2[i])} + u${id} - v${id} = ${y}`),
        ...[1, 2, 3].flatMap((k) =>
          corners(data).map(({ x1, x2 }) => `${plane(k, x1, x2)} ${plane(k - 1, x1, x2, -1)} >= ${gap}`),
        ),
        'Bounds',
        ...tau.flatMap((_, k) => [...'abc'].map((name) => `${name}${k} free`)),
        'End',
      ];
      const { statistics } = await fit(data, { formula, tau, levelWeights, gap });
      expect(statistics.reduce((total, row, k) => total + levelWeights[k] * row.objective, 0)).toBeCloseTo(
        highs.solve(text.join('\n')).ObjectiveValue,
        6,
      );
    };
    await fc.assert(
      fc.asyncProperty(
        samples,
        fc.array(fc.integer({ min: 1, max: 5 }), { minLength: 4, maxLength: 4 }),
        fc.constantFrom(0, 0.1),
        check,
      ),
      { numRuns: 12, seed: 1 },
    );
    // Enough rows for most to be folded away, and a gap that moves the planes out of their first bands.
    for (const ties of [false, true]) await check(sampleData(1, { rows: 400, ties }), [1, 1, 1, 1], 1);
  });

  it('is the remedy named when location-scale planes have no spread', async () => {
    const flat = await fit({ y: [1, 1, 1, 1, 1, 1, 5] }, { formula: 'y ~ 1', method: 'he' });
    expect([estimates(flat), codes(flat)]).toEqual([[1, 1, 1, 1, 1], ['no-spread']]);
  });

  it('equals the separate fits where they do not cross', async () => {
    const options = { formula: 'foodexp ~ income', tau: [0.25, 0.75] };
    expectNear(
      estimates(await fit(readData('engel'), options)),
      estimates(await tl.fit('linear', readData('engel'), options)),
      1e-9,
    );
  });

  it('keeps order on the domain, at a loss that grows with the constraints', async () => {
    const property = fc.asyncProperty(samples, async (data) => {
      const tau = levels(7);
      const losses = { separate: loss(await tl.fit('linear', data, { formula, tau, inference: 'none' })) };
      const hull = await fit(data, { formula, tau, domain: 'hull' });
      expect(leastGap(hull.predict(data))).toBeGreaterThan(-1e-9);
      losses.hull = loss(hull);
      for (const method of ['bondell', 'liu-wu', 'he', 'cai-jiang', 'muggeo', 'parallel', 'bernstein']) {
        const fitted = await fit(data, { formula, tau, method });
        expect(leastGap(fitted.predict(corners(data))), method).toBeGreaterThan(-1e-9);
        losses[method] = loss(fitted);
      }
      expect(
        leastGap(
          (await fit(data, { formula, tau, method: 'liu-wu', averaged: true, gap: 0.01 })).predict(corners(data)),
        ),
      ).toBeGreaterThan(0.01 - 1e-9);
      const chains = [
        'separate hull bondell cai-jiang muggeo',
        'bondell liu-wu',
        'bondell he',
        'bondell bernstein',
        'cai-jiang parallel',
      ];
      for (const names of chains.map((chain) => chain.split(' ')))
        names.slice(1).forEach((name, k) => expect(losses[names[k]], name).toBeLessThan(losses[name] + 1e-8));
    });
    await fc.assert(property, { numRuns: 15, seed: 1 });
  });
});

describe('domains', () => {
  const data = sampleData(3, { rows: 30 });
  const tau = levels(9);

  it('a wider box holds order further out, and rows beyond are flagged', async () => {
    const far = { x1: [-9, 9, 1], x2: [0, 0, 0] };
    const narrow = (await fit(data, { formula, tau })).predict(far);
    expect([...narrow.columns.numbers('outside')]).toEqual([1, 1, 0]);
    expect(codes(narrow)).toEqual(['extrapolation', 'outside-domain', 'crossing']);
    expect(narrow.warnings.at(-1)?.message).toContain('Widen the domain with "box" or "domainPoints".');
    const wide = await fit(data, { formula, tau, box: { x1: [-9, 9] } });
    expect(codes(wide.predict(far))).toEqual([]);
    expect(wide.tables.domain.toRows()[0]).toEqual({ domain: 'box', term: 'x1', lower: -9, upper: 9 });
  });

  it('a hull flags just the points outside it', async () => {
    const triangle = await fit(data, { formula, tau, domainPoints: { x1: [0, 2, 0], x2: [0, 0, 2] } });
    const random = new Random(1);
    const rows = [
      { x1: 1, x2: 1 },
      ...Array.from({ length: 100 }, () => ({ x1: 3 * random.uniform() - 0.5, x2: 3 * random.uniform() - 0.5 })),
    ];
    expect([...triangle.predict(rows).columns.numbers('outside')]).toEqual(
      rows.map(({ x1, x2 }) => Number(x1 < 0 || x2 < 0 || x1 + x2 > 2)),
    );
  });

  it('reflecting a covariate is negating it', async () => {
    const options = { formula, tau, method: 'cai-jiang' };
    const reflected = await fit(data, { ...options, reflect: 'x1' });
    expect(loss(reflected)).toBeCloseTo(loss(await fit({ ...data, x1: data.x1.map((x) => -x) }, options)), 9);
    expect(loss(reflected)).not.toBeCloseTo(loss(await fit(data, options)), 3);
  });

  it('a sequence leaves its start level free', async () => {
    const free = await tl.fit('linear', data, { formula, tau: 0.9, inference: 'none' });
    expect((await fit(data, { formula, tau, method: 'muggeo', startLevel: 0.9 })).statistics[8].objective).toBeCloseTo(
      loss(free),
      9,
    );
  });
});

describe('splines', () => {
  it.each([
    ['muggeo', 'cubic', 'cv', 'y ~ x1'],
    ['bondell', 'linear', 'sic', 'y ~ x1'],
    ['muggeo', 'cubic', 'sic', 'y ~ x1 + x2'],
  ])('%s with a %s spline tuned by %s follows a wave in order: %s', async (method, spline, criterion, formula) => {
    const sample = sampleData(2, { rows: 150 });
    const data = { ...sample, y: sample.x1.map((x, i) => 3 * Math.sin(3 * x) + 0.5 * sample.x2[(i + 1) % 150]) };
    const curves = await fit(data, { formula, method, spline, criterion, tau: [0.4, 0.5, 0.6], lambda: [0.1, 1000] });
    expect(curves.statistics[0].lambda).toBe(0.1);
    const x1 = levels(40).map((u) => 2 * u);
    const predicted = curves.predict({ x1, x2: x1.map(() => 0) });
    expect(leastGap(predicted)).toBeGreaterThan(-1e-9);
    expectNear(
      predicted.quantiles[1],
      x1.map((x) => 3 * Math.sin(3 * x)),
      1,
    );
  });
});

describe('inference', () => {
  const data = sampleData(5, { rows: 200 });
  const options = { formula, tau: [0.4, 0.5] };
  const errors = ({ coefficients }) => coefficients.map(({ stdError }) => stdError);

  it('takes the standard errors of the separate fits, and the bootstrap roughly agrees', async () => {
    const expected = errors(await tl.fit('linear', data, { ...options, inference: 'bounded' }));
    expect(errors(await tl.fit('noncrossing', data, options))).toEqual(expected);
    const drawn = errors(await fit(data, { ...options, inference: 'bootstrap', replicates: 60 }));
    expectNear(
      drawn.map((value, k) => Math.log2(value / expected[k])),
      expected.map(() => 0),
      1,
    );
  });

  it('counts the draws that lose a lone level', async () => {
    const group = data.group.map((name, i) => (i === 0 ? 'lone' : name));
    expect(
      codes(await fit({ ...data, group }, { formula: 'y ~ group', tau: 0.5, inference: 'bootstrap', replicates: 20 })),
    ).toContain('lost-draws');
  });

  it('fits without the plugin "linear", and says when that is needed', async () => {
    const alone = createRuntime().use(noncrossing);
    expect((await alone.fit('noncrossing', data, options)).coefficients).toHaveLength(6);
    await expect(alone.fit('noncrossing', data, { ...options, inference: 'iid' })).rejects.toThrow(
      'needs the plugin "linear"',
    );
  });
});

describe('autoregression', () => {
  const { y } = sampleData(7);

  it('equals the fit on lagged columns, and forecasts a row without a response', async () => {
    const series = await fit({ y }, { formula: 'y ~ 1', lags: 2 });
    const plain = await fit(
      { y: y.slice(2), lag1: y.slice(1, -1), lag2: y.slice(0, -2) },
      { formula: 'y ~ lag1 + lag2' },
    );
    expectNear(estimates(series), estimates(plain), 1e-12);
    expect(series.predict({ y: [1, 2, null] }).quantiles[2][2]).toBeCloseTo(
      plain.predict({ lag1: [2], lag2: [1] }).quantiles[2][0],
      12,
    );
    expect(series.charts.fan.x.label).toBe('Row');
    expect(series.rowTables.localCoverage.rowCount).toBe(118 - 30 + 1);
  });

  it('chooses the order with the least error of coverage', async () => {
    const { tables, statistics } = await fit({ y }, { formula: 'y ~ 1', lags: [1, 2, 3], method: 'cai-jiang' });
    expect(statistics[0].lags).toBe(tables.lags.toRows().sort((a, b) => a.shareBelowMse - b.shareBelowMse)[0].lags);
  });
});

describe('the quasi-posterior', () => {
  const y = [-1.2, 0.1, 0.4, 0.9, 2.5];
  const tau = [0.4, 0.6];
  const check = (b, level) => y.reduce((total, value) => total + (value - b) * (level - Number(value < b)), 0);

  it.each([
    ['adaptive', undefined],
    ['truncated-normal', undefined],
    ['adaptive', 4],
  ])('%s moves match quadrature, with priorDf %s', async (sampler, priorDf) => {
    const sums = [0, 0, 0];
    for (let a = -10; a < 10; a += 0.04) {
      for (let step = 0.02; step < 15; step += 0.04) {
        const prior = priorDf ? Math.log(step) - step / 2 : -((a + step) ** 2) / 18;
        const density = Math.exp(prior - a ** 2 / 18 - check(a, tau[0]) - check(a + step, tau[1]));
        [1, a, a + step].forEach((value, k) => (sums[k] += value * density));
      }
    }
    const { coefficients } = await fit(
      { y },
      {
        formula: 'y ~ 1',
        tau,
        method: 'cai-jiang',
        sampler,
        priorDf,
        priorScale: 3,
        iterations: 10_000,
        thin: 2,
        chains: 1,
      },
    );
    coefficients.forEach(({ estimate, stdError, effectiveSize }, k) => {
      expect(effectiveSize).toBeGreaterThan(500);
      expect(Math.abs(estimate - sums[k + 1] / sums[0])).toBeLessThan((4 * stdError) / Math.sqrt(effectiveSize));
    });
  });
});

it.each([
  [{ formula: 'y ~ 0 + x1' }, 'need an intercept'],
  [{ box: { x3: [0, 1] } }, '"x3"'],
  [{ box: { x1: [1, 1] } }, 'lower limit under'],
  [{ levelWeights: [1, 2] }, 'each of the 5 levels'],
  [{ method: 'muggeo', startLevel: 0.3 }, 'one of the levels'],
  [{ method: 'muggeo', inference: 'nid' }, 'Use "bootstrap"'],
  [{ lambda: 1 }, 'needs "spline"'],
  [{ spline: 'linear' }, 'exactly one covariate'],
  [{ sampler: 'adaptive' }, '"cai-jiang"'],
])('refuses %j', (options, message) => expect(fit(sampleData(1), { formula, ...options })).rejects.toThrow(message));

it('warns when ties leave the bootstrap no spread', async () => {
  const x = Array.from({ length: 200 }, (_, i) => i);
  const data = { x, y: x.map((i) => (i % 9 === 0 ? i % 7 : 3)) };
  const { warnings } = await tl.fit('noncrossing', data, {
    formula: 'y ~ x',
    tau: [0.4, 0.6],
    inference: 'bootstrap',
    replicates: 10,
  });
  expect(warnings.map(({ message }) => message).join()).toMatch('standard errors are 0');
});
