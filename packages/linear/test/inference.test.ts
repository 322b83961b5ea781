import { Random } from '@tauline/numeric';
import { expect, it } from 'vitest';
import { readData } from '../../../tools/test/data';
import { codes, field, fit, near, table, tl } from './helpers';

const engel = readData('engel');
const normal = table(300, (random, i) => {
  const x = random.normal();
  const z = random.normal();
  return { x, z, a: 'pq'[i % 2], b: 'uvw'[i % 3], y: x + random.normal(), unit: i % 30, w: 1 + (i % 4) };
});
const methods = [
  ...['rank', 'iid', 'nid', 'kernel', 'mcmb'].map((inference) => ({ inference })),
  ...['pairs', 'multiplier', 'residual', 'heqf', 'parzen'].map((scheme) => ({ scheme })),
];
const width = ({ coefficients }) => coefficients.map(({ lower, upper }) => upper - lower);

it.each(methods)('is near the asymptotic width, and scales with tiny and huge units: %o', async (method) => {
  const [plain, tiny, huge] = await Promise.all(
    [1, 1e-8, 1e8].map((unit) => fit(normal, `I(y * ${unit}) ~ x`, { ...method, replicates: 60 })),
  );
  near(width(plain), new Array(2).fill(2 * 1.96 * Math.sqrt(Math.PI / 2 / 300)), 0.5);
  near(
    width(tiny),
    width(plain).map((value) => value * 1e-8),
    1e-7,
  );
  near(
    width(huge),
    width(plain).map((value) => value * 1e8),
    1e-7,
  );
});

it.each(methods)('gives coefficients and a reason when rows are too few or the fit is perfect: %o', async (method) => {
  const few = await fit({ x: [1, 2, 4], y: [1, 3, 4] }, 'y ~ x', method);
  expect(few.coefficients[1]).toMatchObject({ estimate: 1, lower: null });
  expect(few.warnings.at(-1).message).toMatch(/3 rows are too few/);
  const perfect = await fit(
    table(40, (_, x) => ({ x, y: 1 + x / 3 })),
    'y ~ x',
    method,
  );
  expect(codes(perfect).join()).toMatch(/inference/);
});

it('is unmoved by a large offset in a covariate', async () => {
  for (const inference of ['rank', 'nid']) {
    const [plain, far] = await Promise.all(
      ['x', 'I(x + 1e7)'].map((term) => fit(normal, `y ~ ${term}`, { inference })),
    );
    near(width(far)[1], width(plain)[1], 1e-5);
  }
});

it('takes 1,000 draws of tied data', async () => {
  const data = table(60, (random) => ({ y: random.integer(3), a: random.integer(2), b: random.integer(2) }));
  const result = await fit(data, 'y ~ a + b', { inference: 'bootstrap', replicates: 1000 });
  expect(Math.min(...field(result, 'stdError'))).toBeGreaterThan(0);
  expect(codes(result)).not.toContain('lost-draws');
});

it('counts the draws that lose a lone level', async () => {
  const data = normal.map((row, i) => ({ ...row, b: i === 7 ? 'lone' : row.b }));
  const { warnings, coefficients } = await fit(data, 'y ~ a + b', { inference: 'bootstrap' });
  const lost = Number(/Lost (\d+) of 200/.exec(warnings.find(({ code }) => code === 'lost-draws').message)[1]);
  near(lost, 200 / Math.E, 0, 21);
  // The lone level is the reference, so only the slope keeps its error.
  expect(coefficients.filter(({ stdError }) => !stdError).map(({ term }) => term)).toEqual([
    '(Intercept)',
    'b[u]',
    'b[v]',
    'b[w]',
  ]);
  expect(codes(await fit(data, 'y ~ a + b', { scheme: 'multiplier', replicates: 20 }))).not.toContain('lost-draws');
});

it('is not fooled by repeated rows when they are clustered', async () => {
  const once = normal.slice(0, 80).map((row, unit) => ({ ...row, unit }));
  const [single, repeated] = await Promise.all(
    [once, [...once, ...once, ...once]].map((data) => fit(data, 'y ~ x', { cluster: 'unit', tau: 0.41 })),
  );
  near(field(repeated, 'stdError'), field(single, 'stdError'), 1e-9);
  await expect(fit(once, 'y ~ x', { cluster: 'unit', inference: 'iid' })).rejects.toThrow(
    /"cluster" needs "bootstrap"/,
  );
});

it.each<object[]>([
  [{ level: 0.8 }],
  [{ rankErrors: 'nid' }],
  [{ conventions: 'sas' }],
  [{ referenceLevel: 'last' }],
  [{ grid: 3 }],
  [{ aliasTolerance: 0.999 }],
  [{ process: true }],
  [{ history: true }],
  [{ weights: 'w' }],
  [{ gridLower: 0.3 }, { grid: 3 }],
  [{ gridUpper: 0.6 }, { grid: 3 }],
  [{ bandwidth: 'bofinger' }, { inference: 'kernel' }],
  [{ sparsity: 'quotient' }, { inference: 'iid' }],
  [{ replicates: 6 }, { scheme: 'pairs', replicates: 5 }],
  [{ seed: 9 }, { scheme: 'pairs', replicates: 5 }],
  ...[
    { outlierCutoff: 1 },
    { outlierScale: 9 },
    { leverageLevel: 0.5 },
    { leverageCutoff: 1 },
    { leverageSubset: 58 },
  ].map((option) => [option, { show: 'diagnostics' }]),
])('does not ignore %o', async (option, base = {}) => {
  const outputs = async (more) => {
    const { coefficients, statistics, tables } = await fit(normal.slice(0, 60), 'y ~ x + b', { ...base, ...more });
    return JSON.stringify([coefficients, statistics, tables]);
  };
  expect(await outputs(option)).not.toBe(await outputs({}));
});

it('has Wald tests and linear functions that agree with the t tests', async () => {
  const options = {
    inference: 'nid',
    test: 'x; both: x + z',
    estimate: 'x; half: (x + 3 * z) / 2 - z * 1.5; x > 0; z',
  };
  const { coefficients, tables } = await fit(normal, 'y ~ x + z', options);
  const [{ estimate, statistic }, z] = coefficients.slice(1);
  near(field(tables.tests, 'statistic')[0], statistic ** 2, 1e-10);
  near(field(tables.functions, 'estimate'), [estimate, estimate / 2, estimate, z.estimate], 1e-10);
  near(field(tables.functions, 'pValue')[2], coefficients[1].pValue / 2, 1e-8);
  near(field(tables.functionsJoint, 'statistic'), field(tables.tests, 'statistic')[1], 1e-8);
  await expect(fit(normal, 'y ~ x', { test: 'xx' })).rejects.toThrow(/no term "xx"/);
  await expect(fit(normal, 'y ~ x', { estimate: 'x * x' })).rejects.toThrow(/must be linear/);
});

it('orders the multiplicity adjustments as theory does', async () => {
  const run = async (adjust, stepDown = false) =>
    (await fit(normal, 'y ~ x + z + a', { inference: 'kernel', estimate: 'z; a[q]; x = 1', adjust, stepDown })).tables
      .functions;
  const [bonferroni, sidak, scheffe, simulated, holm] = await Promise.all([
    run('bonferroni'),
    run('sidak'),
    run('scheffe'),
    run('simulate'),
    run('bonferroni', true),
  ]);
  const raw = field(sidak, 'pValue');
  near(
    field(sidak, 'adjustedPValue'),
    raw.map((p) => 1 - (1 - p) ** 3),
    1e-10,
  );
  near(field(simulated, 'adjustedPValue'), field(sidak, 'adjustedPValue'), 0, 0.02);
  const [least, middle, most] = raw.toSorted();
  near(Math.max(...field(holm, 'adjustedPValue')), Math.min(1, Math.max(3 * least, 2 * middle, most)), 1e-10);
  const uppers = [sidak, bonferroni, scheffe].map((each) => field(each, 'upper')[0]);
  expect(uppers).toEqual(uppers.toSorted((a, b) => a - b));
});

it('averages a factor effect over its interactions, and flags what cannot be estimated', async () => {
  const result = await fit(normal, 'y ~ a * b', { estimate: 'a[q]', fillIn: true, exponentiate: true });
  const [cells] = result.predict({ a: [...'pppqqq'], b: [...'uvwuvw'] }).quantiles;
  const gap = cells.reduce((total, value, k) => total + (k < 3 ? -value : value) / 3, 0);
  near(field(result.tables.functions, 'expEstimate'), Math.exp(gap), 1e-10);
  const aliased = await fit(normal, 'y ~ x + I(2 * x)', { estimate: 'x; x + 2 * I(2 * x)' });
  expect(field(aliased.tables.functions, 'estimate')).toEqual([null, aliased.coefficients[1].estimate]);
});

it('warns of crossing, and restarts from its own estimates', async () => {
  const first = await fit(normal.slice(0, 30), 'y ~ x + z + b', { grid: 19, inference: 'none', show: 'estimates' });
  expect(codes(first)).toContain('crossing');
  const again = await fit(normal.slice(0, 30), 'y ~ x + z + b', {
    grid: 19,
    inference: 'none',
    start: first.tables.estimates,
  });
  near(field(again.statistics, 'objective'), field(first.statistics, 'objective'), 1e-12);
});

it('has output tables that add up, and distances that give the hat values', async () => {
  const { rowTables, charts } = await fit(engel, 'foodexp ~ bs(income, 4)', { tau: [0.25, 0.75] });
  const long = rowTables.outputLong.toRows() as Record<string, number>[];
  near(
    long.map((row) => row.predicted + row.residual),
    field(long, 'foodexp'),
    1e-10,
  );
  expect(field(rowTables.output, 'splinePart0.75')).toEqual(field(long.slice(235), 'splinePart'));
  near(
    long.slice(235).reduce((total, row) => total + row.mahalanobis ** 2 / 234 + 1 / 235, 0),
    5,
    1e-9,
  );
  expect(Object.values(charts).map(({ marks }) => marks.length > 0)).toEqual(new Array(6).fill(true));
});

it('has smoothed standard errors on which the sandwich and the multipliers agree', async () => {
  const [sandwich, drawn] = await Promise.all(
    (['sandwich', 'bootstrap'] as const).map((inference) =>
      tl.fit('smoothed', normal, { formula: 'y ~ x', weights: 'w', bandwidth: 0.6, inference }),
    ),
  );
  near(field(drawn, 'stdError'), field(sandwich, 'stdError'), 0.2);
});

it.each<['scale' | 'reflect', 'gaussian' | 'triangular' | 'epanechnikov']>([
  ['scale', 'gaussian'],
  ['reflect', 'gaussian'],
  ['reflect', 'triangular'],
  ['scale', 'epanechnikov'],
])('keeps the mass of a density that it must %s, for the %s kernel and another model', async (boundary, kernel) => {
  const tau = Array.from({ length: 20 }, (_, k) => (k + 0.5) / 20);
  const base = await tl.fit('smoothed', engel, { formula: 'foodexp ~ income', tau, inference: 'none' });
  const result = await tl.fit('distribution', engel, {
    fit: base,
    show: 'train-pooled',
    lower: 400,
    upper: 600,
    boundary,
    kernel,
  });
  const heights = field(result.rowTables.densities, 'density');
  near(((heights.reduce((a, b) => a + b) - (heights[0] + heights[255]) / 2) * 200) / 255, 1, 1e-4);
});

it('compares the test rows with their own responses, whatever rows lack one', async () => {
  const options = { formula: 'foodexp ~ income' };
  const show = ['test-observed', 'test-pooled', 'test-average'];
  const known = engel.toRows().slice(0, 40);
  const unknown = known.map(({ income }) => ({ income: 3 * income, foodexp: null }));
  const tests = async (testData) => {
    const { tables } = await tl.fit('distribution', engel, { ...options, show, testData });
    return tables.mannWhitney.toRows().filter(({ against }) => against === 'test-observed');
  };
  const expected = await tests(known);
  expect(expected).toHaveLength(2);
  expect(await tests([...known, ...unknown])).toEqual(expected);
});

it('draws the same fits on a band of rows as on all of them', async () => {
  const data = table(6000, (random) => ({ x: random.exponential(), y: random.normal(), w: 1 + random.integer(3) }));
  const options = { tau: [0.1, 0.5], weights: 'w', inference: 'bootstrap', replicates: 25 };
  const [banded, whole] = await Promise.all(
    [true, false].map((preprocess) => fit(data, 'y ~ x', { ...options, preprocess })),
  );
  near(field(banded, 'stdError'), field(whole, 'stdError'), 1e-9);
});

it('keeps the smoothing bandwidth on the scale of the errors, with most rows tied or one far out', async () => {
  const random = new Random(1);
  const errors = Float64Array.from({ length: 2000 }, () => random.normal());
  const smooth = (y) => tl.fit('smoothed', { y }, { formula: 'y ~ 1', tau: 0.9 });
  const [plain, far, tied] = await Promise.all([
    smooth(errors),
    smooth(errors.map((value, i) => (i === 0 ? 1e12 : value))),
    smooth(errors.map((value, i) => (i % 10 < 7 ? 0 : value))),
  ]);
  for (const { statistics } of [far, tied])
    expect(Math.abs(statistics[0].bandwidth / plain.statistics[0].bandwidth - 1)).toBeLessThan(0.15);
  expect([far, tied].map(({ warnings }) => warnings.map(({ code }) => code))).toEqual([[], ['ties']]);
  // The level is the normal's 2/3 point, where the density is 0.3 × 0.3636.
  expect(Math.abs(tied.coefficients[0].stdError / (Math.sqrt(0.09 / 2000) / 0.1091) - 1)).toBeLessThan(0.25);
});
