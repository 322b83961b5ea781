import { Random } from '@tauline/numeric';
import { expect, it } from 'vitest';
import { codes, estimates, expectNear, panel, sparseSignal, tl } from './helpers';

const data: Record<string, Float64Array> = sparseSignal(new Random(1), 40, () => 0.2);
const select = (options, own: object = data) => tl.fit('empirical-bayes', own, { formula: 'y ~ .', ...options });
const terms = (fit) => fit.coefficients.slice(1).map(({ term }) => term);
const TRUE = ['x1', 'x2', 'x3', 'x4', 'x5'];

it.each([
  { startRule: 'marginal' },
  { startRule: 'blocks' },
  { startRule: 'lasso' },
  { startRule: 'correlation' },
  { startTerms: ['x1', 'x20'] },
  { search: 'randomized', starts: 3 },
])('finds the five true terms from %j', async (options) => {
  const fit = await select(options);
  expect(terms(fit)).toEqual(TRUE);
  expectNear(estimates(fit), [1, -3, 2, 2, -1, -2], 0.25);
  expectNear(fit.tables.selected.numbers('positive'), [0, 1, 1, 0, 0], 0.01);
});

it('keeps a locked-in term, and reports a locked-out one beside its twin', async () => {
  const fit = await select({ unpenalized: 'x9' }, { ...data, twin: data.x1.map((value, i) => value + data.x30[i]) });
  expect(terms(fit)).toEqual([...TRUE, 'x9']);
  expect(fit.tables.lockedOut.toRows()).toMatchObject([{ term: 'twin', beside: 'x1' }]);
});

it('doubts its intervals beside a weak term or a locked-out twin, and not otherwise', async () => {
  const clear = await select({});
  expect([...codes(clear), ...codes(clear.predict(data, { interval: true }))]).toEqual([]);
  const twin = data.x1.map((value, i) => value + data.x30[i]);
  expect(codes(await select({}, { ...data, twin }))).toContain('conditional-inference');
  expect(
    codes(
      await select(
        {},
        sparseSignal(new Random(1), 40, () => 1),
      ),
    ),
  ).toContain('conditional-inference');
});

it('selects nothing from noise', async () => {
  expect(terms(await select({ formula: 'x6 ~ . - y' }))).toEqual([]);
});

it('selects beside random effects', async () => {
  const random = new Random(1);
  const rows = panel(20, 6, () => {
    const u = random.normal();
    return () => {
      const [a, b, c, d] = random.normals(new Float64Array(4));
      return { a, b, c, d, y: u + 2 * b + 0.3 * random.normal() };
    };
  });
  const fit = await select({ formula: 'y ~ a + b + c + d + (1 | id)', startSize: 1, inference: 'none' }, rows);
  expect(terms(fit)).toEqual(['b']);
  expectNear([estimates(fit)[1]], [2], 0.15);
});

it('draws a graph with signed mutual edges, and cuts it around a focus', async () => {
  const random = new Random(1);
  const [a, c, ...noise] = Array.from({ length: 10 }, () => random.normals(new Float64Array(150)));
  const columns = {
    a,
    c,
    b: a.map((value) => value + random.normal()),
    d: c.map((value) => random.normal() - value),
    ...Object.fromEntries(noise.map((each, j) => [`n${j}`, each])),
  };
  const fit = await tl.fit('quantile-graph', columns, { tau: 0.5, focus: 'c', depth: 1 });
  const edges = fit.tables.edges.toRows();
  expect(edges.every(({ from, to }) => from === 'c' || to === 'c')).toBe(true);
  expect(edges.filter(({ mutual }) => mutual)).toMatchObject([
    { from: 'd', to: 'c', sign: -1, mutual: true },
    { from: 'c', to: 'd', sign: -1, mutual: true },
  ]);
});
