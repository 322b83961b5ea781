import { countUpTo } from '@tauline/numeric';

/** The values of a window that moves, kept in ascending order. */
export class SortedValues {
  readonly values: number[];

  constructor(first: Float64Array) {
    this.values = Array.from(first.slice().sort());
  }

  insert(value: number): void {
    this.values.splice(countUpTo(this.values, value), 0, value);
  }

  /** The value must be among them. */
  remove(value: number): void {
    this.values.splice(countUpTo(this.values, value) - 1, 1);
  }
}
