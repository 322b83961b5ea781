import { fromColumns, mean, Random, sum } from '@tauline/numeric';
import { describe, expect, it } from 'vitest';
import { hasExtraData, readData } from '../../../tools/test/data';
import { latentLikelihood } from '../src/latent/likelihood';
import { huberLoss } from '../src/latent/loss';
import { mixtureOf } from '../src/mixture/search';
import { codes, errors, estimates, expectNear, expectRising, fitMixed, labour, panel, tl } from './helpers';

const random = new Random(1);
const classes = panel(45, 5, (id) => (j) => ({ x: j, y: (id % 3 ? 10 - j : 2 * j) + 0.5 * random.normal() }));
const mixture = (data, options) =>
  tl.fit('mixture', data, { formula: 'y ~ x + (x | id)', inference: 'none', ...options });

it.each(['check', 'huber', 'squared'])(
  'finds two classes with the %s loss, in order, and never lowers the likelihood',
  async (loss) => {
    const fit = await mixture(classes, { loss, components: [1, 2, 3], criterion: 'bic', starts: 3 });
    expectNear(fit.tables.locations.numbers('location'), [0, 2, 10, -1], 0.3);
    expectNear(fit.tables.components.numbers('mass'), [1 / 3, 2 / 3], 1e-6);
    for (const { unit, component } of fit.rowTables.posteriors.toRows())
      expect(component).toBe(Number(unit) % 3 ? 2 : 1);
    expectRising(fit.rowTables.history.numbers('logLikelihood'));
    expectRising(fit.tables.candidates.numbers('logLikelihood'));
    expectNear(fit.predict({ id: [0, 1, 77], x: [1, 1, 1] }).quantiles[0], [2, 9, 20 / 3], 0.3);
  },
);

it('reaches the maximum of EM by Newton steps, and then has a sandwich for the check loss', async () => {
  const exact = await mixture(classes, { components: 2 });
  const fit = await mixture(classes, { components: 2, method: 'newton', inference: undefined });
  expectNear(estimates(fit), estimates(exact), 0.01);
  // The classes lie far apart, so the error of a mean coefficient is that of the masses.
  const binomial = [10, 3].map((gap) => gap * Math.sqrt(2 / 9 / 45));
  expectNear(errors(fit), binomial, 0.05, { relative: true });
  expect(fit.statistics[0]).toMatchObject({ method: 'newton', starts: 3 });
});

it('is quantile regression with one class', async () => {
  const fit = await mixture(readData('engel'), { formula: 'foodexp ~ income', tau: 0.1, components: 1 });
  expectNear(estimates(fit), [110.14157, 0.4017658], 1e-6, { relative: true });
});

it('is at a fixed point of Gaussian EM with the squared loss', async () => {
  const y = Array.from({ length: 120 }, (_, i) => (i % 3 ? 0 : 3) + random.normal());
  const fit = await mixture({ y }, { formula: 'y ~ 1', loss: 'squared', components: 2 });
  const centres = fit.tables.locations.numbers('location');
  const masses = fit.tables.components.numbers('mass');
  const sd = Number(fit.statistics[0].scale);
  const joint = y.map((value) =>
    centres.map(
      (centre, k) => (masses[k] * Math.exp(-(((value - centre) / sd) ** 2) / 2)) / (sd * Math.sqrt(2 * Math.PI)),
    ),
  );
  const first = Float64Array.from(joint, (each) => each[0] / sum(each));
  expectNear(
    [sum(joint.map((each) => Math.log(sum(each)))), mean(first), mean(y, first)],
    [fit.statistics[0].logLikelihood, masses[0], centres[0]],
    1e-5,
  );
});

it('has the information matrix that differences of the likelihood give', () => {
  const draw = () => random.normals(new Float64Array(24));
  const data = {
    x: fromColumns(24, [draw()]),
    z: fromColumns(24, [draw(), draw()]),
    y: draw(),
    starts: Int32Array.of(0, 1, 6, 10, 17, 24),
    scale: 1,
  };
  const evaluate = latentLikelihood(mixtureOf(data, 3));
  const loss = huberLoss(0.3, 1.345);
  const theta = random.normals(new Float64Array(10)).map((value) => value / 3);
  const at = (a, da, b, db) =>
    evaluate(
      loss,
      theta.map((value, j) => value + 1e-4 * (da * Number(j === a) + db * Number(j === b))),
      0,
    ).value;
  const differenced = Array.from({ length: 100 }, (_, e) => {
    const a = e % 10;
    const b = Math.floor(e / 10);
    return (at(a, 1, b, 1) - at(a, 1, b, -1) - at(a, -1, b, 1) + at(a, -1, b, -1)) / 4e-8;
  });
  expectNear(evaluate(loss, theta, 2).hessian?.data, differenced, 1e-4);
});

it('has three kinds of standard error that agree', async () => {
  const run = async (inference) =>
    errors(await mixture(classes, { loss: 'huber', components: 2, starts: 2, inference, replicates: 60 }));
  const sandwich = await run('sandwich');
  expectNear(
    sandwich,
    [10, 3].map((gap) => gap * Math.sqrt(2 / 9 / 45)),
    0.05,
    { relative: true },
  );
  expectNear(await run('oakes'), sandwich, 0.05, { relative: true });
  expectNear(await run('bootstrap'), sandwich, 0.3, { relative: true });
});

it('profiles the Huber constant: small for heavy tails', async () => {
  const y = Array.from({ length: 200 }, () => random.studentT(2));
  const fit = await mixture({ y }, { formula: 'y ~ 1', loss: 'huber', huberConstant: 'profile', components: 1 });
  expect(fit.statistics[0].huberConstant).toBeLessThan(1);
});

it('says that a class emptied', async () => {
  const two = panel(10, 5, (id) => (j) => ({ y: 20 * (id % 2) + j }));
  const fit = await mixture(two, { formula: 'y ~ (1 | id)', loss: 'squared', components: 3 });
  expect([fit.statistics[0].components, codes(fit)]).toEqual([2, ['empty-component']]);
});

it('refuses the sandwich for the check loss', async () => {
  await expect(mixture(classes, { inference: 'sandwich' })).rejects.toThrow(/no curvature/);
});

describe.runIf(hasExtraData)('labour pain', () => {
  const formula = 'pain ~ treatment * Time + (1 | subject)';

  it('reproduces the published mixture', async () => {
    const options = { formula, loss: 'huber', huberConstant: 100, components: 3 };
    const fit = await mixture(labour(), { ...options, inference: 'sandwich' });
    expectNear([fit.statistics[0].logLikelihood], [-1588.46], 0.15);
    expectNear(
      [...estimates(fit).slice(1), fit.statistics[0].scale, ...fit.tables.variances.numbers('sd')],
      [5.81, 11.35, -9.23, 16.86, 25.14],
      0.05,
    );
    expectNear(fit.tables.locations.numbers('location'), [-4.21, 26.31, 67.63], 0.1);
    expectNear(errors(fit).slice(1), [4.31, 1.57, 1.88], 0.03, { relative: true });
    expectNear(
      errors(await mixture(labour(), { ...options, inference: 'oakes' })).slice(1),
      [3.405, 0.854, 1.155],
      0.002,
    );
  });

  it('climbs at least as high as the other published fits, and as a hundred starts do', async () => {
    const fits = [
      await mixture(labour(), { formula, loss: 'huber', components: 3 }),
      await mixture(labour(), { formula, tau: 0.25, components: 2 }),
      await fitMixed(labour(0), { formula, nodes: 7 }),
    ];
    [-1578.66, -1583.34, -1589].forEach((published, k) =>
      expect(fits[k].statistics[0].logLikelihood).toBeGreaterThan(published),
    );
    const thorough = [
      await mixture(labour(), { formula, tau: 0.25, components: 2, starts: 100 }),
      await fitMixed(labour(0), { formula, nodes: 7, starts: 100 }),
    ];
    const heights = (each) => each.map(({ statistics }) => statistics[0].logLikelihood);
    expectNear(heights(fits.slice(1)), heights(thorough), 0.01);
  });
});
