import { regressionDepth } from '@tauline/censored';
import { fromColumns, Random } from '@tauline/numeric';
import { describe, expect, it } from 'vitest';
import { readData } from '../../../tools/test/data';
import { codes, estimates, expectNear, fit, reference, uis } from './helpers';

describe('IPCW', () => {
  const settings: Record<string, object> = {
    stratified: { censoringFormula: '~ SITE' },
    beran: { censoringFormula: '~ AGE', bandwidth: 6 },
  };
  it.each(Object.keys(reference.ipcw))('matches R with %s weights', async (censoring) => {
    const result = await fit(uis, { method: 'ipcw', censoring, ...settings[censoring] });
    expect(Number(result.statistics[0].weightShare) * 575).toBeCloseTo(reference.ipcw[censoring].total, 4);
    expectNear(estimates(result), reference.ipcw[censoring].median, 1e-6);
    expect(codes(result)).toContain('truncated-follow-up');
  });
  it('takes supplied weights and a floor', async () => {
    const base = await fit(uis, { method: 'ipcw' });
    const data = uis.with({ G: base.rowTables.rows.numbers('weight').map((weight) => 1 / (weight || 1)) });
    expectNear(estimates(await fit(data, { method: 'ipcw', censoringSurvival: 'G' })), estimates(base), 1e-9);
    expect((await fit(uis, { method: 'ipcw', floor: 0.8 })).statistics[0].largestWeight).toBe(1.25);
  });
  it('gives Kaplan-Meier quantiles when untruncated', async () => {
    const toy = { y: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10], d: [1, 1, 0, 1, 0, 1, 1, 0, 1, 0] };
    const result = await fit(toy, {
      formula: 'Surv(y, d) ~ 1',
      method: 'ipcw',
      untruncated: true,
      tau: [0.5, 0.6, 0.8],
    });
    expect(estimates(result)).toEqual([expect.closeTo(7), expect.closeTo(9), NaN]);
  });
});

describe('Powell', () => {
  const toy = { x: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12], y: [0, 0, 0.4, 0, 0, 1.3, 0.2, 2.9, 1.7, 4.4, 3.1, 6] };
  it.each([{}, { search: 'global' }, { start: [0, 0] }, { startRows: [1, 2] }])(
    'finds the global minima with %j',
    async (options) => {
      const result = await fit(toy, {
        formula: 'Curv(y, 0) ~ x',
        method: 'powell',
        tau: [0.25, 0.5, 0.75],
        ...options,
      });
      expectNear(
        result.statistics.map(({ objective }) => Number(objective)),
        [1.98125, 3.26, 1.95],
        1e-9,
      );
      expect(result.predict({ x: [1] }).columns.numbers('clipped0.5')[0]).toBe(0);
    },
  );
  it('does no worse than R on hours of work', async () => {
    const formula = 'Curv(hours, 0) ~ education + experience + age + youngkids';
    const result = await fit(readData('mroz-hours'), {
      formula,
      method: 'powell',
      tau: [0.5, 0.75],
      inference: 'bootstrap',
      scheme: 'pairs',
      replicates: 20,
    });
    [200517.3118, 184090.5835].forEach((peer, k) =>
      expect(result.statistics[k].objective).toBeLessThan(peer * (1 + 1e-8)),
    );
    expect(result.coefficients[2].pValue).toBeLessThan(0.001);
  });
  it('reaches the global minimum under ties', async () => {
    const random = new Random(1);
    const data = Array.from({ length: 200 }, (_, i) => ({
      x: i % 2,
      y: Math.min(8, Math.round(10 * random.exponential())),
    }));
    const options = { formula: 'Curv(y, 8, type = "right") ~ x', method: 'powell', tau: 0.3 };
    const [local, global] = [await fit(data, options), await fit(data, { ...options, search: 'global' })];
    expect(local.statistics[0].objective).toBeCloseTo(Number(global.statistics[0].objective), 9);
  });
});

describe('depth', () => {
  const stars = readData('stars');
  it('finds the deepest line through the stars, which the giants do not tilt', async () => {
    const options = { formula: 'log.light ~ log.Te', method: 'depth' };
    const result = await fit(stars, { ...options, search: 'global' });
    expect(result.statistics[0].depth).toBe(10.5);
    expect([2.913, 3.075, 2.5]).toContain(Number(estimates(result)[1].toFixed(3)));
    const y = stars.numbers('log.light');
    const data = { x: fromColumns(47, [y.map(() => 1), stars.numbers('log.Te')]), y };
    expect(regressionDepth(data, estimates(result))).toBe(10.5);
    expect(regressionDepth(data, [100, 0])).toBe(0);
    expect(estimates(await fit(stars, options))[1]).toBeGreaterThan(1.5);
  });
  it('takes the median ratio without an intercept', async () => {
    const result = await fit(
      { x: [1, 2, 3, 4, 50], y: [1, 4, 9, 16, 5000] },
      { formula: 'y ~ 0 + x', method: 'depth' },
    );
    expectNear(estimates(result), [3], 1e-12);
  });
});

describe('gap times', () => {
  const cgd = readData('cgd-gaps');
  const options = {
    formula: 'Surv(log(gap), event) ~ treat',
    cluster: 'id',
    recurrent: 'weighted',
    tau: [0.1, 0.15, 0.2, 0.25],
  };
  const expected = [2.9444, 2.1615, 3.9512, 1.3815, 4.6444, 0.9429, 4.9836, 0.938];
  it('matches R, from gaps or from calendar times in any order', async () => {
    const result = await fit(cgd, options);
    expect(result.statistics[0]).toMatchObject({ workingRows: 160, events: 76 });
    expectNear(estimates(result), expected, 1e-3);
    const reversed = cgd.take(Array.from({ length: 203 }, (_, i) => 202 - i));
    expectNear(
      estimates(await fit(reversed, { ...options, formula: 'Surv(log(stop), event) ~ treat', clock: 'calendar' })),
      expected,
      1e-3,
    );
    expectNear(estimates(await fit(reversed, { ...options, episode: 'episode' })), expected, 1e-3);
    await expect(fit(reversed, options)).rejects.toThrow(/only the last gap/);
    await expect(fit(cgd, { ...options, formula: 'Surv(log(gap), event) ~ episode' })).rejects.toThrow(
      /constant within/,
    );
  });
  it('agrees with the first-gap fit when no subject has two events', async () => {
    const once = cgd.take(
      [...cgd.numbers('episode').keys()].filter((i) => cgd.numbers('episode')[i] + cgd.numbers('event')[i] <= 2),
    );
    const first = estimates(await fit(once, { ...options, recurrent: 'first' }));
    expectNear(estimates(await fit(once, options)), first, 1e-9);
    expectNear(estimates(await fit(once, { ...options, recurrent: 'within-cluster', withinDraws: 3 })), first, 1e-9);
  });
});

it('detects a curved model, and finds the Cox effect of a Weibull', async () => {
  const random = new Random(1);
  const data = Array.from({ length: 1500 }, () => {
    const x = random.normal();
    return { x, y: x + Math.log(random.exponential()) / 2 };
  });
  const options = {
    method: 'peng-huang',
    lackOfFit: true,
    coxEffect: true,
    replicates: 39,
    pathLevels: [0, 0.1, 0.2, 0.3, 0.4, 0.5],
  };
  const curved = await fit(data, { ...options, formula: 'I(y + x^2) ~ x' });
  expect(curved.tables.lackOfFit.numbers('pValue')[0]).toBe(0.025);
  const { tables } = await fit(data, { ...options, formula: 'y ~ x' });
  expect(Math.abs(tables.coxEffect.numbers('effect')[9] - 1)).toBeLessThan(0.1);
});

it('warns when ties leave the resamples no spread', async () => {
  const y = Array.from({ length: 200 }, (_, i) => [1, 3, 3, 3, 3, 3, 3, 5][i % 8]);
  const tied = await fit(
    { y, seen: y.map(() => 1) },
    { formula: 'Surv(y, seen) ~ 1', inference: 'bootstrap', replicates: 10 },
  );
  expect(codes(tied)).toContain('unreliable-inference');
});
