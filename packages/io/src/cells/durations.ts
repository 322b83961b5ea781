const CLOCK = /^(-?)(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?(?: ?([ap])\.?m\.?)?$/i;
/** As Python and PostgreSQL print them: `3 days`, `1 day, 2:03:04`, `-1 days +23:00:00`. */
const DAYS_AND_CLOCK = /^(-?\d+) days?(?:,? \+?(.+))?$/;
const ISO_8601 = /^(-?)P(?=.*\d)(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?)?$/;
const MAX_LENGTH = 60;
const DAY_SECONDS = 86_400;

function clockSeconds(text: string): number | undefined {
  const match = CLOCK.exec(text);
  if (!match) return undefined;
  const [, sign, hour, minute, second = '0', half] = match;
  let hours = Number(hour);
  if (half) {
    if (hours > 12 || sign) return undefined;
    hours = (hours % 12) + (half.toLowerCase() === 'p' ? 12 : 0);
  }
  const seconds = 3600 * hours + 60 * Number(minute) + Number(second.replace(',', '.'));
  return sign ? -seconds : seconds;
}

/** The seconds in a duration, or from midnight to a clock time. `3:05` is hours and minutes. */
export function parseDuration(text: string): number | undefined {
  if (text.length > MAX_LENGTH || !/^[-\dP]/.test(text)) return undefined;
  const iso = ISO_8601.exec(text);
  if (iso) {
    const [days, hours, minutes, seconds] = iso.slice(2).map((part) => Number(part ?? 0));
    const total = DAY_SECONDS * days + 3600 * hours + 60 * minutes + seconds;
    return iso[1] ? -total : total;
  }
  const long = DAYS_AND_CLOCK.exec(text);
  if (!long) return clockSeconds(text);
  const rest = long[2] === undefined ? 0 : clockSeconds(long[2]);
  return rest === undefined ? undefined : DAY_SECONDS * Number(long[1]) + rest;
}

/** A length of time as `h:mm:ss`, which `parseDuration` reads back. */
export function durationText(milliseconds: number): string {
  const size = Math.abs(milliseconds);
  const minutesAndSeconds = new Date(size % 3_600_000).toISOString().slice(14, -1).replace('.000', '');
  return `${milliseconds < 0 ? '-' : ''}${Math.floor(size / 3_600_000)}:${minutesAndSeconds}`;
}
