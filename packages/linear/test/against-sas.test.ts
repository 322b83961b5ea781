import { median } from '@tauline/numeric';
import { describe, expect, it } from 'vitest';
import { hasExtraData, readData } from '../../../tools/test/data';
import { field, fit, near, tl } from './helpers';

const sas = (data, formula, more = {}) => fit(data, formula, { conventions: 'sas', ...more });
const printed = (actual, expected, unit = 1e-4) => near(actual, expected, 0, unit);

it('prints the limits and summary of the first example', async () => {
  const { coefficients, statistics, tables } = await sas(readData('sas-example1'), 'y ~ x1 + x2', { show: 'summary' });
  printed(
    coefficients.slice(0, 2).map(({ lower, upper }) => [lower, upper]),
    [9.9959, 10.0756, 4.9602, 5.0388],
  );
  printed(statistics[0].predictionAtMean, 10.0259);
  printed(Object.values(tables.summary.toRows()[2]).slice(1), [6.1045, 10.6936, 14.9569, 14.4864, 20.4087, 6.5696]);
});

it('finds the tests, outliers and leverage points of the growth data', async () => {
  const testMethod = ['likelihood-ratio', 'rank-tau', 'rank-sign', 'rank-wilcoxon', 'rank-normal'];
  const result = await sas(readData('barro'), 'y.net ~ .', {
    id: 'country',
    inference: 'mcmb',
    test: 'lgdp2',
    testMethod,
    show: 'diagnostics',
  });
  const [ratio, ...ranks] = field(result.tables.tests, 'statistic');
  printed(ratio, 36.5, 0.01);
  printed(ranks, [27.3658, 27.3658, 45.9784, 46.3044]);
  near(result.coefficients[1].stdError, 0.0041, 0.25);
  const rows = result.rowTables.flagged.toRows() as Record<string, number>[];
  expect(
    field(
      rows.filter(({ outlier }) => outlier),
      'country',
    ).sort(),
  ).toEqual(['Bangladesh85', 'Guyana85', 'Uruguay85', 'Venezuela85']);
  printed(Math.max(...field(rows, 'mahalanobis')), 8.7128);
  expect(field(result.tables.diagnostics, 'leverageSubset')).toEqual([124]);
  near(rows.filter(({ robustDistance }) => robustDistance > 8).length, 19, 0, 2);
});

describe.runIf(hasExtraData)('with data that are not distributed', () => {
  const extra = (name) => readData(name, { extra: true });

  it('prints the trout figures', async () => {
    const data = extra('trout');
    const formula = 'log(Density) ~ WDRatio';
    const result = await sas(data, formula, {
      tau: [0.5, 0.9],
      testMethod: 'likelihood-ratio',
      process: true,
      show: 'summary',
    });
    printed(field(result, 'estimate'), [-0.9811, -0.0136, 0.0576, -0.0215]);
    printed(
      Object.values(result.tables.summary.toRows()[0]).slice(1),
      [22.0917, 29.4083, 35.9382, 29.1752, 9.9859, 10.497],
    );
    printed(field(result.tables.tests, 'statistic')[1], 9.0529, 0.002);
    printed([result.statistics[1].objective, result.statistics[1].r1], [7.2303, 0.106]);
    printed(result.statistics[1].aic, -320.38, 0.01);
    const process = result.tables.process.toRows() as Record<string, number>[];
    expect(process).toHaveLength(77);
    printed(field(process.slice(0, 2), 'tau'), [0.005634, 0.02026], 1e-6);
    printed([process[0].objective, process[1].objective, process[1].predictionAtMean], [0.7044, 2.5331, -3.0331], 2e-4);
    printed(
      Object.values(process.find(({ tau }) => Math.abs(tau - 0.765705) < 1e-6)).slice(3),
      [-0.42205, -0.01335],
      2e-4,
    );
    const runs = await Promise.all(
      Array.from({ length: 20 }, (_, seed) => sas(data, formula, { tau: [0.5, 0.9], inference: 'mcmb', seed })),
    );
    near(
      [0, 1, 2, 3].map((j) => median(runs.map((run) => field(run, 'stdError')[j]))),
      [0.3952, 0.0123, 0.2606, 0.0075],
      0.15,
    );
  });

  it('prints the salary figures', async () => {
    const options = { tau: [0.25, 0.5, 0.75], inference: 'nid', test: 'Years', testMethod: 'equal-slopes' };
    const result = await sas(extra('salary'), 'Salaries ~ Years + I(Years^2) + I(Years^3)', options);
    printed(
      field(result, 'estimate').slice(0, 8),
      [48.2509, 2.2234, -0.1292, 0.0024, 50.2512, 2.7173, -0.1632, 0.0034],
    );
    near(
      field(result, 'stdError').slice(0, 8),
      [1.3484, 0.5455, 0.05, 0.0013, 1.2812, 0.5947, 0.0632, 0.0018],
      0.01,
      5e-5,
    );
    printed([field(result.tables.tests, 'df'), field(result.tables.tests, 'pValue')], [2, 0.1825], 0.001);
  });

  it('prints the counterfactual weight gain of those who quit smoking', async () => {
    const all = extra('nhefs-smoking-weight')
      .toRows()
      .filter(({ Change }) => Change !== null);
    const [train, testData] = [0, 1].map((quit) => all.filter(({ Quit }) => Quit === quit));
    const formula =
      'Change ~ factor(Sex) + factor(Education) + factor(Activity) + factor(Exercise) + Age + YearsSmoke + PerDay';
    const { statistics, tables } = await tl.fit('distribution', train, { formula, grid: 255, testData });
    printed(field(statistics, 'response'), [1.984359, 4.524913, 4.524913], 1e-6);
    printed(field(statistics, 'regressionLevel').slice(0, 2), [0.4902, 0.527]);
    printed(statistics[2].regressionLevel, 0.6935, 0.002);
    printed(field(statistics, 'sampleLevel'), [0.4892, 0.6573, 0.6573]);
    printed(field(statistics, 'density'), [0.065704, 0.053558, 0.056206], 3e-4);
    printed(field(tables.mannWhitney, 'statistic').slice(0, 2), [3.5709, -1.0571], 0.02);
  });
});
