import type { Column } from '@tauline/core';
import { parseDate } from './dates';

/** A number with no leading zero, and short enough to be exact. Others, such as 007, are compared as text. */
const PLAIN_NUMBER = /^-?(0|[1-9]\d{0,14})(\.\d+)?$/;
const TEXT_OF_NUMBER = /^[+-]?[\d.]/;

/** The marks of the option `na`. A mark that is a number or a date matches every spelling of it. */
export class MissingMarks {
  readonly numbers: readonly number[];
  readonly #texts: ReadonlySet<string>;

  constructor(marks: readonly string[] = []) {
    this.#texts = new Set(marks);
    this.numbers = marks
      .filter((mark) => TEXT_OF_NUMBER.test(mark) || mark.endsWith('Infinity'))
      .map((mark) => Number(mark.replace(/^(-?)Inf$/i, '$1Infinity')))
      .filter((value) => !Number.isNaN(value));
  }

  has(text: string): boolean {
    if (this.#texts.has(text)) return true;
    return this.numbers.length > 0 && PLAIN_NUMBER.test(text) && this.numbers.includes(Number(text));
  }

  /** Makes the marked numbers or dates of a column missing, in place. */
  blank(column: Column): void {
    if (column.kind === 'number') blankValues(column.values, this.numbers);
    if (column.kind !== 'date') return;
    const dates = [...this.#texts].flatMap((text) => parseDate(text) ?? []);
    const times = dates.filter(({ dmy, mdy }) => dmy === mdy).map(({ dmy }) => dmy);
    blankValues(column.values, times);
  }
}

export function blankValues(values: Float64Array, marks: readonly number[]): void {
  for (const mark of marks) {
    for (let i = values.indexOf(mark); i >= 0; i = values.indexOf(mark, i)) values[i] = NaN;
  }
}
