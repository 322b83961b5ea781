import {
  Cholesky,
  crossProduct,
  dot,
  gather,
  gram,
  takeRows,
  transpose,
  zeros,
  type DenseMatrix,
} from '@tauline/numeric';
import type { Spread } from '../inference/spread';

/** v'A⁻¹v, or nothing if A is singular. */
export function quadraticForm(values: Float64Array, matrix: DenseMatrix): number | undefined {
  const factor = new Cholesky(matrix);
  return factor.rank === values.length ? dot(values, factor.solve(values)) : undefined;
}

export function waldStatistic(
  coefficients: Float64Array,
  root: DenseMatrix | null,
  columns: readonly number[],
): number | undefined {
  return root ? quadraticForm(gather(coefficients, columns), gram(transpose(takeRows(root, columns)))) : undefined;
}

/** The Wald statistic of the differences between successive levels (Koenker and Bassett 1982). */
export function equalSlopesStatistic(
  tau: readonly number[],
  coefficients: readonly Float64Array[],
  { roots, joint }: Spread,
  columns: readonly number[],
): number | undefined {
  const parts = roots.flatMap((root) => (root ? [transpose(takeRows(root, columns))] : []));
  if (parts.length < tau.length) return undefined;
  const odds = tau.map((level) => level / (1 - level));
  const correlation = (k: number, l: number): number =>
    joint === 'bridge' ? Math.sqrt(odds[Math.min(k, l)] / odds[Math.max(k, l)]) : 1;
  const blocks = parts.map((a, k) =>
    parts.map((b, l) => crossProduct(a, b).data.map((value) => value * correlation(k, l))),
  );
  const count = columns.length;
  const size = count * (tau.length - 1);
  const place = (at: number): [level: number, column: number] => [Math.floor(at / count), at % count];
  const covariance = zeros(size, size);
  covariance.data.forEach((_, at, data) => {
    const [[k, i], [l, j]] = [place(at % size), place(Math.floor(at / size))];
    const entry = (a: number, b: number): number => blocks[k + a][l + b][j * count + i];
    data[at] = entry(1, 1) - entry(1, 0) - entry(0, 1) + entry(0, 0);
  });
  const differences = new Float64Array(size).map((_, at) => {
    const [k, i] = place(at);
    return coefficients[k + 1][columns[i]] - coefficients[k][columns[i]];
  });
  return quadraticForm(differences, covariance);
}
