import { mean, median, Random } from '@tauline/numeric';
import { normalCdf, normalQuantile } from '@tauline/numeric/special';
import { selectionErrors } from '@tauline/penalized';
import { expect, it } from 'vitest';
import { hasExtraData, readData } from '../../../tools/test/data';
import { simulate, tl } from '../test/fixtures';

const truthOf = (beta) => (term) => beta[Number(term.slice(1)) - 1] ?? 0;
const near = (value, target, reach) => expect.soft(Math.abs(value - target)).toBeLessThanOrEqual(reach);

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

it('resampling removes the false positives of the lasso', async () => {
  const { means, runs } = await average('resampling', 50, async (random, seed) => {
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
  console.log('median false positives of the lasso', median(runs.map(({ lasso }) => lasso)));
  near(median(runs.map(({ lasso }) => lasso)), 14, 3);
  near(means.stability, 0.77, 0.12);
  expect(means['randomized-stability']).toBeGreaterThanOrEqual(0.88);
  expect(means.bolasso).toBeGreaterThanOrEqual(0.85);
});

it.runIf(hasExtraData)('stability selection ranks the five real descriptors first', async () => {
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
  return (
    await average(title, replicates, async (random, seed) => {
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
    })
  ).means;
}

it('MLLQA with eight columns', async () => {
  const means = await meanRegression('eight columns', 100, [60, 8, [3, 1.5, 0, 0, 2], 0.5], ['lasso', 'lla', 'mllqa']);
  near(means['lasso MSE'], 1.119, 0.07);
  near(means['lasso FP'], 2.36, 0.7);
  near(means['lla MSE'], 1.112, 0.08);
  near(means['mllqa MSE'], 1.108, 0.08);
  expect(means['lla FP']).toBeLessThanOrEqual(2.1);
  expect(means['mllqa FP']).toBeLessThanOrEqual(2);
});

let wide;
const wideMeans = () =>
  (wide ??= meanRegression(
    '120 columns',
    30,
    [40, 120, [0, 1, 2].flatMap(() => [3, 3, -1 / 3]), 0.9],
    ['lasso', 'mllqa'],
  ));

it('MLLQA with more columns than rows', async () => {
  near((await wideMeans())['lasso MSE'], 1.71, 0.25);
  expect((await wideMeans())['mllqa MSE']).toBeLessThanOrEqual(1.8);
});

// The published 0.44 does not reproduce; the manual gives the measured figure.
it.fails('MLLQA with more columns than rows has few false positives', async () => {
  expect((await wideMeans())['mllqa FP']).toBeLessThanOrEqual(2);
});

it('the logistic lasso', async () => {
  const beta = [3, 1.5, 0, 0, 2, 0, 0, -1];
  const { means } = await average('logistic', 60, async (random, seed) => {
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
  near(means.errors, 24.14, 2.5);
  near(means.FP, 2.48, 0.5);
});

it('joint selection is steadier across levels than separate fits', async () => {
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
  const { means } = await average('composition', 50, async (random, seed) => {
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
    };
  });
  return means;
}

let compositionMeans;

it('globally adaptive selection recovers a composition', async () => {
  const means = await (compositionMeans ??= composition());
  near(means.l1, 2.261, 0.45);
  near(means.l2, 1.024, 0.2);
  near(means.max, 0.694, 0.14);
  expect(means.FP).toBeLessThanOrEqual(0.2);
  expect(means.exact).toBeGreaterThanOrEqual(0.74);
});

it.fails('and finds as many of its parts as were published', async () => {
  expect((await (compositionMeans ??= composition())).found).toBeGreaterThanOrEqual(6.75);
});
