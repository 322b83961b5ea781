import type { Warn } from '@tauline/core';
import { isSparse } from '@tauline/numeric';
import type { Regression } from '../regression';

const MOST_SPARSE_COLUMNS = 1500;
const MOST_SPARSE_ENTRIES = 1e8;

function obstacle({ x, rows, cols, df }: Regression): string | undefined {
  if (rows < cols + 2) return `${rows} rows are too few for ${cols} coefficients`;
  if (df < 1) return 'there is only one cluster';
  if (isSparse(x) && (cols > MOST_SPARSE_COLUMNS || rows * cols > MOST_SPARSE_ENTRIES))
    return `a covariance of ${cols} sparse columns would take too much memory. Set "inference" to "none"`;
  return undefined;
}

/** Whether any inference can be made. If not, it warns of the reason. */
export function canInfer(regression: Regression, warn: Warn): boolean {
  const reason = obstacle(regression);
  if (reason) warn('no-inference', `No standard errors or intervals: ${reason}.`);
  return !reason;
}
