// The runtime's checks of the inference, through the built-in models and through one that knows nothing of them.
import { tauline } from '@tauline/all';
import { coefficientRows, createRuntime, defineModel, definePlugin, option } from '@tauline/core';
import { contrast, covariance, jointTest, margins } from '@tauline/inference';
import { readFiles } from '@tauline/io/node';
import { identity, mean, multiply, Random, range } from '@tauline/numeric';
import { normalDensity } from '@tauline/numeric/special';
import { bootstrap } from '@tauline/resample';
import * as v from 'valibot';
import { describe, expect, it } from 'vitest';

const read = async (name) => (await readFiles(`test-data/${name}.csv`)).frame;
const messages = ({ warnings }) => warnings.map(({ message }) => message).join('\n');
const blanked = ({ coefficients }) => coefficients.filter(({ stdError }) => stdError === null).map(({ term }) => term);
const EMPTY = { stdError: null, lower: null, upper: null, pValue: null };

function draw(count, more = () => ({}), seed = 1) {
  const random = new Random(seed);
  return range(count).map((i) => {
    const x = random.uniform();
    return { x, y: x + random.normal(), ...more(i, random) };
  });
}

const toy = defineModel({
  name: 'toy',
  description: 'Every estimate and error is 1.',
  capabilities: ['quantiles'],
  options: { formula: option.formula, tau: option.tau, cluster: option.cluster, changes: v.optional(v.any()) },
  fit(data, { formula, tau, cluster, changes }, context) {
    const { schema, x, rowsUsed, rowsDropped } = context.design(data, { formula, cluster, specials: ['|'] });
    const coefficients = coefficientRows(schema, tau[0], () => ({ estimate: 1 }));
    const uncertainty = { covariance: identity(x.cols) };
    return { coefficients, statistics: [], rowsUsed, rowsDropped, state: { schema, tau }, uncertainty, ...changes };
  },
  predict({ schema, tau }, data, _, context) {
    const { x, rows } = context.code(data, schema);
    const fitted = multiply(x, new Float64Array(x.cols).fill(1));
    return { tau, rows, quantiles: [fitted.map((value) => (value < 0 ? NaN : value))] };
  },
});
const outside = createRuntime().use(definePlugin({ name: 'toy', models: [toy] }));

describe('a level with too few rows beyond it', () => {
  it.each(['linear', 'smoothed', 'additive', 'qrem'])(
    'is warned of by %s, with the rows that it takes',
    async (model) => {
      const fit = await tauline.fit(model, draw(300), { formula: 'y ~ x', tau: [0.5, 0.999] });
      expect(messages(fit)).toMatch(/at tau = 0.999: too few rows lie beyond the fit. It takes 6000 rows, not 300/);
    },
  );

  it('is warned of for an outside model, unless that is robust to it', async () => {
    const options = { formula: 'y ~ x', tau: 0.999 };
    expect(messages(await outside.fit('toy', draw(300), options))).toMatch(/too few rows lie beyond/);
    const changes = { robustTo: ['extreme-levels'] };
    expect((await outside.fit('toy', draw(300), { ...options, changes })).warnings).toEqual([]);
  });

  it('is not warned of without inference', async () => {
    const fit = await tauline.fit('linear', draw(300), { formula: 'y ~ x', tau: 0.999, inference: 'none' });
    expect(fit.warnings).toEqual([]);
  });

  it('is judged by the events of censored data', async () => {
    const rows = draw(300, (i) => ({ event: Number(i % 10 === 0) }));
    const fit = await tauline.fit('censored', rows, { formula: 'Surv(y, event) ~ x', tau: 0.05, replicates: 20 });
    expect(messages(fit)).toMatch(/It takes 120 events, not 30/);
  });
});

describe('clusters', () => {
  it('give no errors when they are the two sites of uis', async () => {
    const uis = await read('uis');
    const fit = await tauline.fit('mixed', uis, {
      formula: 'log(TIME) ~ TREAT + (1 | SITE)',
      tau: 0.25,
      replicates: 10,
    });
    expect(fit.coefficients).toMatchObject([EMPTY, EMPTY]);
    expect(messages(fit)).toMatch(/only 2 clusters.*fixed term/);
    expect(contrast(fit, 'TREAT')[0]).toMatchObject(EMPTY);
  });

  it.each([
    ['few', (i) => i % 10, /only 10 clusters/],
    ['unequal', (i) => Math.max(0, i - 250), /a few of the 50 clusters hold most rows/],
  ])('are warned of when they are %s', async (_, idOf, message) => {
    const rows = draw(300, (i) => ({ id: idOf(i) }));
    expect(messages(await outside.fit('toy', rows, { formula: 'y ~ x', cluster: 'id' }))).toMatch(message);
  });

  it('are too small for a random effect only at a level that leaves no row beyond', async () => {
    const rows = draw(300, (i) => ({ id: i % 50 }));
    const fitAt = (tau) => outside.fit('toy', rows, { formula: 'y ~ x + (1 | id)', tau });
    expect((await fitAt(0.9)).warnings).toMatchObject([{ code: 'small-clusters' }]);
    expect((await fitAt(0.5)).warnings).toEqual([]);
  });

  it('give no error to a treatment that one cluster had', async () => {
    const rows = draw(400, (i) => ({ id: i % 40, treated: Number(i % 40 === 0) }));
    const fit = await outside.fit('toy', rows, { formula: 'y ~ x + treated', cluster: 'id' });
    expect(blanked(fit)).toEqual(['treated']);
  });
});

describe('a coefficient that rests on few rows', () => {
  const withLone = (count, lone) => draw(count, (i) => ({ g: i === 1 ? lone : 'bc'[i % 2] }));
  const eachLevel = (lone) => ({ x: [0.5, 0.5, 0.5], g: [lone, 'b', 'c'] });
  const hasInterval = (fit, rows) =>
    Array.from(fit.predict(rows, { interval: true }).columns.numbers('lower0.5'), Number.isFinite);

  it("has no error for lung's one patient of grade 3", async () => {
    const formula = 'Surv(log(time), status) ~ factor(ph.ecog)';
    const fit = await tauline.fit('censored', await read('lung'), { formula, tau: 0.5, replicates: 50 });
    expect(blanked(fit)).toEqual(['factor(ph.ecog)[3]']);
    expect(messages(fit)).toMatch(/\[3\]" \(1 event\)/);
  });

  it.each([300, 1200])('leaves the other errors as they are without it, in %i rows', async (count) => {
    const rows = withLone(count, 'lone');
    const fit = await tauline.fit('linear', rows, { formula: 'y ~ x + g' });
    const without = await tauline.fit('linear', rows.toSpliced(1, 1), { formula: 'y ~ x + g' });
    expect(blanked(fit)).toEqual(['g[lone]']);
    expect(fit.coefficient('x').stdError / without.coefficient('x').stdError).toBeCloseTo(1, 1);
  });

  it('does not come back in what follows the fit, after saving or after a bootstrap', async () => {
    const rows = withLone(300, 'lone');
    const options = { formula: 'y ~ x + g' };
    const fitted = await tauline.fit('linear', rows, { ...options, test: 'g' });
    expect(fitted.tables.tests.toRows()[0].pValue).toBeNull();
    const drawn = await bootstrap(tauline, 'linear', rows, options, { replicates: 30, scheme: 'multiplier' });
    for (const fit of [tauline.load(JSON.parse(JSON.stringify(fitted))), drawn.fit]) {
      expect(blanked(fit)).toEqual(['g[lone]']);
      expect([...contrast(fit, 'g[lone] - g[c]; x + g[c]')]).toMatchObject([EMPTY, { stdError: expect.any(Number) }]);
      expect([...jointTest(fit, 'g; x')]).toMatchObject([{ pValue: null }, { pValue: expect.any(Number) }]);
      expect(margins(fit, rows).map(({ stdError }) => stdError > 0)).toEqual([true, true, false]);
      expect(hasInterval(fit, eachLevel('lone'))).toEqual([false, true, true]);
      expect(covariance(fit).parameters.map(({ term }) => term)).toEqual(['(Intercept)', 'x', 'g[c]']);
    }
  });

  it('is every comparison with a lone reference level, but no comparison of the others', async () => {
    const fit = await tauline.fit('linear', withLone(1200, 'a'), { formula: 'y ~ x + g' });
    expect(blanked(fit)).toEqual(['(Intercept)', 'g[b]', 'g[c]']);
    // The medians of two groups of 600 standard normals differ with the error √(2·¼ / 600) / φ(0).
    expect(contrast(fit, 'g[c] - g[b]')[0].stdError).toBeCloseTo(Math.sqrt(0.5 / 600) / normalDensity(0), 1);
    expect(hasInterval(fit, eachLevel('a'))).toEqual([false, true, true]);
  });

  it('is found in a sparse design, and in an interaction with a reference level', async () => {
    const wide = draw(6000, (i) => ({ g: i === 1 ? 'lone' : `g${i % 100}` }));
    expect(blanked(await tauline.fit('linear', wide, { formula: 'y ~ x + g' }))).toEqual(['g[lone]']);
    const crossed = draw(300, (i) => ({ a: 'pq'[i % 2], b: i % 2 || i === 0 ? 'uv'[i % 4 === 1 ? 0 : 1] : 'u' }));
    expect(blanked(await outside.fit('toy', crossed, { formula: 'y ~ a * b' }))).toEqual(['b[v]', 'a[q]:b[v]']);
  });
});

describe('the density', () => {
  it('is reported to fail where the response is tied', async () => {
    const rows = draw(400, (_, random) => ({ x: random.integer(2), y: random.integer(5) }));
    expect(messages(await tauline.fit('linear', rows, { formula: 'y ~ x' }))).toMatch(
      /ties leave the response no density/,
    );
  });

  it('is not ruled by rows where nearby fits almost cross', async () => {
    // A skewed covariate has far-out rows. Given x, the error of its slope is √(τ(1 − τ) / Σ(x − x̄)²) / φ(0).
    const least = { nid: Infinity, auto: Infinity };
    for (const seed of range(60)) {
      const rows = draw(1200, (_, random) => ({ z: Math.exp(random.normal()) }), seed);
      const centre = mean(rows.map(({ z }) => z));
      const truth = Math.sqrt(0.25 / 1200 / mean(rows.map(({ z }) => (z - centre) ** 2))) / normalDensity(0);
      for (const inference of ['nid', 'auto']) {
        const fit = await tauline.fit('linear', rows, { formula: 'y ~ x + z', inference });
        least[inference] = Math.min(least[inference], fit.coefficient('z').stdError / truth);
      }
    }
    expect(least.nid).toBeLessThan(0.5);
    expect(least.auto).toBeGreaterThan(0.5);
  });
});

describe('the coefficient table', () => {
  it('has the same columns at every size, and names its method', async () => {
    const sizes = [
      ['linear', 1000],
      ['linear', 1001],
      ['smoothed', 1000],
    ];
    const fits = await Promise.all(
      sizes.map(([model, count]) => tauline.fit(model, draw(count), { formula: 'y ~ x' })),
    );
    const columns = 'tau,term,estimate,stdError,lower,upper,statistic,pValue';
    expect(fits.map(({ coefficients }) => Object.keys(coefficients[0]).join())).toEqual([columns, columns, columns]);
    expect(fits.map(({ statistics }) => statistics[0].inference)).toEqual(['rank', 'bounded', 'jackknife']);
  });

  it('has the p-value of the rank test beside rank limits', async () => {
    const options = { formula: 'y.net ~ lgdp2 + mse2 + fse2', tau: 0.75, test: 'fse2', testMethod: 'rank-tau' };
    const fit = await tauline.fit('linear', await read('barro'), options);
    expect(fit.coefficient('fse2').pValue).toBeCloseTo(fit.tables.tests.numbers('pValue')[0], 8);
  });

  const agrees = (level) => (row) => row.pValue < 1 - level === (row.lower > 0 || row.upper < 0);

  it('rejects 0 just where rank limits leave it out', async () => {
    for (const seed of range(150)) {
      const fit = await tauline.fit('linear', draw(40, undefined, seed), { formula: 'y ~ x', tau: [0.3, 0.5] });
      expect(fit.coefficients.every(agrees(0.95))).toBe(true);
    }
  });

  it.each(['percentile', 'basic', 'quartile'])(
    'rejects 0 just where %s limits of skewed draws do',
    async (interval) => {
      const random = new Random(1);
      const rows = draw(100);
      for (const shift of range(40)) {
        const data = Float64Array.from(
          range(200),
          () => 1.5 - shift / 20 + (random.exponential() - 0.5) * shift * 0.05 + 0.3 * random.normal(),
        );
        const changes = { uncertainty: { interval, draws: [{ rows: 2, cols: 100, data }] } };
        const fit = await outside.fit('toy', rows, { formula: 'y ~ x', changes });
        expect([...fit.coefficients, ...margins(fit, rows)].every(agrees(0.95))).toBe(true);
        expect(contrast(fit, 'x - 0.5; x * (Intercept)', { level: 0.8 }).every(agrees(0.8))).toBe(true);
        const [{ lower, pValue }] = contrast(fit, 'x > 0.2');
        expect(pValue < 0.05).toBe(lower > 0.2);
      }
    },
  );
});

describe('no NaN is silent', () => {
  it('in coefficients or statistics', async () => {
    const changes = {
      statistics: [{ aic: NaN }],
      coefficients: [{ term: 'x', estimate: 1, stdError: NaN }],
      uncertainty: undefined,
    };
    const fit = await outside.fit('toy', draw(100), { formula: 'y ~ x', changes });
    expect([fit.statistics[0].aic, fit.coefficients[0].stdError]).toEqual([null, null]);
    expect(messages(fit)).toMatch(/"stdError" could not.*\n"aic" could not/);
  });

  it('in predictions', async () => {
    const fit = await outside.fit('toy', draw(100), { formula: 'y ~ x' });
    expect(messages(fit.predict({ x: [1, null, -5] }))).toMatch(/no "q0.5" for some rows. The first is row 3/);
  });

  it('nor is a level without a covariance', async () => {
    const fit = await outside.fit('toy', draw(100), {
      formula: 'y ~ x',
      changes: { uncertainty: { covariance: [null] } },
    });
    expect(fit.warnings).toMatchObject([{ code: 'no-inference' }]);
  });
});
