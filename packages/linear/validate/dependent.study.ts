// The coverage of 95% intervals and bands, and the size of 5% tests, when rows are not independent.
import { bands, processTest } from '@tauline/inference';
import { deriveSeed, Random } from '@tauline/numeric';
import { normalCdf, normalQuantile } from '@tauline/numeric/special';
import { expect, it } from 'vitest';
import { fit } from '../test/helpers';

const HALF = Math.SQRT1_2;

/** Checks that an event has its expected share of the samples, within three Monte Carlo standard errors. */
async function expectShare(name, expected, samples, happens) {
  const count = await countOf(samples, happens);
  const error = Math.sqrt((expected * (1 - expected)) / samples);
  console.log(`${name}: ${(count / samples).toFixed(3)} ± ${error.toFixed(3)}, expected ${expected.toFixed(3)}`);
  expect(Math.abs(count / samples - expected)).toBeLessThan(3 * error);
}

async function countOf(samples, happens) {
  let count = 0;
  for (let seed = 0; seed < samples; seed++) count += Number(await happens(new Random(deriveSeed(1, seed)), seed));
  return count;
}

/** 100 clusters of 8 rows. Half the variance of x and of the error is shared within a cluster. */
function clustered(random) {
  return Array.from({ length: 100 }, (_, unit) => {
    const shared = { x: random.normal(), error: random.normal() };
    return Array.from({ length: 8 }, () => {
      const x = HALF * (shared.x + random.normal());
      return { unit, x, y: x + HALF * (shared.error + random.normal()) };
    });
  }).flat();
}

/** The same clusters in ten strata, whose sampling weights differ. */
function surveyed(random) {
  return clustered(random).map((row) => ({ ...row, stratum: row.unit % 10, weight: 1 + (row.unit % 10) / 5 }));
}

/** 1,000 periods in which x and the error are autoregressive with the coefficient 0.6. */
function serial(random) {
  let x = random.normal();
  let error = random.normal();
  return Array.from({ length: 1000 }, (_, time) => {
    x = 0.6 * x + 0.8 * random.normal();
    error = 0.6 * error + 0.8 * random.normal();
    return { time, x, y: x + error };
  });
}

const survey = { cluster: 'unit', strata: 'stratum', weights: 'weight' };

const coversSlope = (draw, options) => async (random, seed) => {
  const { lower, upper } = (await fit(draw(random), 'y ~ x', { ...options, seed })).coefficient('x');
  return lower < 1 && upper > 1;
};

/**
 * A Gaussian kernel of width δσ, with δ = Φ⁻¹(½ + h) − Φ⁻¹(½ − h), finds the density of normal errors at their median too
 * low by the factor √(1 + δ²). The intervals are too long by as much, and this is their coverage.
 */
function gaussianCoverage(rows) {
  const z = normalQuantile(0.975);
  const h = ((1.5 * z * z) / (2 * Math.PI * rows)) ** (1 / 3);
  return 2 * normalCdf(z * Math.hypot(1, 2 * normalQuantile(0.5 + h))) - 1;
}

it.each([
  ['cluster sandwich, kernel', gaussianCoverage(800), 500, clustered, { cluster: 'unit', inference: 'kernel' }],
  ['cluster sandwich, uniform kernel', 0.95, 500, clustered, { cluster: 'unit', kernel: 'uniform' }],
  ['cluster sandwich, nid', 0.95, 500, clustered, { cluster: 'unit', inference: 'nid' }],
  ['wild gradient', 0.95, 200, clustered, { cluster: 'unit', scheme: 'wild-gradient', replicates: 100 }],
  ['Newey-West', gaussianCoverage(1000), 500, serial, { time: 'time' }],
  ['survey sandwich', gaussianCoverage(800), 500, surveyed, survey],
  ['survey subpopulation', gaussianCoverage(400), 500, surveyed, { ...survey, subset: 'x > 0' }],
  ['Rao-Wu', 0.95, 200, surveyed, { ...survey, inference: 'bootstrap', replicates: 100 }],
])('covers the slope: %s', (name, expected, samples, draw, options) =>
  expectShare(name, expected, samples, coversSlope(draw, options)),
);

it('covers it too rarely if the clusters are ignored', async () => {
  const share = (await countOf(500, coversSlope(clustered, { inference: 'kernel' }))) / 500;
  console.log(`clusters ignored: ${share.toFixed(3)}`);
  expect(share).toBeLessThan(0.95 - 3 * Math.sqrt((0.95 * 0.05) / 500));
});

const tau = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9];
const simulation = { replicates: 999 };

it('covers the whole process with a band', () =>
  expectShare('uniform band', 0.95, 300, async (random, seed) => {
    const result = await fit(clustered(random), 'y ~ x', { tau, cluster: 'unit', inference: 'kernel' });
    return bands(result, { terms: 'x', ...simulation, seed }).every(({ lower, upper }) => lower < 1 && upper > 1);
  }));

it('covers a slope that changes with the level', () =>
  expectShare('uniform band, location-scale', 0.95, 300, async (random, seed) => {
    const rows = bands(await fit(spreading(random), 'y ~ x', { tau, inference: 'nid' }), {
      terms: 'x',
      ...simulation,
      seed,
    });
    return rows.every((row) => row.lower < 1 + normalQuantile(row.tau) && row.upper > 1 + normalQuantile(row.tau));
  }));

/** Independent rows whose scale grows with x, so that the slope is 1 + Φ⁻¹(τ). */
function spreading(random) {
  return Array.from({ length: 1000 }, () => {
    const x = random.uniform();
    return { x, y: x + (1 + x) * random.normal() };
  });
}

it.each([
  ['constant', clustered, { cluster: 'unit', inference: 'kernel' }],
  ['location-scale', spreading, { inference: 'kernel' }],
])('rejects a true "%s" at the nominal rate', (hypothesis, draw, options) =>
  expectShare(`test of ${hypothesis}`, 0.05, 300, async (random, seed) => {
    const result = await fit(draw(random), 'y ~ x', { tau, ...options });
    return processTest(result, 'x', { hypothesis, ...simulation, seed })[0].pValue <= 0.05;
  }),
);
