import { listSome, refuseOption, TaulineError, type Design, type Warn } from '@tauline/core';
import { columnsNamed } from '@tauline/inference/internal';
import { column, range, type DenseMatrix } from '@tauline/numeric';
import type { Options } from './options';

/** Which columns are parts, and how they become covariates. */
export interface Composition extends Pick<Options, 'transform' | 'zeroReplacement' | 'pseudoCount'> {
  readonly parts: readonly number[];
  /** Parts that were zero in every training row. */
  readonly absent: readonly number[];
}

export function learnComposition(
  { schema, x, names }: Design<DenseMatrix>,
  { unpenalized = [], transform, zeroReplacement, pseudoCount }: Options,
  warn: Warn,
): Composition {
  if (zeroReplacement && pseudoCount)
    refuseOption('pseudoCount', 'takes the place of "zeroReplacement". Give one, not both');
  if (transform === 'none' && (zeroReplacement ?? pseudoCount))
    refuseOption('transform', 'must be "log" to use a rule for zeros');
  const ordinary = new Set(unpenalized.flatMap((name) => columnsNamed(schema, name, 'unpenalized')));
  const factor = schema.terms.find(
    ({ start, parts }) =>
      !ordinary.has(start) && parts.some(({ variable }) => schema.variables[variable].kind === 'factor'),
  );
  if (factor && transform === 'log')
    refuseOption('unpenalized', `must list the factor "${factor.label}", which cannot be a part of a composition`);
  const all = range(x.cols).filter((j) => j >= Number(schema.intercept) && !ordinary.has(j));
  const absent = all.filter((j) => transform === 'log' && column(x, j).every((value) => value === 0));
  if (absent.length > 0)
    warn('absent-part', `Left out, being zero in every row: ${listSome(absent.map((j) => `"${names[j]}"`))}.`);
  const parts = all.filter((j) => !absent.includes(j));
  if (parts.length < 2)
    throw new TaulineError('bad-formula', `Selection needs at least two parts, but the formula has ${parts.length}.`);
  return { parts, absent, transform, zeroReplacement, pseudoCount };
}

/** The design with its parts closed and logged. */
export function logParts(
  x: DenseMatrix,
  rows: Int32Array,
  names: readonly string[],
  { parts, transform, zeroReplacement = 0, pseudoCount = 0 }: Composition,
): DenseMatrix {
  if (transform === 'none') return x;
  const data = x.data.slice();
  const totals = new Float64Array(x.rows);
  for (const j of parts) {
    column(x, j).forEach((value, i) => {
      const amount = (value || zeroReplacement) + pseudoCount;
      if (value < 0)
        throw new TaulineError(
          'bad-data',
          `The part "${names[j]}" is negative in row ${rows[i] + 1}. If it is no part, list it in "unpenalized"; if it is a log already, set "transform" to "none".`,
        );
      if (amount === 0)
        throw new TaulineError(
          'bad-data',
          `The part "${names[j]}" is zero in row ${rows[i] + 1}, and has no log. Give "zeroReplacement" or "pseudoCount", such as 0.5 for counts.`,
        );
      data[j * x.rows + i] = amount;
      totals[i] += amount;
    });
  }
  for (const j of parts) totals.forEach((total, i) => (data[j * x.rows + i] = Math.log(data[j * x.rows + i] / total)));
  return { ...x, data };
}
