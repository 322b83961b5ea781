// Designs for nonlinear curves, total variation, quantiles of counts and portfolios.
import { range } from '@tauline/numeric';
import { normalQuantile } from '@tauline/numeric/special';
import { coverageDesigns } from '@tauline/testkit';

/** y = (10 + e)·x / (1 + x), so that only the upper asymptote moves with the level. */
export const saturating = (rows) => ({
  name: `a saturating curve, ${rows} rows`,
  options: { formula: 'y ~ a * x / (b + x)', start: { a: 5, b: 2 } },
  easy: rows >= 1000 || [0.5],
  truth: (tau) => ({ a: 10 + normalQuantile(tau), b: 1 }),
  draw(random) {
    const x = range(rows).map(() => 0.2 + 6 * random.uniform());
    return { x, y: x.map((value) => ((10 + random.normal()) * value) / (1 + value)) };
  },
});

/** A design for lines, with the line written as a curve. */
export const asCurve = (design) => ({
  ...design,
  options: { ...design.options, formula: 'y ~ a + exp(b) * x + c * z', start: { a: 0, b: 0, c: 0 } },
  truth(tau) {
    const truth = design.truth(tau);
    return { a: truth['(Intercept)'], b: Math.log(truth.x), c: truth.z };
  },
});

export const brokenLines = coverageDesigns.curved.map((design) => ({ ...design, options: { formula: 'y ~ qss(x)' } }));

export const besideBrokenLine = (design) => ({
  ...design,
  options: { formula: 'y ~ qss(x) + z' },
  truth: () => ({ z: 1 }),
});

/** The quantile of a Poisson count plus uniform noise. */
function jitteredQuantile(mean, tau) {
  let below = 0;
  let chance = Math.exp(-mean);
  let count = 0;
  for (; below + chance < tau; chance *= mean / count) {
    below += chance;
    count++;
  }
  return count + (tau - below) / chance;
}

/** Two groups, so that the model of the quantiles holds at every level. */
export const poissonGroups = (rows, means) => ({
  name: `Poisson counts of mean ${means.join(' or ')}, ${rows} rows`,
  options: { formula: 'y ~ x' },
  easy: rows >= 1000 || [0.5],
  truth(tau) {
    const [first, second] = means.map((mean) => Math.log(jitteredQuantile(mean, tau) - tau));
    return { '(Intercept)': first, x: second - first };
  },
  draw: (random) =>
    range(rows).map((i) => ({ x: i % 2, y: Math.floor(jitteredQuantile(means[i % 2], random.uniform())) })),
});

/** With normal returns of mean 0 every risk is a multiple of the standard deviation, so the shares are as 1 / variance. */
export const normalReturns = {
  name: 'three normal assets, 300 rows',
  options: { formula: '~ a + b + c' },
  easy: [0.5],
  truth: () => ({ a: 4 / 9, b: 4 / 9, c: 1 / 9 }),
  draw: (random) => range(300).map(() => ({ a: random.normal(), b: random.normal(), c: 2 * random.normal() })),
};
