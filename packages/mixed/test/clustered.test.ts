import { createRuntime } from '@tauline/core';
import { checkLoss, integrate, mean, Random } from '@tauline/numeric';
import { normalDensity } from '@tauline/numeric/special';
import { describe, expect, it } from 'vitest';
import { readReference } from '../../../tools/test/data';
import { mixed } from '../src';
import { benchmark, codes, errors, estimates, expectNear, expectRising, fitMixed, panel, sleep } from './helpers';

const reference = readReference<{
  lasso: number;
  fixed: number;
  marginal: number;
  canay: { effects: number[]; objective: number };
}>('mixed');
const formula = 'Reaction ~ Days + (1 | Subject)';
const slopes = 'Reaction ~ Days + (Days | Subject)';
const onSleep = (options) => fitMixed(sleep, { formula, tau: 0.27, ...options });
const small = benchmark(new Random(1), 30, 5);
const onSmall = (options) => fitMixed(small, { formula: 'y ~ x + (1 | id)', tau: 0.3, ...options });
const effectsOf = (fit) => [...fit.rowTables.effects.numbers('effect')];
const sds = (fit) => [...fit.tables.variances.numbers('sd')];
const statistic = (fit, name) => Number(fit.statistics[0][name]);
const rho = (r, tau) => r * (tau - Number(r < 0));

describe('lqmm', () => {
  /** The likelihood of a fit to `small`, by adaptive integration over a law of variance 1. */
  function integrated(fit, density) {
    const [a, b] = estimates(fit);
    const [sd] = sds(fit);
    const sigma = statistic(fit, 'scale');
    let total = 0;
    for (let id = 0; id < 30; id++) {
      const residuals = small.filter((row) => row.id === id).map(({ x, y }) => y - a - b * x);
      const given = (v) =>
        residuals.reduce((held, r) => held * (0.21 / sigma) * Math.exp(-rho(r - sd * v, 0.3) / sigma), density(v));
      const cuts = [-14, 0, 14, ...residuals.map((r) => r / sd)].sort((p, q) => p - q);
      total += Math.log(cuts.slice(1).reduce((held, cut, k) => held + integrate(given, cuts[k], cut), 0));
    }
    return total;
  }

  it('integrates a normal intercept exactly, and quadrature tends to that', async () => {
    const exact = await onSmall({});
    const fine = await onSmall({ nodes: 100 });
    expect(statistic(exact, 'logLikelihood')).toBeCloseTo(integrated(exact, normalDensity), 6);
    expectNear([statistic(fine, 'logLikelihood')], [statistic(exact, 'logLikelihood')], 0.2);
    // The grid ripples the likelihood, so its maximum is near the exact one in height rather than in place.
    const shortfall = statistic(exact, 'logLikelihood') - integrated(fine, normalDensity);
    expect(shortfall).toBeGreaterThan(0);
    expect(shortfall).toBeLessThan(0.2);
  });

  it('integrates Laplace effects', async () => {
    const fit = await onSmall({ effectLaw: 'laplace', nodes: 100 });
    const density = (v) => Math.exp(-Math.SQRT2 * Math.abs(v)) * Math.SQRT1_2;
    expectNear([statistic(fit, 'logLikelihood')], [integrated(fit, density)], 0.005, { relative: true });
  });

  it('predicts effects by the best linear predictor, less the mean of the errors', async () => {
    const fit = await onSmall({ nodes: 7 });
    const [a, b] = estimates(fit);
    const [sd] = sds(fit);
    const sigma = statistic(fit, 'scale');
    const shrink = sd ** 2 / (sd ** 2 + (sigma ** 2 * 0.58) / 0.21 ** 2 / 5);
    const first = mean(small.slice(0, 5).map(({ x, y }) => y - a - b * x)) - (sigma * 0.4) / 0.21;
    expect(effectsOf(fit)[0]).toBeCloseTo(shrink * first, 8);
    expectRising(fit.rowTables.history.numbers('logLikelihood'));
  });

  it('is plain quantile regression when clusters are alike, and says that the variance is 0', async () => {
    const same = panel(12, 7, () => (j) => ({ y: j ** 1.5 }));
    const fit = await fitMixed(same, { formula: 'y ~ (1 | id)', tau: 0.3 });
    const sigma =
      checkLoss(
        Float64Array.from(same, ({ y }) => y - 2 ** 1.5),
        0.3,
      ) / 84;
    expect(statistic(fit, 'logLikelihood')).toBeCloseTo(84 * (Math.log(0.21 / sigma) - 1), 5);
    expect(codes(fit)).toContain('boundary');
  });

  it.each([
    ['identity', 4],
    ['diagonal', 5],
    ['compound-symmetry', 5],
    ['general', 6],
  ])('fits the structure %s', async (effectCovariance, parameters) => {
    const fit = await onSleep({ formula: slopes, effectCovariance, nodes: 4 });
    const [intercept, slope] = sds(fit);
    expect(statistic(fit, 'parameters')).toBe(parameters);
    expect(Math.abs(intercept - slope) < 1e-9).toBe(['identity', 'compound-symmetry'].includes(effectCovariance));
    expect(sds(fit)).toHaveLength(['identity', 'diagonal'].includes(effectCovariance) ? 2 : 3);
  });

  it('warns of a coarse grid, but not of a fine one', async () => {
    expect(codes(await onSleep({ nodes: 3 }))).toContain('coarse-grid');
    expect(codes(await onSmall({ nodes: 30 }))).toEqual([]);
  });
});

describe('em', () => {
  it('recovers nested variances', async () => {
    const random = new Random(1);
    const data = panel(60, 24, () => {
      const outer = 2 * random.normal();
      const inner = random.normals(new Float64Array(3));
      return (j) => ({ ward: j % 3, x: j / 24, y: j / 12 + outer + inner[j % 3] + 0.2 * random.normal() });
    });
    const fit = await fitMixed(data, { formula: 'y ~ x + (1 | id/ward)', method: 'em' });
    expectNear([estimates(fit)[1]], [2], 0.08);
    expectNear(sds(fit), [2, 1], 0.3, { relative: true });
  });

  it('is plain quantile regression when clusters are alike', async () => {
    const same = panel(12, 7, () => (j) => ({ y: j ** 1.5 }));
    const fit = await fitMixed(same, { formula: 'y ~ (1 | id)', tau: 0.3, method: 'em' });
    expectNear(estimates(fit), [2 ** 1.5], 1e-3);
    expect(codes(fit)).toContain('boundary');
  });

  it('warns when effects sit on extreme rows', async () => {
    expect(codes(await onSmall({ method: 'em', tau: 0.1 }))).toContain('small-clusters');
  });
});

describe('estimated effects', () => {
  it.each([
    [{ method: 'koenker', lambda: 1.3 }, reference.lasso],
    [{ method: 'koenker', lambda: 0 }, reference.fixed],
    [{ method: 'koenker', lambda: 7.3 }, reference.marginal],
    [{ method: 'fixed-effects' }, reference.fixed],
    [{ method: 'marginal' }, reference.marginal],
    [{ method: 'canay' }, reference.canay.objective],
  ])('%j reaches the objective of rq', async (options, objective) => {
    expectNear([statistic(await onSleep(options), 'objective')], [objective], 1e-8, { relative: true });
  });

  it('takes the effects of Canay from the within estimator', async () => {
    expectNear(effectsOf(await onSleep({ method: 'canay' })), reference.canay.effects, 1e-7);
  });

  it('meets the optimality conditions of the ridge penalty', async () => {
    const fit = await onSmall({ method: 'koenker', penalty: 'ridge', lambda: 0.8 });
    const [fitted] = fit.predict(small).quantiles;
    effectsOf(fit).forEach((u, id) => {
      const residuals = small.flatMap((row, i) => (row.id === id ? [row.y - fitted[i]] : []));
      const [least, most] = [1e-3, -1e-3].map((edge) => 1.5 - residuals.filter((r) => r < edge).length);
      expect(1.6 * u).toBeGreaterThan(least - 0.01);
      expect(1.6 * u).toBeLessThan(most + 0.01);
    });
  });

  it('shares effects between levels, and weights their losses', async () => {
    const fit = await onSleep({
      method: 'koenker',
      lambda: 0.5,
      tau: [0.25, 0.75],
      sharedEffects: true,
      levelWeights: [0.3, 0.7],
    });
    const effects = effectsOf(fit);
    const y = sleep.numbers('Reaction');
    const { quantiles } = fit.predict(sleep);
    expect(effects.slice(18)).toEqual(effects.slice(0, 18));
    const losses = [0.25, 0.75].map((tau, k) =>
      checkLoss(
        y.map((value, i) => value - quantiles[k][i]),
        tau,
      ),
    );
    expect(statistic(fit, 'objective')).toBeCloseTo(
      0.3 * losses[0] + 0.7 * losses[1] + 9 * mean(effects.map(Math.abs)),
      6,
    );
  });

  it('cross-validates to a penalty that keeps real effects', async () => {
    const fit = await onSleep({ method: 'koenker' });
    const rows = fit.tables.validation.toRows().sort((a, b) => Number(a.loss) - Number(b.loss));
    expect(statistic(fit, 'lambda')).toBe(rows[0].lambda);
    expect(statistic(fit, 'nonzeroEffects')).toBeGreaterThan(10);
  });

  it('gives no estimate for what is constant within clusters', async () => {
    const fit = await fitMixed(
      small.map((row) => ({ ...row, arm: row.id % 2 })),
      { formula: 'y ~ arm + x + (1 | id)', method: 'fixed-effects' },
    );
    expect(estimates(fit).map((value) => value === null)).toEqual([false, true, false]);
    expect(codes(fit)).toContain('aliased');
  });
});

describe('corrections', () => {
  it('fits the second step to the response less centred effects', async () => {
    const fit = await onSmall({ method: 'two-step', tau: 0.31 });
    const effects = effectsOf(fit);
    const plain = await fitMixed(
      small.map((row) => ({ ...row, y: row.y - effects[row.id] })),
      { formula: 'y ~ x + (1 | id)', tau: 0.31, method: 'marginal' },
    );
    expect(mean(effects)).toBeCloseTo(0, 10);
    expectNear(estimates(fit), estimates(plain), 1e-8);
  });

  it.each(['rw', 'rrr', 'rc', 'cw'])('subtracts the bias of the draws of %s, also from contrasts', async (scheme) => {
    const fit = await onSmall({
      method: 'bias-adjusted',
      scheme,
      inference: 'bootstrap',
      replicates: 6,
      estimate: 'twice: 2*x',
    });
    const before = estimates(await onSmall({ method: 'two-step' }))[1];
    const draws = fit.rowTables.draws.numbers('estimate').filter((_, k) => k % 2);
    const [contrast] = fit.tables.estimates.toRows();
    expect(fit.coefficients[1]).toMatchObject({
      unadjusted: expect.closeTo(before, 9),
      estimate: expect.closeTo(2 * before - mean(draws), 9),
    });
    expectNear([contrast.estimate, contrast.stdError], [2 * estimates(fit)[1], 2 * errors(fit)[1]], 1e-9);
    expect(codes(fit).includes('unreliable-inference')).toBe(scheme === 'cw');
  });

  it('jackknifes away most of the bias of Canay in the spread', async () => {
    const fit = await fitMixed(benchmark(new Random(1), 3000, 8), {
      formula: 'y ~ x + (1 | id)',
      tau: 0.1,
      method: 'jackknife',
      baseMethod: 'canay',
    });
    const middle = (field) =>
      Number(fit.coefficients[0][field]) + Number(fit.coefficients[1][field]) / 2 - (1.5 - 1.2 * 1.28155);
    expect(middle('unadjusted')).toBeGreaterThan(0.06);
    expect(Math.abs(middle('estimate'))).toBeLessThan(0.06);
  });
});

describe('any method', () => {
  it('predicts a known cluster with its effect and a new one without', async () => {
    const fit = await onSleep({ formula: slopes, method: 'two-step', nodes: 4 });
    const [a, b] = estimates(fit);
    const [u, v] = effectsOf(fit);
    const rows = { Days: [2, 2], Subject: ['s308', 'new'] };
    const saved = createRuntime()
      .use(mixed)
      .load(JSON.parse(JSON.stringify(fit)));
    expectNear(saved.predict(rows).quantiles[0], [a + u + 2 * (b + v), a + 2 * b], 1e-9);
    expectNear(fit.predict(rows, { randomEffects: false }).quantiles[0], [a + 2 * b, a + 2 * b], 1e-9);
    expect(fit.predict(rows).warnings.map(({ code }) => code)).toEqual(['new-clusters']);
  });

  it.each(['lqmm', 'em', 'two-step', 'koenker', 'canay'])(
    '%s keeps one-row clusters, and is free of units',
    async (method) => {
      const rows = [...small.slice(0, 100), { id: 99, x: 0.5, y: 1 }];
      const run = (unit) =>
        fitMixed(
          rows.map((row) => ({ ...row, y: row.y * unit })),
          { formula: 'y ~ x + (1 | id)', tau: 0.31, method, ...(method === 'koenker' && { lambda: 0.77 }) },
        );
      const fit = await run(1);
      expect([fit.rowsUsed, codes(fit)]).toEqual([101, expect.arrayContaining(['one-row-clusters'])]);
      for (const unit of [1e-8, 1e8])
        expectNear(
          estimates(await run(unit)).map((value) => value / unit),
          estimates(fit),
          1e-4,
        );
    },
  );

  it.each(['lqmm', 'em'])('%s reports an iteration cap with the last change', async (method) => {
    const fit = await onSleep({ method, maxIterations: 1 });
    expect(fit.statistics[0].converged).toBe(false);
    expect(fit.warnings.find(({ code }) => code === 'not-converged')?.message).toMatch(/last changed by/);
  });

  it.each([
    [{ formula: 'Reaction ~ Days' }, /needs a random term/],
    [{ formula: 'Reaction ~ Days + (1 | Reaction)' }, /has one row/],
    [{ formula: slopes, method: 'canay' }, /takes only \(1 \| id\)/],
    [{ formula: slopes, nodes: 'exact' }, /single random intercept/],
    [{ formula: slopes, nodes: 100 }, /10000 points/],
    [{ formula: 'Reaction ~ (1 | Subject) + (1 | Days)' }, /one grouping factor/],
    [{ formula: 'I(0 * Reaction) ~ Days + (1 | Subject)' }, /same in every row/],
    [{ formula: 'Reaction ~ I(Reaction > 460) + (1 | Subject)', method: 'jackknife' }, /Half of the rows/],
    [{ lambda: 1 }, /no use for the option "lambda"/],
    [{ interval: 'adjusted' }, /only for the method/],
  ])('refuses %j', async (options, message) => {
    await expect(onSleep(options)).rejects.toThrow(message);
  });
});

it('warns of a gross outlier, which shrinks the effects away and leaves EM at the pooled fit', async () => {
  const data = sleep.with({ Reaction: sleep.numbers('Reaction').map((value, i) => (i === 5 ? 1e10 : value)) });
  const fit = (method) => fitMixed(data, { formula: 'Reaction ~ Days + (1 | Subject)', method, tau: 0.41 });
  const em = await fit('em');
  const pooled = await fit('marginal');
  expectNear(estimates(em), estimates(pooled), 0.01, { relative: true });
  expect([em, await fit('lqmm'), pooled].map((each) => codes(each).includes('outlying-response'))).toEqual([
    true,
    true,
    false,
  ]);
});
