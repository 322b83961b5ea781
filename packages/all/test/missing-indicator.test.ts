import { tauline } from '@tauline/all';
import { expect, it } from 'vitest';
import { cases } from './cases';

const X1 = /\bx1\b/;
const FILLED = 'ifelse(is.na(gappy), x1, gappy)';
const numbers = (table) => table.toRows().map((row) => Object.values(row).filter((cell) => typeof cell !== 'string'));
const withGaps = (data) => data.with({ gappy: data.numbers('x1').map((value, i) => (i % 7 === 3 ? NaN : value)) });

// Left out are the cases that name x1 in an option or as a column of a curve.
const plain = cases.filter(
  ({ name, options: { formula = '', ...others } }) =>
    name !== 'functional' && X1.test(formula) && !X1.test(JSON.stringify(others)),
);

it.each(plain)('$id keeps the rows whose missing values the formula fills', async ({ name, options, data }) => {
  const gappy = withGaps(data);
  const formula = options.formula.replace(new RegExp(X1, 'g'), FILLED);
  const stored = await tauline.untyped.fit(name, gappy, options);
  const filled = await tauline.untyped.fit(name, gappy, { ...options, formula });
  const estimates = (fit) => [fit.rowsUsed, ...fit.coefficients.map(({ estimate }) => estimate)];
  expect(estimates(filled)).toEqual(estimates(stored));
  expect(numbers(filled.predict(gappy).toFrame())).toEqual(numbers(stored.predict(gappy).toFrame()));
});
