// Each task that the examples of quantreg's help pages show, beside quantreg's own result.
import { tauline as tl } from '@tauline/all';
import { khmaladzeTest } from '@tauline/inference';
import { checkLoss, range } from '@tauline/numeric';
import { describe, expect, it } from 'vitest';
import { readData, readReference } from '../../../tools/test/data';
import { near } from '../../../tools/test/near';

const R = readReference('quantreg-tasks');
const [stackloss, engel, barro, air] = ['stackloss', 'engel', 'barro', 'airquality'].map((name) => readData(name));
const linear = (data, formula, more) => tl.fit('linear', data, { formula, ...more });
const field = (rows, name) => (rows.toRows?.() ?? rows.coefficients ?? rows).map((row) => row[name]);
const levels = (count) => range(count - 1).map((k) => (k + 1) / count);
const growth = 'y.net ~ lgdp2 + fse2 + gedy2 + Iy2 + gcony2';

function expectTests({ tables }, { statistic, pValue }, relative = 1e-4) {
  near(field(tables.tests, 'statistic'), statistic, relative);
  near(field(tables.tests, 'pValue'), pValue, 0, relative);
}

describe('rq', () => {
  it('fits the median and the first quartile', async () => {
    near(
      field(await linear(stackloss, 'stack.loss ~ .', { tau: [0.25, 0.5] }), 'estimate'),
      R.rq.stackloss,
      1e-9,
      1e-9,
    );
  });

  it('finds the whole process', async () => {
    const fit = await linear(stackloss, 'stack.loss ~ .', { process: true });
    const { tau, airFlow } = R.rq.process;
    const middles = tau.slice(1).map((level, k) => (tau[k] + level) / 2);
    const { quantiles } = fit.predict(
      { 'Air.Flow': [0, 1], 'Water.Temp': [0, 0], 'Acid.Conc.': [0, 0] },
      { tau: middles },
    );
    near(
      quantiles.map(([at0, at1]) => at1 - at0),
      airFlow.slice(0, -1),
      1e-8,
    );
  });

  it('finds a plain and a weighted median', async () => {
    const { data, plain, median } = R.rq.weighted;
    near(field(await linear(data, 'y ~ 1'), 'estimate'), plain, 1e-12);
    near(field(await linear(data, 'y ~ 1', { weights: 'w' }), 'estimate'), median, 1e-12);
  });

  it('draws a fan of lines over the data', async () => {
    const fit = await linear(engel, 'foodexp ~ income', { tau: [0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95] });
    near(fit.predict({ income: [500, 2000] }).quantiles, R.rq.lines, 1e-9);
    expect(field(fit.charts.fit.marks, 'type')).toEqual(['points', ...new Array(7).fill('line')]);
  });

  it('draws the coefficients with their limits, beside least squares', async () => {
    const fit = await linear(engel.take(R.rq.distinct), 'foodexp ~ income', {
      tau: levels(50),
      inference: 'rank',
      level: 0.9,
    });
    // At the outermost levels R has a huge number where there is no limit.
    for (const side of ['lower', 'upper']) near(field(fit, side).slice(2, -2), R.rq[side].slice(2, -2), 1e-4);
    const means = fit.charts.process.marks.filter(({ series }) => series === 'Least squares');
    near(
      means.map(({ y }) => y[0]),
      R.rq.leastSquares,
      1e-9,
    );
  });

  it('keeps the slopes between 0 and 1', async () => {
    const restrict = [...'abcd'].map((name) => `0 <= ${name} <= 1`).join(', ');
    near(
      field(await linear(R.rq.bounded.data, 'y ~ .', { restrict, inference: 'none' }), 'estimate'),
      R.rq.bounded.estimates,
      0,
      1e-6,
    );
  });
});

describe('summary.rq', () => {
  it.each(['nid', 'kernel'])('gives %s errors', async (inference) => {
    near(field(await linear(stackloss, 'stack.loss ~ .', { inference }), 'stdError'), R.summary[inference], 1e-5);
  });

  it('gives rank limits, once the ties are broken', async () => {
    near(
      field(await linear(stackloss, 'I(stack.loss + sin(Air.Flow * Acid.Conc.) / 50) ~ .', { level: 0.9 }), 'lower'),
      R.summary.rankLower,
      1e-5,
    );
  });
});

describe('anova.rq', () => {
  const slopes = growth.split('~ ')[1];
  const quartiles = { tau: levels(4), inference: 'nid', testMethod: 'equal-slopes' };

  it('compares nested models', async () => {
    expectTests(await linear(barro, growth, { test: 'Iy2 + gcony2', inference: 'nid' }), R.anova.nested);
  });

  it('compares levels, in all the slopes and in each', async () => {
    expectTests(await linear(barro, growth, { ...quartiles, test: slopes }), R.anova.joint, 1e-3);
    expectTests(await linear(barro, growth, { ...quartiles, test: slopes.replaceAll(' +', ';') }), R.anova.each, 1e-3);
  });

  it('fits several levels by the interior point', async () => {
    const fit = await linear(barro, growth, { tau: levels(5), solver: 'interior-point', inference: 'none' });
    near(field(fit, 'estimate'), R.anova.quintiles, 0, 1e-7);
  });
});

describe('predict.rq', () => {
  const days = air.take([142, 143, 144]);
  const byRow = ({ quantiles }) => quantiles.map((values) => [...values]);

  it('predicts the median', async () => {
    near((await linear(air, 'Ozone ~ .')).predict(days).quantiles, R.predict.median, 1e-9);
  });

  it('gives the quantile function and the distribution function, raw and rearranged', async () => {
    const fit = await linear(air, 'Ozone ~ .', { tau: levels(20), inference: 'none' });
    near(byRow(fit.predict(days)), R.predict.raw, 1e-8);
    near(byRow(fit.predict(days, { sort: true })), R.predict.sorted, 1e-8);
    // Each level's step reaches half-way to the next, where R's ends at the level.
    const { columns } = (await tl.fit('rearranged', air, { fit })).predict(days, { at: 10 });
    near(columns.numbers('cdf10')[1], R.predict.sorted.filter((row) => row[1] <= 10).length / 20 + 0.025, 1e-9);
  });
});

describe('boot.rq', () => {
  it.each(['pairs', 'parzen'])('draws by %s', async (scheme) => {
    const fit = await linear(R.boot.data, 'y ~ a + b', { tau: 0.4, replicates: 1000, scheme });
    near(field(fit, 'stdError'), R.boot[scheme], 0.1);
  });
});

describe('crq', () => {
  it("fits Powell's estimator to a loss no higher, beside the naive fit", async () => {
    const { data, losses, naive } = R.crq.powell;
    const tau = levels(5);
    const fit = await tl.fit('censored', data, {
      formula: 'Curv(y, limit) ~ x',
      method: 'powell',
      tau,
      inference: 'none',
    });
    tau.forEach((level, k) => {
      const [a, b] = ['(Intercept)', 'x'].map((term) => fit.coefficient(term, level).estimate);
      expect(
        checkLoss(
          data.map(({ x, y }) => y - Math.max(0, a + b * x)),
          level,
        ),
      ).toBeLessThanOrEqual(losses[k] + 1e-9);
    });
    near(field(await linear(data, 'y ~ x', { tau }), 'estimate'), naive, 1e-9, 1e-9);
  });

  it("fits Portnoy's estimator under left censoring", async () => {
    const { data, estimates, errors } = R.crq.left;
    const fit = await tl.fit('censored', data, {
      formula: 'Surv(y, seen, type = "left") ~ x',
      method: 'portnoy',
      tau: levels(5),
      inference: 'bootstrap',
    });
    // The two step through different grids of levels.
    field(fit, 'estimate').forEach((estimate, k) => near(estimate, estimates[k], 0, errors[k] / 2));
    near(field(fit, 'stdError'), errors, 0.2);
  });
});

describe('rqss', () => {
  it.each(Object.entries(R.rqss.fits))(
    'fits a curve of the shape %s beside a linear term',
    async (shape, { objective, z, fitted }) => {
      const fit = await tl.fit('total-variation', R.rqss.data, { formula: `y ~ qss(x, constraint = "${shape}") + z` });
      near(fit.statistics[0].objective, objective, 1e-6);
      near([fit.coefficient('z').estimate, fit.predict(R.rqss.data.slice(0, 10)).quantiles], [z, fitted], 0, 1e-3);
    },
  );

  it('fits and draws a surface', async () => {
    const [{ lambda, objective }] = readReference('quantreg').variation.surfaces;
    const fit = await tl.fit('total-variation', readData('cobar-ore'), { formula: 'z ~ qss(cbind(x, y))', lambda });
    near(fit.statistics[0].objective, objective, 1e-9);
    expect(field(fit.charts.surface.marks, 'type')).toEqual(['heatmap']);
  });
});

describe('nlrq', () => {
  it.each(R.nlrq.fits)('fits a self-starting logistic curve at $tau', async ({ tau, loss, curve }) => {
    const fit = await tl.fit('nonlinear', R.nlrq.data, { formula: 'y ~ SSlogis(x, top, middle, scale)', tau });
    expect(fit.statistics[0].objective).toBeLessThanOrEqual(loss * (1 + 1e-9));
    // At the outer levels nlrq stops short of the minimum, and so has another curve.
    if (tau > 0.1 && tau < 0.9) near(fit.predict({ x: [5, 10, 20] }).quantiles, curve, 0.01);
  });
});

describe('dynrq', () => {
  const roads = readData('seatbelts');
  const lags = (...counts) => `log10(drivers) ~ ${counts.map((count) => `lag(log10(drivers), ${count})`).join(' + ')}`;
  const years = (first) => `year(as.Date(month)) >= ${first} & year(as.Date(month)) <= 1982`;
  // A subset is taken before the lags, so it begins a year early.
  const windowed = { subset: years(1974), inference: 'nid' };

  it('regresses a series on its lags', async () => {
    const fit = await linear(roads, lags(1, 12), { tau: levels(4), level: 0.9 });
    near(field(fit, 'estimate'), R.dynrq.quartiles, 1e-8);
    near(field(fit, 'lower'), R.dynrq.lower, 1e-4);
  });

  it('tests a lag within a window', async () => {
    const fit = await linear(roads, lags(1, 12), { ...windowed, test: 'lag(log10(drivers), 12)' });
    near(field(fit, 'estimate'), R.dynrq.windowed, 1e-8);
    expectTests(fit, R.dynrq.lagTest);
  });

  it('tests three lags together', async () => {
    const fit = await linear(roads, lags(1, 11, 12), { ...windowed, test: lags(1, 11, 12).split('~')[1] });
    near(field(fit, 'estimate'), R.dynrq.threeLags, 1e-8);
    expectTests(fit, R.dynrq.threeLagTest);
  });

  it('tests the seasons', async () => {
    const options = { subset: years(1975), inference: 'none' };
    const constant = await linear(roads, 'log10(drivers) ~ 1', options);
    const seasonal = await linear(roads, 'log10(drivers) ~ factor(month(as.Date(month)))', {
      ...options,
      testMethod: 'rank-wilcoxon',
    });
    // The medians of eight years are not unique, so the losses and a rank test are compared.
    near(
      [constant, seasonal].map(({ statistics }) => statistics[0].objective),
      R.dynrq.seasonLosses,
      1e-9,
    );
    expectTests(seasonal, R.dynrq.seasonTest, 1e-3);
  });

  it('splits a series into trend and seasons', async () => {
    const formula =
      'log(passengers) ~ I(year(as.Date(month)) + month(as.Date(month)) / 12) + factor(month(as.Date(month)))';
    const { statistics } = await linear(readData('airline'), formula, { tau: levels(5), inference: 'none' });
    near(field(statistics, 'objective'), R.dynrq.airline, 1e-9);
  });

  it('fits an autoregression of whole numbers', async () => {
    near(
      (await linear(R.dynrq.sums.data, 'x ~ lag(x)', { inference: 'none' })).statistics[0].objective,
      R.dynrq.sums.loss,
      1e-9,
    );
  });
});

describe('lprq', () => {
  it.each(R.lprq)('fits local lines of bandwidth $bandwidth', async ({ bandwidth, at, value, slope }) => {
    const options = {
      formula: 'accel ~ 1',
      modifier: 'times',
      kernel: 'gaussian',
      bandwidth,
      at,
      curvePoints: 0,
      inference: 'none',
    };
    const fit = await tl.fit('varying-coefficient', readData('mcycle'), options);
    near(field(fit, 'estimate'), value, 1e-6, 1e-6);
    near(field(fit, 'derivative'), slope, 1e-6, 1e-6);
  });
});

describe('rearrange', () => {
  it('puts a whole process in order', async () => {
    const { income, tau, raw, rearranged } = R.rearrange;
    const fit = await linear(engel, 'foodexp ~ income', { process: true });
    near(fit.predict([{ income }], { tau }).quantiles, raw, 1e-9);
    const ordered = await tl.fit('rearranged', engel, { fit, interpolation: 'process' });
    near(ordered.predict([{ income }], { tau }).quantiles, rearranged, 1e-9);
  });
});

describe('KhmaladzeTest', () => {
  it.each(['location', 'location-scale'])(
    'tests the %s model in all the slopes and in each, and draws them',
    async (hypothesis) => {
      const fit = await linear(barro, growth, { tau: levels(100).slice(4, -4), inference: 'none' });
      const tests = khmaladzeTest(fit, barro, { hypothesis, replicates: 99 });
      near(field(tests, 'statistic'), R.khmaladze.barro[hypothesis], 1e-4);
      expect(new Set(field(tests.chart.marks, 'panel')).size).toBe(5);
    },
  );
});
