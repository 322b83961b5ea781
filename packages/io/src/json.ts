import type { Frame } from '@tauline/core';
import { collect, concat, type Chunks } from './bytes';
import { ColumnBuilder } from './cells/builder';
import { buildFrame, chooseColumns } from './cells/columns';
import { interpret } from './cells/interpret';
import { LIMITS, mebibytes, overLimit } from './limits';
import { refusal, shown, type Reading } from './options';
import { decodeText } from './text/encoding';

type Row = Record<string, unknown>;

function isRow(value: unknown): value is Row {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Gathers row objects, whose keys may come and go. */
class RowGatherer {
  readonly #builders = new Map<string, ColumnBuilder | undefined>();
  /** The first line on which a column holds a list or an object. */
  readonly #nested = new Map<ColumnBuilder, number>();
  readonly #wanted: Set<string> | undefined;
  #rowCount = 0;
  #kept = 0;

  constructor(
    readonly reading: Reading,
    readonly unit: 'line' | 'row',
  ) {
    const { columns, keepOthers } = reading;
    this.#wanted = columns && !keepOthers ? new Set(columns.map((name) => name.normalize().toLowerCase())) : undefined;
  }

  #open(key: string): void {
    if (this.#builders.size === LIMITS.columns) throw overLimit(this.reading, 'the table', `${LIMITS.columns} columns`);
    const name = key.trim().normalize().toLowerCase();
    const asText = this.reading.asText?.some((each) => each.toLowerCase() === name) ?? false;
    const keep = this.#wanted?.has(name) ?? true;
    this.#builders.set(key, keep ? new ColumnBuilder(key, this.#builders.size, asText, this.reading) : undefined);
    if (keep) this.#kept++;
  }

  add(row: unknown, line: number): void {
    if (!isRow(row)) {
      throw refusal(this.reading, 'bad-file', `${this.unit} ${line} is not an object such as {"x": 1, "y": 2}.`);
    }
    for (const key of Object.keys(row)) {
      if (!this.#builders.has(key)) this.#open(key);
      const builder = this.#builders.get(key);
      if (!builder) continue;
      while (builder.length < this.#rowCount) builder.addNumber(NaN);
      if (typeof row[key] !== 'object' || row[key] === null) builder.addCell(row[key], line);
      else if (!this.#nested.has(builder)) this.#nested.set(builder, line);
    }
    if (++this.#rowCount * this.#kept > LIMITS.cells)
      throw overLimit(this.reading, 'the table', `${LIMITS.cells} cells`);
  }

  finish(): Frame {
    const { reading, unit } = this;
    const builders = [...this.#builders.values()];
    const names = [...this.#builders.keys()].map((key) => key.trim());
    return buildFrame(chooseColumns(names, reading), reading, ({ name, position }) => {
      const builder = builders[position];
      if (!builder) return undefined;
      const line = this.#nested.get(builder);
      if (line)
        throw refusal(reading, 'bad-data', `${unit} ${line}, column ${shown(name)}, holds a list or an object.`);
      while (builder.length < this.#rowCount) builder.addNumber(NaN);
      return interpret(builder, { unit });
    });
  }
}

function parse(text: string, what: string, reading: Reading): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    try {
      // Python writes NaN and Infinity bare.
      return JSON.parse(
        text.replace(/"[^"\\]*(?:\\.[^"\\]*)*"?|(NaN|-?Infinity)/g, (all, word) => (word ? `"${word}"` : all)),
      );
    } catch {
      throw refusal(
        reading,
        'bad-file',
        `${what} is not valid JSON (${(error as Error).message.replace(/\s+/g, ' ')}).`,
      );
    }
  }
}

/** The rows of a list of objects, of an object of columns, or of an object that wraps one list of objects. */
function* rowsOf(json: unknown, reading: Reading): Generator<unknown> {
  if (Array.isArray(json)) return yield* json;
  const fields = isRow(json) ? Object.entries(json) : [];
  const lists = fields.filter((field): field is [string, unknown[]] => Array.isArray(field[1]));
  const wrapped = lists.filter(([, list]) => isRow(list[0]));
  if (wrapped.length === 1) return yield* wrapped[0][1];
  if (lists.length === 0 || lists.length < fields.length) {
    throw refusal(reading, 'bad-file', 'it must hold a list of row objects, or an object with a list for each column.');
  }
  const [first, { length }] = lists[0];
  const odd = lists.find(([, list]) => list.length !== length);
  if (odd) {
    throw refusal(
      reading,
      'bad-file',
      `column ${shown(odd[0])} has ${odd[1].length} values, but ${shown(first)} has ${length}.`,
    );
  }
  for (let i = 0; i < length; i++) yield Object.fromEntries(lists.map(([name, list]) => [name, list[i]]));
}

export async function readJson(chunks: Chunks, reading: Reading): Promise<Frame> {
  const bytes = await collect(chunks, reading);
  const gatherer = new RowGatherer(reading, 'row');
  let count = 0;
  for (const row of rowsOf(parse(decodeText(bytes, 0, bytes.length, reading), 'it', reading), reading))
    gatherer.add(row, ++count);
  return gatherer.finish();
}

export async function readJsonLines(chunks: Chunks, reading: Reading): Promise<Frame> {
  const gatherer = new RowGatherer(reading, 'line');
  let rest: Uint8Array = new Uint8Array();
  let line = 0;
  const take = (bytes: Uint8Array): void => {
    const texts = decodeText(bytes, 0, bytes.length, reading)
      .replace(/\r$/, '')
      .split(/\r\n?|\n/);
    for (const text of texts) {
      line++;
      if (text.trim() !== '') gatherer.add(parse(text, `line ${line}`, reading), line);
    }
  };
  for await (const chunk of chunks) {
    const bytes = concat([rest, chunk]);
    const end = bytes.lastIndexOf(10);
    if (end >= 0) take(bytes.subarray(0, end));
    rest = bytes.subarray(end + 1);
    if (rest.length > LIMITS.rowBytes) throw overLimit(reading, `line ${line + 1}`, mebibytes(LIMITS.rowBytes));
  }
  take(rest);
  return gatherer.finish();
}
