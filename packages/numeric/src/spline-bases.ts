// Spline bases, turned so that the penalty is diagonal. The first function is the constant 1.
import { columnsOf, diagonalOf, mapColumns, sumOf } from './algebra';
import { Cholesky } from './cholesky';
import { symmetricEigen } from './eigen';
import { fromColumns, identity, transpose, zeros, type DenseMatrix } from './matrix';
import { crossProduct, gram, product } from './products';
import { countUpTo, sortedQuantile } from './select';
import { extent, mean, range, sum } from './summaries';
import { distinct, evenly, times } from './vectors';

export type BasisKind = 'cr' | 'cc' | 'tp';

interface Scaled {
  /** The range of each variable, which the basis maps to (0, 1). */
  readonly limits: readonly (readonly [number, number])[];
  /** The integrated squared second derivative of each function, on that scale. */
  readonly penalty: Float64Array;
}

/** A cubic spline, natural or cyclic, held as its values and second derivatives at the knots. */
interface Cubic extends Scaled {
  readonly kind: 'cr' | 'cc';
  readonly knots: Float64Array;
  readonly values: DenseMatrix;
  readonly bends: DenseMatrix;
}

/** A plane, and combinations of radial functions about some centres. */
interface ThinPlate extends Scaled {
  readonly kind: 'tp';
  readonly centres: DenseMatrix;
  readonly mixtures: DenseMatrix;
}

export type Basis = Cubic | ThinPlate;

function toUnit(values: Float64Array, [from, to]: readonly [number, number]): Float64Array {
  return values.map((value) => (value - from) / (to - from));
}

/**
 * What turns a cubic spline's values θ at its knots into its second derivatives there, T⁻¹F, and its penalty F'T⁻¹F.
 * With gaps h, F takes second divided differences and T is tridiagonal.
 */
export function cubicBending(kind: Cubic['kind'], knots: Float64Array): { bending: DenseMatrix; penalty: DenseMatrix } {
  const count = knots.length;
  const size = kind === 'cc' ? count - 1 : count;
  const f = zeros(size, size);
  const t = zeros(size, size);
  for (let j = kind === 'cc' ? 0 : 1; j < count - 1; j++) {
    const before = (j + size - 1) % size;
    const after = (j + 1) % size;
    const left = knots[before + 1] - knots[before];
    const right = knots[j + 1] - knots[j];
    f.data[before * size + j] += 1 / left;
    f.data[j * size + j] -= 1 / left + 1 / right;
    f.data[after * size + j] += 1 / right;
    t.data[j * size + j] = (left + right) / 3;
    if (kind === 'cc' || before > 0) t.data[before * size + j] += left / 6;
    if (kind === 'cc' || after < size - 1) t.data[after * size + j] += right / 6;
  }
  const bending = product(new Cholesky(t).inverse(), f);
  return { bending, penalty: crossProduct(f, bending) };
}

/**
 * The cubic regression spline of Wood (2017), with knots at quantiles of the distinct values.
 * @param period the ends of a cycle; the knots are then evenly spaced
 */
export function cubicBasis(
  kind: Cubic['kind'],
  x: Float64Array,
  count: number,
  period?: readonly [number, number],
): Basis {
  const limits = period ?? extent(x);
  const points = distinct(toUnit(x, limits));
  const knots = evenly(0, 1, count).map((level) => (period ? level : sortedQuantile(points, level)));
  const { bending, penalty } = cubicBending(kind, knots);
  const size = penalty.cols;
  // All the functions get the length of the constant, as the identity in a tensor product's penalty needs.
  const centre = mean(knots);
  const line = knots.map((knot) => knot - centre);
  const free = [
    new Float64Array(size).fill(1),
    ...(kind === 'cr' ? [times(line, mean(times(line, line)) ** -0.5)] : []),
  ];
  // Pushing the null space far below zero keeps rounding from mixing it with the smoothest of the rest.
  const trace = sum(diagonalOf(penalty));
  const eigen = symmetricEigen(sumOf(penalty, gram(transpose(fromColumns(size, free))), -trace / size));
  const order = range(size - free.length).reverse();
  const vectors = columnsOf(eigen.vectors);
  const values = fromColumns(size, [...free, ...order.map((k) => times(vectors[k], Math.sqrt(size)))]);
  return {
    kind,
    limits: [limits],
    knots,
    values,
    bends: mapColumns(product(bending, values), (own, j) => (j < free.length ? own.fill(0) : own)),
    penalty: Float64Array.from([
      ...free.map(() => 0),
      ...order.map((k) => size * Math.max(eigen.values[k], 1e-15 * trace)),
    ]),
  };
}

function evaluateCubic({ kind, knots, values, bends }: Cubic, x: Float64Array): DenseMatrix {
  const size = values.rows;
  const result = zeros(x.length, size);
  for (let i = 0; i < x.length; i++) {
    const at = kind === 'cc' ? x[i] - Math.floor(x[i]) : x[i];
    const j = Math.max(0, Math.min(knots.length - 2, countUpTo(knots, at) - 1));
    const next = (j + 1) % size;
    const gap = knots[j + 1] - knots[j];
    const b = (at - knots[j]) / gap;
    const a = 1 - b;
    // Beyond the ends, where the second derivative is 0, the cubes are replaced by their tangents.
    const first = ((b > 1 ? -a : a ** 3 - a) * gap * gap) / 6;
    const second = ((b < 0 ? -b : b ** 3 - b) * gap * gap) / 6;
    for (let c = 0, o = 0; c < size; c++, o += size) {
      const straight = a * values.data[o + j] + b * values.data[o + next];
      result.data[c * x.length + i] = straight + first * bends.data[o + j] + second * bends.data[o + next];
    }
  }
  return result;
}

/** The radial function of the thin-plate spline, in 1 to 3 dimensions, between each point and each centre. */
function radial(points: readonly Float64Array[], centres: DenseMatrix): DenseMatrix {
  const n = points[0].length;
  const result = zeros(n, centres.rows);
  columnsOf(result).forEach((out, c) => {
    points.forEach((axis, d) => {
      const centre = centres.data[d * centres.rows + c];
      for (let i = 0; i < n; i++) out[i] += (axis[i] - centre) ** 2;
    });
    if (points.length === 1) for (let i = 0; i < n; i++) out[i] *= Math.sqrt(out[i]) / 12;
    else if (points.length === 2) for (let i = 0; i < n; i++) out[i] *= Math.log(out[i] || 1) / (16 * Math.PI);
    else for (let i = 0; i < n; i++) out[i] = -Math.sqrt(out[i]) / (8 * Math.PI);
  });
  return result;
}

/** Up to `count` distinct points, each the farthest from those before it. Ties go by position, not by row. */
function spreadOut(points: readonly Float64Array[], count: number): DenseMatrix {
  const nearest = points[0].map(() => Infinity);
  const precedes = (i: number, other: number): boolean =>
    points.reduce((order, axis) => order || axis[i] - axis[other], 0) < 0;
  const chosen: number[] = [];
  while (chosen.length < count) {
    let best = 0;
    for (let i = 1; i < nearest.length; i++)
      if (nearest[i] > nearest[best] || (nearest[i] === nearest[best] && precedes(i, best))) best = i;
    if (nearest[best] === 0) break;
    chosen.push(best);
    for (let i = 0; i < nearest.length; i++) {
      let square = 0;
      for (let d = 0; d < points.length; d++) square += (points[d][i] - points[d][best]) ** 2;
      if (square < nearest[i]) nearest[i] = square;
    }
  }
  return fromColumns(
    chosen.length,
    points.map((axis) => chosen.map((i) => axis[i])),
  );
}

/** The thin-plate regression spline (Wood 2003): the plane, and the smoothest of the radial functions' combinations. */
export function thinPlateBasis(variables: readonly Float64Array[], count: number): Basis {
  const limits = variables.map(extent);
  const centres = spreadOut(
    variables.map((values, d) => toUnit(values, limits[d])),
    Math.max(100, 2 * count),
  );
  const plane = fromColumns(centres.rows, [new Float64Array(centres.rows).fill(1), ...columnsOf(centres)]);
  const onPlane = product(plane, product(new Cholesky(gram(plane), 1e-12).inverse(), transpose(plane)));
  const off = sumOf(identity(centres.rows), onPlane, -1);
  const { values, vectors } = symmetricEigen(product(off, product(radial(columnsOf(centres), centres), off)));
  const kept = range(Math.min(count - plane.cols, centres.rows)).filter((k) => values[k] > 1e-11);
  const directions = columnsOf(vectors);
  return {
    kind: 'tp',
    limits,
    centres,
    mixtures: fromColumns(
      centres.rows,
      kept.map((k) => times(directions[k], 1 / values[k])),
    ),
    penalty: Float64Array.from([...range(plane.cols).map(() => 0), ...kept.map((k) => 1 / values[k])]),
  };
}

/** One column for each function of the basis. */
export function evaluateBasis(basis: Basis, variables: readonly Float64Array[]): DenseMatrix {
  const points = variables.map((values, d) => toUnit(values, basis.limits[d]));
  if (basis.kind !== 'tp') return evaluateCubic(basis, points[0]);
  const result = zeros(points[0].length, basis.penalty.length);
  const columns = columnsOf(result);
  columns[0].fill(1);
  points.forEach((axis, d) => columns[d + 1].set(axis));
  for (let start = 0; start < result.rows; start += 2048) {
    const part = points.map((axis) => axis.subarray(start, start + 2048));
    columnsOf(product(radial(part, basis.centres), basis.mixtures)).forEach((values, k) =>
      columns[points.length + 1 + k].set(values, start),
    );
  }
  return result;
}

/** For a tensor product whose first margin varies fastest, the diagonal of each margin's penalty. */
export function tensorPenalties(margins: readonly Float64Array[]): Float64Array[] {
  const length = margins.reduce((count, { length }) => count * length, 1);
  return margins.map((own, m) => {
    const stride = margins.slice(0, m).reduce((count, { length }) => count * length, 1);
    return Float64Array.from({ length }, (_, c) => own[Math.floor(c / stride) % own.length]);
  });
}
