import { counted, listSome, type Warn } from './errors';

/** Flags the rows in which `below` exceeds `above` by more than rounding, and says whether there are any. */
function markCrossings(below: Float64Array, above: Float64Array, crossed: Uint8Array): boolean {
  let size: number | undefined;
  let found = false;
  for (let i = 0; i < crossed.length; i++) {
    if (!(below[i] > above[i])) continue;
    size ??= above.reduce((total, value) => total + Math.abs(value || 0), 0) / crossed.length;
    if (!(below[i] - above[i] > 1e-10 * (size + Math.abs(above[i])))) continue;
    crossed[i] = 1;
    found = true;
  }
  return found;
}

/**
 * Warns if a lower level's quantile lies above a higher level's.
 * @param rows each prediction's position in the user's data
 * @param cure the sentence that ends the warning
 */
export function warnOfCrossing(
  tau: readonly number[],
  quantiles: readonly Float64Array[],
  rows: ArrayLike<number>,
  warn: Warn,
  cure = 'Predict with "sort", or fit the model "noncrossing".',
): void {
  const crossed = new Uint8Array(rows.length);
  const pairs: string[] = [];
  for (let k = 1; k < tau.length; k++) {
    if (markCrossings(quantiles[k - 1], quantiles[k], crossed)) pairs.push(`${tau[k - 1]} and ${tau[k]}`);
  }
  if (pairs.length === 0) return;
  const numbers: number[] = [];
  crossed.forEach((flag, i) => flag && numbers.push(rows[i] + 1));
  const where = `${counted(numbers.length, 'row')} (${listSome(numbers, 5)}), between levels ${listSome(pairs, 4)}`;
  warn('crossing', `The quantiles cross in ${where}. ${cure}`);
}
