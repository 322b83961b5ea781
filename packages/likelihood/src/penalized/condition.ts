import { columnBasis, crossProduct, fromColumns, gather, invertUpper, maxAbs, product, range } from '@tauline/numeric';
import { takeColumns, zeros } from '@tauline/numeric';
import type { DenseMatrix } from '@tauline/numeric';
import { columnsOf, joined, mapColumns, scaleMatrix, sideBySide, sumOf, times } from '@tauline/numeric/internal';
import { precisionOf, type Penalized } from './system';

export interface Conditioned extends Penalized {
  /** The original column that each one stands for. Unpenalised columns that earlier ones span are left out. */
  readonly kept: readonly number[];
  /** Turns coefficients of these columns into those of the original ones. */
  readonly back: DenseMatrix;
  /** The number of unpenalised columns, which come first. */
  readonly free: number;
}

/** The same model, with orthonormal unpenalised columns and the penalised ones orthogonal to them. */
export function condition(design: Penalized): Conditioned {
  const { x, subjects, penalties } = design;
  const total = precisionOf(design, new Float64Array(penalties.length).fill(1));
  const [unpenalized, penalized] = [true, false].map((free) => range(x.cols).filter((j) => (total[j] === 0) === free));
  const sizes = columnsOf(x).map((values) => maxAbs(values) || 1);
  const scaled = mapColumns(takeColumns(x, unpenalized), (values, k) => times(values, 1 / sizes[unpenalized[k]]));
  const { upper, dependent } = columnBasis(scaled, 1e-7);
  const independent = range(scaled.cols).filter((k) => !dependent.some(({ column }) => column === k));
  const inverse = scaleMatrix(invertUpper(upper), Math.sqrt(x.rows));
  const q = product(takeColumns(scaled, independent), inverse);
  const rest = takeColumns(x, penalized);
  const overlap = scaleMatrix(crossProduct(q, rest), -1 / x.rows);
  const kept = [...independent.map((k) => unpenalized[k]), ...penalized];

  const top = sideBySide([inverse, product(inverse, overlap)]);
  const back = zeros(x.cols, kept.length);
  kept.forEach((j, c) => {
    for (let k = 0; k < q.cols; k++) back.data[c * x.cols + kept[k]] = top.data[c * q.cols + k] / sizes[kept[k]];
    if (c >= q.cols) back.data[c * x.cols + j] = 1;
  });
  return {
    x: fromColumns(x.rows, [...columnsOf(q), ...columnsOf(sumOf(rest, product(q, overlap)))]),
    subjects,
    penalties: penalties.map((own) => joined([gather(own, kept), own.subarray(x.cols)])),
    kept,
    back,
    free: q.cols,
  };
}
