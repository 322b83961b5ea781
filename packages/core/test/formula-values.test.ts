import { createRuntime, Frame } from '@tauline/core';
import { describe, expect, it } from 'vitest';
import { builtInFunctions } from '../src/formula/functions';
import { selectRows } from '../src/formula/select-rows';

const HOUR = 3_600_000;
const data = Frame.from({
  age: [10, 20, 30, null, 50, 60],
  dose: [1, 1, 10, 10, 100, 100],
  region: ['north', 'south', 'east', 'south', 'north', 'east'],
  smokes: [true, false, true, false, false, true],
  mixed: ['1', '2', 'oops', '4', '5', '6'],
  day: [1, 2, 3, 4, 5, 6].map((day) => new Date(Date.UTC(2020, 2, day))),
});

function design(right, frame = data) {
  const warnings = [];
  const context = createRuntime().context(warnings);
  const { x, schema, names } = context.design(frame, { formula: `~ ${right}`, response: 'none', keepAliased: true });
  const last = (matrix) => [...matrix.data.slice(-matrix.rows)];
  const code = (rows, states = schema.states) => last(context.code(Frame.from(rows), { ...schema, states }).x);
  return { names, values: last(x), warnings, codes: warnings.map(({ code }) => code), code };
}

describe('a value that a column can never hold', () => {
  it.each([
    'I(region == "North")',
    'I("North" != region)',
    'I(region %in% c("south", "North"))',
    'I(factor(region) == "North")',
    'relevel(region, "North")',
    'factor(region, levels = c("east", "north", "south", "North"))',
  ])('is refused with the values it does hold in %s', (right) => {
    expect(() => design(right)).toThrow(/"North".*"east", "north", "south"/);
  });

  it.each([
    ['I(smokes == "maybe")', /never "maybe".*"false", "true"/],
    ['I(smokes == 2)', /never "2"/],
    ['I(dose == "high")', /never "high".*1, 10, 100/],
    ['I(weekdays(day) == "Sat")', /never "Sat".*"Saturday"/],
    ['I(format(day, "%m") == 3)', /never "3".*"03"/],
    ['I(day > "03/01/2020")', /not a date/],
    ['I(day > "2020-02-30")', /not a date/],
  ])('is refused in %s', (right, message) => expect(() => design(right)).toThrow(message));

  it('is judged by the declared levels, not by the rows of a group', () => {
    const group = data.take([1, 2]);
    for (const right of ['region == "north"', 'factor(region) == "north"', 'factor(dose) == 100'])
      expect(design(`as.numeric(${right})`, group).values).toEqual([0, 0]);
    expect(design('as.numeric(smokes == "no")', data.take([0, 2])).values).toEqual([0, 0]);
    expect(design('relevel(region, "north")', group).codes).toEqual(['reference-level']);
  });

  it('is not looked for in new data', () => {
    expect(design('I(region == "north")').code({ region: ['west'] })).toEqual([0]);
  });
});

describe('yes and no', () => {
  const spellings = [
    [true, false],
    ['yes', 'no'],
    ['Y', 'N'],
    ['TRUE', 'FALSE'],
    [1, 0],
  ];

  it.each([
    'smokes',
    'I(smokes == "yes")',
    'I(smokes != "N")',
    'I(smokes == 1)',
    'I(smokes %in% "Yes")',
    'ifelse(smokes, 1, 0)',
    'as.numeric(smokes)',
  ])('mean the same in any spelling in %s', (right) => {
    for (const trained of spellings.slice(0, -1)) {
      const { values, code } = design(right, Frame.from({ smokes: trained }));
      expect(values).toEqual([1, 0]);
      for (const smokes of spellings) expect(smokes.flatMap((one) => code({ smokes: [one] }))).toEqual([1, 0]);
    }
  });

  it('keep the names true and false', () => {
    expect(design('smokes').names[1]).toBe('smokes[true]');
    expect(design('relevel(smokes, "yes")').names[1]).toBe('relevel(smokes, "yes")[false]');
  });

  it('are not read into other letters', () => {
    const { code } = design('I(grade == "F")', Frame.from({ grade: ['F', 'N', 'A'] }));
    expect(code({ grade: ['N'] })).toEqual([0]);
  });
});

describe('as.numeric', () => {
  it('numbers the levels as they were at the fit', () => {
    const { values, code } = design('as.numeric(factor(dose))');
    expect(values).toEqual([1, 1, 2, 2, 3, 3]);
    expect(code({ dose: [100] })).toEqual([3]);
    expect(() => code({ dose: [5] })).toThrow(/no number for "5"/);
  });

  it('reads text that spells numbers', () => {
    expect(design('as.numeric(x)', Frame.from({ x: ['10', '2.5'] })).values).toEqual([10, 2.5]);
  });

  it('reads the labels for a saved fit that numbered no levels', () => {
    expect(design('as.numeric(factor(dose))').code({ dose: [100] }, {})).toEqual([100]);
  });
});

describe('lag', () => {
  const hours = [0, 1, 2, 4, 5, 6];
  const series = Frame.from({
    y: hours,
    t: hours.map((hour) => hour / 10),
    ts: hours.map((hour) => new Date(hour * HOUR)),
  });

  it('warns when it reaches across a gap, unless the periods are categories', () => {
    expect(design('lag(y, 2, period = ts)', series).warnings[0].message).toMatch(
      /gap in "ts" in 2 rows, first in row 4/,
    );
    expect(design('lag(y, 2, period = factor(ts))', series).codes).not.toContain('lag-gap');
  });

  it.each(['2, period = ts, step = "hour"', 'period = ts, step = "120 minutes"', '2, period = t, step = 0.1'])(
    'goes by elapsed time with %s',
    (rest) => expect(design(`lag(y, ${rest}, fill = -1)`, series).values).toEqual([-1, -1, 0, 2, -1, 4]),
  );

  it('takes months of any length for equal steps', () => {
    const ends = (months) => Frame.from({ y: months, day: months.map((month) => new Date(Date.UTC(2020, month, 0))) });
    expect(design('lag(y, period = day, fill = 0)', ends([1, 2, 3, 4])).codes).toEqual([]);
    expect(design('lag(y, period = day, step = "month", fill = 0)', ends([1, 2, 4, 5])).values).toEqual([0, 1, 0, 4]);
  });
});

describe('calendar terms', () => {
  it.each([
    ['America/New_York', '2021-03-14T07:00Z', [1, 3]],
    ['America/New_York', '2021-11-07T06:00Z', [1, 1]],
    ['Australia/Adelaide', '2021-10-02T16:30Z', [1, 3]],
  ])('change with the clocks of %s at %s', (zone, change, expected) => {
    const ts = [-1, 0].map((shift) => new Date(Date.parse(change) + shift));
    expect(design(`hour(ts, tz = "${zone}")`, Frame.from({ ts })).values).toEqual(expected);
  });

  it('name the weekdays from Monday, also for dates given as text', () => {
    const { names, code } = design('weekday(day)');
    expect(names.slice(1, 3)).toEqual(['weekday(day)[Tuesday]', 'weekday(day)[Wednesday]']);
    expect(code({ day: ['2020-03-08', '2020-03-09'] })).toEqual([1, 0]);
  });
});

it.each([
  ['ordered(dose)', 'ordered-factor'],
  ['relevel(factor(log10(dose)), 2)', 'reference-level'],
  ['cut(dose, c(0, 5, 500), FALSE)', 'ambiguous-argument'],
])('warns that %s is not coded as in R', (right, code) => expect(design(right).codes).toEqual([code]));

it.each([
  ['d$age', /x, not data\$x/],
  ['age[1]', /subset/],
  ['I(region = "north")', /no argument "region"/],
  ['I(age == NA)', /is\.na/],
  ['I(region == c("north", "east"))', /%in%/],
  ['I(region > "north")', /%in%/],
  ['I(max(age - 20, 0))', /pmax/],
  ['region %in% c("north", "east")', /in I\(\)/],
  ['(age > 20 | smokes)', /in I\(\)/],
  ['C(region, contr.sum)', /relevel/],
  ['paste(region, dose)', /interaction/],
  ['rank(age)', /as a column/],
  ['case_when(age > 20 ~ 1)', /ifelse/],
  ['stats::lag(age)', /lag\(x, n/],
  ['factor(region, exclude = NULL)', /addNA/],
  ['cut(dose, c(1, 10, 100))', /include\.lowest/],
  ['cut(day, "month")', /format/],
  ['as.numeric(mixed)', /"oops"/],
  ['hour(day, tz = "Paris")', /Europe\/Paris/],
  ['month(age)', /must hold dates/],
])('refuses %s with the way to write it', (right, message) => expect(() => design(right)).toThrow(message));

describe('selectRows', () => {
  const functions = new Map(builtInFunctions.map((each) => [each.name, each]));
  const select = (condition, warn = () => {}) => [...selectRows(data, condition, functions, warn)];

  it.each([
    ['age >= 18 & region != "north"', [1, 2, 5]],
    ['age > 55 | region == "south"', [1, 3, 5]],
    ['!is.na(age) & dose == 10', [2]],
    ['smokes', [0, 2, 5]],
    ['age > median(age)', [4, 5]],
    ['day >= "2020-03-05"', [4, 5]],
  ])('finds %s', (condition, rows) => expect(select(condition)).toEqual(rows));

  it('warns of the rows in which the condition is missing', () => {
    const messages = [];
    select('age > 18', (_, message) => messages.push(message));
    expect(messages).toEqual(['Left out 1 row in which "age > 18" is missing.']);
  });

  it.each([
    ['age + 1', /not a condition/],
    ['region', /not a condition/],
    ['age > 100', /No row meets/],
    ['region = "north"', /write ==/],
    ['region == "nort"', /never "nort"/],
  ])('refuses %s', (condition, message) => expect(() => select(condition)).toThrow(message));
});
