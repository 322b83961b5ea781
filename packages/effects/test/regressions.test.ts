// Unconditional regression, and panels by moments.
import { mean, range } from '@tauline/numeric';
import { describe, expect, it } from 'vitest';
import { hasExtraData, readData } from '../../../tools/test/data';
import { codesOf, estimatesOf, expectNear, messageOf, reference, refusal, tl } from './helpers';

const estimates = ({ coefficients }) => coefficients.map(({ estimate }) => estimate);

describe('unconditional', () => {
  const cps = readData('cps1985');
  const formula = 'log(wage) ~ union + education + experience + gender';
  const fit = (options, data = cps) => tl.fit('unconditional', data, { formula, inference: 'none', ...options });

  it('gives the union effect across the distribution', async () => {
    expectNear(estimatesOf(await fit({ tau: [0.1, 0.5, 0.9] }), 'union[yes]'), [0.170561, 0.373087, -0.037745], 6);
    expectNear(estimates(await fit({ tau: 0.75, weights: 'age' })), reference.unconditional.weighted, 9);
  });

  it.runIf(hasExtraData)('does so for the weighted sample of Firpo, Fortin and Lemieux', async () => {
    const men = readData('cps-men-1983-85', { extra: true });
    const found = await fit({ formula: 'log(wage) ~ .', weights: 'weights', tau: [0.1, 0.5, 0.9] }, men);
    expectNear(estimatesOf(found, 'union[yes]'), [0.190568, 0.327135, -0.184777], 6);
  });

  // The errors from 2,000 and 4,000 draws differ by 2% in standard deviation.
  it('has the errors of a bootstrap in R that finds the quantile and the density again', async () => {
    const { coefficients } = await fit({ inference: 'bootstrap', replicates: 2000 });
    const ratios = coefficients.map(({ stdError }, j) => stdError / reference.unconditional.stdError[j]);
    expectNear(ratios, [1, 1, 1, 1, 1], 1);
  });

  it('refuses a formula without terms', async () => {
    await expect(fit({ formula: 'wage ~ 0' })).rejects.toMatchObject(refusal('bad-formula', /no term/));
  });

  it('warns of a heap on the quantile', async () => {
    expect(messageOf(await fit({ formula: 'education ~ age' }), 'ties')).toMatch(/heaped .* tau = 0.5/);
  });
});

describe('location-scale', () => {
  const produc = readData('produc');
  const formula = 'log(gsp) ~ log(pcap) + log(pc) + log(emp) + unemp';
  const fit = (options, data = produc) =>
    tl.fit('location-scale', data, { formula, cluster: 'state', tau: 0.9, inference: 'none', ...options });
  const some = produc.take([0, 399, 815]);

  it('gives the location, the scale and the slopes of private capital', async () => {
    const found = await fit({ tau: [0.1, 0.9] });
    const moments = found.tables.moments.toRows().filter(({ term }) => term === 'log(pc)');
    expectNear(estimates({ coefficients: moments }), [0.292007, 0.074668], 6);
    expectNear(estimatesOf(found, 'log(pc)'), [0.182396, 0.419502], 6);
  });

  it.each([
    ['plain', {}],
    ['weighted', { weights: 'emp', tau: 0.25 }],
  ])('agrees with lm on dummies: %s', async (name, options) => {
    const found = await fit(options);
    expectNear(estimates(found).slice(1), reference.panel[name].slopes, 9);
    expectNear(found.predict(some).quantiles[0], reference.panel[name].fitted, 9);
  });

  it('corrects by the half-panel jackknife, but for terms that a half lacks', async () => {
    const jackknife = { jackknife: true, time: 'year' };
    expectNear(estimates(await fit(jackknife)).slice(1), reference.panel.jackknife, 9);
    const withYears = { formula: 'log(gsp) ~ unemp + factor(year)' };
    const corrected = await fit({ ...withYears, ...jackknife });
    expect(estimates(corrected).slice(2)).toEqual(estimates(await fit(withYears)).slice(2));
    expect(messageOf(corrected, 'not-estimable')).toMatch(/leaves "factor\(year\)\[1971\]"/);
  });

  it('leaves out units with one row and terms that do not vary within units', async () => {
    const size = produc.numbers('year').map((_, i) => 1e6 + Math.sqrt(Math.floor(i / 17)));
    const found = await fit({ formula: `${formula} + size` }, produc.with({ size }).take(range(800)));
    expect([found.rowsUsed, found.rowsDropped]).toEqual([799, 1]);
    expect(codesOf(found)).toEqual(expect.arrayContaining(['one-row-clusters', 'absorbed']));
    expect(estimates(found).at(-1)).toBeNull();
    expectNear(estimates(found).slice(0, -1), estimates(await fit({}, produc.take(range(799)))), 9);
  });

  it('gives a new unit the mean effect', async () => {
    const found = await fit();
    const unknown = found.predict(produc.select(['pcap', 'pc', 'emp', 'unemp']));
    expect(codesOf(unknown)).toEqual(['new-clusters']);
    expect(mean(unknown.quantiles[0])).toBeCloseTo(mean(found.predict(produc).quantiles[0]), 9);
  });

  it.each([
    [{ subset: 'year < 1972' }, 'too-few-rows', /at least 3 rows/],
    [{ jackknife: true }, 'bad-option', /needs "time"/],
    [{ jackknife: true, time: 'year', subset: 'year < 1975' }, 'bad-option', /in each half/],
    [{ formula: 'gsp ~ 1' }, 'not-identified', /varies within "state"/],
  ])('refuses %j', async (options, code, message) => {
    await expect(fit(options)).rejects.toMatchObject(refusal(code, message));
  });
});
