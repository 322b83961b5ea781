import { mean, median, standardDeviation } from '@tauline/numeric';
import { gammaQuantile, normalCdf, normalLogCdf, normalQuantile, studentQuantile } from '@tauline/numeric/special';
import { expect, it } from 'vitest';
import { expectWithinError, shareAmong } from '../../../tools/test/monte-carlo';
import { expectClose, field, fitter, simulate } from '../test/helpers';

type Fit = Parameters<typeof field>[0];

async function repeat<Result>(
  count: number,
  design: object,
  run: (data: Awaited<ReturnType<typeof simulate>>) => Promise<Result>,
) {
  const results: Result[] = [];
  for (let seed = 1; seed <= count; seed++) results.push(await run(await simulate({ ...design, seed })));
  return results;
}

function summarise(title: string, fits: Fit[], truth: number[], baseline: string) {
  const over = (name: string, summary: (errors: number[]) => number, centre = 1) =>
    truth.map((value, j) => summary(fits.map((fit) => field(fit, name)[j] - centre * value)));
  const square = (errors: number[]) => mean(errors.map((error) => error ** 2));
  const figures = {
    bias: over('estimate', mean),
    baselineBias: over(baseline, mean),
    sd: over('estimate', standardDeviation),
    se: over('stdError', mean, 0),
    efficiency: over(baseline, square).map((value, j) => value / over('estimate', square)[j]),
    coverage: truth.map((value, j) =>
      mean(fits.map((fit) => +(field(fit, 'lower')[j] <= value && value <= field(fit, 'upper')[j]))),
    ),
  };
  console.log(
    title,
    ...Object.entries(figures).map(([name, list]) => `\n${name} ${list.map((value) => value.toFixed(4))}`),
  );
  return figures;
}

/** Each figure against its reference. The papers have 1,000 runs and print three decimals. */
const expectEach = (values, errors, references, runs, theirs = 1000) =>
  values.forEach((value, j) =>
    expectWithinError({ value, error: errors[j] }, references[j], { runs: [runs, theirs], rounding: 5e-4 }),
  );
const expectBias = (biases, { sd }, references, runs, theirs?) =>
  expectEach(
    biases,
    sd.map((value) => value / Math.sqrt(runs)),
    references,
    runs,
    theirs,
  );
const expectSpread = ({ sd }, references, runs) =>
  expectEach(
    sd,
    sd.map((value) => value / Math.sqrt(2 * runs)),
    references,
    runs,
  );
const expectCoverage = ({ coverage }, runs) =>
  coverage.forEach((share) => expectWithinError(shareAmong(share, runs, 0.95), 0.95));

it.each([
  [0.5, 0.9, [1.256, 3.136, 3.026], [0.05, 0.033, 0.016]],
  [0.25, 0.5, [1.111, 1.194, 1.242], [0.046, 0.055, 0.028]],
])(
  'has the efficiency and errors of Lu and Fan at level %d, correlation %d',
  async (tau, correlation, efficiency, errors) => {
    const fits = await repeat(
      300,
      { subjects: 500, correlation },
      fitter('longitudinal', { formula: 'y ~ x1 + x2', tau, inference: 'sandwich' }),
    );
    const found = summarise(`Lu and Fan ${tau}`, fits, [normalQuantile(tau) - 0.5, 0.5, 1], 'pooled');
    expect(fits.filter(({ statistics }) => !statistics[0].converged)).toHaveLength(0);
    // Two estimates whose efficiency is e have the squared correlation 1/e, so their ratio has this error.
    const ratioErrors = efficiency.map((ratio) => ratio * Math.sqrt((4 * (1 - 1 / ratio)) / 300));
    expectEach(found.efficiency, ratioErrors, efficiency, 300);
    expectSpread(found, errors, 300);
    expectClose(found.se, errors, 0.002);
    expectCoverage(found, 300);
  },
);

it.each([
  ['chi-squared', (z: number) => -2 * normalLogCdf(-z) - 2 * Math.LN2],
  ['t', (z: number) => studentQuantile(normalCdf(z), 3)],
])('is unbiased and covers under %s errors joined by a normal copula', async (name, law) => {
  const fits = await repeat(300, { subjects: 500, correlation: 0.9 }, (data) => {
    const centre = data.numbers('x2').map((value, i) => value + 0.5 * data.numbers('x1')[i] - 0.5);
    const y = data.numbers('y').map((value, i) => centre[i] + law(value - centre[i]));
    return fitter('longitudinal', { formula: 'y ~ x1 + x2' })(data.with({ y }));
  });
  const found = summarise(name, fits, [-0.5, 0.5, 1], 'pooled');
  expectBias(found.bias, found, [0, 0, 0], 300, Infinity);
  expectCoverage(found, 300);
});

it('Mu and Wei: the test of linearity holds its size', async () => {
  const runs = await repeat(100, { subjects: 200, correlation: 0 }, async (data) => {
    const options = {
      formula: 'y ~ x1 + x2',
      shift: 10,
      power: 1,
      maxKnots: 0,
      lackOfFit: true,
      bins: 4,
      replicates: 99,
    };
    return [...(await fitter('trajectory', options)(data)).tables.lackOfFit.numbers('pValue')];
  });
  const size = mean(runs.flat().map((p) => Number(p <= 0.05)));
  console.log('Size', size);
  expectWithinError(shareAmong(size, 400, 0.05), 0.05);
});

it('Mu and Wei: the transformation beats the plain model', async () => {
  const fit = fitter('trajectory', { formula: 'y ~ x1 + x2' });
  const runs = await repeat(30, { design: 'trajectory', subjects: 300 }, async (data) => {
    const fits = [await fit(data, { bins: 15, powerRange: [0.05, 2] }), await fit(data, { power: 1 })];
    const [ours, plain] = fits.map((each) =>
      mean(each.predict(data).quantiles[0].map((at, i) => (at - data.numbers('median')[i]) ** 2)),
    );
    const [time, power] = ['time', 'smoothed'].map((name) => fits[0].tables.powers.numbers(name));
    return [ours / plain, Math.sqrt(mean(time.map((t, k) => (power[k] - (t - 1) ** 2 - 0.5) ** 2)))];
  });
  const [ratio, error] = [0, 1].map((k) => median(runs.map((run) => run[k])));
  console.log('Mu and Wei', { ratio, error });
  expect(ratio).toBeLessThan(0.25);
  expect(error).toBeLessThan(0.2);
});

const a = gammaQuantile(0.5, 4) / 4;
const first = {
  design: 'visits',
  truth: [4.5, -1, 1, -1],
  sd: [0.144, 0.269, 0.171, 0.028],
  naive: [-0.066, 0.134, 0.13, 0.028],
};
it.each([
  { ...first, inference: 'sandwich', runs: 300, se: [0.162, 0.301, 0.174, 0.036] },
  { ...first, inference: 'bootstrap', runs: 150, se: [0.153, 0.287, 0.173, 0.031] },
  {
    design: 'skewed-visits',
    truth: [3.5 + a, a - 2, a, -1],
    sd: [0.136, 0.244, 0.154, 0.028],
    naive: [-0.043, 0.097, 0.093, 0.027],
    inference: 'sandwich',
    runs: 300,
    se: undefined,
  },
])(
  'has the bias and spread of Sun and others: $design, $inference',
  async ({ design, truth, sd, naive, inference, runs, se }) => {
    const options = { formula: 'y ~ x1 + x2 + time', followUp: 'end', leftCensoring: 0, inference, replicates: 40 };
    const found = summarise(
      `${design} ${inference}`,
      await repeat(runs, { design }, fitter('visit-weighted', options)),
      truth,
      'naive',
    );
    expectBias(found.bias, found, [0, 0, 0, 0], runs, Infinity);
    expectBias(found.baselineBias, found, naive, runs);
    expectSpread(found, sd, runs);
    if (se)
      expectClose(
        found.se,
        se,
        se.map((value) => 0.2 * value),
      );
    expectCoverage(found, runs);
  },
);
