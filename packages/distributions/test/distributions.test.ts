import { createRuntime } from '@tauline/core';
import * as laws from '@tauline/distributions';
import { integrate, Random } from '@tauline/numeric';
import { describe, expect, it } from 'vitest';
import { readReference } from '../../../tools/test/data';

const find = (name) => laws.findFamily(createRuntime(), name);
const cdf = (family, x, p) => Math.exp(laws.logCdf(family, x, p));

it.each(readReference('losses').families)(
  '$name has the density, tails and limited mean of actuar',
  ({ name, p, x, density, survival, limited }) => {
    x.forEach((at, k) => {
      expect(laws.logDensity(find(name), at, p)).toBeCloseTo(density[k], 9);
      expect(laws.logSurvival(find(name), at, p)).toBeCloseTo(survival[k], 8);
      expect(laws.limitedMoment(find(name), 1, at, p) / limited[k]).toBeCloseTo(1, 8);
    });
  },
);

it('has the Tweedie densities of mgcv and the inverse Gaussian', () => {
  const densities = [1.5, 1.75, 2.5, 3].map((power) => Math.exp(find('tweedie').logDensity(1, [power, 2, 0.5])));
  expect(densities).toEqual([0.3302717, 0.3490021, 0.404783, 0.4393913].map((value) => expect.closeTo(value, 6)));
  expect(cdf(find('tweedie'), 1, [1.5, 2, 0.5])).toBeCloseTo(0.2102603, 7);
  expect(cdf(find('tweedie'), 3, [3, 2, 0.5])).toBeCloseTo(cdf(find('inverse-gaussian'), 3, [2, 1]), 8);
});

describe.each([
  ...readReference('losses').families.map(({ name, p }) => [name, p]),
  ['scaled-tweedie', [2, 3, 1.4]],
  ['tweedie', [2.4, 2, 0.5]],
  ['scaled-normal', [2, 9]],
  ['spliced-lognormal', [1, 0.5, 0.3, 1.4, 0.8]],
  ['lognormal+gamma', [1, 0.5, 0.3, 0.2, 2]],
])('%s', (name, p) => {
  const family = find(name);
  const levels = [0.1, 0.5, 0.85, 0.999];
  const cuts = () => levels.map((level) => laws.severityQuantile(family, level, p));

  it('has a quantile function, density and mean that agree with its distribution function', () => {
    const at = cuts();
    expect(at.map((x) => cdf(family, x, p))).toEqual(levels.map((level) => expect.closeTo(level, 9)));
    expect(integrate((x) => Math.exp(family.logDensity(x, p)), at[0], at[2])).toBeCloseTo(0.75, 7);
    if (name !== 'tweedie')
      expect(laws.limitedMoment(family, 1, Infinity, p) / laws.severityMean(family, p)).toBeCloseTo(1, 7);
  });

  it('has a sampler that fits it', () => {
    const draws = new Float64Array(40_000);
    laws.drawSeverities(family, draws, p, new Random(1));
    cuts().forEach((cut, k) => {
      const share = draws.filter((x) => x <= cut).length / draws.length;
      expect(Math.abs(share - levels[k])).toBeLessThan(4 * Math.sqrt((levels[k] * (1 - levels[k])) / draws.length));
    });
  });
});

it.each(readReference('losses').counts)(
  "the count $law.family of mean $law.mean has R's probabilities, and its sampler fits them",
  ({ law, n, probability }) => {
    const table = laws.countTable(law);
    const [draw, random] = [laws.countSampler(table), new Random(1)];
    const draws = Array.from({ length: 50_000 }, () => draw(random));
    n.forEach((count, k) => {
      expect(laws.countProbability(table, count) / probability[k]).toBeCloseTo(1, 9);
      const expected = draws.length * probability[k];
      expect(Math.abs(draws.filter((value) => value === count).length - expected)).toBeLessThan(
        4 * Math.sqrt(expected),
      );
    });
  },
);
