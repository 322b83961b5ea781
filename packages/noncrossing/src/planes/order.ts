import { gather, multiply, rowOf, sortOrder, type DenseMatrix } from '@tauline/numeric';
import { argMin, difference } from '@tauline/numeric/internal';

/**
 * Where the difference γ of two neighbouring levels' coefficients must give z'γ ≥ `gap`: at each row z of `points`, or
 * without them at z = (1, x) for every x in the unit box. The rows of the identity order each coefficient.
 */
export interface Order {
  readonly points?: DenseMatrix;
  readonly gap: number;
  /** Sets of columns of which at most one is 1, so that the box has no corner with two. */
  readonly factors: readonly (readonly number[])[];
}

/** The corner of the unit box at which z'γ is least. */
export function worstCorner(gamma: Float64Array, { factors }: Order): Float64Array {
  const corner = gamma.map((value, j) => Number(j === 0 || value < 0));
  for (const columns of factors) {
    const worst = columns[argMin(gather(gamma, columns))];
    for (const j of columns) if (j !== worst) corner[j] = 0;
  }
  return corner;
}

/** The points at which `above` fails to clear `below`, worst first: a few for each coefficient at most. */
export function violations(order: Order, above: Float64Array, below: Float64Array): Float64Array[] {
  const { points, gap } = order;
  const gamma = difference(above, below);
  const least = gap - 1e-12 * above.reduce((size, value, j) => size + Math.abs(value) + Math.abs(below[j]), 0);
  const candidates = points ?? { rows: 1, cols: gamma.length, data: worstCorner(gamma, order) };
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
