import { contrast } from '@tauline/inference';
import { quantile, standardDeviation, sum } from '@tauline/numeric';
import { normalDensity, normalQuantile } from '@tauline/numeric/special';
import { describe, expect, it } from 'vitest';
import { codes, fit, near, table } from './helpers';

describe('a sparse design too wide for a whole covariance', () => {
  const rows = table(8000, (random, i) => {
    const x = 100 + random.normal();
    return { g: i % 1600, x, y: x + Math.sin(i % 1600) + random.normal() };
  });
  const formula = 'y ~ x + factor(g)';

  /** By Frisch and Waugh, Powell's sandwich needs only x less its density-weighted mean within each level. */
  function withinParts(result) {
    const [fitted] = result.predict(rows).quantiles;
    const residuals = rows.map(({ y }, i) => y - fitted[i]);
    const h = ((1.5 * normalQuantile(0.975) ** 2) / (2 * Math.PI * rows.length)) ** (1 / 3);
    const spread = Math.min(
      standardDeviation(residuals),
      (quantile(residuals, 0.75) - quantile(residuals, 0.25)) / 1.34,
    );
    const width = 2 * normalQuantile(0.5 + h) * spread;
    const densities = residuals.map((value) => normalDensity(value / width) / width);
    const levels = Array.from({ length: 1600 }, () => ({ weight: 0, total: 0 }));
    rows.forEach(({ g, x }, i) => {
      levels[g].weight += densities[i];
      levels[g].total += densities[i] * x;
    });
    const within = rows.map(({ g, x }) => x - levels[g].total / levels[g].weight);
    return { within, residuals, hessian: sum(within.map((value, i) => densities[i] * value ** 2)) };
  }

  it("gives the terms without a factor Powell's errors, and says what the others lack", async () => {
    const result = await fit(rows, formula);
    const { within, hessian } = withinParts(result);
    const { stdError } = result.coefficient('x');
    near(stdError, Math.sqrt(0.25 * sum(within.map((value) => value ** 2))) / hessian, 1e-6);
    near(contrast(result, '2 * x')[0].stdError, 2 * stdError, 1e-9);
    expect(result.coefficient('factor(g)[7]').stdError).toBeNull();
    expect(result.warnings.map(({ message }) => message).join()).toContain('Name others in "errorsFor"');
    expect(() => result.predict(rows.slice(0, 2), { interval: true })).toThrow('only some of its coefficients');
  });

  it('gives errors for the coefficients asked for, by cluster if there are any', async () => {
    const result = await fit(rows, formula, { errorsFor: 'x + factor(g)[7]', cluster: 'g' });
    const { within, residuals, hessian } = withinParts(result);
    const totals = new Float64Array(1600);
    rows.forEach(({ g }, i) => (totals[g] += within[i] * (0.5 - Number(residuals[i] < 1e-9))));
    const error = Math.sqrt(sum(totals.map((value) => value ** 2))) / hessian;
    // The factor G / (G − 1) moves it by 3 in 10,000.
    near(result.coefficient('x').stdError, error, 1e-3);
    expect(result.uncertainty.parameters[0].terms).toEqual(['x', 'factor(g)[7]']);
  });

  it('says that "errorsFor" is not needed in a narrow design', async () =>
    expect(codes(await fit(rows.slice(0, 200), 'y ~ x', { errorsFor: 'x' }))).toContain('unused-option'));
});
