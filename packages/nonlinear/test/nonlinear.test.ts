import { createRuntime } from '@tauline/core';
import { parseExpression } from '@tauline/core/internal';
import { margins } from '@tauline/inference';
import { linear } from '@tauline/linear';
import { nonlinear } from '@tauline/nonlinear';
import { column, Random, range } from '@tauline/numeric';
import { describe, expect, it } from 'vitest';
import { readData, readReference } from '../../../tools/test/data';
import { near } from '../../../tools/test/near';
import { readCurve } from '../src/curve';
import { Evaluator } from '../src/evaluator';

const tl = createRuntime().use(nonlinear).use(linear);
const orange = readData('orange');
const reference = readReference('quantreg').nonlinear;
const logistic = 'circumference ~ A / (1 + exp((m - age) / s))';
const start = { A: 190, m: 700, s: 350 };
const fit = (formula, more = {}, data = orange) => tl.fit('nonlinear', data, { formula, ...more });
const field = (rows, name) => rows.map((row) => row[name]);

describe('the fit', () => {
  it("reaches nlrq's median curve of the orange trees, and the kernel errors of its linearisation", async () => {
    const { coefficients, statistics } = await fit(logistic, { start, inference: 'kernel' });
    near(statistics[0].objective, 304.75089, 0, 5e-6);
    near(field(coefficients, 'estimate'), [202.8, 815.194, 398.183], 0, 5e-4);
    near(field(coefficients, 'stdError'), reference.kernelErrors, 1e-5);
  });

  it.each(reference.orange)("has a loss no higher than nlrq's at $tau", async ({ tau, loss }) => {
    const [row] = (await fit(logistic, { start, tau, inference: 'none' })).statistics;
    expect(row.converged).toBe(true);
    expect(row.objective).toBeLessThanOrEqual(loss * (1 + 1e-9));
  });

  it.each([{ inference: 'nid' }, { inference: 'bounded' }, { inference: 'kernel', cluster: 'id' }])(
    'is the linear fit when the curve is a line, with %o',
    async (more) => {
      const engel = readData('engel').with({ id: range(235).map((i) => i % 47) });
      const options = { tau: [0.25, 0.75], ...more };
      const line = await tl.fit('linear', engel, { formula: 'foodexp ~ income', ...options });
      const curve = await fit('foodexp ~ a + b * income', { start: { a: 0, b: 0 }, ...options }, engel);
      for (const name of ['estimate', 'stdError'])
        near(field(curve.coefficients, name), field(line.coefficients, name), 1e-7);
      const [ours, theirs] = [curve, line].map((each) => each.predict({ income: [900] }, { interval: true }).columns);
      near(ours.numbers('upper0.75'), theirs.numbers('upper0.75'), 1e-7);
      near(field(margins(curve, engel), 'stdError'), field(margins(line, engel), 'stdError'), 1e-6);
    },
  );

  it.each([
    ['SSlogis(x, a, b, c)', (x) => 5 / (1 + Math.exp((x - 12) / 3)), [5, 12, -3]],
    ['SSfpl(x, a, b, c, d)', (x) => 2 + 5 / (1 + Math.exp((9 - x) / 2)), [2, 7, 9, 2]],
    ['SSgompertz(x, a, b, c)', (x) => 40 * Math.exp(-3 * 0.8 ** x), [40, 3, 0.8]],
    ['SSmicmen(x, a, b)', (x) => (200 * x) / (4 + x), [200, 4]],
    ['SSasymp(x, a, b, c)', (x) => 3 + 7 * Math.exp(-x / 5), [3, 10, Math.log(0.2)]],
  ])('%s starts itself, and passes over outliers', async (curve, truth, parameters) => {
    const data = range(30).map((k) => ({ x: k + 1, y: truth(k + 1) * (k % 10 === 4 ? 1.5 : 1) }));
    near(field((await fit(`y ~ ${curve}`, { inference: 'none' }, data)).coefficients, 'estimate'), parameters, 1e-7);
  });

  it('steps back from where the curve is not finite', async () => {
    const data = range(40).map((k) => ({ x: k + 1, y: 3 * Math.log(k + 1 - 0.9) }));
    const found = await fit('y ~ a * log(x - b)', { start: { a: 1, b: -20 }, inference: 'none' }, data);
    near(field(found.coefficients, 'estimate'), [3, 0.9], 1e-8);
    const outside = found.predict({ x: [0, 5] });
    expect(outside.quantiles[0][0]).toBeNaN();
    expect(outside.warnings[0].message).toMatch(/not finite in 1 row/);
  });

  it('does not step over a pole of the curve', async () => {
    const random = new Random(3);
    for (let run = 0; run < 20; run++) {
      const x = range(300).map(() => 0.2 + 6 * random.uniform());
      const data = { x, y: x.map((value) => ((10 + random.normal()) * value) / (1 + value)) };
      const found = await fit('y ~ a * x / (b + x)', { start: { a: 5, b: 2 }, tau: 0.9, inference: 'none' }, data);
      near(found.coefficient('b').estimate, 1, 0.4);
    }
  });

  it('leaves a local minimum with several starts', async () => {
    const random = new Random(1);
    const data = range(60).map((k) => ({ x: k / 10, y: Math.sin((3 * k) / 10) + random.normal() / 20 }));
    const options = { start: { w: 1.5 }, inference: 'none' };
    expect((await fit('y ~ sin(w * x)', options, data)).coefficients[0].estimate).toBeLessThan(2);
    near((await fit('y ~ sin(w * x)', { ...options, starts: 30 }, data)).coefficients[0].estimate, 3, 0.01);
  });
});

it.each([
  'a^x + x^b - a / b',
  'ifelse(x < a, b * x, log(x - a + b))',
  'pmax(x - a, 0) * pmin(b, x) + abs(-a)',
  ...'sqrt exp expm1 log1p log2 log10 sin cos tan atan sinh cosh tanh plogis pnorm dnorm'
    .split(' ')
    .map((name) => `${name}(a * x / b)`),
])('the derivatives of %s are its difference quotients', (text) => {
  const evaluator = new Evaluator(readCurve(parseExpression(text), ['a', 'b']), [Float64Array.of(0.2, 0.9, 1.6)], 3);
  const theta = Float64Array.of(0.7, 1.3);
  for (const j of [0, 1]) {
    const [above, below] = [1e-6, -1e-6].map((step) => evaluator.values(theta.with(j, theta[j] + step)));
    near(
      column(evaluator.jacobian(theta), j),
      above.map((value, i) => (value - below[i]) / 2e-6),
      1e-6,
      1e-8,
    );
  }
});

describe('a mistake names its cause', () => {
  it.each([
    [logistic, undefined, 'bad-start', /no starting values.*\{"A":1,"m":1,"s":1\}/],
    [logistic, { A: 190, m: 700 }, 'unknown-column', /"s" is neither a column nor a parameter/],
    [logistic, { ...start, k: 1 }, 'bad-start', /"k", which is not on the right/],
    [logistic, { ...start, A: 0 }, 'bad-start', /does not change with "m", "s"/],
    [logistic, { A: 1, m: 1, s: 1 }, 'bad-start', /A = 1, m = 1, s = 1.*does not change with "m", "s"/],
    [logistic, [190, 700, 350], 'bad-option', /must give each parameter a number/],
    ['circumference ~ a * log(age - b)', { a: 1, b: 200 }, 'bad-start', /not finite in row 1\./],
    ['circumference ~ a * sqrt(age - b)', { a: 1, b: 118 }, 'bad-start', /derivative by "b" is not finite in row 1\./],
    ['circumference ~ a * b * age', { a: 1, b: 1 }, 'bad-start', /"b" has the same effect as one in "a"/],
    ['circumference ~ floor(a * age)', { a: 1 }, 'bad-formula', /"floor" cannot be applied to a parameter/],
    ['circumference ~ SSlogis(age, a, b)', undefined, 'bad-formula', /SSlogis\(x, Asym, xmid, scal\)/],
  ])('%s from %o', async (formula, given, code, message) => {
    await expect(fit(formula, { start: given })).rejects.toMatchObject({
      code,
      message: expect.stringMatching(message),
    });
  });

  it('warns when the steps run out', async () => {
    const { warnings, statistics } = await fit(logistic, { start, maxIterations: 1, inference: 'none' });
    expect(field(warnings, 'code')).toEqual(['not-converged']);
    expect(statistics[0].converged).toBe(false);
  });
});
