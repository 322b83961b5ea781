import { Frame, TaulineError, type Column } from '@tauline/core';
import { refusal, shown, type Reading } from '../options';
import { ColumnBuilder } from './builder';
import { interpret, type FileHabits } from './interpret';

/** In a formula these are constants, so a column `t` must not be taken for one. */
const CONSTANTS = new Set(['T', 'F', 'pi', 'Inf', 'NA']);

/** What pandas calls the row names that it stores as a column. */
const PANDAS_INDEX = /^__index_level_\d+__$/;

export interface ChosenColumn {
  /** The name as it was asked for. */
  readonly name: string;
  readonly position: number;
  readonly asText: boolean;
}

export function folded(name: string): string {
  return name.normalize().replace(/\s+/g, ' ').toLowerCase();
}

function ownName(name: string, position: number): string {
  if (PANDAS_INDEX.test(name)) return '';
  return name || (position === 0 ? '' : `V${position + 1}`);
}

/** Refuses the file for the fault of one column, or with `skipUnreadable` notes it. */
export function noteUnreadable(name: string, error: unknown, reading: Reading): void {
  if (!reading.skipUnreadable || !(error instanceof TaulineError)) throw error;
  reading.unreadable.set(name, error);
}

/** The columns to keep. An unnamed first column holds row names; other unnamed ones are called V2, V3 and so on. */
export function chooseColumns(header: readonly string[], reading: Reading): ChosenColumn[] {
  const names = header.map(ownName);
  for (const name of names) if (name) reading.header.push(name);
  const present = new Set(names);
  const wanted = new Set(reading.columns);
  const absent = [...wanted].filter((name) => !present.has(name) && !CONSTANTS.has(name));
  const respelt = new Map(absent.map((name) => [folded(name), name]));
  const asText = new Set(reading.asText?.map(folded));
  const chosen = new Map<string, ChosenColumn>();
  names.forEach((own, position) => {
    const name = wanted.has(own) ? own : (respelt.get(folded(own)) ?? own);
    if (name === '' || (reading.columns && !reading.keepOthers && !wanted.has(name))) return;
    const earlier = chosen.get(name);
    if (earlier) {
      const both = `columns ${earlier.position + 1} and ${position + 1}`;
      const problem = `${both} both answer to the name ${shown(name)}. Rename one.`;
      noteUnreadable(name, refusal(reading, 'duplicate-column', problem), reading);
    }
    chosen.set(name, { name, position, asText: asText.has(folded(name)) });
  });
  return [...chosen.values()].filter(({ name }) => !reading.unreadable.has(name));
}

export function openColumns(header: readonly string[], reading: Reading): ColumnBuilder[] {
  return chooseColumns(header, reading).map(
    ({ name, position, asText }) => new ColumnBuilder(name, position, asText, reading),
  );
}

/** A frame of the columns that `make` gives. If there are none, it still has `rowCount` rows. */
export function buildFrame<Item extends { name: string }>(
  items: readonly Item[],
  reading: Reading,
  make: (item: Item) => Column | undefined,
  rowCount = 0,
): Frame {
  const columns = new Map<string, Column>();
  for (const item of items) {
    try {
      const column = make(item);
      if (column) columns.set(item.name, column);
    } catch (error) {
      noteUnreadable(item.name, error, reading);
    }
  }
  return columns.size > 0 ? Frame.from(columns) : Frame.from({ row: new Float64Array(rowCount) }).select([]);
}

export function finishColumns(
  builders: readonly ColumnBuilder[],
  reading: Reading,
  habits: FileHabits,
  rowCount: number,
): Frame {
  const finish = (builder: ColumnBuilder): Column | undefined => {
    const column = interpret(builder, habits);
    // A delimiter at the end of every line makes a column with no name and no values.
    const isPadding =
      builder.name === `V${builder.position + 1}` && column.kind === 'number' && column.values.every(Number.isNaN);
    return isPadding ? undefined : column;
  };
  return buildFrame(builders, reading, finish, rowCount);
}
