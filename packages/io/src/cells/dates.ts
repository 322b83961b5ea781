/** The languages whose names of months are known, in order of preference. */
const LANGUAGES = ['en', 'de', 'fr', 'es', 'it', 'pt', 'nl'];
const TIME =
  /(?:T|,? +|(?<=[a-z]\d{2,4}):)(\d{1,2}):(\d\d)(?::(\d\d)([.,]\d+)?)?\s?([ap]m)? ?(?:Z|UTC|GMT)?(?:([+-])(\d\d):?(\d\d)?)?$/i;
const USUAL = /^([12]\d{3})-(0[1-9]|1[0-2])-(0[1-9]|1\d|2[0-8])(?:[T ]([01]\d|2[0-3]):([0-5]\d):([0-5]\d)Z?)?$/;
const START_OF_DATE = /^(?:\d|\p{L}{3}.*\d\d)/u;
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? /i;
const YEAR_FIRST = /^(\d{4})(?:([-/.])(\d\d?)\2(\d\d?)|[年년] ?(\d\d?)[月월] ?(\d\d?)[日일])$/;
const YEAR_LAST = /^(\d\d?)([-/]|\. ?)(\d\d?)\2(\d{4}|\d\d)$/;
const NAME = String.raw`(?<month>\p{L}{3,10})\.?`;
const DAY = String.raw`(?<day>\d\d?)(?:st|nd|rd|th|er|\.)?`;
const MODERN_YEAR = String.raw`(?<year>(?:1[89]|20)\d\d)`;
/** Spellings in which the day cannot be taken for the month. A month alone stands for its first day. */
const CERTAIN = [
  String.raw`${DAY}(?: de |[- /])?${NAME},?(?: de |[- /])?(?<year>\d{4}|\d\d)`,
  String.raw`${NAME}[- /]${DAY},?[- /](?<year>\d{4})`,
  String.raw`(?<year>\d{4})[- /]${NAME}[- /]${DAY}`,
  String.raw`${MODERN_YEAR}[-/M](?<month>\d\d)`,
  String.raw`${MODERN_YEAR}[- ]${NAME}`,
  String.raw`(?<month>\d\d)[-/]${MODERN_YEAR}`,
  String.raw`${NAME}[- ]?${MODERN_YEAR}`,
].map((form) => new RegExp(`^${form}$`, 'iu'));
/** ISO 8601 without its dashes and colons, and the C library's `Mar 14 10:00:00 2020`. */
const COMPACT = /^(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)/;
const TIME_BEFORE_YEAR = /^([a-z]{3}) +(\d\d?) (\d\d:\d\d:\d\d)(?: UTC| GMT)? (\d{4})$/i;

/** A date's time in milliseconds when the day leads and when the month does; NaN where that gives no date. */
export interface WrittenDate {
  readonly dmy: number;
  readonly mdy: number;
}

function dayStart(yearText: string, month: number, day: number): number {
  // Two-digit years run from 1969 to 2068, as in POSIX.
  const century = Number(yearText) < 69 ? 2000 : 1900;
  const year = Number(yearText) + (yearText.length > 2 ? 0 : century);
  const date = new Date(0);
  date.setUTCFullYear(year, month - 1, day);
  return date.getUTCMonth() === month - 1 && date.getUTCDate() === day ? date.getTime() : NaN;
}

function plain(name: string): string {
  return name.normalize('NFD').replace(/\p{M}/gu, '').toLowerCase();
}

const monthNames = new Map<string, string[]>();

function monthsIn(language: string): string[] {
  let names = monthNames.get(language);
  if (!names) {
    const format = new Intl.DateTimeFormat(language, { month: 'long', timeZone: 'UTC' });
    names = Array.from({ length: 12 }, (_, month) => plain(format.format(Date.UTC(2000, month))));
    monthNames.set(language, names);
  }
  return names;
}

function monthNumber(text: string): number {
  if (/^\d/.test(text)) return Number(text);
  const start = plain(text).replace(/^mrz$/, 'marz');
  for (const language of LANGUAGES) {
    const index = monthsIn(language).findIndex((month) => month.startsWith(start));
    if (index >= 0) return index + 1;
  }
  return NaN;
}

function parseDay(text: string): WrittenDate | undefined {
  const certain = (time: number): WrittenDate => ({ dmy: time, mdy: time });
  const iso = YEAR_FIRST.exec(text);
  if (iso) return certain(dayStart(iso[1], Number(iso[3] ?? iso[5]), Number(iso[4] ?? iso[6])));
  const local = YEAR_LAST.exec(text);
  if (local) {
    const first = Number(local[1]);
    const second = Number(local[3]);
    return { dmy: dayStart(local[4], second, first), mdy: dayStart(local[4], first, second) };
  }
  for (const form of CERTAIN) {
    const parts = form.exec(text)?.groups;
    if (parts) return certain(dayStart(parts.year, monthNumber(parts.month), Number(parts.day ?? 1)));
  }
  return undefined;
}

/** Whether this is a season or a financial year, such as 2010-11, which could also be a month. */
export function isPairOfYears(text: string): boolean {
  const match = /^(\d{4})[-/](\d\d)$/.exec(text);
  return match !== null && (Number(match[1]) + 1) % 100 === Number(match[2]);
}

function timeOfDay([, hour, minute, second = '0', fraction = '', half, sign, ...zone]: RegExpExecArray): number {
  if (Number(hour) > (half ? 12 : 24) || Number(minute) > 59 || Number(second) > 60) return NaN;
  const hours = half ? (Number(hour) % 12) + (/p/i.test(half) ? 12 : 0) : Number(hour);
  const offset = sign ? Number(`${sign}1`) * (60 * Number(zone[0]) + Number(zone[1] ?? 0)) : 0;
  return (
    60_000 * (60 * hours + Number(minute) - offset) + Math.round(1000 * Number(second + fraction.replace(',', '.')))
  );
}

/** The time of the commonest spelling, found quickly. A day that not every month has takes the long way. */
function usualTime(text: string): number | undefined {
  const match = USUAL.exec(text);
  if (!match) return undefined;
  const [, year, month, day, hour = 0, minute = 0, second = 0] = match;
  return Date.UTC(Number(year), Number(month) - 1, Number(day), Number(hour), Number(minute), Number(second));
}

/** A time without a zone is taken as UTC, so that a file reads the same everywhere. */
export function parseDate(written: string): WrittenDate | undefined {
  const usual = usualTime(written);
  if (usual !== undefined) return { dmy: usual, mdy: usual };
  if (written.length > 60 || !START_OF_DATE.test(written)) return undefined;
  const text = written
    .replace(WEEKDAY, '')
    .replace(COMPACT, '$1-$2-$3T$4:$5:$6')
    .replace(TIME_BEFORE_YEAR, '$1 $2 $4 $3');
  const clock = text.includes(':') ? TIME.exec(text) : null;
  const day = parseDay(text.slice(0, clock?.index));
  if (!day) return undefined;
  const time = clock ? timeOfDay(clock) : 0;
  const date = { dmy: day.dmy + time, mdy: day.mdy + time };
  return Number.isNaN(date.dmy) && Number.isNaN(date.mdy) ? undefined : date;
}
