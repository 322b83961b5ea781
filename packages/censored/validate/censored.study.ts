import { deriveSeed, mean, median, Random, standardDeviation } from '@tauline/numeric';
import { normalQuantile } from '@tauline/numeric/special';
import { study } from '@tauline/testkit';
import { expect, it } from 'vitest';
import { estimates, fit } from '../test/helpers';

/** A figure may miss by this many Monte Carlo errors, ours and those of the paper's 1,000 runs together. */
const ERRORS = 3;
const allowance = (error: number, runs: number) => ERRORS * error * Math.sqrt(1 + runs / 1000);
const shareError = (share: number, runs: number) => Math.sqrt((share * (1 - share)) / runs);

/** Examples 1 and 2 of Luo, Huang and Wang (2013). */
function gaps(random: Random, example: number, followUp: number, frailty: number, bend = 0, spread = 0.5) {
  const rows = [];
  for (let id = 0; id < 100; id++) {
    const [z, shared] = [random.uniform(), Math.sqrt(frailty) * random.normal()];
    for (let left = followUp * random.uniform(); left > 0;) {
      const error = shared + Math.sqrt(1 - frailty) * random.normal();
      const gap = Math.exp(-1 + z + bend * (z - 0.5) ** 2 + (example === 1 ? 1 : spread + z) * error);
      rows.push({ id, z, gap: Math.min(gap, left), event: gap < left });
      left -= gap;
    }
  }
  return rows;
}
const grid = Array.from({ length: 43 }, (_, k) => k / 100);
const gapModel = { formula: 'Surv(log(gap), event) ~ z', cluster: 'id', recurrent: 'weighted', pathLevels: grid };

it.each([
  [1, 3.78, 0.2, 0.2, [0.363, 0.52], 3.42],
  [1, 3.78, 0.2, 0.4, [0.371, 0.467], 3.42],
  [1, 2.06, 0.4, 0.4, [0.438, 0.485], 2.44],
  [2, 1.96, 0.4, 0.2, [0.441, 0.508], 2.4],
  [2, 1.96, 0.4, 0.4, [0.44, 0.476], 2.4],
])(
  'gap times have the published spread, and no more bias: example %d, follow-up %d, frailty %d, level %d',
  async (example, followUp, frailty, tau, published, count) => {
    const slope = 1 + (example === 2 ? normalQuantile(tau) : 0);
    const counts: number[] = [];
    const results = await study({ truth: [slope, slope], replicates: 300 }, async (random) => {
      const data = gaps(random, example, followUp, frailty);
      counts.push(data.length / 100);
      const fits = await Promise.all(
        ['weighted', 'first'].map((recurrent) => fit(data, { ...gapModel, recurrent, tau })),
      );
      return fits.map(({ coefficients }) => coefficients[1]);
    });
    console.log(
      'gaps',
      example,
      followUp,
      tau,
      results.map(({ bias, sd }) => `${bias.value.toFixed(3)} ${sd.value.toFixed(3)}`),
      mean(counts),
    );
    results.forEach(({ bias, sd }, k) => {
      // No published bias in these designs exceeds 0.05.
      expect(Math.abs(bias.value)).toBeLessThan(0.05 + ERRORS * bias.error);
      expect(Math.abs(sd.value - published[k])).toBeLessThan(allowance(sd.error, 300));
    });
    expect(Math.abs(mean(counts) - count)).toBeLessThan(allowance(standardDeviation(counts) / Math.sqrt(300), 300));
  },
);

async function expectSecondTable(spread: number) {
  const published = [0.317, 0.311, 0.408, 0.369];
  const results = await study({ truth: [0, 0, 0, 0], replicates: 300 }, async (random) => {
    const data = gaps(random, 2, 3.76, 0.2, 0, spread);
    const fits = await Promise.all(
      ['weighted', 'first'].map((recurrent) => fit(data, { ...gapModel, recurrent, tau: [0.2, 0.4] })),
    );
    return fits.flatMap(({ coefficients }) => [coefficients[1], coefficients[3]]);
  });
  console.log(
    'example 2',
    spread,
    results.map(({ sd }) => sd.value.toFixed(3)),
  );
  results.forEach(({ sd }, k) => expect(Math.abs(sd.value - published[k])).toBeLessThan(allowance(sd.error, 300)));
}

it.fails('example 2 with 25% censoring has the published spread', () => expectSecondTable(0.5));
it('it has that spread if the errors are scaled by 0.3 + z, in place of the printed 0.5 + z', () =>
  expectSecondTable(0.3));

it('the subsamples of large data give errors that match the spread of the estimates', async () => {
  const sample = (random: Random) => {
    const x = random.normals(new Float64Array(8000));
    const times = x.map((value) => value + (1 + Math.abs(value) / 4) * random.normal());
    const y = times.map((time) => Math.min(time, 6 * random.uniform() - 1));
    return { x, y, event: y.map((value, i) => Number(value === times[i])) };
  };
  const options = { formula: 'Surv(y, event) ~ x' };
  const results = await study(
    { truth: [0, 1], replicates: 200 },
    async (random) => (await fit(sample(random), options)).coefficients,
  );
  const { coefficients } = await fit(sample(new Random(0)), { ...options, inference: undefined, replicates: 400 });
  console.log(
    'subsample',
    coefficients.map(({ stdError }, j) => Number(stdError) / results[j].sd.value),
  );
  // The error of one sample varies with its 400 draws, and as the fourth root of their 2,000 rows.
  const noise = Math.sqrt(1 / 400 + 1 / 800 + 1 / (4 * Math.sqrt(2000)));
  results.forEach(({ sd }, j) =>
    expect(Math.abs(Number(coefficients[j].stdError) / sd.value - 1)).toBeLessThan(ERRORS * noise),
  );
});

it.each([
  ['multiplier', 0.379],
  ['pairs', 0.381],
])('gap times have the published errors and coverage, with %s draws', async (scheme, published) => {
  const [{ coverage, width }] = await study({ truth: [1], replicates: 200 }, async (random, seed) => {
    const options = {
      ...gapModel,
      pathLevels: grid.filter((_, k) => k % 2 === 0),
      tau: 0.4,
      inference: 'bootstrap',
      scheme,
      replicates: 50,
      seed,
    };
    return [(await fit(gaps(random, 1, 3.78, 0.2), options)).coefficients[1]];
  });
  const stdError = Number(width?.value) / (2 * normalQuantile(0.975));
  console.log('coverage', scheme, coverage?.value, stdError);
  expect(Math.abs(stdError / published - 1)).toBeLessThan(allowance(Number(width?.error) / Number(width?.value), 200));
  expect(Math.abs(Number(coverage?.value) - 0.935)).toBeLessThan(allowance(shareError(0.935, 200), 200));
});

it('the lack-of-fit test holds its size, and finds most curves', async () => {
  const rate = async (bend: number, runs: number) => {
    const rejected = [];
    for (let seed = 0; seed < runs; seed++) {
      const data = gaps(new Random(deriveSeed(1, seed)), 1, 3.78, 0.2, bend);
      const options = {
        ...gapModel,
        pathLevels: grid.filter((_, k) => k % 4 === 0),
        tau: 0.4,
        lackOfFit: true,
        replicates: 39,
        seed,
      };
      rejected.push(Number((await fit(data, options)).tables.lackOfFit.numbers('pValue')[0] <= 0.05));
    }
    return mean(rejected);
  };
  const [size, power] = [await rate(0, 200), await rate(6, 50)];
  console.log('lack of fit', size, power);
  expect(size).toBeLessThan(0.05 + ERRORS * shareError(0.05, 200));
  expect(power).toBeGreaterThan(0.5 + ERRORS * shareError(0.5, 50));
});

it.each([0, 0.1])(
  'depth quantiles beat Portnoy only if there are outliers, of which the share is %d',
  async (share) => {
    const methods = { basic: { method: 'depth', search: 'basic' }, updating: { method: 'depth' }, portnoy: {} };
    const errors: Record<string, number[]> = {};
    for (const [name, options] of Object.entries(methods)) {
      const losses = [];
      for (let seed = 0; seed < 50; seed++) {
        const random = new Random(deriveSeed(1, seed));
        const data = Array.from({ length: 100 }, (_, i) => {
          const x = random.normal();
          const [time, limit] = [x + random.normal(), 0.8 * x + 1 + random.normal()];
          return i < 100 * share
            ? { x: -5, y: 10, event: true }
            : { x, y: Math.min(time, limit), event: time <= limit };
        });
        const [intercept, slope] = estimates(await fit(data, { formula: 'Surv(y, event) ~ x', ...options, seed }));
        losses.push(intercept ** 2 + (slope - 1) ** 2);
      }
      errors[name] = losses;
      console.log('depth', share, name, median(losses));
    }
    for (const name of ['basic', 'updating']) {
      const wins = mean(errors[name].map((loss, run) => Number(loss < errors.portnoy[run])));
      expect(wins > 0.5 + ERRORS * shareError(0.5, 50), `${name} wins ${wins}`).toBe(share > 0);
    }
    // With or without outliers, the deepest fit stays nearer the truth than the outliers draw Portnoy's.
    expect(Math.max(median(errors.basic), median(errors.updating))).toBeLessThan(share ? 0.3 : 0.15);
  },
);
