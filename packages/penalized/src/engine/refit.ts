import type { Runtime } from '@tauline/core';
import { quantileFit } from '@tauline/core/internal';
import { residualsOf, type DenseMatrix } from '@tauline/numeric';
import type { Rows } from './linear-programme';

/** The unpenalised fit. */
export function refit(
  runtime: Runtime,
  x: DenseMatrix,
  { y, rowTau, weights }: Rows,
): { beta: Float64Array; residuals: Float64Array } {
  if (x.cols === 0) return { beta: new Float64Array(), residuals: y };
  const beta = quantileFit(runtime, x, { y, rowTau, weights });
  return { beta, residuals: residualsOf({ x, y }, beta) };
}
