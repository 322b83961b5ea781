import { invertUpper } from './cholesky';
import type { DenseMatrix } from './matrix';
import { product } from './products';
import { columnBasis } from './qr';

/** Orthonormal columns z = x·back, so that neither units nor offsets matter. Coefficients b on z are back·b on x. */
export function whiten(x: DenseMatrix): { z: DenseMatrix; back: DenseMatrix } {
  const back = invertUpper(columnBasis(x).upper);
  return { z: product(x, back), back };
}
