import * as numeric from '@tauline/numeric';
import { borrowColumns, columnsOf, isBorrowed } from '@tauline/numeric/internal';
import * as special from '@tauline/numeric/special';
import fc from 'fast-check';
import { inverse, Matrix } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { readReference } from '../../../tools/test/data';
import { scalarKernels } from '../src/kernels/scalar';

const { Random } = numeric;
const normals = (random, length) => Float64Array.from({ length }, () => random.normal());
const plain = ({ rows, cols, data }) => Matrix.from1DArray(cols, rows, [...data]).transpose();
const distance = (ours, expected) => plain(ours).sub(expected).abs().max();
const forShapes = (check) =>
  fc.assert(
    fc.property(fc.nat(), fc.integer({ min: 1, max: 13 }), fc.integer({ min: 3, max: 2500 }), (seed, cols, extra) => {
      const random = new Random(seed);
      check({ rows: cols + extra, cols, data: normals(random, (cols + extra) * cols) }, random);
    }),
    { numRuns: 25, seed: 1 },
  );

describe('linear algebra', () => {
  it('runs on SIMD', () => expect(numeric.usesSimd()).toBe(true));

  it('agrees with ml-matrix on products, inverses and eigenvectors', () =>
    forShapes((x, random) => {
      const weights = normals(random, x.rows).map(Math.abs);
      const cross = numeric.gram(x, weights);
      expect(
        distance(
          cross,
          plain(x)
            .transpose()
            .mmul(plain(x).mulColumnVector([...weights])),
        ),
      ).toBeLessThan(1e-9);
      expect(distance(numeric.product(x, cross), plain(x).mmul(plain(cross)))).toBeLessThan(1e-8);
      expect(distance(numeric.crossProduct(x, x), plain(x).transpose().mmul(plain(x)))).toBeLessThan(1e-9);
      expect(distance(new numeric.Cholesky(cross).inverse(), inverse(plain(cross)))).toBeLessThan(1e-9);
      const { values, vectors } = numeric.symmetricEigen(cross);
      expect(
        distance(
          cross,
          plain(vectors)
            .mulRowVector([...values])
            .mmul(plain(vectors).transpose()),
        ),
      ).toBeLessThan(1e-8);
    }));

  it('finds a dependent column, dense or sparse', () =>
    forShapes((x) => {
      const wider = numeric.takeColumns(x, [...Array(x.cols).keys(), 0]);
      expect(numeric.columnBasis(wider).dependent.map(({ column }) => column)).toEqual([x.cols]);
      expect(numeric.dependentSparseColumns(numeric.toSparse(wider))).toEqual([x.cols]);
    }));

  it('has scalar kernels that agree with the SIMD ones', () =>
    forShapes(({ rows: m, cols: p, data }, random) => {
      const [v, z] = [normals(random, m), normals(random, m)];
      const [simd, scalar] = [undefined, scalarKernels].map((chosen) =>
        numeric.withWorkspace(3 * m * p + 10 * m + 4 * p * p + 20, (space, own) => {
          const k = chosen ?? own;
          const [x, r, rates, lower, upper] = [data, v, z, v.map(() => -0.3), v.map(() => 0.7)].map((values) =>
            space.copy(values),
          );
          const [b, out, square, wide, norms, dual, sums, crossings] = [p, m, p * p, m * p, p, m, 3, 3 * m].map(
            (length) => space.zeros(length),
          );
          k.multiplyTransposed(m, p, x, m, r, b);
          k.cross(m, p, p, 1, x, m, x, m, square, p, false);
          k.product(m, p, p, x, m, square, p, wide, m, false);
          k.cholesky(p, square, norms);
          k.solveUpperTransposed(p, square, b);
          k.solveUpper(p, square, b);
          k.scaleRows(m, p, wide, m, r, wide, m);
          k.rowNorms(m, p, wide, m, out);
          k.multiply(m, p, 2, x, m, b, out);
          k.axpy(m, 2, r, out);
          k.exp(m, rates);
          k.eliminate(m, p, x, 0, space.copy(b.map(() => 2)), norms);
          k.reconcile(m, r, lower, upper, 0.01, dual, sums);
          const stop = k.lineSearch(m, r, rates, dual, lower, upper, 0.05 * m, 0, crossings);
          k.turnDuals(Math.max(0, stop), crossings, rates, lower, upper, dual, p, x, m, b);
          k.tally(m, r, 0.1, sums);
          k.gatherRows(2, p, x, m, space.copyRows(Int32Array.of(m - 1, 1)), wide);
          const marks = [k.markOver(m, rates, 2), k.partition(r, 1, m - 1, 0.2), rates.filter(Number.isFinite).length];
          const stopRow = stop < 0 ? -1 : crossings[3 * stop + 2];
          return [...b, ...out, ...norms, ...sums, ...wide.slice(0, 2 * p), ...marks, k.dot(m, r, dual), stopRow];
        }),
      );
      expect(simd.filter((value, i) => !(Math.abs(value - scalar[i]) <= 1e-9 * (1 + Math.abs(value))))).toEqual([]);
    }));
});

describe('workspaces', () => {
  it('keep their contents while others are opened and released in any order', () => {
    const steps = fc.array(fc.tuple(fc.constantFrom(0, 7, 5000, 1.5e6), fc.nat()), { maxLength: 12 });
    const property = fc.property(steps, (list) => {
      const open = [];
      list.forEach(([length, choice], mark) => {
        const space = new numeric.Workspace(length);
        open.push({ space, mark, values: space.take(length).fill(mark) });
        if (choice % 2) open.splice(choice % open.length, 1)[0].space.release();
      });
      for (const { space, mark, values } of open) {
        expect(values.length === 0 || (values[0] === mark && values.at(-1) === mark)).toBe(true);
        space.release();
      }
    });
    fc.assert(property, { seed: 1, numRuns: 20 });
  });

  it('refuse to give more than they were made for', () =>
    expect(() => numeric.withWorkspace(10, (space) => space.take(1e5))).toThrow('More was taken'));

  it('give the same products of a large matrix before and after it is copied into them', () => {
    const random = new Random(1);
    const x = { rows: 5e5, cols: 10, data: random.normals(new Float64Array(5e6)) };
    const panels = new numeric.PanelMatrix(x, { spare: x.rows });
    const v = panels.space.copy(x.data.subarray(0, x.rows));
    const products = Array.from({ length: 17 }, () => panels.multiplyTransposed(v));
    panels.release();
    expect(products.at(-1)).toEqual(products[0]);
    expect(products[0][3]).toBeCloseTo(numeric.dot(numeric.column(x, 3), numeric.column(x, 0)), 8);
  });
});

it('multiplies and takes rows of borrowed columns without copying them, and copies them when asked', () => {
  const x = { rows: 3e5, cols: 7, data: new Random(1).normals(new Float64Array(21e5)) };
  const borrowed = borrowColumns(x.rows, columnsOf(x));
  expect(numeric.gram(borrowed)).toEqual(numeric.gram(x));
  expect(numeric.takeRows(borrowed, [5, 0])).toEqual(numeric.takeRows(x, [5, 0]));
  expect(isBorrowed(borrowed)).toBe(true);
  numeric.column(borrowed, 1).fill(2);
  expect(numeric.takeRows(borrowed, [5]).data[1]).toBe(2);
  expect(x.data[x.rows + 5]).not.toBe(2);
});

it.each([10, 1000])('tells values that are not finite from huge ones, among %i', (length) => {
  const withLast = (value) => new Float64Array(length).fill(value, length - 1);
  expect([1e300, -Infinity, NaN].map((value) => numeric.allFinite(withLast(value)))).toEqual([true, false, false]);
});

it.each([300, 5000, 300_000])('selects among %i values', (length) => {
  const values = new Random(1).normals(new Float64Array(length)).map((value) => Math.round(30 * value));
  const k = Math.floor(0.3 * length);
  const expected = values.toSorted()[k];
  expect(numeric.select(values, k)).toBe(expected);
  expect(values.every((value, i) => (i < k ? value <= expected : value >= expected))).toBe(true);
});

it('selects the k-th smallest', () => {
  const property = fc.property(fc.array(fc.nat(20), { minLength: 1 }), fc.nat(), (values, k) => {
    expect(numeric.select(Float64Array.from(values), k % values.length)).toBe(
      values.toSorted((a, b) => a - b)[k % values.length],
    );
  });
  fc.assert(property, { seed: 1 });
});

it.each(readReference('special'))('$name($more) agrees with R', ({ name, at, more, values }) => {
  at.forEach((point, k) =>
    expect(Math.abs(special[name](point, ...more) - values[k])).toBeLessThanOrEqual(
      1e-10 * Math.abs(values[k]) + 1e-300,
    ),
  );
});

it.each([
  ['uniform', (random) => random.uniform(), (u) => u],
  ['first draws of small seeds', (_, i) => new Random(i).uniform(), (u) => u],
  ['normal', (random) => random.normal(), special.normalCdf],
  ['bulk normal', (random) => random.normals(new Float64Array(9))[8], special.normalCdf],
  ['gamma', (random) => random.gamma(0.4), (x) => special.gammaCdf(x, 0.4)],
  ['t', (random) => random.studentT(3), (t) => special.studentCdf(t, 3)],
])('draws pass the Kolmogorov test at 0.1%%: %s', (_, draw, cdf) => {
  const random = new Random(1);
  const levels = Float64Array.from({ length: 20_000 }, (_, i) => cdf(draw(random, i))).sort();
  expect(Math.max(...levels.map((u, i) => Math.abs(u - (i + 0.5) / levels.length)))).toBeLessThan(
    1.95 / Math.sqrt(levels.length),
  );
});

it('orders long arrays as a stable comparison sort does', () => {
  const random = new Random(1);
  const values = normals(random, 9000).map(
    (value, i) => [value, Math.round(value), 1e9 + 1e-4 * value, value / 0, 1e-60 * value][i % 5],
  );
  expect([...numeric.sortOrder(values)]).toEqual([...values.keys()].sort((i, j) => values[i] - values[j] || i - j));
});

it('makes the same ziggurat trials with and without SIMD', () => {
  const [simd, scalar] = [undefined, scalarKernels].map((chosen) =>
    numeric.withWorkspace(1200, (space, own) => {
      const state = space.copy([1, 2, 3, 4, 5, 6, 7, 8].map(Math.sin));
      const widths = space.copy(Array.from({ length: 257 }, (_, k) => 1 - k / 256));
      const [out, doubtful] = [space.take(200), space.take(600)];
      const used = (chosen ?? own).normalTrials(200, state, widths, 1, 2, out, doubtful);
      return [...out, ...doubtful.subarray(0, used)];
    }),
  );
  expect(simd).toEqual(scalar);
});

it('draws bulk normals with the right tails', () => {
  const draws = new Random(1).normals(new Float64Array(2e6));
  for (const cut of [-4, -3.6, -1, 0.1, 2, 3.7]) {
    const expected = draws.length * special.normalCdf(-Math.abs(cut));
    expect(Math.abs(draws.filter((z) => z / cut > 1).length - expected)).toBeLessThan(4 * Math.sqrt(expected));
  }
});

it('integrates and finds roots', () => {
  expect(numeric.integrate(Math.sqrt, 0, 9)).toBeCloseTo(18, 9);
  expect(numeric.findRoot((x) => Math.exp(x) - 1e5, 0)).toBeCloseTo(Math.log(1e5), 13);
});

it('lists the rows near zero, with either set of kernels', () =>
  forShapes(({ rows }, random) => {
    const [r, spread] = [normals(random, rows), normals(random, rows).map(Math.abs).fill(Infinity, 0, 1)];
    for (const chosen of [undefined, scalarKernels]) {
      const listed = numeric.withWorkspace(3 * rows, (space, own) => {
        const out = space.take(rows);
        const count = (chosen ?? own).nearZero(rows, space.copy(r), space.copy(spread), 0.4, out);
        return [...new Int32Array(out.buffer, out.byteOffset, count)];
      });
      expect(listed).toEqual([...r.keys()].filter((i) => Math.abs(r[i]) <= 0.4 * spread[i]));
    }
  }));
