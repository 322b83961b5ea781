import { readTable } from '@tauline/io';
import { readFiles } from '@tauline/io/node';
import { describe, expect, it } from 'vitest';
import { cellsOf, column, dataPath, refuses, rowsOf, warningsOf } from './helpers';

describe('the delimiter', () => {
  it('is not one that stands inside quotes', async () => {
    const { frame, warnings } = await readFiles(dataPath('awkward-files/quoted-semicolon.csv'));
    expect([frame.toRows()[0], warnings]).toEqual([{ id: 1, coords: '41;71', x: 1, y: 2 }, []]);
  });

  it.each([
    ['y x z\n3 1,0 0,5\n4 1,5 0,7\n', { y: 3, x: 1, z: 0.5 }],
    ['y\tx  z\n3  1 \t0.5 \n4\t\t2\t7\n', { y: 3, x: 1, z: 0.5 }],
    ['y\tx\n3\t\t1\n4\t2\n5\t3\n6\t4\n', { y: 3, x: 1 }],
    ['A title\ny x z\n3 1 0.5\n4 2 7\n', { y: 3, x: 1, z: 0.5 }],
    ['id,tags,x\n1,a;b,3\n2,c;d,4\n3,e;f,5\n', { id: 1, tags: 'a;b', x: 3 }],
    ['g,tags\nu,a|b\nv,c|d\nw,e|f\n', { g: 'u', tags: 'a|b' }],
    ['Report, 2020\ny;x\n1,5;2\n2,5;3\n', { y: 1.5, x: 2 }],
    ['net, kg;gross, kg\n1,5;2,5\n', { 'net, kg': 1.5, 'gross, kg': 2.5 }],
    ['full name\tx\nAnn Lee\t3\nBo Li\t\n', { 'full name': 'Ann Lee', x: 3 }],
    ['full name,x\nAnn Lee,3\nBo Li,4\n', { 'full name': 'Ann Lee', x: 3 }],
    ['name\nAnn Lee\nBo Li\nCy Wu\n', { name: 'Ann Lee' }],
    ['"y"\n"1" 1.5\n"2" 3\n', { y: 1.5 }],
    ['x\n1,5\n2,5\n', { x: 1.5 }],
    ['land,2019,2020\nNew Zealand,1,2\nPeru,3,4\n', { land: 'New Zealand', 2019: 1, 2020: 2 }],
  ])('is found in %j', async (text, first) => {
    expect((await rowsOf(text))[0]).toEqual(first);
  });
});

describe('a file with no header', () => {
  it.each(['1,2\n3,4', 'a,2.5\nb,4\na,5', '2020-03-14;2\n2020-03-15;4'])(
    'is refused with the cure: %j',
    async (text) => {
      await refuses(readTable(text), 'no-header', /--column-names x1,x2/);
      expect(await rowsOf(text, { columnNames: ['x1', 'x2'] })).toHaveLength(text.split('\n').length);
    },
  );

  it('needs a name for every column, which may replace those of a header', async () => {
    await refuses(readTable('1,2\n3,4', { columnNames: 'x' }), 'bad-option', /1 name, but its rows have 2 cells/);
    expect(await rowsOf('a,b\n1,2', { columnNames: ['x', 'y'], skipLines: 1 })).toEqual([{ x: 1, y: 2 }]);
  });
});

describe('numbers', () => {
  it('raise the doubt of 1.234 beside 987', async () => {
    const cells = ['1.234', '2.500', '987', '12.000'];
    await refuses(cellsOf(cells), 'ambiguous-number', /1.234 or 1234/);
    expect(await cellsOf(cells, { decimalMark: ',' })).toEqual([1234, 2500, 987, 12_000]);
    expect(await warningsOf(column(['1.234', '2.500']))).toEqual(['ambiguous-number']);
    expect(await warningsOf('x,y\n1,1.234\n2,987')).toEqual(['ambiguous-number']);
    expect(await warningsOf(column(['1.234', '0.5', '987']))).toEqual([]);
  });

  it("take an accountant's dash for zero", async () => {
    expect(await cellsOf([' $1,200.50 ', ' $-   ', ' $(5.25)'])).toEqual([1200.5, 0, -5.25]);
    expect(await cellsOf(['1,5 €', '-   €'])).toEqual([1.5, 0]);
  });

  it('match a mark of missing values in any spelling', async () => {
    expect(await cellsOf(['-999,00', '1,5', '-999'], { na: '-999.0' })).toEqual([null, 1.5, null]);
    expect(await cellsOf(['-9.0', '09', '9'], { na: ['-9', '9'], asText: 'x' })).toEqual([null, '09', null]);
    expect(await cellsOf(['31.12.9999'], { na: '9999-12-31' })).toEqual([null]);
  });

  it('may be dates, if the user says so', async () => {
    expect(await warningsOf('startDate,pay\n43904,43904\n43905,43905')).toEqual(['ambiguous-date']);
    for (const cell of ['43904', '20200314', '1584144000', '1584144000000'])
      expect(await cellsOf([cell], { asDate: 'x' })).toEqual([new Date('2020-03-14')]);
    await refuses(cellsOf(['20201345'], { asDate: 'x' }), 'bad-date');
    await refuses(cellsOf(['1'], { asDate: 'z' }), 'unknown-column');
  });
});

describe('dates and times', () => {
  it.each([
    ...['2020-03', '03/2020', 'March 2020', '2020M03', '2020 Mar'].map((text) => [text, '2020-03-01']),
    ...['14MAR2020:10:00:00', '20200314T100000Z', 'Sat Mar 14 10:00:00 2020'].map((text) => [
      text,
      '2020-03-14T10:00Z',
    ]),
    ...['14. März 2020', '14 de marzo de 2020', '2020年3月14日', 'Mar-14-2020', '14. 3. 2020'].map((text) => [
      text,
      '2020-03-14',
    ]),
  ])('%s is a date', async (text, iso) => {
    expect(await cellsOf([text])).toEqual([new Date(iso)]);
  });

  it.each([
    ['3:05:10', 11_110],
    ['27:00:00.5', 97_200.5],
    ['-0:01:00', -60],
    ['3:05 PM', 54_300],
    ['-1 days +23:00:00', -3600],
    ['1 day, 0:00:01', 86_401],
    ['P1DT1H1M1.5S', 90_061.5],
  ])('%s is seconds, and is said to be', async (text, seconds) => {
    expect([await cellsOf([text]), await warningsOf(column([text]))]).toEqual([[seconds], ['seconds']]);
  });

  it.each([[['2010-11', '2011-12', '2012-13']], [['1:10', '1:20', '1:100']], [['7 days', '14 days', 'control']]])(
    '%j stay categories',
    async (cells) => expect(await cellsOf(cells)).toEqual(cells),
  );
});

describe('an encoding that is not UTF-8', () => {
  // The bytes are those of Python's codecs.
  it.each([
    ['gbk', ['北京', '上海', '男', '女'], 'b1b1bea9 c9cfbaa3 c4d0 c5ae'],
    ['shift_jis', ['東京', 'ポイント'], '938c8b9e 837c834383938367'],
    ['euc-kr', ['서울', '부산', '대구', '인천', '광주'], 'bcadbfef bacebbea b4ebb1b8 c0cec3b5 b1a4c1d6'],
    ['big5', ['台北', '高雄'], 'a578a55f b0aab6af'],
    ['windows-1251', ['Москва', 'Казань'], 'cceef1eae2e0 cae0e7e0edfc'],
    ['windows-1252', ['Conceição', 'Größe'], '436f6e636569e7e36f 4772f6df65'],
  ])('is read as %s, with a warning', async (encoding, words, hex) => {
    const lines = hex.split(' ').map((word) => Buffer.from(`${word}2c310a`, 'hex'));
    const { frame, warnings } = await readTable(Buffer.concat([Buffer.from('g,x\n'), ...lines]));
    expect(frame.toRows().map(({ g }) => g)).toEqual(words);
    expect(warnings).toMatchObject([{ code: 'encoding-assumed', message: expect.stringContaining(`as ${encoding},`) }]);
  });
});

it('categories that differ only in letter case draw a warning', async () => {
  expect(await warningsOf(column(['North', 'south', 'north']))).toEqual(['similar-levels']);
});

it('the rows are counted even if no column is wanted', async () => {
  for (const text of ['a\n1\n2', '[{"a":1},{"a":2}]']) expect(await rowsOf(text, { columns: ['b'] })).toEqual([{}, {}]);
});

it('columns that are repeated, absent or of two types can be left out', async () => {
  const { frame, unreadable } = await readTable(['x,a,a,b,c\n1,2,3,4,5', 'x,b\n2,word'], { skipUnreadable: true });
  expect([frame.toRows(), [...unreadable.keys()]]).toEqual([
    [{ x: 1 }, { x: 2 }],
    ['a', 'b', 'c'],
  ]);
});

it('full-width digits are digits, and a stray zero byte makes no binary file', async () => {
  expect(await cellsOf(['１０．５', '－２'])).toEqual([10.5, -2]);
  expect(await rowsOf('x,note\n1,a\0b', { columns: ['x'] })).toEqual([{ x: 1 }]);
});

it('doubts are raised of long numbers that are rounded, and of many numbers that look like recent dates', async () => {
  expect(await warningsOf(column(['1234567890123456001', '5']))).toEqual(['long-integers']);
  expect(await warningsOf(column(['100000000000000000000', '5']))).toEqual([]);
  expect(await warningsOf(column(Array.from({ length: 10 }, (_, i) => 43_904 + i)))).toEqual(['ambiguous-date']);
});

it('JSON Lines under a comment are not taken for CSV', async () => {
  await refuses(readTable('# rows\n{"x":1,"y":2}\n{"x":3,"y":4}\n'), 'bad-file', /line 1 is not valid JSON/);
});
