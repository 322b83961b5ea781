import type { Warn } from '@tauline/core';
import { isSparse } from '@tauline/numeric';
import type { Regression } from '../regression';

const MOST_SPARSE_COLUMNS = 1500;
const MOST_SPARSE_ENTRIES = 1e8;

/** Whether a covariance of all the coefficients would take too much memory. */
export function isTooWide({ x, rows, cols }: Regression): boolean {
  return isSparse(x) && (cols > MOST_SPARSE_COLUMNS || rows * cols > MOST_SPARSE_ENTRIES);
}

function obstacle(regression: Regression, isPartial: boolean): string | undefined {
  const { rows, cols, df } = regression;
  if (rows < cols + 2) return `${rows} rows are too few for ${cols} coefficients`;
  if (df < 1) return 'there is only one cluster';
  if (isPartial || !isTooWide(regression)) return undefined;
  return `a covariance of ${cols} sparse columns would take too much memory. "kernel" inference of the model "linear" gives some, which contrast() and jointTest() can use`;
}

/**
 * Whether any inference can be made. If not, it warns of the reason.
 * @param isPartial whether it is for only some of the coefficients
 */
export function canInfer(regression: Regression, warn: Warn, isPartial = false): boolean {
  const reason = obstacle(regression, isPartial);
  if (reason) warn('no-inference', `No standard errors or intervals: ${reason}.`);
  return !reason;
}
