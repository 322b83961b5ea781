import { createRuntime, Frame } from '@tauline/core';
import { contrast, covariance, margins } from '@tauline/inference';
import { linear } from '@tauline/linear';
import { dot, mean, Random, range } from '@tauline/numeric';
import { penalized } from '@tauline/penalized';
import { bootstrap, resample } from '@tauline/resample';
import { describe, expect, it } from 'vitest';
import { barro, distance, estimates, selected, simulate } from './fixtures';

const tl = createRuntime().use(penalized).use(linear).use(resample).untyped;
const reopened = (fit) => tl.load(JSON.stringify(fit));
const codes = ({ warnings }) => warnings.map(({ code }) => code);
const formula = 'y ~ lgdp2 + Iy2';
const tau = [0.25, 0.75];
const gap = 'Iy2@0.75 - Iy2@0.25';

describe('the covariance of selected columns', () => {
  it.each([
    ['penalized', { lambda: 0, refit: true }],
    ['penalized', { lambda: 0, refit: true, penalty: 'across-levels', norm: 'l1' }],
    ['selection', { lambda: 1e-6, replicates: 2, inference: 'kernel' }],
    ['dantzig', { method: 'fused-adaptive-lasso', lambda: 0, pilotLambda: 0, refit: true }],
  ])("is Powell's across levels when all are selected: %s %j", async (model, options) => {
    const plain = await tl.fit('linear', barro, { formula, tau, inference: 'kernel' });
    const fit = reopened(await tl.fit(model, barro, { formula, tau, ...options }));
    expect(distance(covariance(fit).matrix.data, covariance(plain).matrix.data)).toBeLessThan(1e-10);
    const errors = (each) => margins(each, barro).map(({ stdError }) => stdError);
    expect(distance(errors(fit), errors(plain))).toBeLessThan(1e-8);
  });

  it("is by default linear's bounded sandwich when selection keeps every column", async () => {
    const plain = await tl.fit('linear', barro, { formula, tau, inference: 'bounded' });
    const fit = await tl.fit('selection', barro, { formula, tau, lambda: 1e-6, replicates: 2 });
    expect(distance(covariance(fit).matrix.data, covariance(plain).matrix.data)).toBeLessThan(1e-10);
  });

  it('links levels that have different columns', async () => {
    const options = { formula: 'y ~ Iy2', tau, lambda: 1e-3, levelFactors: [1, 1e4], refit: true, inference: 'iid' };
    const fit = await tl.fit('penalized', barro, options);
    const { parameters, matrix } = covariance(fit);
    expect(parameters.map(({ term }) => term)).toEqual(['(Intercept)', 'Iy2', '(Intercept)']);
    // With a centred covariate, the intercepts have a Brownian bridge's correlation, and the slope has none with them.
    const at = (j, l) => matrix.data[3 * j + l];
    expect(at(0, 2) / Math.sqrt(at(0, 0) * at(2, 2))).toBeCloseTo(1 / 3, 10);
    expect(at(1, 2)).toBeCloseTo(0, 10);
    const prediction = fit.predict({ Iy2: [3] }, { interval: true });
    expect(prediction.columns.numbers('stdError0.75')[0]).toBeCloseTo(Math.sqrt(at(2, 2)), 10);
    expect(codes(prediction)).toContain('conditional-inference');
    expect(() => fit.predict({ Iy2: [3] }, { interval: true, lambda: 1e-3 })).toThrow('has no intervals');
  });

  it('has a margin of 0 for each unselected variable, and none for one that the formula takes out', async () => {
    const fit = await tl.fit('penalized', barro, { formula: 'y ~ . - pol2', lambda: 0.1, refit: true });
    const rows = margins(fit, barro);
    expect(rows.map(({ term }) => term)).toEqual(fit.coefficients.slice(1).map(({ term }) => term));
    expect(rows.filter(({ estimate }) => estimate !== 0).map(({ term }) => term)).toEqual(selected(fit));
    expect(codes(rows)).toEqual(['conditional-inference', 'no-inference']);
  });

  it('gives a response and its double errors that cancel', async () => {
    const data = barro.with({ z: barro.numbers('y').map((y, i) => 2 * y + 1e-6 * Math.sin(i)) });
    const options = { formula, tau, responses: 'z', penalty: 'across-levels', lambda: 1e-3, refit: true };
    const fit = await tl.fit('penalized', data, options);
    const [row] = contrast(fit, '`z:Iy2`@0.25 - 2 * Iy2@0.25');
    // Only the rows on the planes, whose signs are rounding error, can tell the two apart.
    expect(row.stdError).toBeLessThan(0.7 * fit.coefficient('Iy2', 0.25).stdError!);
  });

  it('is hardly changed by copying each subject of a composition, and keeps the zero sum', async () => {
    const data = barro.with({ id: range(barro.rowCount) });
    const options = { formula: 'y ~ lgdp2 + Iy2 + gcony2', tau, transform: 'none', lambda: 0, adaptiveWeights: 'none' };
    const fit = (rows, more = {}) => tl.fit('globally-adaptive', rows, { ...options, ...more });
    const once = await fit(data);
    const twice = await fit(Frame.concat([data, data]), { cluster: 'id' });
    // Only the bandwidth differs. Copies that counted as new subjects would give 0.71.
    const ratio = contrast(twice, gap)[0].stdError! / contrast(once, gap)[0].stdError!;
    expect(Math.abs(ratio - 1)).toBeLessThan(0.1);
    expect(contrast(once, 'lgdp2 + Iy2 + gcony2')[0].stdError ?? 0).toBeLessThan(1e-8);
  });

  it("gives a logistic group's mean the binomial standard error", async () => {
    const data = { y: [1, 1, 1, 0, 1, 0, 0, 0, 0, 1], g: [...'aaaabbbbbb'] };
    const options = { formula: 'y ~ g', family: 'logistic', penalty: 'lasso', lambda: 0, inference: 'oracle' };
    const { columns } = reopened(await tl.fit('penalized-glm', data, options)).predict(
      { g: ['a'] },
      { interval: true },
    );
    expect(columns.numbers('meanStdError')[0]).toBeCloseTo(Math.sqrt((0.75 * 0.25) / 4), 6);
  });

  it("gives dantzig's option the figures of the same contrast in words", async () => {
    const parts = [
      { term: 'Iy2', tau: 0.75, weight: 1 },
      { term: 'lgdp2', tau: 0.25, weight: -2 },
    ];
    const options = { formula, tau, slack: 0, pilotLambda: 0.01, refit: true, contrasts: { mine: parts } };
    const fit = await tl.fit('dantzig', barro, options);
    const { matrix } = covariance(fit);
    const weights = [0, -2, 0, 0, 0, 1];
    const variance = dot(
      matrix.data,
      weights.flatMap((a) => weights.map((b) => a * b)),
    );
    expect(fit.tables.contrasts.toRows()).toEqual(contrast(fit, 'mine: Iy2@0.75 - 2 * lgdp2@0.25'));
    expect(fit.tables.contrasts.numbers('stdError')[0]).toBeCloseTo(Math.sqrt(variance), 10);
  });

  it('gives way to a bootstrap, which selects again in each draw', async () => {
    const { fit } = await bootstrap(tl, 'penalized', barro, { formula, lambda: 0.05 }, { replicates: 10 });
    const prediction = fit.predict({ lgdp2: [0], Iy2: [0] }, { interval: true });
    expect(prediction.columns.numbers('stdError0.5')[0]).toBeCloseTo(fit.coefficients[0].stdError!, 10);
    expect(prediction.warnings).toEqual([]);
  });
});

describe('cross-validation', () => {
  const data = Frame.from(simulate(new Random(2), 40, 25, [2]));
  const copies = Frame.concat([data, data, data]);

  it.each([
    ['penalized', { pathLength: 8 }],
    ['penalized-glm', { penalty: 'lasso', pathLength: 8 }],
    ['lasso-path', { loss: 'squared' }],
  ])('keeps the copies of a row in one fold: %s', async (model, more) => {
    const options = { formula: 'y ~ .', folds: 4, ...more };
    const fit = await tl.fit(model, copies, options);
    const ids = range(copies.rowCount).map((i) => i % data.rowCount);
    const clustered = await tl.fit(model, copies.with({ id: ids }), { ...options, cluster: 'id' });
    expect(estimates(fit)).toEqual(estimates(clustered));
    expect(selected(fit).length).toBeLessThan(20);
  });
});

describe('options', () => {
  it('go by their released names too', async () => {
    const adaptive = { formula, penalty: 'adaptive-lasso', lambda: 0.05 };
    const fit = (options) => tl.fit('penalized', barro, { ...adaptive, ...options }).then(estimates);
    expect(await fit({ gamma: 3 })).toEqual(await fit({ adaptivePower: 3 }));
    const global = { formula, tau: 0.5, transform: 'none', lambda: 1 };
    for (const name of ['testData', 'validation']) {
      const { tables, statistics } = await tl.fit('globally-adaptive', barro, { ...global, [name]: barro });
      expect(mean(tables.validation.numbers('predictionError'))).toBeCloseTo(Number(statistics[0].loss) / 161, 10);
    }
  });

  it.each([
    ['penalized', { lambda: 0.1, folds: 3 }],
    ['penalized', { lambda: 0.1, adaptivePower: 2 }],
    ['penalized-glm', { penalty: 'lasso', lambda: 0.1, pilot: 'ridge' }],
    ['lasso-path', { loss: 'squared', lambda: 0.1, folds: 3 }],
    ['dantzig', { tau, slack: 0.1, pilotLambda: 0.1, inference: 'iid' }],
  ])('are warned of when they have no effect: %s %j', async (model, options) => {
    expect(codes(await tl.fit(model, barro, { formula, ...options }))).toContain('unused-option');
  });
});
