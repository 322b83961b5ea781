import type { Column, Frame } from '@tauline/core';
import { collect, concat, type Chunks } from './bytes';
import { Batcher } from './cells/batching';
import { ColumnBuilder } from './cells/builder';
import { buildFrame, chooseColumns, type ChosenColumn } from './cells/columns';
import { areEpochMilliseconds, toDates } from './cells/date-numbers';
import { interpret } from './cells/interpret';
import { withOrder } from './cells/recorded';
import { isRow, layoutOf } from './json-layouts';
import { LIMITS, mebibytes, overLimit } from './limits';
import { refusal, shown, type Reading } from './options';
import { decodeText } from './text/encoding';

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

  get cellCount(): number {
    return this.#rowCount * this.#kept;
  }

  /** Forgets the rows, but not what they have shown of the columns. */
  restart(): void {
    for (const [key, builder] of this.#builders) this.#builders.set(key, builder?.next());
    this.#nested.clear();
    this.#rowCount = 0;
  }

  finish(): Frame {
    const { reading, unit } = this;
    reading.header.length = 0;
    const builders = [...this.#builders.values()];
    const names = [...this.#builders.keys()].map((key) => key.trim());
    // R's jsonlite stores row names under `_row`.
    const chosen = chooseColumns(names, reading).filter(
      ({ name }) => name !== '_row' || reading.columns?.includes(name),
    );
    const finish = ({ name, position }: ChosenColumn): Column | undefined => {
      const builder = builders[position];
      if (!builder) return undefined;
      const line = this.#nested.get(builder);
      if (line)
        throw refusal(reading, 'bad-data', `${unit} ${line}, column ${shown(name)}, holds a list or an object.`);
      while (builder.length < this.#rowCount) builder.addNumber(NaN);
      return interpret(builder, { unit });
    };
    return buildFrame(chosen, reading, finish, this.#rowCount);
  }
}

const HAS_LONG_INTEGER = /[:,[]\s*-?\d{16,}\s*[,\]}]/;
const TEXT_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"?|NaN|-?Infinity|-?\d[\d.eE+-]*/g;

/** Puts in quotes the whole numbers that a double might round, and Python's bare NaN and Infinity. */
function quoteOddNumbers(text: string): string {
  return text.replace(TEXT_OR_NUMBER, (token) => (/^-?(\d{16,}|NaN|Infinity)$/.test(token) ? `"${token}"` : token));
}

function parse(text: string, what: string, reading: Reading): unknown {
  try {
    return JSON.parse(HAS_LONG_INTEGER.test(text) ? quoteOddNumbers(text) : text);
  } catch (error) {
    try {
      return JSON.parse(quoteOddNumbers(text));
    } catch {
      const reason = (error as Error).message.replace(/\s+/g, ' ');
      throw refusal(reading, 'bad-file', `${what} is not valid JSON (${reason}).`);
    }
  }
}

/** Parses with a letter before every key, since JavaScript would sort keys that are whole numbers. */
function parseInOrder(text: string, reading: Reading): unknown {
  const marked = text.replace(/"([^"\\]*(?:\\.[^"\\]*)*)"(\s*:)?/g, (all, key, colon) => (colon ? `"k${key}":` : all));
  return parse(marked, 'it', reading);
}

function withPandasDates(frame: Frame, reading: Reading): Frame {
  const dates = [...frame.toColumns()]
    .filter(([, column]) => column.kind === 'number' && areEpochMilliseconds(column.values))
    .map(([name, column]) => [name, toDates(name, column, reading)] as const);
  return dates.length > 0 ? frame.with(new Map(dates)) : frame;
}

function withCategories(frame: Frame, categories: ReadonlyMap<string, readonly string[]>): Frame {
  const factors = [...categories]
    .filter(([name]) => frame.has(name))
    .map(([name, levels]) => [name, withOrder(frame.factor(name), levels)] as const);
  return factors.length > 0 ? frame.with(new Map(factors)) : frame;
}

export async function readJson(chunks: Chunks, reading: Reading): Promise<Frame> {
  const bytes = await collect(chunks, reading);
  const text = decodeText(bytes, 0, bytes.length, reading);
  const layout = layoutOf(parse(text, 'it', reading), () => parseInOrder(text, reading), reading);
  const asText = [...(reading.asText ?? []), ...(layout.categories?.keys() ?? [])];
  const gatherer = new RowGatherer({ ...reading, asText }, 'row');
  let count = 0;
  for (const row of layout.rows) gatherer.add(row, ++count);
  const frame = withCategories(gatherer.finish(), layout.categories ?? new Map());
  return layout.hasEpochDates ? withPandasDates(frame, reading) : frame;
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
  const batcher = new Batcher(reading);
  for await (const chunk of chunks) {
    if (await batcher.offer(gatherer.cellCount, () => gatherer.finish())) gatherer.restart();
    const bytes = concat([rest, chunk]);
    const end = bytes.lastIndexOf(10);
    if (end >= 0) take(bytes.subarray(0, end));
    rest = bytes.subarray(end + 1);
    if (rest.length > LIMITS.rowBytes) throw overLimit(reading, `line ${line + 1}`, mebibytes(LIMITS.rowBytes));
  }
  take(rest);
  return gatherer.finish();
}
