// Drivers and JSON give decimals, dates and clock times as text. Those forms are read as a file's would be.
import type { Column, FactorColumn, NumericColumn } from './column';

const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const WHOLE_NUMBER = /^[+-]?\d+$/;
const ISO_TIME = /^(\d{4}-\d\d-(\d\d))(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d(?::?\d\d)?)?)?$/;
const CLOCK = /^(?:(\d+) days? )?(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)$/;
const MISSING = /^(na|n\/a|#n\/a|nan|null|none|\.)$/i;

export function parseNumber(text: string): number {
  return NUMBER.test(text) ? Number(text) : NaN;
}

/** A time without a zone is UTC. */
export function parseTime(text: string): number {
  const [, date, day, clock = '00:00', zone = 'Z'] = ISO_TIME.exec(text) ?? [];
  if (new Date(date).getUTCDate() !== Number(day)) return NaN;
  const offset = zone === 'Z' ? zone : `${zone.slice(0, 3)}:${zone.length > 3 ? zone.slice(-2) : '00'}`;
  return Date.parse(`${date}T${clock}${offset}`);
}

function parseSeconds(text: string): number {
  const [, days = 0, hours, minutes, seconds] = CLOCK.exec(text) ?? [];
  return 86_400 * Number(days) + 3600 * Number(hours) + 60 * Number(minutes) + Number(seconds);
}

/** The column that some text spells, if every cell that is not a mark of a missing value has the one form. */
export function parseText(
  text: FactorColumn,
  kind: NumericColumn['kind'],
  parse: (level: string) => number,
): NumericColumn | undefined {
  const isRead = (level: string): boolean => !Number.isNaN(parse(level));
  if (!text.levels.every((level) => isRead(level) || MISSING.test(level)) || !text.levels.some(isRead))
    return undefined;
  const byLevel = text.levels.map(parse);
  return { kind, values: Float64Array.from(text.codes, (code) => byLevel[code] ?? NaN) };
}

/**
 * Text as the decimals, ISO dates or seconds that it spells. Whole numbers may be codes, so they stay text. The column
 * keeps its spelling, for wherever it is used as categories.
 */
export function understandText(column: Column): Column {
  if (column.kind !== 'factor') return column;
  const hasDecimals = column.levels.some((level) => NUMBER.test(level) && !WHOLE_NUMBER.test(level));
  const parsed = hasDecimals
    ? parseText(column, 'number', parseNumber)
    : (parseText(column, 'date', parseTime) ?? parseText(column, 'number', parseSeconds));
  return parsed ? { ...parsed, text: column } : column;
}

/** Whether some categories are all dates in ISO 8601. */
export function spellsDates(levels: readonly string[]): boolean {
  return levels.every((level) => ISO_TIME.test(level));
}
