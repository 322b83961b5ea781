// Intervals and margins, against survreg and the delta method in R (tools/reference/delta-method.R).
import { createRuntime, Frame } from '@tauline/core';
import { centiles, margins } from '@tauline/inference';
import { bootstrap, resample } from '@tauline/resample';
import { severity } from '@tauline/severity';
import { expect, it } from 'vitest';
import { readData, readReference } from '../../../tools/test/data';

const tl = createRuntime().use(severity).use(resample);
const wanted = readReference('delta-method').severity;
const data = Frame.from(readData('sev-regression'));
const shifted = (by) => data.with({ x1: data.numbers('x1').map((value) => value + by) });
const options = { formula: 'y ~ x1 + x2', tau: 0.9, divisor: 'n' };
const fit = async (rows, more) => tl.load(JSON.stringify(await tl.fit('severity', rows, { ...options, ...more })));
const expectRatios = (found, expected, digits) =>
  expected.forEach((value, k) => expect(found[k] / value).toBeCloseTo(1, digits));

it.each([0, 200, 1e6])('has the errors of survreg, with a regressor shifted by %d', async (shift) => {
  const rows = shifted(shift);
  const fitted = await fit(rows, { family: 'weibull' });
  const { quantiles, columns } = fitted.predict(rows, { interval: true });
  expectRatios(quantiles[0], wanted.quantile.estimate, 5);
  expectRatios(columns.numbers('stdError0.9'), wanted.quantile.stdError, 4);
  const [margin] = margins(fitted, rows, { variables: 'x1' });
  expectRatios([margin.estimate, margin.stdError], [...wanted.margin.estimate, ...wanted.margin.stdError], 4);
});

it('reports a log scale at 0 and any other at the centre, and predicts the same, however far a regressor lies', async () => {
  const family = ['lognormal', 'gamma'];
  const near = await fit(data, { family });
  const far = await fit(shifted(1e6), { family });
  const of = (fitted, term) => fitted.coefficient(term, { family: 'lognormal' }).estimate;
  expectRatios([of(far, 'mu')], [of(near, 'mu') - 1e6 * of(near, 'x1')], 6);
  expect(far.warnings.map(({ code }) => code)).toEqual(['distant-regressor']);
  expect(far.tables.centres.numbers('centre')[0]).toBeGreaterThan(1e6);
  far.statistics.forEach(({ ks }, k) => expect(ks).toBeCloseTo(near.statistics[k].ks, 5));
  for (const each of family)
    expectRatios(
      far.predict(shifted(1e6), { family: each }).quantiles[0],
      near.predict(data, { family: each }).quantiles[0],
      5,
    );
});

it('keeps the digits of a lognormal interval at a far regressor', async () => {
  const errors = async (rows) =>
    (await fit(rows, { family: 'lognormal' })).predict(rows, { interval: true }).columns.numbers('stdError0.9');
  expectRatios(await errors(shifted(1e6)), await errors(data), 6);
});

it('refuses an interval for a family that was not selected, until a bootstrap covers them all', async () => {
  const both = { ...options, family: ['gamma', 'inverse-gaussian'] };
  const fitted = await fit(data, both);
  const other = { family: fitted.statistics[1].family, interval: true };
  expect(() => fitted.predict(data, other)).toThrow('that of the selected family');
  const drawn = await bootstrap(tl, 'severity', data, both, { replicates: 10 });
  const alone = await bootstrap(tl, 'severity', data, { ...both, family: other.family }, { replicates: 10 });
  expect(drawn.lost).toBe(0);
  const errors = (each) => each.fit.predict(data, other).columns.numbers('stdError0.9');
  expectRatios(errors(drawn), errors(alone), 8);
  expect(drawn.coefficients.slice(4)).toEqual(alone.coefficients);
});

it('has centiles that are its distribution function', async () => {
  const fitted = await fit(data, { family: 'lognormal' });
  const cdf = fitted.predict(data, { outputs: 'cdf' }).columns.numbers('cdf');
  centiles(fitted, data).forEach(({ level }, i) => expect(level).toBeCloseTo(cdf[i], 3));
});
