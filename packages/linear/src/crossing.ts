import { warnOfCrossing, type Warn } from '@tauline/core';
import { fromColumns, product, takeRows } from '@tauline/numeric';
import { columnsOf } from '@tauline/numeric/internal';
import type { Regression } from './regression';
import type { LinearState } from './state';

/** More fitted values than this are not worth their memory, so evenly spaced rows stand in for the rest. */
const MOST_VALUES = 2e6;

export function warnOfFittedCrossing(
  { x, rows, design }: Regression,
  { tau, coefficients }: LinearState,
  warn: Warn,
): void {
  if (tau.length < 2) return;
  const stride = Math.ceil((rows * tau.length) / MOST_VALUES);
  const chosen = new Int32Array(Math.ceil(rows / stride)).map((_, k) => k * stride);
  const part = stride > 1 ? takeRows(x, chosen) : x;
  const note = stride > 1 ? ` One row in ${stride} was checked.` : '';
  warnOfCrossing(
    tau,
    columnsOf(product(part, fromColumns(x.cols, coefficients))),
    chosen.map((i) => design.rows[i]),
    (code, message) => warn(code, message + note),
  );
}
