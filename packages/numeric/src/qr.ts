import { Cholesky } from './cholesky';
import { column, takeColumns, zeros, type DenseMatrix } from './matrix';
import { withPanels } from './panels';
import { dot, gram } from './products';

/** The R of X = QR, by Householder reflections that fold one panel of rows after another into it. */
function triangularFactor(x: DenseMatrix): DenseMatrix {
  const p = x.cols;
  const r = zeros(p, p);
  withPanels(x, p, (panels) => {
    const { kernels } = panels;
    const overlaps = panels.space.take(p);
    panels.eachPanel((panel, ld, _start, count) => {
      const columns = Array.from({ length: p }, (_, j) => panel.subarray(j * ld));
      for (let j = 0; j < p; j++) {
        kernels.multiplyTransposed(count, p - j, columns[j], ld, columns[j], overlaps.fill(0));
        if (overlaps[0] < 1e-300) continue;
        const diagonal = r.data[j * p + j];
        const length = Math.sqrt(diagonal * diagonal + overlaps[0]) * (diagonal > 0 ? -1 : 1);
        const head = diagonal - length;
        r.data[j * p + j] = length;
        for (let k = j + 1; k < p; k++) {
          const factor = (head * r.data[k * p + j] + overlaps[k - j]) / (length * head);
          r.data[k * p + j] += factor * head;
          kernels.axpy(count, factor, columns[j], columns[k]);
        }
      }
    });
  });
  return r;
}

/** The columns of a matrix, split from left to right into the independent ones and those they span. */
export interface ColumnBasis {
  readonly kept: number[];
  /** Each dependent column, with its coefficients on all the columns. */
  readonly dependent: { column: number; combination: Float64Array }[];
  /** The R of the kept columns' QR factorisation. */
  readonly upper: DenseMatrix;
}

/**
 * Finds the columns that earlier ones span. A column counts as spanned when what is left of it is rounding error, or
 * is under `tolerance` times its length apart from the first column. With an intercept first that length is the
 * column's spread, so a large offset does not make a column look constant.
 */
export function columnBasis(x: DenseMatrix, tolerance = 0): ColumnBasis {
  const p = x.cols;
  if (p <= x.rows) {
    const quick = new Cholesky(gram(x));
    if (quick.smallestPivot > Math.max(1e-7, 100 * tolerance ** 2)) {
      return { kept: Array.from({ length: p }, (_, j) => j), dependent: [], upper: quick.upper };
    }
  }
  // R has the same geometry as X in fewer rows. Gram-Schmidt on it, done twice, can pass over dependent columns.
  const small =
    p < x.rows
      ? triangularFactor(x)
      : takeColumns(
          x,
          Array.from({ length: p }, (_, j) => j),
        );
  const kept: number[] = [];
  const dependent: ColumnBasis['dependent'] = [];
  const lengths = new Float64Array(p);
  const coordinates: Float64Array[] = [];
  for (let j = 0; j < p; j++) {
    const rest = column(small, j);
    lengths[j] = Math.sqrt(dot(rest, rest));
    const along = new Float64Array(kept.length + 1);
    for (let pass = 0; pass < 2; pass++) {
      kept.forEach((other, k) => {
        const direction = column(small, other);
        const overlap = dot(direction, rest);
        along[k] += overlap;
        for (let i = 0; i < rest.length; i++) rest[i] -= overlap * direction[i];
      });
    }
    const left = (along[kept.length] = Math.sqrt(dot(rest, rest)));
    const spread = Math.sqrt(dot(along.subarray(1), along.subarray(1)));

    const combination = new Float64Array(p);
    const remaining = along.slice();
    let magnitude = lengths[j];
    for (let k = kept.length - 1; k >= 0; k--) {
      const coefficient = (combination[kept[k]] = remaining[k] / coordinates[k][k]);
      for (let i = 0; i < k; i++) remaining[i] -= coefficient * coordinates[k][i];
      magnitude += Math.abs(coefficient) * lengths[kept[k]];
    }
    if (left <= Math.max(tolerance * spread, 2e-14 * magnitude)) dependent.push({ column: j, combination });
    else {
      for (let i = 0; i < rest.length; i++) rest[i] /= left;
      kept.push(j);
      coordinates.push(along);
    }
  }
  const upper = zeros(kept.length, kept.length);
  coordinates.forEach((values, k) => upper.data.set(values, k * kept.length));
  return { kept, dependent, upper };
}
