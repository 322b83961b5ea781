import { pairedTests, quantileCoverage } from '@tauline/kernel';
import { Random } from '@tauline/numeric';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { hasExtraData, readData, readReference } from '../../../tools/test/data';
import { close, scaled, tl } from './fixtures';

const reference = readReference('kernel');
const mcycle = scaled(readData('mcycle'));
const fit = (more, data = mcycle) =>
  tl.fit('kernel', data, { formula: 'accel ~ times', C: 10, bandwidth: Math.sqrt(0.1), ...more });
const at = (model, times) => model.predict({ times }).quantiles.flatMap((values) => [...values]);
const objective = (model, expected, reach = 1e-6) => close([model.statistics[0].objective / expected], [1], reach);
const certified = (model) => model.statistics.forEach((row) => expect(row.gap).toBeLessThan(1e-6 * row.objective));
const tau = [0.1, 0.5, 0.9];

it('matches kernlab::kqr', async () => {
  for (const { name, response, fitted, ...options } of reference.kqr) {
    const data = scaled(readData(name));
    close((await fit({ formula: `${response} ~ .`, ...options }, data)).predict(data).quantiles[0], fitted, 1e-4);
  }
});

it.each(['smo', 'interior-point'])('%s solves the single and joint motorcycle problems', async (solver) => {
  const single = await fit({ tau, solver });
  close(
    single.statistics.map((row) => row.objective),
    [89.07958, 206.72748, 81.52733],
    1e-4,
  );
  close(
    single.coefficients.map((row) => row.estimate),
    [-0.04817, 0.36167, 0.67681],
    1e-4,
  );
  const joint = await fit({ tau, solver, gamma: 1 });
  objective(joint, 377.19454);
  close(at(joint, [0]), [-1.35172, -0.76692, -0.26642], 1e-4);
  objective(await fit({ tau, solver, gamma: 0 }), 433.16077);
  objective(await fit({ tau, solver, levelKernel: tau.map((a) => tau.map((b) => Number(a === b))) }), 377.33439);
  objective(await fit({ tau: [0.4, 0.5], solver, gamma: Infinity }), 411.2211);
  [single, joint, await fit({ tau, solver, C: 1e5 }), await fit({ tau, solver, C: 1e-5 })].forEach(certified);
});

it.each(['primal-dual', 'augmented-lagrangian'])('%s reaches three digits', async (solver) => {
  objective(await fit({ tau, solver, gamma: 1, maxIterations: 2e4 }), 377.19454, 1e-3);
});

it('keeps levels in order', async () => {
  const model = await fit({ tau: [0.4, 0.5], noncrossing: true });
  objective(model, 411.26081);
  close(
    model.coefficients.map((row) => row.estimate),
    [0.32239, 0.3566],
    1e-3,
  );
  expect(model.predict(mcycle).warnings).toEqual([]);
  certified(await fit({ tau, noncrossing: true, gamma: 1, constraintGrid: 30 }));
});

it.runIf(hasExtraData)('fits decreasing onion yields', async () => {
  const rows = readData('onions', { extra: true })
    .toRows()
    .filter(({ location }) => location === 0);
  objective(await fit({ formula: 'log(yield) ~ dens' }, rows), 30.08595);
  objective(await fit({ formula: 'log(yield) ~ dens', decreasing: 'dens' }, rows), 30.86938);
});

it('keeps the quantile property and the imposed shapes', async () => {
  const kernels = fc.constantFrom(
    { bandwidth: 0.8 },
    { bandwidth: 1, additive: true },
    { kernel: 'polynomial', bandwidth: undefined },
  );
  const property = fc.asyncProperty(
    fc.nat(),
    kernels,
    fc.constantFrom(0.1, 0.5, 0.83),
    fc.constantFrom(0.1, 10),
    async (seed, own, level, C) => {
      const random = new Random(seed);
      const [x, z, y] = [0, 1, 2].map(() => random.normals(new Float64Array(25)));
      const model = await fit(
        { formula: 'y ~ x + z', tau: level, C, increasing: 'x', concave: 'z', ...own },
        { x, z, y },
      );
      const moved = (dx, dz) => model.predict({ x: x.map((v) => v + dx), z: z.map((v) => v + dz) }).quantiles[0];
      const [here, left, right, down, up] = [
        moved(0, 0),
        moved(-1e-3, 0),
        moved(1e-3, 0),
        moved(0, -1e-2),
        moved(0, 1e-2),
      ];
      expect(Math.min(...right.map((value, i) => (value - left[i]) / 2e-3))).toBeGreaterThan(-1e-4);
      expect(Math.max(...here.map((value, i) => (up[i] - 2 * value + down[i]) / 1e-4))).toBeLessThan(1e-3);
      expect(model.statistics[0].below).toBeLessThanOrEqual(25 * level);
      expect(model.statistics[0].above).toBeLessThanOrEqual(25 * (1 - level));
      certified(model);
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 20 });
});

it('meets bounds, boundary values, observed slopes and differences', async () => {
  objective(await fit({ lower: -50 }), 206.72748);
  const bounded = await fit({ lower: -1, upper: 0.5, constraints: [{ data: { times: [0] }, equal: 0.2 }] });
  const values = at(bounded, mcycle.numbers('times'));
  close([Math.min(...values), Math.max(...values), ...at(bounded, [0])], [-1, 0.5, 0.2], 1e-6);
  const sloped = await fit({
    constraints: [{ data: { times: Array(40).fill(2), s: Array(40).fill(1) }, term: 'times', observed: 's' }],
  });
  close([at(sloped, [2.001])[0] - at(sloped, [1.999])[0]], [0.002], 1e-6);
  const steps = at(await fit({ kernel: 'laplacian', increasing: 'times', discrete: 'times' }), mcycle.numbers('times'));
  close(
    steps,
    steps.toSorted((a, b) => a - b),
    1e-7,
  );
});

it('tends to the linear fit', async () => {
  const engel = readData('engel');
  const semi = await fit(
    { formula: 'foodexp ~ income + log(income)', unpenalized: 'income', tau: 0.3, C: 1e-9 },
    engel,
  );
  close(
    semi.coefficients.map((row) => row.estimate),
    reference.rq,
    1e-4,
  );
  const line = await fit(
    { formula: 'foodexp ~ income', kernel: 'linear', bandwidth: undefined, tau: 0.3, C: 1e5 },
    engel,
  );
  close(line.predict({ income: [0] }).quantiles[0], reference.rq, 1e-3);
});

it('takes a function, a Gram matrix, λ and a short factor', async () => {
  const call = (a, b) => Math.exp(-5 * (a[0] - b[0]) ** 2);
  const times = [...mcycle.numbers('times')];
  const own = await fit({ kernel: call, bandwidth: undefined, C: undefined, lambda: 1 / 1330 });
  objective(own, 206.72748);
  close(tl.load(JSON.stringify(own)).predict({ times: [0] }, { kernel: call }).quantiles[0], [-0.71033], 1e-4);
  const numbered = mcycle.with({ id: times.map((_, i) => i + 1) });
  const gram = await fit(
    { formula: 'accel ~ id', kernel: times.map((a) => times.map((b) => call([a], [b]))), bandwidth: undefined },
    numbered,
  );
  close(gram.predict(numbered).quantiles[0], at(own, times), 1e-6);
  const short = await fit({ rank: 18 });
  expect(short.warnings.map(({ code }) => code)).toEqual(['approximate']);
  objective(short, 206.72748, 0.02);
});

it('fits sparse and multi-task penalties', async () => {
  const lasso = await fit({ penalty: 'lasso', C: 1 });
  certified(lasso);
  expect(lasso.statistics[0].centres).toBeLessThan(20);
  for (const penalty of ['l1-l0', 'student-t']) {
    const [early, late] = [await fit({ penalty, C: 1, maxIterations: 1 }), await fit({ penalty, C: 1 })];
    expect(late.statistics[0].objective).toBeLessThan(early.statistics[0].objective + 1e-9);
    expect(late.warnings).toEqual([]);
  }
  const [shared] = (await fit({ tau, penalty: 'multi-task', C: 1 })).statistics;
  expect(shared.gap).toBeLessThan(1e-4 * shared.objective);
});

it('corrects levels, and leaves at most a share ν outside a tube', async () => {
  const [row] = (await fit({ tau: 0.2, correctLevel: true })).statistics;
  expect(row.below + row.on).toBeLessThanOrEqual(0.2 * 133);
  expect(row.fittedLevel).toBeLessThan(0.2);
  const tube = await tl.fit('kernel-tube', mcycle, { formula: 'accel ~ times', nonNegativeOffset: true });
  certified(tube);
  expect(tube.statistics[0].below + tube.statistics[0].above).toBeLessThanOrEqual(0.2 * 133);
});

it.each([
  [{ lower: 1, upper: 0 }, 'contradict'],
  [{ kernel: 'laplacian', convex: 'times' }, 'derivatives'],
  [{ kernel: (a, b) => 1 + Math.abs(a[0] - b[0]), bandwidth: undefined }, 'semi-definite'],
  [{ increasing: 'time' }, 'Did you mean "times"'],
])('refuses %o', (options, message) => expect(fit(options)).rejects.toThrow(message));

it('refuses a size that needs a low rank', async () => {
  const times = new Random(1).normals(new Float64Array(40_000));
  await expect(fit({}, { times, accel: times })).rejects.toThrow('"rank"');
});

it('tests coverage and paired losses as R does', () => {
  const { a, b, t, signedRank } = reference.paired;
  const [paired, covered] = [pairedTests(a, b), quantileCoverage(a, b, 0.7, 0.2)];
  close(
    [paired.t, paired.signedRank, covered.pValue, covered.lowerRamp],
    [t, signedRank, reference.binomial, 2.5 / 8],
    1e-12,
  );
});
