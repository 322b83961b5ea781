// What a fit keeps of how its file was read, so that new rows are read in the same way.
import type { Fit } from '@tauline/core';
import type { ReadOptions } from './options';

const USUAL_MISSING = ['NA', '.', '#N/A', 'NaN', 'NULL', '<NA>', '\\N'];
/** The reading flags that say what a column means. The others say how one file is laid out. */
const SAVED_READING = ['na', 'asDate', 'asCodes'] as const;

/** The fit with the flags that its new rows must be read by, too. */
export function withReading(fit: Fit, reading: ReadOptions): Fit {
  const kept = SAVED_READING.flatMap((name) => (reading[name] === undefined ? [] : [[name, [reading[name]].flat()]]));
  return kept.length > 0 ? fit.with({ reading: Object.fromEntries(kept) }) : fit;
}

function isPlainData(value: unknown): value is object {
  return Array.isArray(value) || (value instanceof Object && Object.getPrototypeOf(value) === Object.prototype);
}

/** The columns that a fit took as categories with words among them. In new data those may all look like numbers. */
function textColumns(state: unknown, depth = 0): string[] {
  if (depth > 20 || !isPlainData(state)) return [];
  const { kind, label, levels } = state as Record<string, unknown>;
  if (kind !== 'factor' || typeof label !== 'string' || !Array.isArray(levels))
    return Object.values(state).flatMap((item) => textColumns(item, depth + 1));
  return levels.every((level) => level === 'true' || level === 'false') ? [] : [label];
}

/** The flags given, with what the fit knows of its columns. */
export function readingFor(
  fit: Fit,
  given: ReadOptions,
  columns: readonly string[],
  keep: readonly string[],
): ReadOptions {
  const saved = (fit.reading ?? {}) as ReadOptions;
  const merged = (name: (typeof SAVED_READING)[number]): string[] => [given[name] ?? [], saved[name] ?? []].flat();
  const states = fit.groups?.map((group) => group.fit?.state) ?? fit.state;
  const categories =
    fit.columnTypes?.flatMap(({ name, kind }) => (kind === 'factor' ? name : [])) ?? textColumns(states);
  // Columns that are only copied keep their spelling, such as the zeros that lead an id.
  const asText = [given.asText ?? [], categories, keep.filter((name) => !columns.includes(name))].flat();
  // Reading a column as text keeps its NA, which is right only if the fit has such a level.
  const na = [...merged('na'), ...(asText.length > 0 ? USUAL_MISSING.filter((mark) => !columns.includes(mark)) : [])];
  const lists = Object.entries({ asText, na, asDate: merged('asDate'), asCodes: merged('asCodes') });
  return { ...given, ...Object.fromEntries(lists.filter(([, list]) => list.length > 0)) };
}
