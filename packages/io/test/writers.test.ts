import { readdirSync, readFileSync } from 'node:fs';
import { createRuntime } from '@tauline/core';
import { readTable } from '@tauline/io';
import { readFiles } from '@tauline/io/node';
import { linear } from '@tauline/linear';
import * as arrow from '@uwdata/flechette';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { describe, expect, it } from 'vitest';
import { dataPath, refuses, rowsOf, warningsOf, zip } from './helpers';

const written = async (name, options?) => (await readFiles(dataPath('formats', name), options)).frame;
const awkward = async (name, options?) =>
  (
    await readFiles(
      [name].flat().map((each) => dataPath('awkward-files', each)),
      options,
    )
  ).frame;
const estimates = async (frame, formula) =>
  (await createRuntime().use(linear).fit('linear', frame, { formula, tau: 0.4, inference: 'none' })).coefficients.map(
    ({ term, estimate }) => [term, Number(estimate?.toPrecision(7))],
  );

// The table of tools/reference/file-formats.py.
const START = Date.UTC(2020, 2, 14);
const ROWS = Array.from({ length: 24 }, (_, i) => ({
  y: i === 5 ? null : 3 + 1.25 * i + ((i * i) % 11) / 4,
  x: (i * 7) % 10,
  town: ['Bern', 'Genève', 'Zürich'][i % 3],
  member: i % 5 < 2,
  day: new Date(START + ((i * i) % 17) * 86_400_000),
  at: new Date(START + ((i * 5) % 13) * 3_600_000),
  clock: ((i * 11) % 24) * 3600 + 1800,
  wait: (i ** 3 % 19) * 6000,
}));

describe('what pandas and polars write by default', () => {
  it.each(readdirSync(dataPath('formats')).filter((name) => /^(pandas|polars)/.test(name)))('%s', async (name) => {
    // Some files store durations as bare days or milliseconds, and some store dates as bare milliseconds.
    const bareWait = /xlsx|pandas(-split|-index)?\.json/.test(name);
    const frame = await written(name, name === 'pandas.jsonl' ? { asDate: ['day', 'at'] } : {});
    expect(frame.names.toSorted()).toEqual(Object.keys(ROWS[0]).sort());
    const order = (rows) => (name === 'pandas-hive' ? rows.toSorted((a, b) => a.clock - b.clock) : rows);
    const shown = (rows) => order(rows).map((row) => (bareWait ? { ...row, wait: 0 } : row));
    expect(shown(frame.toRows())).toEqual(shown(ROWS));
    const formula = `y ~ x + town + member + day + at + clock${bareWait ? '' : ' + wait'}`;
    expect(await estimates(frame, formula)).toEqual(await estimates(await written('pandas.csv'), formula));
  });

  it('with a warning where JSON Lines may hold dates as numbers', async () => {
    const { warnings } = await readFiles(dataPath('formats/pandas.jsonl'), { columns: ['day'] });
    expect(warnings).toMatchObject([{ code: 'ambiguous-date', message: expect.stringContaining('--as-date "day"') }]);
  });

  it('with the rows of JSON in their own order, whatever their labels', async () => {
    expect(await rowsOf('{"x":{"9":1,"2":2},"y":{"9":3,"2":4}}')).toEqual([
      { x: 1, y: 3 },
      { x: 2, y: 4 },
    ]);
    expect(await rowsOf('[[1,3]]', { columnNames: ['x', 'y'] })).toEqual([{ x: 1, y: 3 }]);
  });

  it.each(['pandas-default.feather', 'pandas-default.json', 'pandas-index.feather'])(
    '%s has x and y alone',
    async (name) => {
      const frame = await awkward(name);
      expect([frame.names, frame.rowCount]).toEqual([['x', 'y'], 40]);
    },
  );

  it('in LZ4 blocks that refer to each other', async () => {
    expect((await written('blocks.feather')).numbers('x')).toEqual(
      Float64Array.from({ length: 30_000 }, (_, i) => i % 7),
    );
  });
});

describe('recorded types', () => {
  it.each(['types.parquet', 'types.feather'])('are kept from %s', async (name) => {
    const { frame, unreadable } = await readFiles(dataPath('formats', name), {
      na: ['-99.90', '-999.0'],
      skipUnreadable: true,
    });
    expect(frame.names).toEqual(['size', 'dose', 'price', 'single', 'id']);
    expect(frame.column('size')).toMatchObject({ levels: ['low', 'mid', 'high'], codes: Int32Array.of(0, 2, 1, -1) });
    expect(frame.column('dose')).toMatchObject({ levels: ['5', '10', '20'] });
    expect([...frame.numbers('price')]).toEqual([-587.995, 0.1, NaN, 12]);
    expect([...frame.numbers('single')]).toEqual([NaN, 0.5, 1, 2]);
    expect(frame.toRows().map(({ id }) => id)).toEqual(['1234567890123456001', '1234567890123456002', null, '7']);
    expect(unreadable.get('tags')?.message).toMatch(/holds lists/);
  });

  it('include the order of categories, in one file or several', async () => {
    for (const name of ['enum.parquet', 'enum.arrow'])
      expect((await written(name)).factor('size').levels).toEqual(['mid', 'low', 'high']);
    const twice = await awkward(['category-order.parquet', 'category-order.parquet']);
    expect(twice.factor('dose').levels).toEqual(['placebo', 'low', 'high']);
    expect((await awkward('category-of-numbers.feather')).column('dose')).toMatchObject({ levels: ['1', '2', '10'] });
    expect((await awkward('polars-categorical.arrow')).factor('g').levels).toEqual(['a', 'b', 'c']);
  });

  it('include levels that a file does not use, which a fit passes over', async () => {
    const paths = ['unused-level.parquet', 'types.parquet'].map((name) => dataPath('formats', name));
    expect((await readFiles(paths, { columns: ['size'] })).frame.factor('size').levels).toEqual(['low', 'mid', 'high']);
    expect(await estimates(await written('unused-level.parquet'), 'price ~ size')).toEqual([
      ['(Intercept)', 1],
      ['size[high]', 2],
    ]);
  });

  it('give durations in seconds, whatever their unit', async () => {
    expect((await awkward('duration-us.parquet')).toRows()).toEqual((await awkward('duration-s.parquet')).toRows());
  });

  it('take marks of missing values as CSV does, in every width', async () => {
    const options = { na: '-999.0' };
    const rows = (await awkward('na-999.parquet', options)).toRows();
    expect(rows[0].y).toBeNull();
    expect(rows).toEqual((await awkward('na-999.csv', options)).toRows());
    for (const type of [arrow.float16(), arrow.int16()]) {
      const bytes = arrow.tableToIPC(arrow.tableFromArrays({ x: [-9999, 2] }, { types: { x: type } }), {})!;
      expect(await rowsOf(bytes, { na: '-9.999e3' })).toEqual([{ x: null }, { x: 2 }]);
    }
  });

  it('keep long integers in JSON distinct, as in CSV', async () => {
    const frame = await awkward('long-ids-some.jsonl');
    expect(frame.factor('id').levels).toHaveLength(40);
    expect(frame.toRows()).toEqual((await awkward('long-ids-some.csv')).toRows());
    expect(await rowsOf('[{"a":-9007199254740993,"b":0.12345678901234567},{"a":-9007199254740992}]')).toEqual([
      { a: '-9007199254740993', b: Number('0.12345678901234567') },
      { a: '-9007199254740992', b: null },
    ]);
  });

  it('make a given list of names a warning', async () => {
    const file = parquetWriteBuffer({ columnData: [{ name: 'a', data: [1] }] });
    expect(await warningsOf(file, { columnNames: 'b' })).toEqual(['unused-option']);
  });
});

describe('a file that cannot be read is refused by name', () => {
  it('encrypted Parquet, unless the columns in use are plain', async () => {
    await refuses(written('encrypted.parquet'), 'bad-file', /encrypted Parquet/);
    await refuses(written('encrypted-column.parquet'), 'bad-file', /column "y" is encrypted/);
    expect((await written('encrypted-column.parquet', { columns: ['x'] })).toRows()).toEqual([{ x: 1 }, { x: 2 }]);
  });

  it('big-endian Arrow', async () => {
    // A stream of one message, whose schema has nothing but the byte order.
    const message = '10000000 0a000c000600050008000000 0c00000000010400 0c000000 0600080004000000 0800000001000000';
    await refuses(
      readTable(Buffer.from(`ffffffff 2c000000 ${message}`.replaceAll(' ', ''), 'hex')),
      'bad-file',
      /big-endian/,
    );
  });

  it('a zip file of several tables, but not of one table and its notes', async () => {
    await refuses(readTable(zip({ 'a.csv': 'x\n1', 'b.csv': 'x\n2' })), 'several-tables', /"a.csv", "b.csv"/);
    expect(await rowsOf(zip({ 'a.csv': 'x\n1', 'README.txt': 'Hello', '__MACOSX/._a.csv': '?' }))).toEqual([{ x: 1 }]);
  });

  it('zipped data that fail their checksum', async () => {
    const bytes = Buffer.from(readFileSync(dataPath('formats/pandas.csv.zip')));
    bytes[bytes.indexOf('PK\x01\x02') + 16] ^= 1;
    await refuses(readTable(bytes), 'bad-file', /damaged/);
  });
});

describe('Hive folders', () => {
  const part = (name, contents) => ({ name, contents });

  it('give columns, typed over all the files', async () => {
    const parts = [
      part('run=a/year=2020/p.csv', 'x\n1\n2'),
      part('run=a/year=__HIVE_DEFAULT_PARTITION__/p.csv', 'x\n3'),
    ];
    expect(await rowsOf(parts)).toEqual([
      { x: 1, year: 2020 },
      { x: 2, year: 2020 },
      { x: 3, year: null },
    ]);
    expect(await rowsOf(parts[0], { columns: ['run'] })).toEqual([{ run: 'a' }, { run: 'a' }]);
  });

  it("give way to a file's own column", async () => {
    expect(await rowsOf([part('x=1/p.csv', 'x\n5'), part('x=2/p.csv', 'x\n6')])).toEqual([{ x: 5 }, { x: 6 }]);
  });
});
