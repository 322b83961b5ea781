import { createRuntime, defineModel, definePlugin, Frame, option } from '@tauline/core';
import { mean, Random } from '@tauline/numeric';
import { auditCoverage, coverageDesigns } from '@tauline/testkit';
import { expect, it } from 'vitest';

// The mean of 25 standard normals has a standard error of 0.2, so ±z·0.2 covers exactly 2Φ(z) − 1.
const design = {
  name: 'normal',
  options: {},
  easy: true,
  draw: (random) => ({ y: Array.from({ length: 25 }, () => random.normal()) }),
  truth: () => ({ mean: 0 }),
};

async function audit({ z, warns = () => false }) {
  const model = defineModel({
    name: 'mean',
    description: 'A mean.',
    capabilities: [],
    options: { level: option.level },
    fit(data, _, context) {
      const estimate = mean(data.numbers('y'));
      if (warns(estimate)) context.warn('unreliable-inference', 'Doubtful.');
      const limits = z ? { lower: estimate - z * 0.2, upper: estimate + z * 0.2 } : {};
      const coefficients = [{ term: 'mean', estimate, ...limits }];
      return { coefficients, statistics: [], rowsUsed: 25, rowsDropped: 0, state: {} };
    },
    predict: () => ({}),
  });
  const runtime = createRuntime().use(definePlugin({ name: 'mean', models: [model] }));
  const [cell] = await auditCoverage(runtime, 'mean', { designs: [design], runs: 400 });
  return cell;
}

it('passes an exact interval, and measures its coverage', async () => {
  const { verdict, coverage, warned } = await audit({ z: 1.96 });
  expect([verdict, warned]).toEqual(['passes', 0]);
  expect(Math.abs(coverage.value - 0.95)).toBeLessThan(3 * coverage.error);
});

it('catches an interval that is too short, or silently missing', async () => {
  const { verdict, coverage } = await audit({ z: 1 });
  expect(verdict).toBe('undercovers');
  expect(Math.abs(coverage.value - 0.6827)).toBeLessThan(3 * coverage.error);
  expect(await audit({})).toMatchObject({ verdict: 'undercovers', coverage: undefined });
});

it('catches a warning that is always on', async () => {
  expect(await audit({ z: 1, warns: () => true })).toMatchObject({ verdict: 'overwarns', quietCoverage: undefined });
});

it('counts the quiet fits apart', async () => {
  const { quietCoverage } = await audit({ z: 1, warns: (estimate) => Math.abs(estimate) > 0.2 });
  expect(quietCoverage.value).toBe(1);
});

it.each([...coverageDesigns.independent, ...coverageDesigns.clustered].filter(({ name }) => !/ties/.test(name)))(
  'states the true quantile of $name',
  ({ draw, truth }) => {
    const random = new Random(1);
    const { '(Intercept)': intercept, x, z } = truth(0.9);
    const shares = Array.from({ length: 30 }, () => {
      const rows = Frame.from(draw(random)).toRows();
      return mean(rows.map((row) => Number(row.y <= intercept + x * row.x + z * row.z)));
    });
    const error = Math.sqrt(mean(shares.map((share) => (share - mean(shares)) ** 2)) / 29);
    expect(Math.abs(mean(shares) - 0.9)).toBeLessThan(4 * error);
  },
);
