import type { NumberMeaning } from '../columns';
import { dateScale, DAY, SECOND, START_OF_1960, type TimeScale } from '../time';

/** The months that began just after a leap second, as the IERS lists them. */
const MONTHS_AFTER_LEAP_SECONDS = `1972-07 1973-01 1974-01 1975-01 1976-01 1977-01 1978-01 1979-01 1980-01
  1981-07 1982-07 1983-07 1985-07 1988-01 1990-01 1991-01 1992-07 1993-07 1994-07 1996-01 1997-07 1999-01 2006-01
  2009-01 2012-07 2015-07 2017-01`
  .split(/\s+/)
  .map((month) => Date.parse(month));

/** %tC counts leap seconds, which JavaScript's dates leave out. */
function withoutLeapSeconds(stored: number): number {
  let time = START_OF_1960 + Math.round(stored);
  for (const month of MONTHS_AFTER_LEAP_SECONDS) if (time >= month) time -= SECOND;
  return time;
}

/** Each of Stata's years has 52 weeks, the first of which starts on 1 January. */
function startOfWeek(stored: number): number {
  const years = Math.floor(stored / 52);
  return Date.UTC(1960 + years, 0, 1 + 7 * Math.floor(stored - 52 * years));
}

function periodScale(months: number): TimeScale {
  return { kind: 'date', convert: (stored) => Date.UTC(1960, months * Math.floor(stored)) };
}

/** By the letter after %t. Years (%ty) and the days of business calendars (%tb) stay numbers. */
const SCALES: Readonly<Record<string, TimeScale>> = {
  c: dateScale(START_OF_1960, 1),
  C: { kind: 'date', convert: withoutLeapSeconds },
  d: dateScale(START_OF_1960, DAY),
  w: { kind: 'date', convert: startOfWeek },
  m: periodScale(1),
  q: periodScale(3),
  h: periodScale(6),
};

/** A format such as %tcHH:MM, which shows a time and no date. */
const CLOCK_FORMAT = /^%-?t[cC][HhMmSsAa:._ ]+$/;

const CLOCK_TIMES: TimeScale = { kind: 'number', convert: (stored) => stored / SECOND };

export function timeScaleOf(format: string): NumberMeaning['time'] {
  // Before Stata 10, %td was written %d.
  const letter = /^%-?(?:t(.)|d)/.exec(format);
  const scale = letter ? SCALES[letter[1] ?? 'd'] : undefined;
  if (!scale || !CLOCK_FORMAT.test(format)) return scale;
  // Stata puts a time without a date on 1 January 1960. Values far from there have a date, which the format only hides.
  return (values) => (values.some((value) => Math.abs(value) > 366 * DAY) ? scale : CLOCK_TIMES);
}
