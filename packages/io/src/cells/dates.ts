const MONTHS = 'january february march april may june july august september october november december'.split(' ');
const TIME = /(?:T|,? +)(\d{1,2}):(\d\d)(?::(\d\d)([.,]\d+)?)? ?([ap]m)? ?(?:Z|UTC|GMT|([+-])(\d\d):?(\d\d)?)?$/i;
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? /i;

/** A date's time in milliseconds when the day leads and when the month does; NaN where that gives no date. */
export interface WrittenDate {
  readonly dmy: number;
  readonly mdy: number;
}

function dayStart(yearText: string, month: number, day: number): number {
  // Two-digit years run from 1969 to 2068, as in POSIX.
  const year = Number(yearText) + (yearText.length > 2 ? 0 : Number(yearText) < 69 ? 2000 : 1900);
  const date = new Date(0);
  date.setUTCFullYear(year, month - 1, day);
  return date.getUTCMonth() === month - 1 && date.getUTCDate() === day ? date.getTime() : NaN;
}

function monthNumber(name: string): number {
  return MONTHS.findIndex((month) => month.startsWith(name.toLowerCase())) + 1;
}

function parseDay(text: string): WrittenDate | undefined {
  const certain = (time: number): WrittenDate => ({ dmy: time, mdy: time });
  let match = /^(\d{4})([-/.])(\d\d?)\2(\d\d?)$/.exec(text);
  if (match) return certain(dayStart(match[1], Number(match[3]), Number(match[4])));
  if ((match = /^(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)$/.exec(text))) {
    const [first, second] = [Number(match[1]), Number(match[3])];
    return { dmy: dayStart(match[4], second, first), mdy: dayStart(match[4], first, second) };
  }
  if ((match = /^(\d\d?)(?:st|nd|rd|th|\.)?[- /]?([a-z]{3,9})\.?,?[- /]?(\d{4}|\d\d)$/i.exec(text))) {
    return certain(dayStart(match[3], monthNumber(match[2]), Number(match[1])));
  }
  match = /^([a-z]{3,9})\.? (\d\d?)(?:st|nd|rd|th)?,? (\d{4})$/i.exec(text);
  return match ? certain(dayStart(match[3], monthNumber(match[1]), Number(match[2]))) : undefined;
}

function timeOfDay([, hour, minute, second = '0', fraction = '', half, sign, ...zone]: RegExpExecArray): number {
  if (Number(hour) > (half ? 12 : 24) || Number(minute) > 59 || Number(second) > 60) return NaN;
  const hours = half ? (Number(hour) % 12) + (/p/i.test(half) ? 12 : 0) : Number(hour);
  const offset = sign ? Number(`${sign}1`) * (60 * Number(zone[0]) + Number(zone[1] ?? 0)) : 0;
  return (
    60_000 * (60 * hours + Number(minute) - offset) + Math.round(1000 * Number(second + fraction.replace(',', '.')))
  );
}

/** A time without a zone is taken as UTC, so that a file reads the same everywhere. */
export function parseDate(text: string): WrittenDate | undefined {
  if (text.length > 60) return undefined;
  const clock = TIME.exec(text);
  const day = parseDay(text.slice(0, clock?.index).replace(WEEKDAY, ''));
  if (!day) return undefined;
  const time = clock ? timeOfDay(clock) : 0;
  const date = { dmy: day.dmy + time, mdy: day.mdy + time };
  return Number.isNaN(date.dmy) && Number.isNaN(date.mdy) ? undefined : date;
}
