// Reading new rows as a fit read its own.
import type { Fit, Frame, Warning } from '@tauline/core';
import { namesInOptions } from '@tauline/core/internal';
import type { ReadOptions, Table } from '@tauline/io';
import { readFiles } from '@tauline/io/node';
import { explained, textColumns } from './columns';
import type { Values } from './invocation';
import { leftOut, warningsAbout } from './reading';

const USUAL_MISSING = ['NA', '.', '#N/A', 'NaN', 'NULL', '<NA>', '\\N'];
/** The reading flags that say what a column means. The others say how one file is laid out. */
const SAVED_READING = ['na', 'asDate', 'asCodes'] as const;

/** The fit with the flags that its new rows must be read by, too. */
export function withReading(fit: Fit, reading: ReadOptions): Fit {
  const kept = SAVED_READING.flatMap((name) => (reading[name] === undefined ? [] : [[name, [reading[name]].flat()]]));
  return kept.length > 0 ? fit.with({ reading: Object.fromEntries(kept) }) : fit;
}

/** The flags given, with what the fit knows of its columns. */
function readingFor(fit: Fit, given: ReadOptions, columns: readonly string[], keep: readonly string[]): ReadOptions {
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

interface NewRows {
  readonly table: Table;
  /** The columns to copy to the result. */
  readonly kept: Frame;
  readonly used: ReadonlySet<string>;
}

/** How to read new rows for a fit, and what to make of the table. */
export function newRowReader(
  fit: Fit,
  options: Values,
  reading: ReadOptions,
  asked = '',
): { settings: ReadOptions; open(table: Table): NewRows } {
  const states = fit.groups?.map((group) => group.fit?.state) ?? fit.state;
  const columns = namesInOptions([fit.options, options, states]);
  const asSpelt = (name: string): string =>
    columns.includes(name) ? name : (columns.find((each) => each.toLowerCase() === name.toLowerCase()) ?? name);
  const keep = asked === '' ? [] : asked.split(',').map((name) => asSpelt(name.trim()));
  return {
    settings: {
      ...readingFor(fit, reading, columns, keep),
      columns: [...columns, ...keep],
      keepOthers: true,
      skipUnreadable: true,
    },
    open(table) {
      try {
        return { table, kept: table.frame.select(keep), used: new Set(columns) };
      } catch (error) {
        throw explained(error, table);
      }
    },
  };
}

export async function readNewRows(fit: Fit, paths: string[], options: Values, reading: ReadOptions): Promise<NewRows> {
  const { settings, open } = newRowReader(fit, options, reading);
  return open(await readFiles(paths, settings));
}

export function readingWarnings({ table, used }: NewRows): Warning[] {
  return [...leftOut(table, used), ...warningsAbout(table, used)];
}
