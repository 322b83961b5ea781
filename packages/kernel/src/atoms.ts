import { stackRows, takeRows, type DenseMatrix } from '@tauline/numeric';

/** Linear functionals of a curve: at each row of `x`, its derivative of some `order` (0 for the value) in one column. */
export interface Atoms {
  readonly x: DenseMatrix;
  readonly order: Int32Array;
  readonly coordinate: Int32Array;
}

export function atomsAt(x: DenseMatrix, order = 0, coordinate = 0): Atoms {
  return { x, order: new Int32Array(x.rows).fill(order), coordinate: new Int32Array(x.rows).fill(coordinate) };
}

export function takeAtoms({ x, order, coordinate }: Atoms, rows: ArrayLike<number>): Atoms {
  return {
    x: takeRows(x, rows),
    order: Int32Array.from(rows, (i) => order[i]),
    coordinate: Int32Array.from(rows, (i) => coordinate[i]),
  };
}

export function joinAtoms([first, ...others]: readonly Atoms[]): Atoms {
  if (others.length === 0) return first;
  return {
    x: stackRows(first.x, ...others.map(({ x }) => x)),
    order: Int32Array.from([first, ...others].flatMap(({ order }) => [...order])),
    coordinate: Int32Array.from([first, ...others].flatMap(({ coordinate }) => [...coordinate])),
  };
}
