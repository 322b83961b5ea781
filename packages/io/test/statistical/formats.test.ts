import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { createRuntime } from '@tauline/core';
import { linear } from '@tauline/linear';
import { describe, expect, it } from 'vitest';
import { bytesOf, cells, dates, names, read } from './files';

const reference = JSON.parse(
  readFileSync(new URL('../../../../test-data/reference/statistical-files.json', import.meta.url), 'utf8'),
);
const { frame: csv } = await read('visits.csv');
const essay = Array(150).fill('Längere Antwort').join(' ');
const surveys = names.filter((name) => name.startsWith('survey'));

describe.each(names.filter((name) => /^visits(?!\.csv)/.test(name)))('%s', (name) => {
  it('holds the table of the CSV, and gives the fit of quantreg', async () => {
    const { frame } = await read(name);
    const expected = name.includes('foreign') ? csv.select(['dose', 'count', 'town', 'score']) : csv;
    expect(frame.toColumns()).toEqual(expected.toColumns());
    const options = { formula: 'score ~ dose + town + count', tau: 0.37, inference: 'none' } as const;
    const fit = await createRuntime().use(linear).fit('linear', frame, options);
    expect(fit.rowsUsed).toBe(reference.rowsUsed);
    expect(fit.statistics[0].objective).toBeCloseTo(reference.objective, 10);
    expect(fit.coefficients[1].estimate).toBeCloseTo(reference.dose, 10);
  });

  it('gives only the columns asked for, and the names of all', async () => {
    const { frame, header } = await read(name, { columns: ['SCORE'] });
    expect([...frame.toColumns()]).toEqual([['SCORE', csv.column('score')]]);
    expect(header).toContain('town');
  });
});

it.each(surveys)('%s has long names and texts, clock times in seconds, and special missing values', async (name) => {
  const { frame } = await read(name);
  expect(cells(frame, 'a_name_of_more_than_eight_bytes')).toEqual([essay, 'short', null, essay]);
  expect(cells(frame, 'clock')).toEqual([0, 3661, null, 86399]);
  expect(cells(frame, 'income')).toEqual([1.5, null, null, null]);
});

describe.each(['survey-118.dta', 'survey.sav', 'survey.rds'])('the value labels of %s', (name) => {
  it('make a factor in the order of the codes, and keep apart codes that share a label', async () => {
    const { frame } = await read(name);
    expect(frame.factor('region').levels).toEqual(['south', 'north', 'east']);
    expect(cells(frame, 'region')).toEqual(['east', 'south', 'north', 'south']);
    expect(frame.factor('twice').levels).toEqual(['other (1)', 'other (2)', 'main']);
  });

  it('leave a partly labelled column as numbers, with a warning that shows them', async () => {
    const { frame, warnings } = await read(name);
    expect(cells(frame, 'age')).toEqual([31, 90, 99, 45]);
    expect(warnings).toEqual([{ code: 'partly-labelled', message: expect.stringContaining('99 is "refused"') }]);
  });

  it('give way to asText, asCodes and na', async () => {
    const { frame } = await read(name, { asText: ['age', 'clock'], asCodes: 'Region' });
    expect(frame.column('age').levels).toEqual(['31', '45', '90 or older', 'refused']);
    expect(frame.column('clock').levels).toEqual(['0', '3661', '86399']);
    expect(cells(frame, 'region')).toEqual([10, 1, 2, 1]);
    const marked = await read(name, { na: ['refused', '10.0'] });
    expect(cells(marked.frame, 'age')).toEqual([31, 90, null, 45]);
    expect(cells(marked.frame, 'region')).toEqual([null, 'south', 'north', 'south']);
    await expect(read(name, { asCodes: 'regio' })).rejects.toThrow('Did you mean "region"?');
  });
});

it('a file may be gzipped', async () => {
  expect((await read(gzipSync(bytesOf('visits.zsav')))).frame.toRows()).toEqual(csv.toRows());
});

describe('Stata', () => {
  it('periods are their first days, years are numbers, and leap seconds are taken out', async () => {
    const { frame } = await read('survey-117.dta');
    expect(cells(frame, 'week')).toEqual(dates('2020-03-11', '1959-12-24', null, '1960-01-01'));
    expect(cells(frame, 'month')).toEqual(dates('2020-03-01', '1959-12-01', null, '1960-01-01'));
    expect(cells(frame, 'quarter')).toEqual(dates('2020-04-01', '1959-10-01', null, '1960-01-01'));
    expect(cells(frame, 'half')).toEqual(dates('2020-07-01', '1959-07-01', null, '1960-01-01'));
    expect(cells(frame, 'year')).toEqual([2020, 1959, null, 1960]);
    expect(cells(frame, 'leap')).toEqual(dates('2017-01-01', '1959-12-31T23:59:59Z', null, '1960-01-01'));
  });

  it('a time keeps its date, though the format hides it', async () => {
    expect(cells((await read('survey-117.dta')).frame, 'hidden')[0]).toEqual(new Date('2020-03-14T01:00Z'));
  });

  it('old files record no encoding, so windows-1252 is assumed unless another is named', async () => {
    const bytes = Buffer.from(
      bytesOf('visits-114.dta').toString('latin1').replaceAll('Aarau', '\x80\xe0rau'),
      'latin1',
    );
    const { frame, warnings } = await read(bytes);
    expect(frame.factor('town').levels).toContain('€àrau');
    expect(warnings.map(({ code }) => code)).toEqual(['encoding-assumed']);
    expect((await read(bytes, { encoding: 'windows-1251' })).frame.factor('town').levels).toContain('Ђаrau');
    await expect(read(bytes, { encoding: 'utf-8' })).rejects.toThrow('not valid utf-8');
    await expect(read(bytes, { encoding: 'klingon' })).rejects.toThrow('no known encoding');
  });

  it('an unknown release is refused with a cure', async () => {
    await expect(read(bytesOf('visits-113.dta').fill(105, 0, 1))).rejects.toThrow(/format 105.*saveold/);
  });
});

describe('SPSS', () => {
  it.each(['survey.sav', 'survey.rds'])('text in %s has labels and missing values too', async (name) => {
    const { frame } = await read(name);
    expect(frame.factor('sex').levels).toEqual(['woman', 'man']);
    expect(cells(frame, 'sex')).toEqual(['man', 'woman', null, 'woman']);
  });

  it.each(['visits-plain.sav', 'visits-bytecode.sav', 'visits.zsav'])('%s need not count its rows', async (name) => {
    expect((await read(bytesOf(name).fill(0xff, 80, 84))).frame.toRows()).toEqual(csv.toRows());
  });

  it("the file's weights are pointed out", async () => {
    const { warnings } = await read(bytesOf('visits-plain.sav').fill(2, 76, 77));
    expect(warnings).toEqual([{ code: 'file-weights', message: expect.stringContaining('--weights "count"') }]);
  });
});

describe('SAS', () => {
  it('the encoding is the one in the header', async () => {
    const bytes = Buffer.from(
      bytesOf('visits.sas7bdat').toString('latin1').replaceAll('Aarau', '\xa3\xf3d\x9f '),
      'latin1',
    );
    const windows1250 = 60;
    expect((await read(bytes.fill(windows1250, 70, 71))).frame.factor('town').levels).toContain('Łódź');
  });

  it('rows that were deleted in place are not read as data', async () => {
    const lastPageFlags = 12288 + 32;
    const bytes = bytesOf('visits.sas7bdat').fill(0x80, lastPageFlags, lastPageFlags + 1);
    await expect(read(bytes)).rejects.toThrow(/deleted.*data new; set old/);
  });

  it('a transport file with several data sets names them', async () => {
    const both = Buffer.concat([bytesOf('visits-8.xpt'), bytesOf('survey.xpt').subarray(240)]);
    await expect(read(both)).rejects.toThrow('2 tables: "VISITS", "SURVEY"');
    expect((await read(both, { sheet: 'visits' })).frame.toRows()).toEqual(csv.toRows());
    expect((await read(both, { sheet: 2 })).frame.rowCount).toBe(4);
  });
});

describe('R', () => {
  it('each class of column keeps its meaning', async () => {
    const { frame, warnings, unreadable } = await read('kinds.rds', { skipUnreadable: true });
    expect(Object.fromEntries(frame.names.map((name) => [name, cells(frame, name)]))).toEqual({
      sequence: [1, 2, 3, 4],
      wrapped: [1, 2.5, 3, 4],
      deferred: ['1e+05', '0.3', null, '123456'],
      size: ['small', 'large', null, 'small'],
      flag: [true, false, null, true],
      wait: [3600, 5400, null, -7200],
      zoned: dates('2020-07-01T16:00Z', '2020-07-01T16:00:00.25Z', null, '2020-07-01T16:01Z'),
      day: dates('2020-03-14', '2020-03-15', null, '2020-03-16'),
      small: [1, -5, null, 2 ** 40],
      id: ['9007199254740993', '9007199254740992', null, '1'],
      text: ['café', 'NA', null, '日本 '],
      scaled: [-0.5, -0.5, -0.5, 1.5],
    });
    expect(frame.factor('size').levels).toEqual(['small', 'medium', 'large']);
    expect(warnings.map(({ code }) => code)).toEqual(['long-integers']);
    expect([...unreadable.keys()]).toEqual(['nested', 'matrix']);
    for (const form of ['compact_intseq', 'wrap_real', 'deferred_string']) {
      expect(bytesOf('kinds.rds').includes(form)).toBe(true);
    }
  });

  it('a list column is refused only if it is asked for', async () => {
    await expect(read('kinds.rds')).rejects.toThrow('column "nested" is a list');
    expect((await read('kinds.rds', { columns: ['flag'] })).frame.rowCount).toBe(4);
  });

  it('a workspace names its data frames, and gives the one chosen', async () => {
    await expect(read('workspace.RData')).rejects.toMatchObject({
      code: 'several-tables',
      message: expect.stringContaining('"visits", "towns"'),
    });
    await expect(read('workspace.RData', { sheet: 'town' })).rejects.toThrow('Did you mean "towns"?');
    expect(cells((await read('workspace.RData', { sheet: 'towns' })).frame, 'height')).toEqual([381, 540]);
  });

  it('what cannot be read is named', async () => {
    await expect(read('no-table.rds')).rejects.toThrow('holds no data frame');
    await expect(read('text.rds')).rejects.toThrow('without ascii = TRUE');
  });
});
