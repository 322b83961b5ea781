import { tauline } from '@tauline/all';
import { bootstrap, crossValidate } from '@tauline/resample';
import { describe, expect, it } from 'vitest';
import { cases } from './cases';

const X1 = /\bx1\b/;
const caseOf = (wanted) => cases.find(({ name }) => name === wanted);
const numbers = (table) => table.toRows().map((row) => Object.values(row).filter((cell) => typeof cell !== 'string'));

/** Adds `ahead`, whose lag is `stored`. Row 10 loses its response, but must still supply the lag of row 11. */
function withHistory({ data, response }) {
  const x1 = data.numbers('x1');
  return data.with({
    ahead: x1.map((_, i) => x1[(i + 1) % x1.length]),
    stored: x1.map((value, i) => (i === 0 ? NaN : value)),
    [response]: data.numbers(response).map((value, i) => (i === 9 ? NaN : value)),
  });
}

function fitWith(term, entry, more = {}) {
  const formula = entry.options.formula.replace(new RegExp(X1, 'g'), term);
  return tauline.untyped.fit(entry.name, withHistory(entry), { ...entry.options, formula, ...more });
}

// Left out are the cases that name x1 in an option or a smooth term, and the models that refuse lags.
const plain = cases.filter(
  ({ name, options: { formula = '', ...others } }) =>
    X1.test(formula) &&
    !X1.test(JSON.stringify(others)) &&
    !['additive', 'functional', 'conformal', 'sequential-gaps'].includes(name),
);

it.each(plain)('$id treats lag() as the stored lagged column', async (entry) => {
  const [stored, lagged] = [await fitWith('stored', entry), await fitWith('lag(ahead)', entry)];
  const estimates = (fit) => [fit.rowsUsed, ...fit.coefficients.map(({ estimate }) => estimate)];
  expect(estimates(lagged)).toEqual(estimates(stored));
  const predicted = (fit) => numbers(fit.predict(withHistory(entry)).toFrame());
  expect(predicted(lagged)).toEqual(predicted(stored));
  // A table that goes by input column has `ahead` in one fit and `stored` in the other.
  const comparable = (table) =>
    table.take(table.toRows().flatMap(({ column }, i) => (['ahead', 'stored'].includes(column) ? [] : i)));
  for (const [name, table] of Object.entries(stored.rowTables))
    expect(numbers(comparable(lagged.rowTables[name])), name).toEqual(numbers(comparable(table)));
});

it('a zero-inflated count keeps its second formula in step with a lag', async () => {
  const [entry, more] = [caseOf('count'), { zeroFormula: '~ x2' }];
  const [stored, lagged] = [await fitWith('stored', entry, more), await fitWith('lag(ahead)', entry, more)];
  expect(numbers(lagged.rowTables.fitted)).toEqual(numbers(stored.rowTables.fitted));
});

it.each(['penalized', 'globally-adaptive'])('%s takes lags in its validation data', async (name) => {
  const entry = caseOf(name);
  const more = { validation: withHistory(entry), ...(name === 'penalized' && { lambda: undefined, pathLength: 4 }) };
  const [stored, lagged] = [await fitWith('stored', entry, more), await fitWith('lag(ahead)', entry, more)];
  const tables = (fit) => Object.values(fit.tables).map(numbers);
  expect(tables(lagged)).toEqual(tables(stored));
});

describe('where rows are taken apart, lag() is refused', () => {
  const [data, formula] = [withHistory(caseOf('linear')), 'y ~ x2 + abs(lag(ahead, fill = 0))'];
  const refusal = /lag\(\) cannot be used with .* Store the lagged values as a column/;

  it('by the bootstrap and cross-validation', async () => {
    await expect(bootstrap(tauline, 'linear', data, { formula })).rejects.toThrow(refusal);
    await expect(crossValidate(tauline, 'linear', data, {}, { grid: { formula: [formula] } })).rejects.toThrow(refusal);
  });

  it.each([
    ['conformal', {}],
    ['sequential-gaps', {}],
    ['additive', {}],
    [
      'censored',
      { method: 'ipcw', inference: 'none', replicates: undefined, censoring: 'cox', censoringFormula: '~ lag(x2)' },
    ],
    ['mixed', { formula: 'y ~ x2 + (lag(x2, fill = 0) | id)' }],
    ['noncrossing', { lags: 1 }],
    ['trajectory', { calibration: 'group' }],
    ['selection', { method: 'frequency', lambda: undefined }],
    ['limited', { leftCensoring: undefined, leftTruncation: 2 }],
    ['limited', { varianceFormula: '~ lag(x2)' }],
  ])('by %s with %j', (name, more) => expect(fitWith('lag(ahead)', caseOf(name), more)).rejects.toThrow(refusal));

  it.each([
    ['count', {}],
    ['severity', { leftTruncation: 0.5 }],
  ])('by %s when it leaves out impossible values', (name, more) => {
    const y = data.numbers('x1').map((_, i) => (i === 5 ? (name === 'count' ? -1 : 0.1) : 1 + (i % 4)));
    return expect(tauline.untyped.fit(name, data.with({ y }), { formula, ...more })).rejects.toThrow(refusal);
  });
});
