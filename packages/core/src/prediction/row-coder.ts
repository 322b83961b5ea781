// A schema applied to one row at a time, with all that does not depend on the row done beforehand.
import type { Schema, SchemaVariable } from '../design/schema';
import { evaluate, type Scope } from '../formula/evaluate';
import { namesIn, type Expression } from '../formula/expression';
import { parseExpression } from '../formula/parse';
import { asColumn, asNumbers } from '../formula/values';
import { toFactorLike } from '../frame/column';

/** A variable made from one column remembers its value for this many of that column's words or whole numbers. */
const MOST_REMEMBERED = 10_000;

/** A factor's position among its levels, which is −1 if it has none, or the value in each column of a numeric variable. */
type Coded = number | readonly Float64Array[];

function remembering(read: () => Coded, node: Expression, { data }: Scope): () => Coded {
  const inputs = [...namesIn([node])].filter((name) => data.has(name));
  if (inputs.length !== 1) return read;
  const column = data.column(inputs[0]);
  const remembered = new Map<string | number, Coded>();
  return () => {
    const cell = column.kind === 'factor' ? column.levels[0] : column.values[0];
    // Fractions seldom come again.
    if (typeof cell === 'number' && cell % 1 !== 0) return read();
    const known = remembered.get(cell);
    if (known !== undefined) return known;
    const coded = read();
    if (coded !== -1 && remembered.size < MOST_REMEMBERED) remembered.set(cell, coded);
    return coded;
  };
}

function readerOf({ text, kind, levels }: Omit<SchemaVariable, 'label'>, scope: Scope): () => Coded {
  const node = parseExpression(text);
  const column = node.type === 'name' && scope.data.column(node.name);
  if (kind === 'number' && column && column.kind === 'number') {
    const columns = [column.values];
    return () => columns;
  }
  const positions = new Map(levels.map((level, k) => [level, k]));
  const read = (): Coded => {
    const value = evaluate(node, scope);
    if (kind !== 'factor') return value.kind === 'matrix' ? value.columns : [asNumbers(value, text, 1)];
    const found = toFactorLike(asColumn(value, text, 1), levels);
    return positions.get(found.levels[found.codes[0]]) ?? -1;
  };
  return remembering(read, node, scope);
}

/** Codes whatever row the scope's frame of one row holds at the time. The row must have all the schema's inputs. */
export class RowCoder {
  /** The row's first `count` entries are `values[e]` in the column `columns[e]` of the design, which is −1 if aliased. */
  count = 0;
  readonly columns: Int32Array;
  readonly values: Float64Array;
  offset = 0;
  readonly #schema: Schema;
  /** For each of the schema's `names`, its column. */
  readonly #columnOf: Int32Array;
  readonly #readers: (() => Coded)[];
  readonly #offsets: (() => Coded)[];
  readonly #variables: Coded[] = [];

  constructor(schema: Schema, scope: Scope) {
    this.#schema = schema;
    this.columns = new Int32Array(schema.names.length + 1);
    this.values = new Float64Array(schema.names.length + 1);
    this.#columnOf = new Int32Array(schema.names.length).fill(-1);
    schema.kept.forEach((position, column) => (this.#columnOf[position] = column));
    this.#readers = schema.variables.map((variable) => readerOf(variable, scope));
    this.#offsets = schema.offsets.map((text) => readerOf({ text, kind: 'number', levels: [] }, scope));
  }

  /** Whether the row could be coded: its levels are known, and its numbers finite. */
  code(): boolean {
    for (let k = 0; k < this.#readers.length; k++) {
      const variable = this.#readers[k]();
      if (variable === -1) return false;
      if (typeof variable !== 'number')
        for (let j = 0; j < variable.length; j++) if (!Number.isFinite(variable[j][0])) return false;
      this.#variables[k] = variable;
    }
    this.offset = 0;
    for (const read of this.#offsets) this.offset += (read() as Float64Array[])[0][0];
    this.count = 0;
    if (this.#schema.intercept) this.#addTerm([], 0);
    for (const { parts, start } of this.#schema.terms) this.#addTerm(parts, start);
    for (let e = 0; e < this.count; e++) this.columns[e] = this.#columnOf[this.columns[e]];
    return Number.isFinite(this.offset);
  }

  /** Within a term, the first variable's columns change fastest. */
  #addTerm(parts: Schema['terms'][number]['parts'], start: number): void {
    const { columns, values, count: first } = this;
    let width = 1;
    let stride = 1;
    columns[first] = start;
    values[first] = 1;
    for (const { variable, skip } of parts) {
      const own = this.#variables[variable];
      if (typeof own === 'number') {
        if (own < skip) return;
        for (let e = first; e < first + width; e++) columns[e] += stride * (own - skip);
        stride *= this.#schema.variables[variable].levels.length - skip;
        continue;
      }
      // The entries so far are needed to the last, so their own places are filled last.
      for (let j = own.length - 1; j >= 0; j--) {
        for (let e = first; e < first + width; e++) {
          columns[e + j * width] = columns[e] + j * stride;
          values[e + j * width] = values[e] * own[j][0];
        }
      }
      width *= own.length;
      stride *= own.length;
    }
    this.count += width;
  }
}
