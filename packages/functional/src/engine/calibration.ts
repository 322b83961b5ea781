// The learning rate 1/σ makes the model-based variance of the fitted values, vᵢ = dᵢ'(H + S)⁻¹dᵢ, agree with the
// sandwich variance ṽᵢ = dᵢ'(HΣ⁺H + S)⁻¹dᵢ (Fasiolo and others 2021).
import { crossProducts, rowVariances, transposeTimes } from '@tauline/likelihood/internal';
import type { Arrow, Minimum, Penalized, Variances } from '@tauline/likelihood/internal';
import { Cholesky, crossProduct, dot, fromColumns, gram, invertUpper, mean, product } from '@tauline/numeric';
import { scaleRows, sum, transpose, zeros } from '@tauline/numeric';
import type { DenseMatrix } from '@tauline/numeric';
import { addToDiagonal, columnsOf, diagonalOf, difference, joined, rowSquares } from '@tauline/numeric/internal';
import { sideBySide, sumOf, times } from '@tauline/numeric/internal';

/**
 * Σ, the covariance of the score, shrunk towards its form under equal variances. It is an arrow less b₁b₁' + b₂b₂', and
 * is returned as the arrow with b₁ and b₂ as two more columns, of which it is the Schur complement.
 */
function scoreCovariance(design: Penalized, scores: Float64Array): Arrow {
  const n = scores.length;
  const p = design.x.cols;
  const { count } = design.subjects;
  const squares = dot(scores, scores);
  const trust = Math.min(1, sum(scores.map(Math.abs)) ** 2 / (squares * (p + count) ** 2));
  const { corner, border, diagonal } = crossProducts(
    design,
    scores.map((score) => trust * score ** 2 + ((1 - trust) * squares) / n),
  );
  const means = [
    times(transposeTimes(design, scores), Math.sqrt(trust / n)),
    transposeTimes(design, new Float64Array(n).fill(mean(scores) * Math.sqrt((1 - trust) / n))),
  ];
  return {
    corner: fromColumns(p + 2, [
      ...columnsOf(corner).map((values, j) => joined([values, Float64Array.of(means[0][j], means[1][j])])),
      ...means.map((b, k) => joined([b.subarray(0, p), Float64Array.of(1 - k, k)])),
    ]),
    border: fromColumns(count, [...columnsOf(border), ...means.map((b) => b.subarray(p))]),
    diagonal,
  };
}

/**
 * (HΣ⁺H + S)⁻¹ is the leading block of the inverse of [S H; H −Σ]. There each subject has a 2 × 2 block [λ h; h −s].
 * Eliminating those leaves [A E; E' −G], and so the precision A + EG⁺E' for the dense coefficients.
 */
function sandwich(hessian: Arrow, sigma: Arrow, precision: Float64Array): Variances {
  const p = hessian.corner.cols;
  const h = hessian.diagonal;
  const s = sigma.diagonal;
  const lambda = precision.subarray(p);
  const over = (values: Float64Array): Float64Array => values.map((value, k) => value / (lambda[k] * s[k] + h[k] ** 2));
  const padded = (x: DenseMatrix): DenseMatrix => sideBySide([x, zeros(x.rows, 2)]);
  const wide = padded(hessian.border);
  const u = sumOf(scaleRows(wide, over(s)), scaleRows(sigma.border, over(h)), -1);
  const w = sumOf(scaleRows(wide, over(h)), scaleRows(sigma.border, over(lambda)));
  const a = addToDiagonal(gram(hessian.border, over(lambda)), precision);
  const e = sumOf(padded(hessian.corner), crossProduct(hessian.border, w), -1);
  const g = sumOf(sumOf(sigma.corner, crossProduct(wide, u)), crossProduct(sigma.border, w), -1);
  // Σ is singular where the subjects' columns add up to the intercept. H vanishes there too, so a slight ridge serves.
  const inverseRoot = invertUpper(new Cholesky(addToDiagonal(g, times(diagonalOf(sigma.corner), 1e-10))).upper);
  const eRoot = transpose(product(e, inverseRoot));
  const uRoot = product(u, inverseRoot);
  return {
    own: difference(over(s), rowSquares(uRoot)),
    slopes: sumOf(scaleRows(hessian.border, over(h)), product(uRoot, eRoot)),
    root: invertUpper(new Cholesky(sumOf(a, gram(eRoot)), 1e-15).upper),
  };
}

/**
 * The mean of √(ṽ/v + log(v/ṽ)) over the rows.
 * @param fit of the loss without its 1/σ, so that its Hessian is σH, its precision σS and its scores σg
 */
export function miscalibration(design: Penalized, fit: Minimum, sigma: number): number {
  const model = rowVariances(design, fit.factor);
  const robust = rowVariances(
    design,
    sandwich(fit.hessian, scoreCovariance(design, fit.scores), times(fit.precision, 1 / sigma)),
  );
  const total = mean(
    robust.map((variance, i) => {
      const ratio = model[i] > 0 ? variance / (sigma * model[i]) : 1;
      return Math.sqrt(ratio - Math.log(ratio));
    }),
  );
  return Number.isNaN(total) ? Infinity : total;
}
