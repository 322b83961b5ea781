import type { Column, Frame } from '@tauline/core';
import type { ChosenColumn } from '../cells/columns';
import type { Reading } from '../options';
import { numberColumn, TextColumn, type NumberMeaning } from './columns';
import { expectThat, type Cursor } from './cursor';
import { assemble, chooseVariables } from './table';

interface Field<Value> {
  readonly name: string;
  /** Where the field starts in a row. */
  readonly offset: number;
  /** Reads the field at the cursor. A missing value is NaN or the empty text. */
  readonly read: (cursor: Cursor) => Value;
}

/** A column of a format that stores rows of one length, as Stata, SPSS and SAS do. */
export type Variable =
  | (Field<number> & NumberMeaning & { readonly type: 'number' })
  | (Field<string> & { readonly type: 'text'; readonly labels?: ReadonlyMap<string, string> });

interface OpenColumn {
  readonly offset: number;
  readonly fill: (row: number, cursor: Cursor) => void;
  readonly finish: () => Column;
}

function openColumn(chosen: ChosenColumn, variable: Variable, rowCount: number, reading: Reading): OpenColumn {
  const { offset } = variable;
  if (variable.type === 'text') {
    const texts = new TextColumn(chosen, rowCount, reading, variable.labels);
    return { offset, fill: (row, cursor) => texts.set(row, variable.read(cursor)), finish: () => texts.finish() };
  }
  const values = new Float64Array(rowCount);
  return {
    offset,
    fill(row, cursor) {
      values[row] = variable.read(cursor);
    },
    finish: () => numberColumn(chosen, values, variable, reading),
  };
}

/** Decodes the wanted fields of each row into columns. The caller checks that the file can hold `rowCount` rows. */
export class RowCollector {
  #rowsAdded = 0;
  readonly #chosen: readonly ChosenColumn[];
  readonly #columns: readonly OpenColumn[];

  constructor(
    variables: readonly Variable[],
    readonly rowCount: number,
    readonly reading: Reading,
  ) {
    expectThat(variables.length > 0, 'it has no columns');
    const names = variables.map(({ name }) => name);
    this.#chosen = chooseVariables(names, rowCount, reading);
    this.#columns = this.#chosen.map((chosen) => openColumn(chosen, variables[chosen.position], rowCount, reading));
  }

  /** Adds the row that begins at `start`. */
  add(cursor: Cursor, start: number): void {
    expectThat(this.#rowsAdded < this.rowCount, `it has more than the ${this.rowCount} rows that it declares`);
    for (const { offset, fill } of this.#columns) fill(this.#rowsAdded, cursor.seek(start + offset));
    this.#rowsAdded++;
  }

  finish(): Frame {
    expectThat(this.#rowsAdded === this.rowCount, `it ends after ${this.#rowsAdded} of its ${this.rowCount} rows`);
    const columns = new Map(this.#chosen.map((chosen, k) => [chosen, this.#columns[k]]));
    return assemble(this.#chosen, this.reading, (chosen) => columns.get(chosen)!.finish());
  }
}

/** The table in `data`, whose rows lie one after another. */
export function readRows(variables: readonly Variable[], data: Cursor, rowBytes: number, reading: Reading): Frame {
  expectThat(rowBytes > 0, 'it has no columns');
  const rows = new RowCollector(variables, Math.floor(data.bytes.length / rowBytes), reading);
  for (let row = 0; row < rows.rowCount; row++) rows.add(data, row * rowBytes);
  return rows.finish();
}
