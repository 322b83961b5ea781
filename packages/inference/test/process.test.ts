import { createRuntime } from '@tauline/core';
import { bands, processTest } from '@tauline/inference';
import { linear } from '@tauline/linear';
import { bootstrap, resample } from '@tauline/resample';
import { describe, expect, it } from 'vitest';
import { readData, readReference } from '../../../tools/test/data';

const tl = createRuntime().use(linear).use(resample);
const engel = readData('engel');
const r = readReference('dependent').process;
const formula = 'foodexp ~ income';
const tau = Array.from({ length: 17 }, (_, k) => (10 + 5 * k) / 100);
const fitEngel = (more, data = engel) => tl.fit('linear', data, { formula, tau, ...more });
const fit = tl.load(JSON.stringify(await fitEngel({ maxLag: 0 })));
const codes = ({ warnings }) => warnings.map(({ code }) => code);
const expectWithin = (actual, expected, share) => expect(Math.abs(actual / expected - 1)).toBeLessThan(share);

describe('a uniform band', () => {
  it("has the critical value of R's multiplier bootstrap, on a saved fit", () => {
    const rows = bands(fit, { terms: 'income' });
    expect(rows.map((row) => row.tau)).toEqual(tau);
    expectWithin(rows[0].critical, r.critical, 0.05);
    for (const { tau: level, estimate, stdError, critical, lower } of rows) {
      expectWithin(stdError, fit.coefficient('income', level).stdError, 1e-9);
      expectWithin(lower, estimate - critical * stdError, 1e-12);
    }
  });

  it('is the t interval at one level', async () => {
    const few = await fitEngel({ inference: 'kernel' }, engel.take([...Array(12).keys()]));
    // qt(0.975, 10). The Monte Carlo error of the simulated quantile is 0.4%.
    expectWithin(bands(few, { tau: 0.5, replicates: 100_000 })[0].critical, 2.228139, 0.015);
  });

  it('depends on the seed, and not on the other terms asked for', () => {
    const critical = (options) => bands(fit, options).at(-1).critical;
    expect(critical({})).toBe(critical({ terms: 'income' }));
    expect(critical({ seed: 2 })).not.toBe(critical({}));
  });

  it.each([{ inference: 'nid' }, { inference: 'bootstrap' }])(
    "lies between the pointwise and Bonferroni's with %o",
    async (more) => {
      const [{ critical }] = bands(await fitEngel(more), { terms: 'income' });
      expect(critical).toBeGreaterThan(2.3);
      expect(critical).toBeLessThan(3.01);
    },
  );

  it('holds 95% of the draws of a fit with percentile intervals', async () => {
    const drawn = await bootstrap(tl, 'linear', engel, { formula, tau: [0.3, 0.5, 0.7] }, { replicates: 100 });
    const rows = bands(drawn.fit, { terms: 'income' });
    const isInside = (draw) => rows.every(({ lower, upper }, k) => draw[2 * k + 1] > lower && draw[2 * k + 1] < upper);
    expect(drawn.draws.filter(isInside)).toHaveLength(95);
  });

  it('is drawn in the process chart on request', async () => {
    const { marks } = (await fitEngel({ maxLag: 0, chartShow: 'uniform-band' })).charts.process;
    const mark = marks.findLast(({ series, panel }) => series === 'Uniform band' && panel === 'income');
    expect([...mark.y]).toEqual(bands(fit, { terms: 'income' }).map(({ upper }) => upper));
  });

  it('warns of thin tails, and of a term with no estimate', async () => {
    expect(codes(bands(fit))).toEqual(['unreliable-inference']);
    const rows = bands(await fitEngel({ formula: 'foodexp ~ income + I(2 * income)', tau: [0.4, 0.6] }));
    expect(rows.at(-1)).toMatchObject({ estimate: null, lower: null });
    expect(codes(rows)).toEqual(['no-inference']);
  });

  it('is refused without a joint uncertainty, or at a level that was not fitted', async () => {
    const apart = await fitEngel({ tau: [0.4, 0.6], inference: 'mcmb' });
    expect(() => bands(apart)).toThrow(/levels cannot be compared/);
    const bare = await fitEngel({ inference: 'none' });
    expect(() => bands(bare)).toThrow(/no covariance or draws/);
    expect(() => bands(fit, { tau: 0.33 })).toThrow(/no tau = 0.33/);
  });
});

describe('a test of the process', () => {
  it.each([
    ['constant', r.constant],
    ['location-scale', r.locationScale],
  ])("has R's statistics and p-values for %s", (hypothesis, expected) => {
    processTest(fit, 'income', { hypothesis }).forEach(({ statistic, pValue }, k) => {
      expectWithin(statistic, expected.statistic[k], 1e-6);
      expect(Math.abs(pValue - expected.pValue[k])).toBeLessThan(0.01);
    });
  });

  it("finds Engel's slope positive at every level", () => {
    const rows = processTest(fit, 'income', { hypothesis: ['no-effect', 'positive', 'negative'] });
    expect(rows.map(({ pValue }) => pValue)).toEqual([1e-4, 1e-4, 1, 1, 1e-4, 1e-4]);
    const ratios = tau.map((level) => fit.coefficient('income', level).statistic);
    expectWithin(rows[0].statistic, Math.max(...ratios), 1e-9);
    expectWithin(rows[2].statistic, -Math.min(...ratios), 1e-9);
  });

  it('gives no test of the intercept against itself', () => {
    const rows = processTest(fit, '(Intercept)', { hypothesis: 'location-scale' });
    expect(rows.map(({ pValue }) => pValue)).toEqual([null, null]);
    expect(codes(rows)).toContain('no-test');
  });

  it('refuses too few levels and unknown terms', () => {
    expect(() => processTest(fit, 'income', { tau: 0.5 })).toThrow(/2 or more levels/);
    expect(() => processTest(fit, 'incme')).toThrow(/Did you mean "income"/);
  });
});
