import { allFinite } from '@tauline/numeric';
import { counted, listSome, TaulineError, type Warn } from '../errors';
import type { Frame } from '../frame/frame';

/** Flags the rows that lack a value in one of the named columns, and lists those columns. */
export function findMissing(
  data: Frame,
  names: Iterable<string>,
): { skip: Uint8Array; count: number; culprits: string[] } {
  const skip = new Uint8Array(data.rowCount);
  const culprits: string[] = [];
  let count = 0;
  for (const name of names) {
    const column = data.column(name);
    let found = false;
    const mark = (i: number): void => {
      count += 1 - skip[i];
      skip[i] = 1;
      found = true;
    };
    if (column.kind === 'factor') {
      for (let i = column.codes.indexOf(-1); i >= 0; i = column.codes.indexOf(-1, i + 1)) mark(i);
    } else if (!allFinite(column.values)) {
      const { values } = column;
      for (let i = 0; i < values.length; i++) if (Number.isNaN(values[i])) mark(i);
    }
    if (found) culprits.push(`"${name}"`);
  }
  return { skip, count, culprits };
}

export function unskipped(skip: Uint8Array): Int32Array {
  const rows = new Int32Array(skip.length);
  let count = 0;
  for (let i = 0; i < skip.length; i++) if (!skip[i]) rows[count++] = i;
  return rows.subarray(0, count);
}

/**
 * The rows that a fit can use: complete in the named columns, and with a positive weight. Rows left out are reported
 * through `warn`; bad weights, or no rows at all, are refused.
 */
export function usableRows(data: Frame, names: Iterable<string>, weights: string | undefined, warn: Warn): Int32Array {
  if (data.rowCount === 0) throw new TaulineError('no-rows', 'The data have no rows.');
  const { skip, count, culprits } = findMissing(data, new Set(weights === undefined ? names : [...names, weights]));
  if (count === data.rowCount)
    throw new TaulineError('no-rows', `Every row has a missing value in ${listSome(culprits)}.`);
  if (count > 0)
    warn('rows-dropped', `Left out ${counted(count, 'row')} with missing values in ${listSome(culprits)}.`);
  if (weights !== undefined) {
    let zeros = 0;
    data.numbers(weights).forEach((weight, i) => {
      if (weight < 0 || weight === Infinity) {
        throw new TaulineError(
          'bad-weights',
          `Weights must be finite and not negative, but "${weights}" is ${weight} in row ${i + 1}.`,
        );
      }
      if (weight === 0 && !skip[i]) zeros += skip[i] = 1;
    });
    if (count + zeros === data.rowCount) throw new TaulineError('bad-weights', `Every weight in "${weights}" is zero.`);
    if (zeros > 0) warn('zero-weights', `Left out ${counted(zeros, 'row')} with zero weight.`);
  }
  return unskipped(skip);
}
