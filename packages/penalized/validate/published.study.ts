import { mean, median, Random, standardDeviation } from '@tauline/numeric';
import { normalCdf, normalQuantile } from '@tauline/numeric/special';
import { selectionErrors } from '@tauline/penalized';
import { expect, it } from 'vitest';
import { hasExtraData, readData } from '../../../tools/test/data';
import { simulate, tl } from '../test/fixtures';

const truthOf = (beta) => (term) => beta[Number(term.slice(1)) - 1] ?? 0;

/** Three Monte Carlo errors of the difference between our mean and a published one, which had `theirs` replicates. */
const allowance = (deviation, ours, theirs) => 3 * deviation * Math.sqrt(1 / ours + 1 / theirs);
const valuesOf = ({ runs }, figure) => runs.map((each) => Number(each[figure]));

/** By how many allowances our mean exceeds the published one. A share has the binomial deviation of the published one. */
function excess(study, figure, published, theirs = 100) {
  const values = valuesOf(study, figure);
  const isShare = typeof study.runs[0][figure] === 'boolean';
  const deviation = isShare ? Math.sqrt(published * (1 - published)) : standardDeviation(values);
  return (mean(values) - published) / allowance(deviation, values.length, theirs);
}

const expectNear = (...given) => expect.soft(Math.abs(excess(...given)), given[1]).toBeLessThanOrEqual(1);
const expectAtMost = (...given) => expect.soft(excess(...given), given[1]).toBeLessThanOrEqual(1);

/** The mean of each figure over seeded replicates. */
async function average(title, replicates, run) {
  const runs: Record<string, number>[] = [];
  for (let seed = 1; seed <= replicates; seed++) runs.push(await run(new Random(seed), seed));
  const means = Object.fromEntries(
    Object.keys(runs[0]).map((key) => [key, mean(runs.map((each) => Number(each[key])))]),
  );
  console.log(
    title,
    JSON.stringify(means, (_, value) => (typeof value === 'number' ? Number(value.toFixed(3)) : value)),
  );
  return { means, runs };
}

it('the lasso has the published false positives, and resampling removes them as often as published', async () => {
  const study = await average('resampling', 50, async (random, seed) => {
    const raw = [0, 0, 0, 0].map(() => random.uniform());
    const beta = raw.map((value) => (value * Math.SQRT2) / Math.hypot(...raw));
    const [data, common] = [simulate(random, 100, 200, beta), { formula: 'y ~ .', pivotFactor: 0.5, seed }];
    const lasso = await tl.fit('penalized', data, { ...common, lambda: 'pivotal' });
    const figures = { lasso: selectionErrors(lasso, truthOf(beta)).falsePositives };
    for (const method of ['stability', 'randomized-stability', 'bolasso'] as const) {
      const errors = selectionErrors(
        await tl.fit('selection', data, { ...common, method, replicates: 50, inference: 'none' }),
        truthOf(beta),
      );
      figures[method] = errors.truePositives > 0 && errors.falsePositives === 0;
    }
    return figures;
  });
  const counts = valuesOf(study, 'lasso');
  console.log('median false positives of the lasso', median(counts));
  // A median errs √(π/2) times as much as a mean.
  expect(Math.abs(median(counts) - 14)).toBeLessThanOrEqual(allowance(1.25 * standardDeviation(counts), 50, 100));
  expectNear(study, 'stability', 0.77);
  // The published shares are 100 in 100, so the true ones are at least 0.97 with 95% confidence.
  for (const method of ['randomized-stability', 'bolasso']) expectNear(study, method, 0.97);
});

it.runIf(hasExtraData)('stability selection ranks most of the five real descriptors in its top five', async () => {
  const [pac, random] = [readData('pac', { extra: true }), new Random(1)];
  const screened = await tl.fit('penalized-glm', pac, {
    formula: 'log(y) ~ .',
    penalty: 'ridge',
    lambda: 1,
    screen: 50,
  });
  const leading = screened.coefficients.slice(1).filter(({ estimate }) => estimate);
  const kept = Array.from(random.sample(50, 5), (k) => leading[k].term);
  const data = pac.take(random.sample(209, 209)).with(pac.select(['y', ...kept]));
  const ranked = (await tl.fit('selection', data, { formula: 'log(y) ~ .' })).tables.frequencies.toRows();
  const found = ranked.slice(0, 5).filter(({ term }) => kept.includes(String(term))).length;
  console.log('real descriptors in the top five', found);
  expect(found).toBeGreaterThanOrEqual(3);
});

async function meanRegression(title, replicates, [rows, cols, beta, rho], methods) {
  return average(title, replicates, async (random, seed) => {
    const [train, test] = [simulate(random, rows, cols, beta, rho), simulate(random, 120, cols, beta, rho)];
    const figures = {};
    for (const method of methods) {
      const fit = await tl.fit('penalized-glm', train, {
        formula: 'y ~ .',
        seed,
        pathLength: 30,
        ...(method === 'lasso' ? { penalty: method } : { method }),
      });
      figures[`${method} MSE`] = mean(
        fit
          .predict(test)
          .columns.numbers('mean')
          .map((value, i) => (value - test.y[i]) ** 2),
      );
      figures[`${method} FP`] = selectionErrors(fit, truthOf(beta)).falsePositives;
    }
    return figures;
  });
}

it('with eight columns, the test errors are as published, and LLA and MLLQA have no more false positives', async () => {
  const study = await meanRegression('eight columns', 100, [60, 8, [3, 1.5, 0, 0, 2], 0.5], ['lasso', 'lla', 'mllqa']);
  expectNear(study, 'lasso MSE', 1.119);
  expectNear(study, 'lasso FP', 2.36);
  expectNear(study, 'lla MSE', 1.112);
  expectNear(study, 'mllqa MSE', 1.108);
  expectAtMost(study, 'lla FP', 1.67);
  expectAtMost(study, 'mllqa FP', 1.58);
});

let wide;
const wideStudy = () =>
  (wide ??= meanRegression(
    '120 columns',
    30,
    [40, 120, [0, 1, 2].flatMap(() => [3, 3, -1 / 3]), 0.9],
    ['lasso', 'mllqa'],
  ));

it('with more columns than rows, the lasso and MLLQA have the published test errors', async () => {
  // The thesis prints a standard error of 0.05 for each.
  for (const [figure, published] of Object.entries({ 'lasso MSE': 1.71, 'mllqa MSE': 1.47 })) {
    const values = valuesOf(await wideStudy(), figure);
    const error = Math.hypot(standardDeviation(values) / Math.sqrt(values.length), 0.05);
    expect.soft(Math.abs(mean(values) - published), figure).toBeLessThanOrEqual(3 * error);
  }
});

// These do not reproduce; the manual gives the measured figures.
it.fails.each([
  ['lasso', 14.87],
  ['mllqa', 0.44],
])('with more columns than rows, %s has the published false positives', async (method, published) => {
  expect(Math.abs(excess(await wideStudy(), `${method} FP`, published))).toBeLessThanOrEqual(1);
});

it('the logistic lasso has the published errors and false positives', async () => {
  const beta = [3, 1.5, 0, 0, 2, 0, 0, -1];
  const study = await average('logistic', 60, async (random, seed) => {
    const [train, test] = [0, 1].map(() => {
      const data = simulate(random, 200, 8, [], 0.5);
      return {
        ...data,
        y: data.y.map((_, i) =>
          Number(
            random.uniform() < 1 / (1 + Math.exp(-beta.reduce((total, b, j) => total + b * data[`x${j + 1}`][i], 0))),
          ),
        ),
      };
    });
    const fit = await tl.fit('penalized-glm', train, {
      formula: 'y ~ .',
      family: 'logistic',
      penalty: 'lasso',
      pathLength: 20,
      seed,
    });
    return {
      errors: fit
        .predict(test)
        .columns.numbers('class')
        .filter((value, i) => value !== test.y[i]).length,
      FP: selectionErrors(fit, truthOf(beta)).falsePositives,
    };
  });
  expectNear(study, 'errors', 24.14);
  expectNear(study, 'FP', 2.48);
});

it('joint selection has no more false positives or changes of support than separate fits', async () => {
  const [beta, tau] = [
    [0.8, 0, 0.9, 0.5, 0, 0.3, 0.7],
    [0.3, 0.4, 0.5, 0.6, 0.7],
  ];
  const { means } = await average('joint', 4, async (random, seed) => {
    const [data, common] = [
      simulate(random, 100, 499, beta, 0.5),
      { formula: 'y ~ .', tau, seed, folds: 5, pathLength: 8 },
    ];
    const separate = (more) => tl.fit('penalized', data, { ...common, pathRatio: 0.15, ...more });
    const fits = {
      dantzig: await tl.fit('dantzig', data, common),
      lasso: await separate({}),
      adaptive: await separate({ penalty: 'adaptive-lasso', pilot: 'lasso' }),
    };
    return Object.fromEntries(
      Object.entries(fits).flatMap(([name, fit]) => [
        [`${name} FP`, selectionErrors(fit, truthOf(beta)).falsePositives],
        [
          `${name} DIF`,
          fit.coefficients.filter((row, k, all) => k >= 500 && !row.estimate !== !all[k - 500].estimate).length / 4,
        ],
      ]),
    );
  });
  for (const figure of ['FP', 'DIF'])
    expect(means[`dantzig ${figure}`]).toBeLessThanOrEqual(
      Math.min(means[`lasso ${figure}`], means[`adaptive ${figure}`]),
    );
});

async function composition() {
  const [b1, b2] = [
    [1, 0.8, 0.9, 1, 2, -1.5, -4.2],
    [0, 0.2, 0, 0.1, 0, 0, -0.3],
  ];
  return average('composition', 50, async (random, seed) => {
    const visits = Array.from({ length: 100 }, (_, id) => {
      const subject = { id, u: random.uniform(), b: random.integer(2), effect: Math.SQRT1_2 * random.normal() };
      let t = 0;
      return Array.from({ length: 2 + random.integer(2) }, () => ({ ...subject, t: (t += random.exponential()) }));
    }).flat();
    const data = simulate(random, visits.length, 400, [], 0.5);
    for (let j = 1; j <= 400; j++)
      data[`x${j}`] = data[`x${j}`].map((z) => (j === 7 ? -1 : 1) * Math.sqrt(3) * normalCdf(z));
    const times = (b, i) => b.reduce((total, value, j) => total + value * data[`x${j + 1}`][i], 0);
    data.y = Float64Array.from(
      visits,
      ({ u, b, t, effect }, i) =>
        -u + b - t + times(b1, i) + (u + times(b2, i)) * (effect + Math.SQRT1_2 * random.normal()),
    );
    for (const name of ['id', 'u', 'b', 't']) data[name] = Float64Array.from(visits, (visit) => visit[name]);
    const lambda = 'gic-fixed-grid';
    const fit = await tl.fit('globally-adaptive', data, {
      formula: 'y ~ .',
      cluster: 'id',
      unpenalized: ['u', 'b', 't'],
      transform: 'none',
      lambda,
      inference: 'none',
      seed,
    });
    const errors = selectionErrors(fit, (term, tau) =>
      term[0] === 'x' ? truthOf(b1)(term) + truthOf(b2)(term) * normalQuantile(tau!) : undefined,
    );
    return {
      l1: errors.l1,
      l2: errors.l2,
      max: errors.max,
      found: errors.truePositives,
      FP: errors.falsePositives,
      exact: errors.outcome === 'exact',
      under: errors.outcome === 'under',
    };
  });
}

let compositionStudy;

it('globally adaptive selection has the published estimation errors, and no more false parts', async () => {
  const study = await (compositionStudy ??= composition());
  expectNear(study, 'l1', 2.261, 300);
  expectNear(study, 'l2', 1.024, 300);
  expectNear(study, 'max', 0.694, 300);
  // A false part is so rare that its count has the deviation of a Poisson count.
  expect(study.means.FP).toBeLessThanOrEqual(0.04 + allowance(Math.sqrt(0.04), 50, 300));
});

// This does not reproduce; the manual gives the measured figure.
it.fails('globally adaptive selection misses a true part as seldom as published', async () => {
  expect(excess(await (compositionStudy ??= composition()), 'under', 0.077, 300)).toBeLessThanOrEqual(1);
});
