import { study } from '@tauline/testkit';
import { beforeAll, describe, expect, it } from 'vitest';
import { hasExtraData, readData } from '../../../tools/test/data';
import { expectWithinError } from '../../../tools/test/monte-carlo';
import { expectNear, panel, tl } from '../test/helpers';

/** The Gaussian design of Alfò, Salvati and Ranalli (2017). */
function units(random) {
  return panel(100, 5, () => {
    const b = random.normal();
    const shared = random.normal();
    return () => {
      const x2 = shared + random.normal();
      const x3 = random.integer(2);
      return { x2, x3, y: 100 + b + 2 * x2 + x3 + random.normal() };
    };
  });
}
const shape = { formula: 'y ~ x2 + x3 + (1 | id)', components: [2, 3, 4, 5, 6], starts: 2 };

it.each([
  [{ loss: 'huber', huberConstant: 100 }, 'scale', [0.99, 1]],
  [{ loss: 'check' }, 'errorSd', [0.99, 1.08]],
])('has the published effect SD and scale for %j', async (options, scale, published) => {
  const results = await study({ truth: [0, 0], replicates: 50 }, async (random) => {
    const fit = await tl.fit('mixture', units(random), { ...shape, ...options, inference: 'none' });
    return [fit.tables.variances.numbers('sd')[0], Number(fit.statistics[0][scale])].map((estimate) => ({ estimate }));
  });
  const means = results.map(({ bias }) => bias.value);
  console.log(options, means);
  results.forEach(({ bias }, k) => expectWithinError(bias, published[k], { runs: [50, 1000], rounding: 0.005 }));
});

describe('the Huber mixture', () => {
  let ratios, sd, stdError;
  beforeAll(async () => {
    const [own, ...others] = await study({ truth: [2, 2, 2], replicates: 200 }, async (random) => {
      const data = units(random);
      const plain = { formula: 'y ~ x2 + x3' };
      const fits = [
        await tl.fit('mixture', data, { ...shape, loss: 'huber' }),
        await tl.fit('m-quantile', data, plain),
        await tl.fit('qrem', data, { ...plain, maxIterations: 1 }),
      ];
      return fits.map(({ coefficients }) => coefficients[1]);
    });
    sd = own.sd.value;
    ratios = others.map((other) => (other.sd.value / sd) ** 2);
    stdError = Number(own.width?.value) / (2 * 1.96);
    console.log('variance ratios', ratios, 'SD', sd, 'sandwich', stdError, 'coverage', own.coverage?.value);
  }, 3_600_000);

  it('has sandwich errors near its spread', () => expectNear([stdError], [sd], 0.2, { relative: true }));
  it('gains on M-quantiles as published, and more on quantiles', () => {
    expectNear([ratios[0]], [1.86], 0.35, { relative: true });
    expect(ratios[1]).toBeGreaterThan(ratios[0]);
  });
  // This figure does not reproduce; the manual gives the measured one.
  it.fails('gains on quantiles as published', () => expectNear([ratios[1]], [2.72], 0.35, { relative: true }));
});

it.runIf(hasExtraData).each([
  ['mixed', {}, 0, 2507.7],
  ['mixture', { loss: 'check', components: 4, starts: 100 }, 2, 2498.6],
  ['mixture', { loss: 'huber', huberConstant: 'profile', components: 4, starts: 100 }, 2, 2482.6],
])(
  'has an AIC at most 5 above the published one in the lead trial: %s %j',
  async (model, options, uncounted, published) => {
    const formula = 'lead ~ treat * week + treat:I(week^2) + (treat + week | id)';
    const { statistics } = await tl.fit(model, readData('tlc-lead', { extra: true }), {
      formula,
      inference: 'none',
      ...options,
    });
    console.log('lead', model, options, Number(statistics[0].aic) - uncounted, statistics[0].huberConstant);
    expect(Number(statistics[0].aic) - uncounted).toBeLessThan(published + 5);
  },
);
