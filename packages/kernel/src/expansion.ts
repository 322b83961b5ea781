import { column, dot, multiply, zeros, type DenseMatrix } from '@tauline/numeric';
import { sequence } from '@tauline/numeric/internal';
import { takeAtoms, type Atoms } from './atoms';
import { withRows, type Kernel, type KernelRows } from './kernels';

/** Rows evaluated at a time, few enough to stay in cache. */
const CHUNK = 4096;

/** Curves Σⱼ coefficientsⱼ·k(centreⱼ, x) + free'(1, x[parametric]), in standardised units. */
export interface Expansion {
  readonly kernel: Kernel;
  readonly centres: Atoms;
  readonly parametric: readonly number[];
  readonly curves: readonly { readonly coefficients: Float64Array; readonly free: Float64Array }[];
}

/** The atoms applied to the constant and to each parametric column. */
export function freeColumns({ x, order, coordinate }: Atoms, parametric: readonly number[]): DenseMatrix {
  const result = zeros(x.rows, parametric.length + 1);
  for (let i = 0; i < x.rows; i++) result.data[i] = Number(order[i] === 0);
  parametric.forEach((j, k) => {
    const values = column(x, j).map((value, i) => (order[i] === 0 ? value : +(order[i] === 1 && coordinate[i] === j)));
    column(result, k + 1).set(values);
  });
  return result;
}

/** The curves without their intercepts and linear terms. */
export function withoutFree(expansion: Expansion): Expansion {
  return { ...expansion, curves: expansion.curves.map((curve) => ({ ...curve, free: curve.free.map(() => 0) })) };
}

/** The atoms applied to each curve. */
export function evaluate({ kernel, centres, parametric, curves }: Expansion, atoms: Atoms): Float64Array[] {
  const n = atoms.x.rows;
  if (n === 0) return curves.map(() => new Float64Array());
  const free = freeColumns(atoms, parametric);
  const results = curves.map((curve) => multiply(free, curve.free));
  // One row is set against all the centres in one pass. The kernel is symmetric, and so is its action on atoms.
  if (n === 1 && centres.x.rows > 0) {
    const row = withRows(kernel, centres, (rows) => rows.against(atoms, 0).slice());
    return results.map((values, l) => values.map((value) => value + dot(curves[l].coefficients, row)));
  }
  for (let start = 0; start < n; start += CHUNK) {
    const count = Math.min(CHUNK, n - start);
    const part = count === n ? atoms : takeAtoms(atoms, sequence(count, start));
    const addCentres = (rows: KernelRows): void => {
      const sums = results.map((values) => rows.space.copy(values.subarray(start, start + count)));
      for (let j = 0; j < centres.x.rows; j++) {
        const row = rows.against(centres, j);
        curves.forEach(({ coefficients }, l) => rows.space.kernels.axpy(count, coefficients[j], row, sums[l]));
      }
      sums.forEach((values, l) => results[l].set(values, start));
    };
    withRows(kernel, part, addCentres, curves.length);
  }
  return results;
}
