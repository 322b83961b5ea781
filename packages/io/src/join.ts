import { Frame, sortLevels, type Column } from '@tauline/core';
import { asCategories, spellsTruths } from '@tauline/core/internal';
import { ColumnBuilder } from './cells/builder';
import { folded, noteUnreadable } from './cells/columns';
import { interpret } from './cells/interpret';
import { refusal, type Reading } from './options';

/** One of the files of a table. */
export interface Part {
  readonly frame: Frame;
  readonly reading: Reading;
  /** Its path or name, if it has one. */
  readonly name: string | undefined;
}

const MISSING_PARTITION = '__HIVE_DEFAULT_PARTITION__';

function isSorted(column: Column): boolean {
  return column.kind !== 'factor' || sortLevels(column).levels.every((level, k) => level === column.levels[k]);
}

function joinColumn(name: string, parts: readonly Part[]): Column {
  const lacking = parts.find(({ frame }) => !frame.has(name));
  if (lacking)
    throw refusal(lacking.reading, 'different-columns', `it lacks the column "${name}", which another file has.`);
  const own = parts.map(({ frame }) => frame.column(name));
  // A file that has only the yes and no of a column with more answers was read as true and false.
  const levels = own.flatMap((each) => (each.kind === 'factor' ? each.levels : []));
  const truths = levels.filter((level) => spellsTruths([level]));
  const alike = own.map((each) => (truths.length > 0 && each.kind === 'boolean' ? asCategories(each, truths) : each));
  const column = Frame.concat(alike.map((each) => Frame.from(new Map([[name, each]])))).column(name);
  // An order that the files record is kept.
  const hasOwnOrder = parts.some(({ frame }) => !isSorted(frame.column(name)));
  return column.kind === 'factor' && !hasOwnOrder ? sortLevels(column) : column;
}

function joinColumns(parts: readonly Part[]): Frame {
  const [{ reading }] = parts;
  const columns = new Map<string, Column>();
  for (const name of new Set(parts.flatMap(({ frame }) => frame.names))) {
    try {
      if (!reading.unreadable.has(name)) columns.set(name, joinColumn(name, parts));
    } catch (error) {
      noteUnreadable(name, error, reading);
    }
  }
  return columns.size > 0 ? Frame.from(columns) : Frame.concat(parts.map(({ frame }) => frame.select([])));
}

function unescapedFolder(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    // Not every writer escapes a percent sign.
    return text;
  }
}

/** The values that the folders of a path give, as in `year=2020/month=3/part-0.parquet`. */
function partitionOf(path = ''): Map<string, string> {
  const folders = path.split(/[/\\]/).slice(0, -1);
  const pairs = folders.map((folder) => /^([^=]+)=(.*)$/.exec(folder)).filter((match) => match !== null);
  return new Map(pairs.map(([, key, value]) => [unescapedFolder(key), unescapedFolder(value)]));
}

function partitionColumn(name: string, texts: readonly string[], parts: readonly Part[]): Column {
  const reading = { ...parts[0].reading, source: 'the names of the folders' };
  const builder = new ColumnBuilder(name, 0, reading.asText?.map(folded).includes(folded(name)) ?? false, reading);
  texts.forEach((text, k) => builder.addText(text === MISSING_PARTITION ? '' : text, k + 1));
  const byPart = Frame.from({ value: interpret(builder, { unit: 'row' }) });
  const partOfRow = new Int32Array(parts.reduce((sum, { frame }) => sum + frame.rowCount, 0));
  let start = 0;
  parts.forEach(({ frame }, k) => {
    partOfRow.fill(k, start, start + frame.rowCount);
    start += frame.rowCount;
  });
  return byPart.take(partOfRow).column('value');
}

/** Adds the columns of Hive folders. One that is the same for all files may be no part of the data, so it must be asked for. */
function withPartitions(frame: Frame, parts: readonly Part[]): Frame {
  const [{ reading }] = parts;
  const partitions = parts.map(({ name }) => partitionOf(name));
  const inFiles = new Set(reading.header.map(folded));
  const columns = new Map<string, Column>();
  for (const key of new Set(partitions.flatMap((partition) => [...partition.keys()]))) {
    const texts = partitions.map((partition) => partition.get(key) ?? '');
    const asked = reading.columns?.find((name) => folded(name) === folded(key));
    if (inFiles.has(folded(key)) || (asked === undefined && new Set(texts).size === 1)) continue;
    reading.header.push(key);
    if (asked === undefined && reading.columns && !reading.keepOthers) continue;
    try {
      columns.set(asked ?? key, partitionColumn(asked ?? key, texts, parts));
    } catch (error) {
      noteUnreadable(asked ?? key, error, reading);
    }
  }
  return columns.size > 0 ? frame.with(columns) : frame;
}

/** The files one under another. */
export function join(parts: readonly Part[]): Frame {
  return withPartitions(parts.length === 1 ? parts[0].frame : joinColumns(parts), parts);
}
