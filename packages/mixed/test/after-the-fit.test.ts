import { contrast, margins } from '@tauline/inference';
import { mean, Random } from '@tauline/numeric';
import { bootstrap, resample } from '@tauline/resample';
import { describe, expect, it } from 'vitest';
import { readData } from '../../../tools/test/data';
import { benchmark, codes, errors, expectNear, sleep, sparseSignal, tl } from './helpers';

const formula = 'Reaction ~ Days + (1 | Subject)';
const summary = ({ estimate, stdError, lower, upper, pValue }) => [estimate, stdError, lower, upper, pValue];
/** The error of a difference between the quartiles, whose sample values have the correlation 1/3. */
const quartileGap = (low, high) => Math.sqrt(low ** 2 + high ** 2 - (2 * low * high) / 3);

describe('mixed', () => {
  it('centres intervals on predictions with their effects, and says what they leave out', async () => {
    const options = { formula, method: 'canay', tau: 0.27, replicates: 20, interval: 'normal' };
    const fit = tl.load(JSON.stringify(await tl.fit('mixed', sleep, options)));
    const row = { Days: [0], Subject: ['s309'] };
    const found = fit.predict(row, { interval: true });
    const [{ 'lower0.27': lower, 'upper0.27': upper, 'stdError0.27': error }] = found.columns.toRows();
    expectNear([(lower + upper) / 2, error], [fit.predict(row).quantiles[0][0], errors(fit)[0]], 1e-9);
    expect(codes(found)).toEqual(['conditional-inference']);
    expect(codes(fit.predict(row, { interval: true, randomEffects: false }))).toEqual([]);
    expectNear(summary(margins(fit, sleep)[0]), summary(fit.coefficient('Days')), 1e-6);
  });

  it.each(['rw', 'rc', 'cw'])('gives a coefficient adjusted by %s the same row as a contrast', async (scheme) => {
    const options = { formula: 'y ~ x + (1 | id)', method: 'bias-adjusted', scheme, tau: [0.3, 0.7], replicates: 5 };
    const fit = await tl.fit('mixed', benchmark(new Random(1), 20, 5), options);
    expectNear(summary(contrast(fit, 'x@0.7')[0]), summary(fit.coefficient('x', 0.7)), 1e-9);
    const across = () => contrast(fit, 'x@0.7 - x@0.3')[0].stdError;
    if (scheme === 'rc') expect(across()).toBeGreaterThan(0);
    else expect(across).toThrow(/levels cannot be compared/);
  });

  it('does not let copies of a row vouch for each other in cross-validation', async () => {
    const random = new Random(1);
    const noise = Array.from({ length: 90 }, (_, i) => ({ id: i % 45, y: random.normal() }));
    const options = { formula: 'y ~ (1 | id)', method: 'koenker', lambda: [0.01, 100], inference: 'none' };
    const fit = await tl.fit('mixed', [...noise, ...noise, ...noise, ...noise, ...noise], options);
    const [pooled, free] = fit.tables.validation.numbers('loss');
    expect(pooled).toBeLessThan(free);
  });

  it('warns of settings that have no effect', async () => {
    const fit = await tl.fit('mixed', sleep, { formula, method: 'koenker', lambda: 1, folds: 3, inference: 'none' });
    expect(fit.warnings.find(({ code }) => code === 'unused-option')?.message).toMatch(/"folds"/);
  });
});

it('links the levels of qrem and empirical-bayes as sample quantiles are linked', async () => {
  const options = { formula: 'foodexp ~ income', tau: [0.25, 0.75] };
  for (const [model, inference] of Object.entries({ qrem: 'kernel', 'empirical-bayes': 'refit' })) {
    const fit = await tl.fit(model, readData('engel'), { ...options, inference });
    const [, low, , high] = errors(fit);
    expect(contrast(fit, 'income@0.75 - income@0.25')[0].stdError).toBeCloseTo(quartileGap(low, high), 10);
  }
});

it('gives a difference of expectiles the variance of its influence function', async () => {
  const y = sleep.numbers('Reaction');
  const fit = await tl.fit('m-quantile', sleep, { formula: 'Reaction ~ 1', loss: 'squared', tau: [0.2, 0.9] });
  const [low, high] = fit.coefficients.map(({ tau, estimate }) => {
    const weights = y.map((value) => (value > estimate ? tau : 1 - tau));
    return y.map((value, i) => (weights[i] * (value - estimate)) / mean(weights));
  });
  const variance = mean(high.map((value, i) => (value - low[i]) ** 2)) / y.length;
  expect(contrast(fit, '(Intercept)@0.9 - (Intercept)@0.2')[0].stdError).toBeCloseTo(Math.sqrt(variance), 8);
});

it('gives a mixture of one class the cluster sandwich of expectiles, across levels too', async () => {
  const options = { formula: 'Reaction ~ Days', cluster: 'Subject', loss: 'squared', tau: [0.3, 0.7] };
  const fits = [
    await tl.fit('mixture', sleep, { ...options, components: 1 }),
    await tl.fit('m-quantile', sleep, options),
  ];
  const [mixture, plain] = fits.map((fit) => summary(contrast(fit, 'Days@0.7 - Days@0.3')[0]));
  expectNear(mixture, plain, 1e-4);
});

it('keeps the selection in a bootstrap, and says that intervals take it as given', async () => {
  const data = sparseSignal(new Random(1), 20);
  const { fit, lost } = await bootstrap(
    tl.use(resample),
    'empirical-bayes',
    data,
    { formula: 'y ~ .' },
    { replicates: 10 },
  );
  expect(lost).toBe(0);
  expect(codes(fit.predict(data, { interval: true }))).toEqual(['conditional-inference']);
});

it('gives no balance test when every row lies on the fit', async () => {
  const fit = await tl.fit('qrem', { x: [1, 2, 3, 4, 5, 6], y: [3, 3, 3, 3, 3, 3] }, { formula: 'y ~ x' });
  expect(fit.rowTables.balance.toRows()[0].pValue).toBeNull();
});
