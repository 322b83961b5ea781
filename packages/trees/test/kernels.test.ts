import { Random, range } from '@tauline/numeric';
import { afterEach, expect, it, vi } from 'vitest';
import { chooseCuts } from '../src/bins';
import { createHeap } from '../src/kernels/heap';
import { formula, quantilesOf, rawRows, tl } from './fixtures';

afterEach(() => vi.restoreAllMocks());

it.each([
  ['boosted', { rounds: 6, tau: [0.1, 0.3, 0.5, 0.7, 0.9], increasing: 'a', folds: 2 }],
  ['boosted', { maxRounds: 6, tau: 0.2, weights: 'w', decreasing: 'b', folds: 2 }],
  ['forest', { trees: 4, tau: [0.1, 0.9] }],
  ['forest', { trees: 4, weights: 'w', covariateShare: 1, treeRows: 300 }],
])('the plain twins give the fit of %s that the kernels give, bit for bit: %j', async (model, options) => {
  const rows = rawRows(600).map((row, i) => ({ ...row, shop: `s${(i * i) % 331}` }));
  const run = async () => {
    const fit = await tl.fit(model, rows, { formula: `${formula} + shop`, ...options });
    return [fit.toJSON(), quantilesOf(fit, rows)];
  };
  const withKernels = await run();
  const memory = vi.spyOn(WebAssembly, 'Memory').mockImplementation(function () {
    throw new RangeError('No room.');
  });
  expect(await run()).toEqual(withKernels);
  expect(memory).toHaveBeenCalled();
});

it('a histogram less that of some rows is the histogram of the others, counts and all', () => {
  const random = new Random(1);
  const length = 2 * 4 * 9;
  const { kernels, at, ints, shorts } = createHeap({
    rows: ['ints', 100],
    bins: ['shorts', 100],
    gradients: ['ints', 400],
    chosen: ['ints', 2],
    blocks: ['ints', 3 * length],
    scratch: ['ints', 2],
  });
  ints.set(range(100), at.rows);
  ints.set([0, 4], at.chosen);
  shorts.set(
    range(100).map(() => random.integer(8)),
    at.bins,
  );
  ints.set(
    range(400).map(() => random.integer(1e7)),
    at.gradients,
  );
  const build = (block, first, count) => {
    const start = at.blocks + block * length;
    kernels.histogram(
      count,
      at.rows + first,
      at.bins,
      1,
      at.gradients,
      at.chosen,
      1,
      start,
      length,
      length / 2,
      at.scratch,
    );
    return ints.subarray(start, start + length);
  };
  const whole = build(0, 0, 100);
  build(1, 0, 37);
  kernels.subtract(length, at.blocks, at.blocks + length);
  expect(whole).toEqual(build(2, 37, 63));
  expect(whole[length / 2]).toBe(63);
});

const cutsOf = (values) => [...chooseCuts(Float64Array.from(values), Int32Array.from(values.keys()))];

it('cuts few values midway, in few digits, and parts even neighbouring doubles', () => {
  expect(cutsOf([0.1, 0.2, 0.2, NaN, 0.4, 7])).toEqual([0.15, 0.3, 4]);
  expect(cutsOf([1, 1 + Number.EPSILON])).toEqual([1]);
});

it('gives a common value a bin of its own, and shares the other bins evenly', () => {
  const cuts = cutsOf([...range(2540), ...new Array(5000).fill(1000)]);
  expect(cuts).toEqual(expect.arrayContaining([999.5, 1000.5]));
  expect(cuts).toHaveLength(254);
  expect(Math.max(...cuts.slice(1).map((cut, k) => cut - cuts[k]))).toBeLessThan(32);
});
