import { cellText } from './cells/builder';
import { findHeader } from './header';
import { refusal, shown, type Reading } from './options';

type Row = Record<string, unknown>;

/** The table in a JSON document. */
export interface Layout {
  readonly rows: Iterable<unknown>;
  /** Whether pandas wrote it, with its dates as milliseconds. */
  readonly hasEpochDates?: boolean;
  /** The levels that it records for its columns of categories. */
  readonly categories?: ReadonlyMap<string, readonly string[]>;
}

export function isRow(value: unknown): value is Row {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function* namedRows(names: readonly string[], lists: readonly unknown[], reading: Reading): Generator<Row> {
  const repeated = names.find((name, k) => reading.columns?.includes(name) !== false && names.indexOf(name) < k);
  if (repeated) throw refusal(reading, 'duplicate-column', `two columns are named ${shown(repeated)}. Rename one.`);
  for (const [i, list] of lists.entries()) {
    if (!Array.isArray(list) || list.length !== names.length)
      throw refusal(
        reading,
        'ragged-row',
        `row ${i + 1} is not a list of ${names.length} values, one for each column.`,
      );
    yield Object.fromEntries(names.map((name, k) => [name, list[k]]));
  }
}

/** A list of lists, whose first holds the names unless they are given. */
function gridRows(lists: readonly unknown[], reading: Reading): Iterable<Row> {
  const textsOf = (list: unknown): string[] =>
    Array.isArray(list) ? list.map((cell) => (typeof cell === 'object' ? '' : cellText(cell))) : [];
  const sample = lists.slice(0, 200).map((list, i) => ({ line: i + 1, cells: textsOf(list) }));
  const { line, names } = findHeader(sample, reading);
  return namedRows(names, lists.slice(line), reading);
}

function* rowsOfColumns(lists: readonly [string, unknown[]][], reading: Reading): Generator<Row> {
  const [first, { length }] = lists[0];
  const odd = lists.find(([, list]) => list.length !== length);
  if (odd) {
    const problem = `column ${shown(odd[0])} has ${odd[1].length} values, but ${shown(first)} has ${length}.`;
    throw refusal(reading, 'bad-file', problem);
  }
  for (let i = 0; i < length; i++) yield Object.fromEntries(lists.map(([name, list]) => [name, list[i]]));
}

/**
 * An object of objects, as pandas writes: columns of labelled cells, or labelled rows.
 * @param marked the document with a letter before each key
 */
function* labelledRows(marked: Record<string, Row>, reading: Reading): Generator<Row> {
  const outer = Object.keys(marked);
  const inner = [...new Set(outer.flatMap((key) => Object.keys(marked[key])))];
  const wanted = new Set(reading.columns);
  const likenessToNames = (keys: readonly string[]): number =>
    2 * Number(keys.some((key) => wanted.has(key.slice(1)))) + Number(keys.some((key) => !/^k-?\d+$/.test(key)));
  if (likenessToNames(inner) > likenessToNames(outer)) {
    for (const label of outer) yield Object.fromEntries(Object.entries(marked[label]).map(([k, v]) => [k.slice(1), v]));
  } else {
    for (const label of inner) yield Object.fromEntries(outer.map((name) => [name.slice(1), marked[name][label]]));
  }
}

/** Rows under a Table Schema, which pandas writes with `orient="table"`. */
function describedRows(schema: Row, rows: readonly unknown[]): Layout {
  const categories = new Map<string, string[]>();
  for (const field of [schema.fields].flat().filter(isRow)) {
    const levels = isRow(field.constraints) ? field.constraints.enum : undefined;
    if (typeof field.name !== 'string' || !Array.isArray(levels)) continue;
    categories.set(field.name, levels.filter((level) => typeof level !== 'object').map(String));
  }
  if (schema.pandas_version !== undefined && [schema.primaryKey].flat().includes('index')) {
    for (const row of rows.filter(isRow)) delete row.index;
  }
  return { rows, categories };
}

/** @param inOrder parses the document again, with a letter before each key, so that keys keep their order */
export function layoutOf(json: unknown, inOrder: () => unknown, reading: Reading): Layout {
  if (Array.isArray(json)) return { rows: Array.isArray(json[0]) ? gridRows(json, reading) : json };
  const document = isRow(json) ? json : {};
  const { columns, data, schema } = document;
  if (Array.isArray(columns) && Array.isArray(data) && Array.isArray(data[0])) {
    const names = columns.map((name) => (typeof name === 'object' ? '' : String(name)));
    return { rows: namedRows(names, data, reading), hasEpochDates: true };
  }
  if (isRow(schema) && Array.isArray(data)) return describedRows(schema, data);
  const fields = Object.entries(document);
  const lists = fields.filter((field): field is [string, unknown[]] => Array.isArray(field[1]));
  const wrapped = lists.filter(([, list]) => isRow(list[0]));
  const areColumns = lists.length === fields.length && lists.every(([, list]) => list.length === lists[0][1].length);
  // A column of objects beside columns of values is no wrapped table.
  if (wrapped.length === 1 && !(areColumns && lists.some(([name]) => reading.columns?.includes(name))))
    return { rows: wrapped[0][1] };
  if (fields.length > 0 && lists.length === fields.length) return { rows: rowsOfColumns(lists, reading) };
  if (fields.length > 0 && fields.every(([, value]) => isRow(value)))
    return { rows: labelledRows(inOrder() as Record<string, Row>, reading), hasEpochDates: true };
  if (fields.length > 0 && lists.length === 0) return { rows: [document] };
  throw refusal(reading, 'bad-file', 'it must hold a list of row objects, or an object with a list for each column.');
}
