import { described, TaulineError, type Design } from '@tauline/core';
import { column, fromColumns, sortOrder, type DenseMatrix } from '@tauline/numeric';
import { sequence } from '@tauline/numeric/internal';
import type { Units } from '@tauline/resample/internal';
import * as v from 'valibot';

export const clusterOption = described(v.string(), 'The column that names the subject of each row.', 'column');
export const timeOption = described(v.string(), 'The column with the time of each visit.', 'column');

/** Rows grouped by subject, and in order of time within each. */
export interface Subjects {
  /** Positions in the design. */
  readonly order: Int32Array;
  /** Subject s holds the places from `starts[s]` up to `starts[s + 1]`. */
  readonly starts: Int32Array;
}

/** A numeric column of the rows in use. */
export function finiteColumn({ data, rows }: Pick<Design, 'data' | 'rows'>, name: string): Float64Array {
  const found = data.numbers(name);
  const bad = found.findIndex((value) => !Number.isFinite(value));
  if (bad < 0) return found;
  throw new TaulineError('bad-time', `"${name}" must be finite, but is ${found[bad]} in row ${rows[bad] + 1}.`);
}

/** Without `time`, the rows of a subject keep the order of the data. */
export function groupSubjects(design: Design, time?: string): Subjects {
  const { codes, levels } = design.cluster ?? { codes: new Int32Array(), levels: [] };
  if (design.x.cols === 0) throw new TaulineError('bad-formula', 'The formula has no term to estimate.');
  const times = time === undefined ? undefined : finiteColumn(design, time);
  const starts = new Int32Array(levels.length + 1);
  for (const code of codes) starts[code + 1]++;
  for (let s = 1; s < starts.length; s++) starts[s] += starts[s - 1];
  const order = new Int32Array(codes.length);
  const next = starts.slice();
  for (const i of times ? sortOrder(times) : codes.keys()) {
    const place = next[codes[i]]++;
    order[place] = i;
    if (!times || place === starts[codes[i]] || times[order[place - 1]] !== times[i]) continue;
    throw new TaulineError(
      'duplicate-time',
      `Subject "${levels[codes[i]]}" has two rows with "${time}" = ${times[i]}: rows ${design.rows[order[place - 1]] + 1} and ${design.rows[i] + 1}. Keep one, or average them.`,
    );
  }
  return { order, starts };
}

/** Subjects as what a bootstrap draws, so that a draw's weights count the copies of each subject. */
export function subjectUnits(count: number): Units {
  const cluster = { codes: sequence(count), levels: { length: count } };
  return { rows: count, cluster: count > 1 ? cluster : undefined };
}

/** A value for each row, from one for each subject. */
export function spreadOverRows(values: ArrayLike<number>, starts: Int32Array): Float64Array {
  const spread = new Float64Array(starts[starts.length - 1]);
  for (let s = 0; s < values.length; s++) spread.fill(values[s], starts[s], starts[s + 1]);
  return spread;
}

/** Σ factor·x over the rows of each subject. */
export function subjectTotals(x: DenseMatrix, starts: Int32Array, factors?: Float64Array): DenseMatrix {
  const count = starts.length - 1;
  const columns = Array.from({ length: x.cols }, (_, j) => {
    const source = column(x, j);
    const totals = new Float64Array(count);
    for (let s = 0; s < count; s++)
      for (let i = starts[s]; i < starts[s + 1]; i++) totals[s] += source[i] * (factors ? factors[i] : 1);
    return totals;
  });
  return fromColumns(count, columns);
}
