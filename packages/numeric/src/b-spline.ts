import { zeros, type DenseMatrix } from './matrix';

/**
 * B-splines, or one of their derivatives, at each x, by the recursion of de Boor (1978). Outside the span of the
 * knots the end polynomials continue.
 * @param knots ascending, with `degree` further knots beyond (or repeats of) each end of the span
 * @returns one column for each of the `knots.length − degree − 1` splines
 */
export function bSplineBasis(
  x: ArrayLike<number>,
  knots: ArrayLike<number>,
  degree: number,
  derivative = 0,
): DenseMatrix {
  const count = knots.length - degree - 1;
  const basis = zeros(x.length, count);
  if (derivative > degree) return basis;
  const local = new Float64Array(degree + 1);
  for (let i = 0; i < x.length; i++) {
    let span = degree;
    for (let high = count - 1; span < high;) {
      const middle = (span + high + 1) >> 1;
      if (knots[middle] <= x[i]) span = middle;
      else high = middle - 1;
    }
    while (span > degree && knots[span] === knots[span + 1]) span--;
    local[0] = 1;
    for (let order = 1; order <= degree; order++) {
      const differentiate = order > degree - derivative;
      let carried = 0;
      for (let k = 0; k < order; k++) {
        const left = knots[span - order + 1 + k];
        const right = knots[span + 1 + k];
        const share = local[k] / (right - left);
        local[k] = carried + share * (differentiate ? -order : right - x[i]);
        carried = share * (differentiate ? order : x[i] - left);
      }
      local[order] = carried;
    }
    for (let k = 0; k <= degree; k++) basis.data[(span - degree + k) * x.length + i] = local[k];
  }
  return basis;
}
