import { gzipSync } from 'node:zlib';
import { readTable, writeTable } from '@tauline/io';
import { ByteWriter, parquetWriteBuffer, ParquetWriter, schemaFromColumnData } from 'hyparquet-writer';
import { describe, expect, it } from 'vitest';
import { cellsOf, refuses, rowsOf, workbook } from './helpers';

const CLEAN = 'town,y\nZürich €,1234.5\nBern,-2\n';
const ROWS = [
  { town: 'Zürich €', y: 1234.5 },
  { town: 'Bern', y: -2 },
];

describe('an ordinary file reads as a clean one', () => {
  it.each(
    Object.entries({
      'byte-order mark': `\ufeff${CLEAN}`,
      'UTF-16 with a mark': Buffer.from(`\ufeff${CLEAN}`, 'utf16le'),
      'big-endian UTF-16 without one': Buffer.from(CLEAN, 'utf16le').swap16(),
      'windows-1252': Buffer.from(CLEAN.replace('€', '\x80'), 'latin1'),
      CRLF: CLEAN.replaceAll('\n', '\r\n'),
      CR: CLEAN.replaceAll('\n', '\r'),
      tabs: CLEAN.replaceAll(',', '\t'),
      bars: CLEAN.replaceAll(',', ' | '),
      'semicolons and decimal commas': 'town;y\nZürich €;1.234,5\nBern;-2',
      'a declared delimiter': 'sep=;\ntown;y\nZürich €;1234,5\nBern;-2',
      currency: 'town,y\nZürich €,"$1,234.50"\nBern,($2.00)',
      'a title and empty rows': `Towns,\n\n${CLEAN.replace('Bern', ',\n\nBern')}`,
      'a title with a comma': `Towns, 2020\n${CLEAN}`,
      'write.csv': '"","town","y"\n"1","Zürich €",1234.5\n"2","Bern",-2\n',
      'write.table': '"town" "y"\n"1" "Zürich €" 1234.5\n"2" "Bern" -2\n',
      'another letter case': CLEAN.replace('town,y', ' TOWN , Y '),
      'a closing delimiter': CLEAN.replaceAll('\n', ',\n'),
      gzip: gzipSync(CLEAN),
      'a Blob': new Blob([CLEAN]),
      JSON: JSON.stringify(ROWS, null, 2),
      'JSON columns': '{"town": ["Zürich €", "Bern"], "y": [1234.5, -2]}',
      'JSON Lines': ROWS.map((row) => JSON.stringify(row)).join('\r\n'),
      xlsx: workbook({ data: [['Towns'], ['town', 'y'], ...ROWS.map(Object.values)] }),
      Parquet: parquetWriteBuffer({
        columnData: ['town', 'y'].map((name) => ({ name, data: ROWS.map((row) => row[name]) })),
      }),
      'two files': ['town,y\nZürich €,1234.5', 'Y;town\n-2;Bern'],
    }),
  )('%s', async (_, source) => {
    expect(await rowsOf(source, { columns: ['town', 'y'], keepOthers: true })).toEqual(ROWS);
  });

  it('with any spelling of missing values, percentages, truth and dates', async () => {
    expect(await cellsOf(['1', 'NA', '.', '#N/A', '', 'n/a', '-99'], { na: '-99' })).toEqual([
      1,
      ...Array(6).fill(null),
    ]);
    expect(await cellsOf(['12.5%', '7 %'])).toEqual([0.125, 0.07]);
    expect(await cellsOf(['Yes', 'no'])).toEqual([true, false]);
    expect(await cellsOf(['F', 'F'])).toEqual(['F', 'F']);
    expect(await cellsOf(['none', 'mild'])).toEqual(['none', 'mild']);
    const days = [
      '2020-03-14',
      '14.03.2020',
      '14-Mar-20',
      'March 14, 2020',
      '2020-03-14T02:00+02:00',
      '14/3/2020 12:00 AM',
    ];
    expect(await cellsOf(days)).toEqual(days.map(() => new Date('2020-03-14')));
  });

  it('with a warning of a closing row of sums', async () => {
    expect((await readTable(`${CLEAN}Total,1232.5\n\n`)).warnings).toMatchObject([{ code: 'total-row' }]);
  });

  it('with a choice of sheet', async () => {
    const book = workbook({ notes: [['a'], [1]], data: [['a'], [2]] });
    expect((await readTable(book)).warnings[0].code).toBe('first-sheet');
    expect(await rowsOf(book, { sheet: 'data' })).toEqual([{ a: 2 }]);
    expect(await rowsOf(book, { sheet: 2 })).toEqual([{ a: 2 }]);
    await refuses(readTable(book, { sheet: 'dta' }), 'unknown-sheet', /Did you mean "data"/);
  });

  it('with names such as __proto__', async () => {
    const { frame } = await readTable('__proto__,constructor\n1,2');
    for (const format of ['csv', 'json', 'arrow'] as const) {
      expect([...(await readTable(await writeTable(frame, format))).frame.numbers('__proto__')]).toEqual([1]);
    }
  });
});

describe('a doubtful file is refused with its line, column and cure', () => {
  it('for 1,234', async () => {
    await refuses(cellsOf(['7', '1,234']), 'ambiguous-number', /line 3, column "x".*--decimal-mark/);
    expect(await cellsOf(['1,234'], { decimalMark: ',' })).toEqual([1.234]);
    expect(await cellsOf(['1,234', '2.5'])).toEqual([1234, 2.5]);
    await refuses(readTable('a;b\n1.234;2'), 'ambiguous-number');
    await refuses(cellsOf(['1.5', '2,5']), 'bad-number', /line 3/);
  });

  it('for 03/04/2020', async () => {
    await refuses(cellsOf(['03/04/2020']), 'ambiguous-date', /line 2, column "x".*--date-order/);
    expect(await cellsOf(['03/04/2020'], { dateOrder: 'mdy' })).toEqual([new Date('2020-03-04')]);
  });

  it('for a stray word, unless its column is not wanted', async () => {
    await refuses(cellsOf(['1', 'oops', '3']), 'stray-text', /line 3, column "x".*--na "oops".*--as-text/);
    expect(await cellsOf(['01', 'oops'], { asText: 'x' })).toEqual(['01', 'oops']);
    expect(await rowsOf('a,b\n1,2\n3,oops', { columns: ['a'] })).toEqual([{ a: 1 }, { a: 3 }]);
  });

  it('for broken structure', async () => {
    await refuses(readTable('a,b\n1,2\n3\n4,5'), 'ragged-row', /line 3/);
    await refuses(readTable('a,b\n1,2\n3,"4\n5,6'), 'bad-file', /line 3/);
    await refuses(readTable('1,2\n3,4'), 'no-header');
    await refuses(readTable('a,a\n3,4'), 'duplicate-column');
    await refuses(readTable(['a,b\n1,2', 'a\n3']), 'different-columns');
    await refuses(readTable(gzipSync(CLEAN).subarray(0, 30)), 'bad-file', /cut short/);
  });

  it('for a size over a limit', async () => {
    await refuses(readTable(`a,b\n1,${'x'.repeat(2 ** 20 + 1)}`), 'file-too-large', /cell on line 2/);
    const bomb = Buffer.concat([gzipSync('[{}'), ...Array(160).fill(gzipSync(Buffer.alloc(2 ** 20, 32)))]);
    await refuses(readTable(bomb), 'file-too-large', /decompressed size/);
  });

  it('for Parquet that would decompress to too much, by its footer or by a page header', async () => {
    const columnData = ['a', 'b'].map((name) => ({ name, data: [0.5, 1.5] }));
    const written = (writer, edit = (_) => {}) => {
      const file = new ParquetWriter({ writer, schema: schemaFromColumnData({ columnData }) });
      file.write({ columnData });
      edit(file);
      file.finish();
      return writer.getBuffer();
    };
    const large = written(
      new ByteWriter(),
      (file) => (file.row_groups[0].columns[0].meta_data.total_uncompressed_size = 2n ** 32n),
    );
    await refuses(readTable(large), 'file-too-large', /decompressed data is over the limit of 2048 MiB/);
    expect(await rowsOf(large, { columns: ['b'] })).toEqual([{ b: 0.5 }, { b: 1.5 }]);

    // The second number of a page header is its decompressed size.
    const writer = new ByteWriter();
    const append = writer.appendZigZag.bind(writer);
    const understated = written(writer, (file) => {
      let calls = 0;
      writer.appendZigZag = (value) => append(++calls === 2 ? 2n ** 31n - 1n : value);
      file.write({ columnData });
    });
    await refuses(readTable(understated), 'file-too-large', /decompressed data/);
  });
});
