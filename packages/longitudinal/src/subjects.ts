import { described, TaulineError, type Design } from '@tauline/core';
import { clusterScores } from '@tauline/inference/internal';
import { crossProduct, invert, multiply, product, scaleRows, sortOrder, type DenseMatrix } from '@tauline/numeric';
import { sequence, times } from '@tauline/numeric/internal';
import * as v from 'valibot';

/** A subject's leverage counts as at most this, so that no influence is more than doubled. */
const MOST_LEVERAGE = 0.5;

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
  const clock = time === undefined ? undefined : finiteColumn(design, time);
  const starts = new Int32Array(levels.length + 1);
  for (const code of codes) starts[code + 1]++;
  for (let s = 1; s < starts.length; s++) starts[s] += starts[s - 1];
  const order = new Int32Array(codes.length);
  const next = starts.slice();
  for (const i of clock ? sortOrder(clock) : codes.keys()) {
    const place = next[codes[i]]++;
    order[place] = i;
    if (!clock || place === starts[codes[i]] || clock[order[place - 1]] !== clock[i]) continue;
    throw new TaulineError(
      'duplicate-time',
      `Subject "${levels[codes[i]]}" has two rows with "${time}" = ${clock[i]}: rows ${design.rows[order[place - 1]] + 1} and ${design.rows[i] + 1}. Keep one, or average them.`,
    );
  }
  return { order, starts };
}

/** A value for each row, from one for each subject. */
export function spreadOverRows(values: ArrayLike<number>, starts: Int32Array): Float64Array {
  const spread = new Float64Array(starts[starts.length - 1]);
  for (let s = 0; s < values.length; s++) spread.fill(values[s], starts[s], starts[s + 1]);
  return spread;
}

/** Σ factor·x over the rows of each subject. */
export function subjectTotals(x: DenseMatrix, starts: Int32Array, factors: Float64Array): DenseMatrix {
  const count = starts.length - 1;
  const codes = new Int32Array(spreadOverRows(sequence(count), starts));
  return clusterScores(x, factors, { codes, levels: { length: count } });
}

/**
 * Each subject's influence D⁻¹uᵢ on the root of Σuᵢ = 0, for a small sample. Here D = H'·diag(slopes)·X, with instruments H.
 * The fit leans towards each subject by its leverage h = tr(D⁻¹Dᵢ), so its influence is divided by 1 − h, after Mancl and
 * DeRouen (2001).
 * @param scores a row uᵢ' for each subject
 */
export function correctedInfluence(
  { x, starts }: { readonly x: DenseMatrix; readonly starts: Int32Array },
  instruments: DenseMatrix,
  slopes: Float64Array,
  scores: DenseMatrix,
): DenseMatrix | undefined {
  const inverse = invert(crossProduct(scaleRows(x, slopes), instruments), 1e-10);
  if (!inverse) return undefined;
  const terms = { ...x, data: times(x.data, product(instruments, inverse).data) };
  const leverages = multiply(subjectTotals(terms, starts, slopes), new Float64Array(x.cols).fill(1));
  const factors = leverages.map((leverage) => 1 / (1 - Math.min(MOST_LEVERAGE, leverage)));
  return scaleRows(product(scores, inverse), factors);
}
