// One table gives one fit, whatever holds it.
import { createRuntime, Frame } from '@tauline/core';
import { readTable } from '@tauline/io';
import { linear } from '@tauline/linear';
import { Random, range } from '@tauline/numeric';
import { bootstrap, resample } from '@tauline/resample';
import * as flechette from '@uwdata/flechette';
import * as arrow from 'apache-arrow';
import * as arquero from 'arquero';
import { describe, expect, it } from 'vitest';

const tl = createRuntime().use(linear).use(resample);
const random = new Random(1);
const rows = range(60).map((i) => ({
  y: random.normal() + i / 10,
  price: (random.integer(2000) - 500) / 100,
  visits: random.integer(9),
  day: new Date(Date.UTC(2020, 0, 1 + random.integer(300))),
  wait: 60 * random.integer(200),
  region: ['south', 'north', 'east'][i % 3],
}));
const options = { formula: 'y ~ price + visits + day + wait + region', tau: 0.37, inference: 'none' };
const estimates = async (data, more = {}) =>
  (await tl.fit('linear', data, { ...options, ...more })).coefficients.map(({ term, estimate }) => [term, estimate]);
const expected = await estimates(rows);
const all = (name, change = (cell) => cell) => rows.map((row) => change(row[name]));
const clock = (seconds) => new Date(1000 * seconds).toISOString().slice(11, 19);
const iso = (day) => day.toISOString().slice(0, 10);
const asText = rows.map((row) => ({ ...row, price: row.price.toFixed(2), day: iso(row.day), wait: clock(row.wait) }));

function arrowTable() {
  const digits = all('price', (price) => Math.round(100 * price));
  const data = Uint32Array.from(digits.flatMap((value) => [value, ...range(3).map(() => (value < 0 ? -1 : 0))]));
  return new arrow.Table({
    y: arrow.vectorFromArray(all('y')),
    price: arrow.makeVector(arrow.makeData({ type: new arrow.Decimal(2, 10, 128), length: rows.length, data })),
    visits: arrow.vectorFromArray(all('visits', BigInt)),
    day: arrow.vectorFromArray(all('day'), new arrow.DateDay()),
    wait: arrow.vectorFromArray(
      all('wait', (seconds) => 1000n * BigInt(seconds)),
      new arrow.DurationMillisecond(),
    ),
    region: arrow.vectorFromArray(all('region')),
    tags: arrow.vectorFromArray(rows.map(() => [1, 2])),
  });
}

/** As `pg` gives them: NUMERIC and int8 as text, a date at local midnight, and an interval by its parts. */
function postgresResult() {
  const types = { y: 701, price: 1700, visits: 20, day: 1082, wait: 1186, region: 25, notes: 3802 };
  const convert = (row) => ({
    ...row,
    price: row.price.toFixed(2),
    visits: String(row.visits),
    day: new Date(`${iso(row.day)}T00:00`),
    wait: { hours: Math.floor(row.wait / 3600), minutes: (row.wait / 60) % 60 },
    notes: { any: 'thing' },
  });
  return { fields: Object.entries(types).map(([name, dataTypeID]) => ({ name, dataTypeID })), rows: rows.map(convert) };
}

/** DuckDB's decimals, dates and intervals are objects that print themselves. */
function duckDbReader() {
  const names = Object.keys(rows[0]);
  const cell = (name, row) => (['price', 'day', 'wait'].includes(name) ? { toString: () => row[name] } : row[name]);
  const reader = {
    done: false,
    currentRowCount: 0,
    readAll: async () => Object.assign(reader, { done: true, currentRowCount: rows.length }),
    columnNames: () => names,
    columnType: () => ({}),
    value: (column, row) => cell(names[column], asText[row]),
  };
  return reader;
}

describe('the same fit comes from', () => {
  const sources = {
    'rows whose decimals, dates and times are text': () => asText,
    'rows with unused lists, objects and mixed cells': () =>
      rows.map((row, i) => ({ ...row, a: [i], b: {}, c: i % 2 ? 'x' : 1 })),
    'an apache-arrow table': arrowTable,
    'a flechette table': () => flechette.tableFromIPC(arrow.tableToIPC(arrowTable())),
    'an Arrow file': async () => (await readTable(arrow.tableToIPC(arrowTable()), { skipUnreadable: true })).frame,
    'a filtered Arquero table': () => arquero.from([...rows, { y: 99 }]).filter((row) => row.y < 99),
    'a result of pg': postgresResult,
    'a DuckDB reader': duckDbReader,
    'a generator': function* () {
      yield* rows;
    },
    'an async iterable of rows and batches': async function* () {
      yield* rows.slice(0, 7);
      yield rows.slice(7);
    },
  };
  it.each(Object.entries(sources))('%s', async (_, source) => {
    const found = await estimates(await source());
    expect(found).toEqual(expected.map(([term, estimate]) => [term, expect.closeTo(estimate, 10)]));
  });
});

describe('text in memory', () => {
  it('keeps its spelling where it is used as categories', async () => {
    const data = { y: all('y'), dose: range(60).map((i) => ['0.50', '1.0'][i % 2]) };
    expect((await estimates(data, { formula: 'y ~ factor(dose)' }))[1][0]).toBe('factor(dose)[1.0]');
  });

  it('stays categories if it holds whole numbers, with a warning, and serves where a number is needed', async () => {
    const data = { y: all('visits', String), code: range(60).map((i) => String(i % 2)) };
    const fit = await tl.fit('linear', data, { ...options, formula: 'y ~ code' });
    expect(fit.coefficients[1].term).toBe('code[1]');
    expect(fit.warnings.find(({ code }) => code === 'numeric-text').message).toContain('as.numeric(code)');
  });

  it('keeps long ids apart', () => {
    expect(Frame.from({ id: [2n ** 60n, 2n ** 60n + 1n] }).factor('id').levels).toHaveLength(2);
  });
});

it('looks at a column only if it is used', async () => {
  const messy = rows.map((row) => ({ ...row, meta: {} }));
  await expect(estimates(messy, { formula: 'y ~ meta' })).rejects.toThrow(/"meta", row 1/);
  expect(await estimates(messy, { formula: 'y ~ . - meta' })).toEqual(expected);
  const { fit } = await bootstrap(tl, 'linear', messy, { formula: 'y ~ price' }, { replicates: 3 });
  expect(fit.predict([{ price: 1, tags: ['a'] }]).quantiles[0]).toHaveLength(1);
  expect(fit.rowTables.output.toRows()[0].meta).toBe('{}');
  expect(() => fit.predict((async function* () {})())).toThrow(/Frame.collect/);
});

describe('a saved fit reads new rows by the types that it learnt', () => {
  const saved = async (data, formula) => tl.load(JSON.stringify(await tl.fit('linear', data, { formula })));
  const y = [1, 2, 3, 11, 12, 13];

  it('when they hold only the yes and no of a factor that has more', async () => {
    const fit = await saved({ y, vote: ['no', 'no', 'unsure', 'yes', 'yes', 'yes'] }, 'y ~ I(vote == "yes")');
    const { frame } = await readTable('vote\nyes\nno\n');
    expect([...fit.predict(frame).quantiles[0]]).toEqual([expect.closeTo(12), expect.closeTo(2)]);
  });

  it('when its numbers come as text, and warns when its dates come as numbers', async () => {
    const fit = await saved({ y, x: y, day: all('day').slice(0, 6) }, 'y ~ x + day');
    const { quantiles, warnings } = fit.predict([{ x: '7', day: 18_300 }]);
    expect(quantiles[0][0]).toBeCloseTo(7);
    expect(warnings[0].message).toMatch(/dates at the fit and numbers here/);
  });
});

describe('subset', () => {
  const subset = 'visits >= 3 & region != "east"';
  const chosen = rows.filter(({ visits, region }) => visits >= 3 && region !== 'east');

  it('gives the fit, the bootstrap and the row tables of the rows that it selects', async () => {
    expect(await estimates(rows, { subset })).toEqual(await estimates(chosen));
    const draws = async (data, more) =>
      (await bootstrap(tl, 'linear', data, { ...options, ...more }, { replicates: 4 })).draws;
    expect(await draws(rows, { subset })).toEqual(await draws(chosen));
    const fit = await tl.fit('linear', rows, { ...options, subset });
    expect(tl.load(fit.toJSON(), rows).rowTables.output.rowCount).toBe(chosen.length);
  });

  it("names a faulty row by its place in the user's data, as a group does", async () => {
    const data = { y: [1, 2, 3, 4, 0, 6], g: [...'aabbbb'] };
    const formula = 'log(y) ~ 1';
    await expect(tl.fit('linear', data, { formula, subset: 'g == "b"' })).rejects.toThrow(/in row 5\./);
    expect((await tl.fit('linear', data, { formula, by: 'g' })).warnings.at(-1).message).toMatch(/in row 5\./);
  });

  it('refuses a value that the column never holds, and lags across skipped rows', async () => {
    await expect(estimates(rows, { subset: 'region == "North"' })).rejects.toThrow(/"east", "north", "south"/);
    await expect(estimates(rows, { subset, formula: 'y ~ lag(price)' })).rejects.toThrow(/lag/);
  });
});

it('types a column by all the files of a table', async () => {
  const { frame } = await readTable(['vote\nyes\nno\n', 'vote\nyes\nunsure\n']);
  expect(frame.toRows().map(({ vote }) => vote)).toEqual(['yes', 'no', 'yes', 'unsure']);
});
