import { requireSolved, type Runtime } from '@tauline/core';
import { residualsOf, type DenseMatrix } from '@tauline/numeric';
import { closing } from './fitter';
import type { Rows } from './linear-programme';

/** The unpenalised fit. */
export function refit(
  runtime: Runtime,
  x: DenseMatrix,
  { y, rowTau, weights }: Rows,
): { beta: Float64Array; residuals: Float64Array } {
  if (x.cols === 0) return { beta: new Float64Array(), residuals: y };
  const solution = closing(runtime.openSolver({ x }), (session) => session.solve({ y, rowTau, weights }));
  const beta = requireSolved(solution).coefficients;
  return { beta, residuals: residualsOf({ x, y }, beta) };
}
