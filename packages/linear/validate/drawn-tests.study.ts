// The size of the Khmaladze and loss-difference tests, and the coverage of the wild bootstrap.
import { createRuntime } from '@tauline/core';
import { khmaladzeTest } from '@tauline/inference';
import { linear } from '@tauline/linear';
import { Random, range } from '@tauline/numeric';
import { auditCoverage, coverageDesigns } from '@tauline/testkit';
import { expect, it } from 'vitest';

const RUNS = 200;
/** 5%, and two Monte Carlo errors. */
const MOST_REJECTED = 0.05 + 2 * Math.sqrt((0.05 * 0.95) / RUNS);
const tl = createRuntime().use(linear);

/** The share of samples of y = x + (1 + growth·x)·e, beside an idle z, in which a test rejects at 5%. */
async function rejections(growth, pValueOf) {
  const random = new Random(1);
  let count = 0;
  for (let run = 0; run < RUNS; run++) {
    const x = range(300).map(() => 2 * random.uniform());
    const data = {
      x,
      z: x.map(() => random.normal()),
      y: x.map((value) => value + (1 + growth * value) * random.normal()),
    };
    count += Number((await pValueOf(data)) <= 0.05);
  }
  return count / RUNS;
}

it.each([
  ['location', 0],
  ['location-scale', 0.5],
])('the Khmaladze test of the %s model keeps its size', async (hypothesis, growth) => {
  const tau = range(91).map((k) => (k + 5) / 100);
  const size = await rejections(growth, async (data) => {
    const fit = await tl.fit('linear', data, { formula: 'y ~ x', tau, inference: 'none' });
    return khmaladzeTest(fit, data, { hypothesis, replicates: 999 })[0].pValue;
  });
  console.log(hypothesis, size);
  expect(size).toBeLessThan(MOST_REJECTED);
});

it('the loss-difference test keeps its size where the spread grows', async () => {
  const options = {
    formula: 'y ~ x + z',
    test: 'z',
    testMethod: 'loss-difference',
    testReplicates: 99,
    inference: 'none',
  };
  const size = await rejections(
    1,
    async (data) => (await tl.fit('linear', data, options)).tables.tests.numbers('pValue')[0],
  );
  console.log('loss-difference', size);
  expect(size).toBeLessThan(MOST_REJECTED);
});

it('the wild bootstrap covers where the spread grows', async () => {
  const designs = coverageDesigns.independent.filter(({ name }) => name === 'growing spread, 300 rows');
  const cells = await auditCoverage(tl, 'linear', {
    designs,
    tau: [0.5, 0.9],
    runs: 100,
    options: { scheme: 'wild', replicates: 100 },
  });
  console.log(cells.map(({ coverage }) => coverage.value));
  expect(cells.map(({ verdict }) => verdict)).toEqual(['passes', 'passes']);
});
