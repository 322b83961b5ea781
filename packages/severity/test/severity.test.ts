// The expected values are those printed in the SAS/ETS HPSEVERITY chapter, or computed in R on the same data.
import { createRuntime, definePlugin } from '@tauline/core';
import { drawSeverities, findFamily } from '@tauline/distributions';
import { Random } from '@tauline/numeric';
import { severity } from '@tauline/severity';
import { describe, expect, it } from 'vitest';
import { readData } from '../../../tools/test/data';

const tl = createRuntime().use(severity);
const fit = (data, options) =>
  tl.fit('severity', typeof data === 'string' ? readData(data) : data, { formula: 'y ~ 1', ...options });
const row = ({ statistics }, family) => statistics.find((each) => each.family === family);
const of = ({ coefficients }, family, field = 'estimate') =>
  coefficients.filter((each) => each.family === family).map((each) => each[field]);
const near = (actual, expected) =>
  expected.forEach((value, k) =>
    expect(Math.abs(actual[k] - value), `${actual} against ${expected}`).toBeLessThanOrEqual(
      Math.max(1e-4, 1e-3 * Math.abs(value)),
    ),
  );
const deviance = (fitted, family, expected) =>
  expect(Math.abs(row(fitted, family).minusTwoLogLikelihood - expected)).toBeLessThan(1e-4);
const distances = (fitted, family) => ['ks', 'ad', 'cvm'].map((name) => row(fitted, family)[name]);
const limits = { leftTruncation: 'threshold', rightCensoring: 'limit' };

it('gives rounded losses the distances that their definitions have', async () => {
  const y = [100, 100, 100, 200, 200, 300, 300, 300, 300, 700];
  const options = { family: 'exponential' };
  const found = row(await fit({ y }, options), 'exponential');
  // The fit's mean is the sample's. With z = F(y), CvM is n·∫(Fₙ − z)² dz, and AD divides the integrand by z(1 − z).
  const steps = y.map((value) => 1 - Math.exp(-value / 260));
  const cells = 200_000;
  const sums = { ad: 0, cvm: 0 };
  for (let cell = 0; cell < cells; cell++) {
    const z = (cell + 0.5) / cells;
    const square = (steps.filter((step) => step <= z).length / 10 - z) ** 2;
    sums.cvm += (10 * square) / cells;
    sums.ad += (10 * square) / (z * (1 - z)) / cells;
  }
  near([found.ad, found.cvm], [sums.ad, sums.cvm]);
  const printed = row(await fit({ y }, { ...options, conventions: 'sas' }), 'exponential');
  expect(printed.ad).not.toBeCloseTo(sums.ad, 1);
});

describe('published fits', () => {
  it('of complete data', async () => {
    const fitted = await fit('sev-lognormal', { criterion: 'aicc' });
    const aicc = {
      burr: 322.50845,
      exponential: 508.12287,
      gamma: 320.50264,
      'inverse-gaussian': 319.61652,
      lognormal: 319.56579,
      weibull: 334.82373,
    };
    for (const [family, value] of Object.entries(aicc))
      expect(Math.abs(row(fitted, family).aicc - value)).toBeLessThan(1e-4);
    expect(fitted.statistics[0]).toMatchObject({ family: 'lognormal', selected: true });
    near(
      [...of(fitted, 'lognormal'), ...of(fitted, 'lognormal', 'stdError'), ...distances(fitted, 'lognormal')],
      [1.49605, 0.26243, 0.02651, 0.01874, 0.50641, 0.3124, 0.04353],
    );
    near(
      [...of(fitted, 'burr'), ...of(fitted, 'burr', 'stdError')],
      [4.62348, 1.15706, 6.41227, 0.46181, 0.47493, 0.99039],
    );
    for (const family of ['pareto', 'generalized-pareto'])
      expect(row(fitted, family)).toMatchObject({ status: 'tends to exponential', aicc: expect.closeTo(510.20576, 3) });
  });

  it('of truncated and censored data', async () => {
    const fitted = await fit('sev-lognormal', { ...limits, family: ['lognormal', 'burr'], summary: true });
    deviance(fitted, 'lognormal', 294.80301);
    deviance(fitted, 'burr', 296.41229);
    near(
      [...distances(fitted, 'lognormal'), ...distances(fitted, 'burr')],
      [0.51824, 0.34736, 0.05159, 0.66984, 0.36712, 0.05726],
    );
    near(of(fitted, 'burr', 'stdError'), [0.62492, 0.58859, 1.05004]);
    expect(fitted.tables.rows.toRows()[0]).toMatchObject({ leftTruncated: 23, rightCensored: 14 });
    expect(fitted.tables.edf.toRows().findLast(({ x }) => x <= 5)).toMatchObject({
      cdf: expect.closeTo(0.580719, 6),
      stdError: expect.closeTo(0.051469, 6),
    });
  });

  it('of a scale regression', async () => {
    const options = { formula: 'y ~ x1 + x2 + x3', family: ['lognormal', 'burr'] };
    const fitted = await fit('sev-regression', options);
    deviance(fitted, 'lognormal', 187.49609);
    deviance(fitted, 'burr', 190.69154);
    near(
      [...of(fitted, 'lognormal'), ...of(fitted, 'lognormal', 'stdError')],
      [1.04047, 0.22177, 0.65221, -0.91116, 0.16243, 0.07614, 0.01609, 0.08167, 0.07946, 0.07782],
    );
    near(
      [of(fitted, 'lognormal', 'pValue')[4], ...distances(fitted, 'lognormal')],
      [0.0395, 1.97544, 17.24618, 1.21665],
    );
    near(
      distances(await fit('sev-regression', { ...options, representative: 'full' }), 'lognormal'),
      [0.68991, 0.74299, 0.11044],
    );
  });

  it('of the normal forms, with a redundant regressor and a Burr at its limit', async () => {
    near(of(await fit('sev-normal', { family: 'normal' }), 'normal', 'stdError'), [0.23894, 0.16896]);
    const fitted = await fit('sev-normal-reg', {
      formula: 'y ~ .',
      family: ['scaled-normal', 'lognormal', 'weibull', 'burr', 'normal'],
    });
    Object.entries({ 'scaled-normal': 603.95779, lognormal: 749.20125, weibull: 612.77496 }).forEach(
      ([family, value]) => deviance(fitted, family, value),
    );
    expect([of(fitted, 'weibull')[3], row(fitted, 'burr').status]).toEqual([null, 'tends to Weibull']);
    expect(fitted.warnings.at(-1).message).toContain('No normal fit');
  });

  it('of a spliced family, by likelihood and by distance', async () => {
    const options = { family: ['spliced-lognormal', 'lognormal'], fixed: { xr: 1.27395 } };
    const fitted = await fit('sev-mixed-tail', options);
    deviance(fitted, 'spliced-lognormal', 418.78232);
    near(
      [...of(fitted, 'spliced-lognormal', 'stdError').slice(0, 3), ...distances(fitted, 'spliced-lognormal')],
      [0.06426, 0.04459, 0.38205, 0.6214, 0.3167, 0.04972],
    );
    near(
      (await fit('sev-mixed-tail', { ...options, objective: 'cramer-von-mises' })).statistics.map(
        ({ objective }) => objective,
      ),
      [0.02694, 0.03633],
    );
  });

  it('of grouped data', async () => {
    const fitted = await fit('gdental', {
      formula: '~ 1',
      rightCensoring: 'lowerbd',
      leftCensoring: 'upperbd',
      weights: 'count',
      edf: 'auto',
      criterion: 'aicc',
    });
    Object.entries({ burr: 41.41112, lognormal: 41.62598, pareto: 41.4548, 'generalized-pareto': 41.4548 }).forEach(
      ([family, value]) => deviance(fitted, family, value),
    );
    near(
      [...distances(fitted, 'lognormal'), ...distances(fitted, 'exponential')],
      [0.16853, 0.01884, 0.00333, 0.26441, 0.09959, 0.01871],
    );
    expect(fitted.coefficients[0]).toMatchObject({ family: 'exponential', estimate: expect.closeTo(330.535, 2) });
  });

  it('of a mixture', async () => {
    const fitted = await fit('sev-lognormal-mixture', {
      family: 'lognormal+lognormal',
      edf: 'none',
      start: { mu: 2.9, sigma1: 0.4, p2: 0.5, rho2: 0.5, sigma2: 0.9 },
    });
    near(of(fitted, 'lognormal+lognormal'), [3.00922, 0.49516, 0.40619, 0.37212, 1.00019]);
  });
});

it.each([
  [{ ...limits, observability: 0.8 }, [401.9597, 1.4794, 0.45593]],
  [{ rightTruncation: 6 }, [228.1217, 1.54761, 0.28799]],
  [{ leftCensoring: 3.5 }, [310.658, 1.49489, 0.26383]],
])("has R's fit with %o", async (options, [expected, ...estimates]) => {
  const fitted = await fit('sev-lognormal', { family: 'lognormal', ...options });
  deviance(fitted, 'lognormal', expected);
  near(of(fitted, 'lognormal'), estimates);
});

it('reproduces truncated maximum likelihood with a custom objective', async () => {
  const objective = ({ y, row: i, data, logDensity, logSurvival }) =>
    logSurvival(data.numbers('threshold')[i] || 0) - logDensity(y);
  const [custom, plain] = await Promise.all(
    [{ objective }, { leftTruncation: 'threshold' }].map((more) =>
      fit('sev-lognormal', { family: 'weibull', ...more }),
    ),
  );
  near(of(custom, 'weibull'), of(plain, 'weibull'));
});

it('recovers a Tweedie regression', async () => {
  const random = new Random(1);
  const x = new Float64Array(400).map(() => random.uniform());
  const y = new Float64Array(400);
  drawSeverities(findFamily(tl, 'scaled-tweedie'), y, [2, 2, 1.5], random);
  const { coefficients } = await fit(
    { x, y: y.map((value, i) => value * Math.exp(x[i])) },
    { formula: 'y ~ x', family: 'scaled-tweedie', edf: 'none' },
  );
  [2, 2, 1.5, 1].forEach((truth, j) =>
    expect(Math.abs(coefficients[j].estimate - truth)).toBeLessThan(4 * coefficients[j].stdError),
  );
});

it("fits and scores a plugin's family from its density and distribution function alone", async () => {
  const rayleigh = {
    name: 'rayleigh',
    description: 'Rayleigh.',
    parameters: [{ name: 'theta' }],
    scale: 'scale',
    logDensity: (x, [theta]) => Math.log((2 * x) / theta ** 2) - (x / theta) ** 2,
    logCdf: (x, [theta]) => Math.log(-Math.expm1(-((x / theta) ** 2))),
  };
  const extended = tl.use(definePlugin({ name: 'rayleigh', extensions: { 'severity-families': [rayleigh] } }));
  const fitted = await extended.fit('severity', { y: [1, 1, 5] }, { formula: 'y ~ 1', family: 'rayleigh', tau: 0.5 });
  const [scored] = fitted
    .predict({ y: [3] }, { outputs: ['mean', 'survival'] })
    .toFrame()
    .toRows();
  expect(Object.values(scored)).toEqual(
    [3 * Math.sqrt(Math.LN2), 1.5 * Math.sqrt(Math.PI), Math.exp(-1)].map((value) => expect.closeTo(value, 6)),
  );
});

it.each([
  [{ y: [1, -2, 3] }, {}, 'row 2 has a loss of -2'],
  [{ y: [1, 0, 3] }, {}, 'Tweedie'],
  [{ y: [2, 2, 2] }, {}, 'Every loss is 2'],
  [{ y: [2, 3, 4] }, { rightCensoring: 1 }, 'censored on the same side'],
  [{ y: [2, 3, 4] }, { family: 'lognormel' }, 'Did you mean "lognormal"?'],
])('refuses %o with %o', (data, options, message) => expect(fit(data, options)).rejects.toThrow(message));
