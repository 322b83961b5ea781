import { listSome, type Warn } from '@tauline/core';
import { column, columnBasis, fromColumns, mean, transpose, type DenseMatrix } from '@tauline/numeric';
import type { Regression } from '../regression';

/** The sampling covariance of the estimates. At a level it is LL', for that level's root L. */
export interface Spread {
  readonly roots: readonly (DenseMatrix | null)[];
  /**
   * The covariance of two levels is L₁L₂' if they come from the `same-draws`, and that times the correlation of a
   * Brownian `bridge` for a sandwich.
   */
  readonly joint?: 'same-draws' | 'bridge';
}

/** Collects a warning's levels, so that a grid gives one warning and not a hundred. */
export class LevelWarnings {
  readonly #levels = new Map<string, { code: string; levels: number[] }>();

  /** @param message with `%` in the place of the levels */
  add(code: string, message: string, tau: number): void {
    this.#levels.set(message, { code, levels: [...(this.#levels.get(message)?.levels ?? []), tau] });
  }

  flush(warn: Warn): void {
    for (const [message, { code, levels }] of this.#levels)
      warn(code, message.replace('%', `tau = ${listSome(levels, 5)}`));
  }
}

/** Whether any inference can be made. If not, it warns of the reason. */
export function canInfer({ rows, cols, df, design }: Regression, warn: Warn): boolean {
  const reason =
    rows < cols + 2
      ? `${rows} rows are too few for ${cols} coefficients`
      : df < 1
        ? 'there is only one cluster'
        : 'colStart' in design.x && (cols > 1500 || rows * cols > 1e8)
          ? `a covariance of ${cols} sparse columns would take too much memory. Set "inference" to "none"`
          : undefined;
  if (reason) warn('no-inference', `No standard errors or intervals: ${reason}.`);
  return !reason;
}

/** The root of the sample covariance of some draws. Draws that are all equal have none. */
export function rootOfDraws(
  draws: readonly Float64Array[],
  roundoff: (deviation: Float64Array) => boolean,
): DenseMatrix | null {
  if (draws.length < 2) return null;
  const centre = draws[0].map((_, j) => mean(draws.map((draw) => draw[j])));
  const deviations = draws.map((draw) => draw.map((value, j) => (value - centre[j]) / Math.sqrt(draws.length - 1)));
  return deviations.every(roundoff) ? null : fromColumns(centre.length, deviations);
}

/** A root of the same covariance with no more columns than rows, where there is one. */
export function compactRoot(root: DenseMatrix | null): DenseMatrix | null {
  if (!root || root.cols <= root.rows) return root;
  const tall = transpose(root);
  const { kept, dependent, upper } = columnBasis(tall);
  const columns = kept.map((_, k) => column(upper, k));
  const all = Array.from({ length: root.rows }, (_, j) => {
    const combination = dependent.find((each) => each.column === j)?.combination;
    if (!combination) return columns[kept.indexOf(j)];
    return columns[0].map((_, i) => kept.reduce((total, own, k) => total + combination[own] * columns[k][i], 0));
  });
  return transpose(fromColumns(kept.length, all));
}
