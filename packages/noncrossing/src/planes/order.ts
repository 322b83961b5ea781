import { multiply, rowOf, sortOrder, type DenseMatrix } from '@tauline/numeric';
import { difference } from '@tauline/numeric/internal';

/**
 * Where the difference γ of two neighbouring levels' coefficients must give z'γ ≥ `gap`: at each row z of `points`, or
 * without them at z = (1, x) for every x in the unit box. The rows of the identity order each coefficient.
 */
export interface Order {
  readonly points?: DenseMatrix;
  readonly gap: number;
}

/** The corner of the unit box at which z'γ is least. */
export function worstCorner(gamma: Float64Array): Float64Array {
  return gamma.map((value, j) => Number(j === 0 || value < 0));
}

/** The points at which `above` fails to clear `below`, worst first: a few for each coefficient at most. */
export function violations({ points, gap }: Order, above: Float64Array, below: Float64Array): Float64Array[] {
  const gamma = difference(above, below);
  const least = gap - 1e-12 * above.reduce((size, value, j) => size + Math.abs(value) + Math.abs(below[j]), 0);
  const candidates = points ?? { rows: 1, cols: gamma.length, data: worstCorner(gamma) };
  const gaps = multiply(candidates, gamma);
  if (gaps.every((value) => value >= least)) return [];
  const worst = sortOrder(gaps).subarray(0, 4 * gamma.length);
  return [...worst].filter((i) => gaps[i] < least).map((i) => rowOf(candidates, i));
}

/** The constraints found so far. One that is found again is violated by rounding alone. */
export class Cuts {
  readonly #points = new Map<string, Float64Array>();

  get points(): Float64Array[] {
    return [...this.#points.values()];
  }

  /** Returns whether any point was new. */
  add(points: readonly Float64Array[]): boolean {
    const { size } = this.#points;
    for (const point of points) this.#points.set(point.join(), point);
    return this.#points.size > size;
  }
}
