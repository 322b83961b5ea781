import { Random } from '@tauline/numeric';
import { expect, it } from 'vitest';
import { readData } from '../../../tools/test/data';
import { close, scaled, tl } from './fixtures';

const [mcycle, topo] = ['mcycle', 'topo'].map((name) => scaled(readData(name)));
const fit = (more) => tl.fit('kernel', mcycle, { formula: 'accel ~ times', C: 10, bandwidth: Math.sqrt(0.1), ...more });
const codes = ({ warnings }) => warnings.map(({ code }) => code);

it('tunes to the least leave-one-out loss, as separate cold fits measure it', async () => {
  const options = { formula: 'z ~ x + y', tau: 0.3, standardize: false };
  const data = topo.take(Array.from({ length: 15 }, (_, k) => 3 * k));
  const tuned = await tl.fit('kernel', data, {
    ...options,
    C: [0.1, 10],
    bandwidth: [0.5, 2],
    folds: 15,
    tolerance: 1e-10,
  });
  const rows = tuned.tables.tuning.toRows();
  for (const { C, bandwidth, loss } of rows) {
    let total = 0;
    for (let i = 0; i < 15; i++) {
      const rest = data.take([...Array(15).keys()].filter((k) => k !== i));
      const cold = await tl.fit('kernel', rest, { ...options, C: Number(C), bandwidth: Number(bandwidth) });
      const residual = data.numbers('z')[i] - cold.predict(data).quantiles[0][i];
      total += residual * (residual < 0 ? -0.7 : 0.3);
    }
    expect(loss).toBeCloseTo(total / 15, 6);
  }
  const [{ C, bandwidth }] = rows.toSorted((a, b) => Number(a.loss) - Number(b.loss));
  expect(tuned.statistics[0]).toMatchObject({ C, bandwidth });
});

it('searches γ, and saves an infinite one', async () => {
  const tuned = await fit({ tau: [0.1, 0.9], gamma: [0, Infinity], folds: 3 });
  // The spread of these data changes too much for parallel curves.
  expect(tl.load(JSON.stringify(tuned)).statistics[0].gamma).toBe(Infinity);
});

it('splits an additive fit into parts that sum to it', async () => {
  const model = await tl.fit('kernel', topo, {
    formula: 'z ~ x + y',
    additive: true,
    decreasing: 'y',
    C: 10,
    bandwidth: 1,
  });
  const { quantiles, columns } = model.predict(topo, { components: true });
  const [x, y] = ['x@0.5', 'y@0.5'].map((name) => columns.numbers(name));
  close(
    quantiles[0],
    x.map((value, i) => value + y[i] + model.coefficients[0].estimate!),
    1e-8,
  );
});

it('fits an extreme-value dependence function', async () => {
  const random = new Random(1);
  const t = Float64Array.from({ length: 41 }, (_, k) => k / 40);
  const floor = t.map((value) => Math.max(value, 1 - value));
  const constraints = [
    { data: { t: [0, 1] }, equal: 1 },
    { data: { t, floor }, lower: 'floor' },
  ];
  const data = { t, a: floor.map((value) => value - 0.05 + 0.1 * random.normal()) };
  const model = await tl.fit('kernel', data, { formula: 'a ~ t', C: 10, bandwidth: 1, convex: 't', constraints });
  const [a] = model.predict({ t }).quantiles;
  close([a[0], a[40]], [1, 1], 1e-7);
  expect(Math.min(...a.map((value, i) => value - floor[i]))).toBeGreaterThan(-1e-7);
  expect(Math.min(...a.slice(2).map((value, i) => value - 2 * a[i + 1] + a[i]))).toBeGreaterThan(-1e-6);
});

it('keeps order at the rows to be predicted', async () => {
  const [tau, points] = [[0.4, 0.5], { times: [-2.2, -1.5, -1, 2.6] }];
  expect(codes((await fit({ tau })).predict(points))).toEqual(['crossing']);
  const model = await fit({ tau, noncrossing: true, constraintPoints: points, constrainRows: false });
  expect(codes(model.predict(points))).toEqual([]);
});

it('gives one task the fit of the squared kernel matrix', async () => {
  const times = [...mcycle.numbers('times')];
  const rows = times.map((a) => times.map((b) => Math.exp(-5 * (a - b) ** 2)));
  const kernel = rows.map((a) => rows.map((b) => a.reduce((total, value, k) => total + value * b[k], 0)));
  const plain = await tl.fit('kernel', mcycle.with({ id: times.map((_, i) => i + 1) }), {
    formula: 'accel ~ id',
    kernel,
    C: 10,
  });
  expect((await fit({ penalty: 'multi-task', tau: 0.5 })).statistics[0].objective).toBeCloseTo(
    plain.statistics[0].objective!,
    6,
  );
});

it('reaches the same fit when few kernel rows can be kept', async () => {
  const random = new Random(1);
  const [x, y] = [0, 1].map(() => random.normals(new Float64Array(600)));
  const objectives = await Promise.all(
    [1, 400].map(
      async (cacheSize) =>
        (await tl.fit('kernel', { x, y }, { formula: 'y ~ x', C: 1, bandwidth: 0.2, solver: 'smo', cacheSize }))
          .statistics[0].objective!,
    ),
  );
  expect(objectives[0]).toBeCloseTo(objectives[1], 6);
});

it('warns of an unfinished fit, of a cost beyond rounding, and of a tube turned inside out', async () => {
  expect(codes(await fit({ maxIterations: 3 }))).toEqual(['not-converged']);
  expect(codes(await fit({ C: 1e13, bandwidth: 1 }))).toEqual(['not-converged']);
  const flat = { x: mcycle.numbers('times'), y: Array(133).fill(1) };
  expect(codes(await tl.fit('kernel-tube', flat, { formula: 'y ~ x', widthPenalty: 0.1 }))).toEqual(['negative-width']);
});

it('searches the same penalties whatever the units of the weights', async () => {
  const data = mcycle.take(Array.from({ length: 40 }, (_, k) => 3 * k));
  const tuned = async (weight) => {
    const weighted = data.with({ w: new Float64Array(40).fill(weight) });
    const options = { formula: 'accel ~ times', weights: 'w', bandwidth: 0.3, folds: 3, standardize: false };
    return Number((await tl.fit('kernel', weighted, options)).statistics[0].lambda);
  };
  expect((await tuned(3000)) / (await tuned(1))).toBeCloseTo(1, 9);
});

it('searches on a sample of many rows, says so, and still finds the curve', async () => {
  const random = new Random(1);
  const x = Float64Array.from({ length: 2400 }, () => random.uniform());
  const y = x.map((value) => Math.sin(6 * value) + 0.3 * random.normal());
  const fitted = await tl.fit('kernel', { x, y }, { formula: 'y ~ x', bandwidth: 1, folds: 2 });
  expect(fitted.warnings.map(({ code }) => code)).toContain('tuned-on-sample');
  const at = [0.2, 0.5, 0.8];
  const [found] = fitted.predict({ x: at }).quantiles;
  at.forEach((value, k) => expect(Math.abs(found[k] - Math.sin(6 * value))).toBeLessThan(0.06));
});

it.each([
  ['kernel', { C: 10, bandwidth: 'distance' }],
  ['kernel', { C: 10, bandwidth: 1, kernel: 'laplacian', additive: true, standardize: false }],
  ['kernel-tube', {}],
] as const)('%s with %o does not depend on the names of the levels', async (model, options) => {
  const random = new Random(1);
  const rows = Array.from({ length: 61 }, () => ({ x: random.normal(), k: Math.min(2, random.integer(4)) })).map(
    (row) => ({ ...row, y: row.x + row.k ** 2 + random.normal() }),
  );
  const predict = async (names) => {
    const data = rows.map((row) => ({ ...row, g: names[row.k] }));
    const fitted = await tl.untyped.fit(model, data, { formula: 'y ~ x + g', ...options });
    return tl.load(JSON.stringify(fitted)).predict(data).quantiles[0];
  };
  close(await predict('abc'), await predict('zmd'), 1e-6);
});

it('fits many rows at a low rank after an automatic search, and recovers the curve', async () => {
  const random = new Random(1);
  const x = Float64Array.from({ length: 31_000 }, () => 4 * random.uniform());
  const y = x.map((value) => Math.sin(value) + 0.5 * random.normal());
  const fitted = await tl.fit('kernel', { x, y }, { formula: 'y ~ x', bandwidth: 'distance' });
  expect(fitted.statistics[0].traceOmitted).toBeLessThan(1e-3);
  // The standard error of a local median of a fifth of these rows is 0.008.
  close(fitted.predict({ x: [1, 2, 3] }).quantiles[0], [1, 2, 3].map(Math.sin), 0.03);
});

it("fits Wu and Liu's sequence: each level is the single fit that is bounded by the last", async () => {
  const tau = [0.4, 0.5, 0.55, 0.6];
  const gap = 0.01;
  const found = (await fit({ tau, method: 'liu-wu', gap })).predict(mcycle).quantiles;
  const single = async (level, side, bound) => {
    const constraints = side && [{ data: mcycle.with({ bound }), [side]: 'bound' }];
    return (await fit({ tau: level, constraints })).predict(mcycle).quantiles[0];
  };
  const moved = (values, by) => values.map((value) => value + by);
  close(found[1], await single(0.5), 1e-4);
  close(found[0], await single(0.4, 'upper', moved(found[1], -gap)), 1e-4);
  close(found[3], await single(0.6, 'lower', moved(found[2], gap)), 1e-4);
  // The order binds: the free fit at 0.6 would not clear the curve under it.
  expect((await single(0.6)).some((value, i) => value < found[2][i])).toBe(true);
  expect(Math.min(...found[3].map((value, i) => value - found[2][i]))).toBeCloseTo(gap, 6);
});

it('starts that sequence where it is told to, tunes it, and refuses it in a joint fit', async () => {
  const options = { tau: [0.4, 0.5], method: 'liu-wu' };
  const [first] = (await fit({ ...options, startLevel: 0.4 })).predict(mcycle).quantiles;
  close(first, (await fit({ tau: 0.4 })).predict(mcycle).quantiles[0], 1e-4);
  const tuned = await fit({ ...options, C: [0.001, 10], folds: 2 });
  expect(tuned.statistics.map(({ C }) => C)).toEqual([10, 10]);
  await expect(fit({ ...options, startLevel: 0.3 })).rejects.toThrow(/one of the levels, such as 0.4/);
  await expect(fit({ ...options, joint: true })).rejects.toThrow(/one level at a time/);
});
