import { deriveSeed, mean, median, Random } from '@tauline/numeric';
import { normalQuantile } from '@tauline/numeric/special';
import { study } from '@tauline/testkit';
import { expect, it } from 'vitest';
import { estimates, fit } from '../test/helpers';

/** Examples 1 and 2 of Luo, Huang and Wang (2013). */
function gaps(random: Random, example: number, followUp: number, frailty: number, bend = 0) {
  const rows = [];
  for (let id = 0; id < 100; id++) {
    const [z, shared] = [random.uniform(), Math.sqrt(frailty) * random.normal()];
    for (let left = followUp * random.uniform(); left > 0;) {
      const error = shared + Math.sqrt(1 - frailty) * random.normal();
      const gap = Math.exp(-1 + z + bend * (z - 0.5) ** 2 + (example === 1 ? 1 : 0.5 + z) * error);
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
  'gap times: example %d, follow-up %d, frailty %d, level %d',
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
      expect(Math.abs(bias.value)).toBeLessThan(0.13);
      expect(Math.abs(sd.value / published[k] - 1)).toBeLessThan(0.15);
    });
    expect(Math.abs(mean(counts) - count)).toBeLessThan(0.1);
  },
);

it.each([
  ['multiplier', 0.379],
  ['pairs', 0.381],
])('gap times: %s intervals cover', async (scheme, published) => {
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
  expect(Math.abs(stdError / published - 1)).toBeLessThan(0.15);
  expect(Math.abs(Number(coverage?.value) - 0.93)).toBeLessThanOrEqual(0.05);
});

it('the lack-of-fit test holds its size and has power', async () => {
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
  expect(size).toBeLessThan(0.05 + 3 * Math.sqrt((0.05 * 0.95) / 200));
  expect(power).toBeGreaterThan(0.5);
});

it.each([0, 0.1])('depth quantiles with a share %d of outliers', async (share) => {
  const methods = { basic: { method: 'depth', search: 'basic' }, updating: { method: 'depth' }, portnoy: {} };
  const errors: Record<string, number> = {};
  for (const [name, options] of Object.entries(methods)) {
    const losses = [];
    const began = performance.now();
    for (let seed = 0; seed < 50; seed++) {
      const random = new Random(deriveSeed(1, seed));
      const data = Array.from({ length: 100 }, (_, i) => {
        const x = random.normal();
        const [time, limit] = [x + random.normal(), 0.8 * x + 1 + random.normal()];
        return i < 100 * share ? { x: -5, y: 10, event: true } : { x, y: Math.min(time, limit), event: time <= limit };
      });
      const [intercept, slope] = estimates(await fit(data, { formula: 'Surv(y, event) ~ x', ...options, seed }));
      losses.push(intercept ** 2 + (slope - 1) ** 2);
    }
    errors[name] = median(losses);
    console.log('depth', share, name, errors[name], `${Math.round(performance.now() - began)} ms`);
  }
  expect(Math.max(errors.basic, errors.updating)).toBeLessThan(share ? 0.3 : 0.15);
  expect(errors.updating).toBeLessThan(2 * errors.basic);
  if (share) expect(errors.portnoy).toBeGreaterThan(1);
  else expect(errors.portnoy).toBeLessThan(0.15);
});
