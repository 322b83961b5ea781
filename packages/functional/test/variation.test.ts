import { createRuntime, Frame } from '@tauline/core';
import { functional } from '@tauline/functional';
import { linear } from '@tauline/linear';
import { Random, range } from '@tauline/numeric';
import { describe, expect, it } from 'vitest';
import { readData, readReference } from '../../../tools/test/data';
import { near } from '../../../tools/test/near';
import { fitExactly } from '../src/variation/exchange';
import { Programme } from '../src/variation/programme';
import { readSample } from '../src/variation/terms';

const tl = createRuntime().use(functional).use(linear);
const reference = readReference('quantreg').variation;
const mammals = readData('mammals');
const cobar = readData('cobar-ore');
const air = readData('airquality');
const fit = (data, formula, more = {}) => tl.fit('total-variation', data, { formula, ...more });
const objective = async (data, formula, more) =>
  (await fit(data, formula, { inference: 'none', ...more })).statistics[0].objective;

describe('against rqss', () => {
  it.each(Object.keys(reference.mammals))('the shape %s has its penalised loss', async (shape) => {
    const speeds = `log(speed) ~ qss(log(weight), constraint = "${shape}")`;
    near(await objective(mammals, speeds, { tau: 0.9 }), reference.mammals[shape], 1e-6);
    const wavy = `y ~ qss(x, constraint = "${shape}", lambda = 0.5)`;
    near(await objective(reference.wavy.data, wavy, { tau: 0.3 }), reference.wavy.objectives[shape], 1e-6);
  });

  it('fits two shaped terms beside a linear one', async () => {
    const formula =
      'Ozone ~ Solar.R + qss(Temp, constraint = "I", lambda = 3) + qss(Wind, constraint = "VD", lambda = 3)';
    const { statistics, coefficients, tables, rowsUsed } = await fit(air, formula);
    expect(rowsUsed).toBe(111);
    expect(coefficients.map(({ term }) => term)).toEqual(['(Intercept)', 'Solar.R']);
    near(statistics[0].objective, 620.5115, 0, 5e-5);
    near(coefficients[1].estimate, reference.ozone.solar, 1e-5);
    const penalty = tables.smooths
      .toRows()
      .reduce((total, { lambda, variation }) => total + (lambda * variation) / 2, 0);
    near(statistics[0].loss + penalty, statistics[0].objective, 1e-10);
  });

  it('penalises the slopes themselves with Dorder = 0', async () => {
    const options = { subset: '!is.na(Solar.R)' };
    near(await objective(air, 'Ozone ~ qss(Temp, Dorder = 0, lambda = 3)', options), reference.slopesOnly, 1e-7);
  });

  it('fits a triogram, free or convex', async () => {
    near(await objective(cobar, 'z ~ qss(cbind(x, y), lambda = 0.2)'), 48.09237, 0, 5e-6);
    near(
      await objective(cobar, 'z ~ qss(cbind(x, y), lambda = 0.2, constraint = "V")'),
      reference.convexSurface.objective,
      1e-6,
    );
  });
});

describe('the exchange of knots', () => {
  const cases = ['N', 'I', 'D', 'V', 'CI', 'VD'].flatMap((shape) => [0, 0.02, 2].map((lambda) => [shape, lambda]));
  it.each(cases)('ends at the optimum on all knots, for %s with lambda %d', async (shape, lambda) => {
    const random = new Random(7);
    const rows = range(160).map(() => ({
      x: 3 * random.exponential(),
      u: random.uniform(),
      w: 0.5 + random.uniform(),
    }));
    const data = Frame.from(
      rows.map((row) => ({ ...row, y: Math.round(2 * Math.sin(row.x) + row.u + random.normal()) })),
    );
    const context = tl.runContext({});
    const sample = readSample(data, `y ~ qss(x, constraint = "${shape}") + qss(u, constraint = "I")`, 'w', context);
    const programme = new Programme(sample, tl.untyped);
    const setting = { tau: 0.7, lambdas: [lambda, 0.1] };
    const whole = programme.solve(
      sample.smooths.map(({ mesh }) => mesh),
      setting,
    );
    near((await fitExactly(programme, setting, context)).objective, whole.objective, 1e-7, 1e-9);
  });
});

it('settles quickly when thousands of tied rows lie on the fit', async () => {
  const random = new Random(1);
  const x = range(4000).map(() => 10 * random.uniform());
  const data = { x, y: x.map((value) => Math.round(Math.sin(value) + random.normal() / 2)) };
  const { statistics, warnings } = await fit(data, 'y ~ qss(x)');
  expect(statistics[0].df).toBeLessThan(100);
  expect(warnings.map(({ message }) => message).join()).toMatch(/ties leave the response no density/);
});

it.each(['N', 'C'])(
  'a large surface of the shape %s is an interior point at the optimum of the simplex',
  async (shape) => {
    const random = new Random(1);
    const rows = range(310).map(() => ({ u: random.uniform(), v: random.normal() }));
    const data = Frame.from(rows.map((row) => ({ ...row, z: Math.sin(3 * row.u) - row.v ** 2 + random.normal() })));
    const sample = readSample(data, `z ~ qss(cbind(u, v), constraint = "${shape}")`, undefined, tl.context());
    const exact = { openSolver: (matrices) => tl.openSolver(matrices) };
    const [interior, vertex] = [tl, exact].map((runtime) =>
      new Programme(sample, runtime).solve([sample.smooths[0].mesh], { tau: 0.5, lambdas: [0.3] }),
    );
    expect([interior.isVertex, vertex.isVertex]).toEqual([false, true]);
    near(interior.objective, vertex.objective, 1e-7);
  },
);

describe('the fit', () => {
  it('is the linear one under a large penalty', async () => {
    const [line] = (await tl.fit('linear', cobar, { formula: 'z ~ x + y' })).statistics;
    near(await objective(cobar, 'z ~ qss(x) + qss(y)', { lambda: 1e4 }), line.objective, 1e-8);
    near(await objective(cobar, 'z ~ qss(cbind(x, y))', { lambda: 1e4 }), line.objective, 1e-8);
  });

  it('finds a kink by the criterion, whatever the units', async () => {
    const random = new Random(1);
    const rows = range(300).map((k) => ({ x: k / 150 - 1, y: 3 * Math.abs(k / 150 - 1) + random.normal() / 4 }));
    const chosen = await fit(rows, 'y ~ qss(x)', { lambda: 'bic', inference: 'none' });
    near(chosen.predict({ x: [-0.8, 0, 0.8] }).quantiles, [2.4, 0, 2.4], 0, 0.15);
    expect(chosen.statistics[0].df).toBeLessThan(10);
    expect(chosen.statistics[0].bic).toBe(Math.min(...chosen.tables.tuning.numbers('bic')));
    const scaled = await fit(rows, 'y ~ qss(1000 * x)', { lambda: 'bic', inference: 'none' });
    near(scaled.tables.smooths.numbers('lambda'), 1000 * chosen.tables.smooths.numbers('lambda')[0], 1e-9);
  });

  it('has errors that follow the units of the response', async () => {
    const errorOf = async (response) =>
      (await fit(mammals, `${response} ~ qss(log(weight))`))
        .predict({ weight: [1, 100] }, { interval: true })
        .columns.numbers('stdError0.5');
    near(
      await errorOf('I(1000 * speed)'),
      (await errorOf('speed')).map((error) => 1000 * error),
      1e-7,
    );
  });

  it('takes a grid with repeated and nearly equal points, and predicts inside its hull alone', async () => {
    const rows = range(75).map((k) => ({ u: 0.1 * (k % 5) + (k > 49 ? 1e-15 : 0), v: 0.7 * (Math.floor(k / 5) % 5) }));
    const data = rows.map((row) => ({ ...row, z: 1 + 2 * row.u - row.v }));
    const plane = await fit(data, 'z ~ qss(cbind(u, v))', { inference: 'none' });
    const { quantiles, warnings } = plane.predict({ u: [0.13, 0.4, 0.5], v: [1, 0.2, 1] });
    near(quantiles[0].slice(0, 2), [0.26, 1.6], 1e-9);
    expect(quantiles[0][2]).toBeNaN();
    expect(warnings[0].message).toMatch(/outside the hull.*row 3/);
  });

  it('continues a line beyond the data, with a warning', async () => {
    const line = await fit({ x: [0, 1, 2, 3, 4], y: [2, 1, 0, 2, 4] }, 'y ~ qss(x, lambda = 0.01)', {
      inference: 'none',
    });
    const { quantiles, warnings } = line.predict({ x: [-1, 2.5, 6] });
    near(quantiles, [3, 1, 8], 1e-12);
    expect(warnings.map(({ code }) => code)).toEqual(['extrapolation']);
  });
});

it.each([
  ['z ~ x', /no term qss/],
  ['z ~ qss(x, y)', /cbind\(x, y\)/],
  ['z ~ qss(x, constraint = "up")', /"constraint" cannot be "up"/],
  ['z ~ qss(x, constraint = I)', /in quotes/],
  ['z ~ qss(x, lambda = -1)', /not negative/],
  ['z ~ qss(x, lamda = 1)', /Did you mean "lambda"/],
  ['z ~ qss(cbind(x, y), constraint = "I")', /only the constraints "V"/],
  ['z ~ qss(cbind(x, 2 * x))', /linear function of earlier ones/],
  ['z ~ qss(factor(x > 30))', /must be numeric/],
  ['z ~ qss(x):y', /must stand alone/],
  ['z ~ qss(x) + qss(x, lambda = 2)', /in two terms/],
])('refuses %s', async (formula, message) => {
  await expect(fit(cobar, formula)).rejects.toMatchObject({
    code: 'bad-formula',
    message: expect.stringMatching(message),
  });
});
