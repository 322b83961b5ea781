import { deriveSeed, mean, Random, standardDeviation } from '@tauline/numeric';
import { expect, it } from 'vitest';
import { tl } from '../test/helpers';
import { drawPlanes, drawWave, planes, rootMeanSquare, tau, waveError } from './designs';

const METHODS = {
  separate: ['linear', { inference: 'nid' }],
  muggeo: ['noncrossing', { method: 'muggeo' }],
  bondell: ['noncrossing', {}],
  'yang-tokdar': ['bayesian', { iterations: 3000, chains: 1 }],
  'rodrigues-fan': ['bayesian', { method: 'rodrigues-fan', iterations: 1000, chains: 1 }],
  'muggeo spline': ['noncrossing', { method: 'muggeo', spline: 'cubic' }],
  'bondell spline': ['noncrossing', { spline: 'cubic' }],
  'das-ghosal': ['bayesian', { method: 'das-ghosal', iterations: 2000, chains: 1 }],
  'izbicki-lee': ['conditional-density', {}],
  'dette-volgushev': ['conditional-density', { method: 'dette-volgushev' }],
  'yu-jones': ['conditional-density', { method: 'yu-jones' }],
};

async function repeat(method, count, draw, measure) {
  const [model, options] = METHODS[method];
  const results = [];
  for (let run = 0; run < count; run++) {
    const rows = draw(new Random(deriveSeed(1, run)));
    results.push(measure(await tl.fit(model, rows, { formula: 'y ~ .', tau, seed: run, ...options }), rows));
  }
  return results;
}

/** The Monte Carlo error of our mean and of the review's, which had 250 runs, and its rounding. */
const allowance = (sd, count) => 3 * sd * Math.sqrt(1 / count + 1 / 250) + 0.005;

// The review's mean and standard deviation of the slope's error over the levels.
const SLOPES = [
  [
    1,
    50,
    1,
    { muggeo: [0.43, 0.2], bondell: [0.52, 0.22], 'yang-tokdar': [0.41, 0.18], 'rodrigues-fan': [0.44, 0.21] },
  ],
  [
    1,
    300,
    1,
    { muggeo: [0.19, 0.07], bondell: [0.22, 0.08], 'yang-tokdar': [0.19, 0.08], 'rodrigues-fan': [0.2, 0.08] },
  ],
  [
    2,
    300,
    1,
    { muggeo: [0.8, 0.09], bondell: [0.35, 0.12], 'yang-tokdar': [0.3, 0.12], 'rodrigues-fan': [0.33, 0.13] },
  ],
  [
    3,
    300,
    3,
    { muggeo: [0.252, 0.12], bondell: [0.243, 0.1], 'yang-tokdar': [0.207, 0.11], 'rodrigues-fan': [0.213, 0.11] },
  ],
];

it.each(
  SLOPES.flatMap(([design, rows, j, cells]) =>
    ['separate', ...Object.keys(cells)].map((method) => [design, rows, method, j, cells[method]]),
  ),
)(
  'design %i, %i rows, %s: the slope errs as published, and any intervals cover',
  async (design, rows, method, j, published) => {
    const count = METHODS[method][0] === 'bayesian' ? 25 : 100;
    const runs = await repeat(
      method,
      count,
      (random) => drawPlanes(design, rows, random),
      (fit) => {
        const slopes = fit.coefficients.filter(({ term }) => term === `x${j}`);
        const truth = tau.map((level) => planes[design](level)[j]);
        const stated = slopes.flatMap(({ lower, upper }, k) =>
          lower == null ? [] : Number(lower <= truth[k] && truth[k] <= upper),
        );
        return { error: rootMeanSquare(slopes.map(({ estimate }, k) => estimate - truth[k])), stated };
      },
    );
    const [errors, stated] = [runs.map(({ error }) => error), runs.flatMap((run) => run.stated)];
    console.log(
      `design ${design}, n = ${rows}, ${method}: ${mean(errors).toFixed(3)} (${standardDeviation(errors).toFixed(2)}), coverage ${stated.length > 0 ? mean(stated).toFixed(2) : 'none'}`,
    );
    if (published) expect(Math.abs(mean(errors) - published[0])).toBeLessThan(allowance(published[1], count));
    if (['separate', 'bondell', 'rodrigues-fan'].includes(method)) expect(mean(stated)).toBeGreaterThan(0.9);
  },
);

// The review does not say how it tuned these, so its figures are upper bounds. The others must beat straight lines.
it.each([
  ['muggeo spline', [0.29, 0.04]],
  ['das-ghosal', [0.56, 0.23]],
  ['izbicki-lee', [0.47, 0.16]],
  ['bondell spline', undefined],
  ['dette-volgushev', undefined],
  ['yu-jones', undefined],
])('design 4, %s: errs no more than published, or than straight lines', async (method, published) => {
  const errors = await repeat(method, 25, (random) => drawWave(300, random), waveError);
  console.log(`design 4, ${method}: ${mean(errors).toFixed(3)} (${standardDeviation(errors).toFixed(2)})`);
  const lines = mean(await repeat('bondell', 25, (random) => drawWave(300, random), waveError));
  expect(mean(errors)).toBeLessThan(published ? published[0] + allowance(published[1], 25) : lines);
});
