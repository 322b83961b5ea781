import { TaulineError } from '@tauline/core';
import type { DenseMatrix, Random } from '@tauline/numeric';

interface Rows {
  readonly x: DenseMatrix;
  readonly y: Float64Array;
}

/** A pivot under this share of its column's entries is rounding error. */
const LEAST_PIVOT = 1e-12;
/** The most planes, and planes times rows, that a complete search may try. */
const MOST_PLANES = 3e5;
const MOST_WORK = 2e8;

/** A fit through as many rows as it has coefficients. */
export interface Plane {
  readonly basis: Int32Array;
  readonly coefficients: Float64Array;
}

/** The columns of the inverse of some rows of X: edge k moves row k's fit by 1 and no other's. Nothing if singular. */
export function edgesOf(x: DenseMatrix, basis: Int32Array): Float64Array[] | undefined {
  if (basis.some((i) => i < 0)) return undefined;
  const p = x.cols;
  const { rows, data } = x;
  // Gauss-Jordan elimination on [B | I]. Pivots are judged against their own column, so units do not matter.
  const table: number[][] = [];
  for (let k = 0; k < p; k++) {
    table.push([]);
    for (let j = 0; j < 2 * p; j++) table[k].push(j < p ? data[j * rows + basis[k]] : Number(j === p + k));
  }
  for (let j = 0; j < p; j++) {
    let best = j;
    let size = 0;
    for (let k = 0; k < p; k++) {
      size = Math.max(size, Math.abs(data[j * rows + basis[k]]), Math.abs(table[k][j]));
      if (k > j && Math.abs(table[k][j]) > Math.abs(table[best][j])) best = k;
    }
    const pivot = table[best];
    const lead = pivot[j];
    if (!(Math.abs(lead) > LEAST_PIVOT * size)) return undefined;
    table[best] = table[j];
    table[j] = pivot;
    for (let m = j; m < 2 * p; m++) pivot[m] /= lead;
    for (const row of table) {
      const factor = row[j];
      if (row !== pivot) for (let m = j; m < 2 * p; m++) row[m] -= factor * pivot[m];
    }
  }
  return table.map((_, k) => new Float64Array(p).map((_, j) => table[j][p + k]));
}

export function planeThrough({ x, y }: Rows, basis: Int32Array): Plane | undefined {
  const edges = edgesOf(x, basis);
  if (!edges) return undefined;
  const coefficients = new Float64Array(x.cols);
  edges.forEach((edge, k) => edge.forEach((value, j) => (coefficients[j] += value * y[basis[k]])));
  return { basis, coefficients };
}

/** The plane through the first independent rows of a list. */
export function firstPlane(sample: Rows, rows: Iterable<number>): Plane | undefined {
  const { x } = sample;
  const kept: { row: number; lead: number; values: Float64Array }[] = [];
  for (const row of rows) {
    const values = new Float64Array(x.cols).map((_, j) => x.data[j * x.rows + row]);
    const sizes = values.map(Math.abs);
    for (const earlier of kept) {
      const factor = values[earlier.lead] / earlier.values[earlier.lead];
      earlier.values.forEach((value, j) => {
        values[j] -= factor * value;
        sizes[j] += Math.abs(factor * value);
      });
    }
    values.forEach((value, j) => Math.abs(value) <= 1e-10 * sizes[j] && (values[j] = 0));
    const lead = values.findIndex((value) => value !== 0);
    if (lead >= 0 && kept.push({ row, lead, values }) === x.cols)
      return planeThrough(
        sample,
        Int32Array.from(kept, (each) => each.row),
      );
  }
  return undefined;
}

/** A plane through random rows; a row that adds nothing to those before it is drawn again. */
export function randomPlane(sample: Rows, random: Random): Plane | undefined {
  const count = sample.y.length;
  function* draws(): Generator<number> {
    for (let k = 0; k < 20 * count; k++) yield random.integer(count);
  }
  return firstPlane(sample, draws());
}

/** The planes through every set of rows. It refuses when there are too many. */
export function* everyPlane(sample: Rows): Generator<Plane> {
  const { rows, cols } = sample.x;
  const basis = new Int32Array(cols).map((_, k) => k);
  const count = basis.reduce((product, k) => (product * (rows - k)) / (k + 1), 1);
  if (count > MOST_PLANES || count * rows > MOST_WORK) {
    throw new TaulineError(
      'too-large',
      `The search "global" would try ${count.toPrecision(3)} planes on ${rows} rows, which is too many. Leave "search" out.`,
    );
  }
  for (;;) {
    const plane = planeThrough(sample, basis.slice());
    if (plane) yield plane;
    const place = basis.findLastIndex((row, k) => row < rows - cols + k);
    if (place < 0) return;
    basis[place]++;
    for (let k = place + 1; k < cols; k++) basis[k] = basis[k - 1] + 1;
  }
}

/** y − Xb, in a plain loop: for the few columns of a plane that is quicker than a call to the kernels. */
export function residualsOf({ x, y }: Rows, b: ArrayLike<number>, out?: Float64Array): Float64Array {
  const residuals = out ?? new Float64Array(y.length);
  const { rows, cols, data } = x;
  residuals.set(y);
  for (let j = 0; j < cols; j++) {
    const factor = b[j];
    const start = j * rows;
    for (let i = 0; i < rows; i++) residuals[i] -= factor * data[start + i];
  }
  return residuals;
}
