import { column, dot, identity, SparseBuilder, zeros, type DenseMatrix, type SparseMatrix } from '@tauline/numeric';

/**
 * Random effects that are independent between the levels of one factor. A ridge-penalised block of columns is one
 * level with the structure `'identity'`.
 */
export interface RandomBlock {
  /** The covariates whose coefficients vary. */
  readonly z: DenseMatrix;
  /** Each row's level, from 0 to `count` − 1. */
  readonly codes: Int32Array;
  readonly count: number;
  /** A level's covariance is proportional to ΛΛ', where Λ is a free combination of these. */
  readonly roots: readonly DenseMatrix[];
}

export type CovarianceStructure = 'identity' | 'diagonal' | 'compound-symmetry' | 'general';

/**
 * The `roots` of a structure.
 * @param families a number for each column; under `'general'` only columns with the same number are correlated
 */
export function covarianceRoots(structure: CovarianceStructure, families: readonly number[]): DenseMatrix[] {
  const q = families.length;
  const unit = identity(q);
  if (structure === 'identity' || q === 1) return [unit];
  if (structure === 'compound-symmetry') return [unit, { ...unit, data: unit.data.map((entry) => 1 - entry) }];
  const roots: DenseMatrix[] = [];
  for (let b = 0; b < q; b++) {
    for (let a = b; a < q; a++) {
      if (a > b && (structure === 'diagonal' || families[a] !== families[b])) continue;
      roots.push({ ...unit, data: new Float64Array(q * q).with(b * q + a, 1) });
    }
  }
  return roots;
}

/** Σ θⱼ·rootsⱼ. */
export function combineRoots(roots: readonly DenseMatrix[], theta: ArrayLike<number>): DenseMatrix {
  const total = zeros(roots[0].rows, roots[0].cols);
  roots.forEach(({ data }, j) => data.forEach((entry, k) => (total.data[k] += theta[j] * entry)));
  return total;
}

/** The θ under which each column's effect adds about `spread` to the standard deviation of a row. */
export function rootWeights({ z, roots }: RandomBlock, spread: number): number[] {
  const target = zeros(z.cols, z.cols).data;
  for (let a = 0; a < z.cols; a++)
    target[a * z.cols + a] = spread / Math.sqrt(dot(column(z, a), column(z, a)) / z.rows || 1);
  return roots.map(({ data }) => dot(data, target) / dot(data, data));
}

/**
 * [X Z] over penalty rows, with the effects of each block level by level.
 * @param penalties for each block, the sets of a level's effects whose sums get a row each
 */
export function effectColumns(
  x: DenseMatrix,
  blocks: readonly RandomBlock[],
  penalties: readonly (readonly (readonly number[])[])[],
): SparseMatrix {
  const extra = blocks.reduce((total, { count }, b) => total + count * penalties[b].length, 0);
  const builder = new SparseBuilder(x.rows + extra);
  for (let j = 0; j < x.cols; j++) {
    for (let i = 0; i < x.rows; i++) builder.push(i, x.data[j * x.rows + i]);
    builder.endColumn();
  }
  let next = x.rows;
  blocks.forEach(({ z, codes, count }, b) => {
    const members = Array.from({ length: count }, (): number[] => []);
    codes.forEach((code, i) => members[code].push(i));
    for (const rows of members) {
      for (let a = 0; a < z.cols; a++) {
        for (const i of rows) builder.push(i, z.data[a * z.rows + i]);
        penalties[b].forEach((set, k) => set.includes(a) && builder.push(next + k, 1));
        builder.endColumn();
      }
      next += penalties[b].length;
    }
  });
  return builder.finish();
}
