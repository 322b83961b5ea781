// Intervals and margins, against the delta method in R (tools/reference/delta-method.R).
import { Frame } from '@tauline/core';
import { contrast, margins } from '@tauline/inference';
import { describe, expect, it } from 'vitest';
import { readData, readReference } from '../../../tools/test/data';
import { codes, expectNear, expectTable, tl } from './helpers';

const { rows, counts, fixed, pooled, tobit } = readReference('delta-method');
const read = (name) => Frame.from(readData(name));
const reload = async (...args) => tl.load(JSON.stringify(await tl.untyped.fit(...args)));
const states = read('fatalities-panel');
const byState = { formula: 'nfatal1517 ~ beertax + unemp', cluster: 'state' };

describe.each([
  ['count', 'long97-articles', { formula: 'art ~ fem + kid5 + ment' }, 'ment', counts],
  ['limited', 'mroz-hours', { formula: 'hours ~ education + age', leftCensoring: 0 }, 'education', tobit],
])('%s', (model, file, options, variable, wanted) => {
  it.each([0, 1e7])('has the errors of R for a mean and a margin, with a regressor shifted by %d', async (shift) => {
    const plain = read(file);
    const data = plain.with({ [variable]: plain.numbers(variable).map((value) => value + shift) });
    const fit = await reload(model, data, options);
    const { columns } = fit.predict(data.take(rows), { interval: true });
    expectNear(columns.numbers('mean'), wanted.mean.estimate, 1e-5);
    expectNear(columns.numbers('meanStdError'), wanted.mean.stdError, 1e-4);
    if (shift === 0) expectTable(margins(fit, data, { variables: variable }), wanted.margin, 1e-5);
  });
});

it('gives fixed effects of counts the margin of a fit on indicators, and warns of their intervals', async () => {
  const fit = await reload('count', states, { ...byState, effects: 'fixed' });
  expectTable(margins(fit, states, { variables: 'unemp' }), fixed, 1e-5);
  expect(codes(fit.predict(states, { interval: true }))).toEqual(['unreliable-inference']);
});

it('gives a pooled panel the confidence limits of lm', async () => {
  const fit = await reload('panel', states, { ...byState, effects: 'pooled' });
  const { columns } = fit.predict(states.take(rows), { interval: true });
  expectNear(columns.numbers('meanLower'), pooled.lower);
  expectNear(columns.numbers('meanUpper'), pooled.upper);
});

it('has margins of a linear panel that are its slopes', async () => {
  const fit = await reload('panel', states, { ...byState, inference: 'sandwich' });
  expectTable(margins(fit, states), fit.coefficients.slice(1), 1e-6);
  expect(contrast(fit, 'unemp')[0].lower).toBeCloseTo(fit.coefficient('unemp').lower, 10);
});

it('warns of a test that the restrictions settle, also under the released code', async () => {
  const fit = await tl.fit('count', states, { formula: byState.formula, restrict: 'unemp = 0', test: 'unemp = 0' });
  expect(codes(fit)).toEqual(['no-test', 'test-failed']);
});
