// The worked payments are those of the SAS/ETS HPCDM chapter.
import { Frame } from '@tauline/core';
import { expect, it } from 'vitest';
import { sampleOutcome } from '../src/outcome';
import { perLoss, PolicyLedger, termsOf } from '../src/policy';
import { poissonGamma, simulate, within } from './helpers';

const data = Frame.from({ deductible: [250, 500, 100, 200], limit: [5000, 3000, 2000, 5000] });
const entities = Int32Array.of(0, 1, 2, 3);
const inOrder = [
  [0, 350],
  [0, 2100],
  [1, 4500],
  [2, 700],
  [2, 4300],
  [3, 600],
  [3, 1500],
  [3, 950],
];
const mixed = [2, 0, 3, 7, 6, 1, 5, 4].map((k) => inOrder[k]);

function settle(policy, losses) {
  const ledger = new PolicyLedger(termsOf(policy, data, entities));
  ledger.open(entities, 4);
  for (const [entity, loss] of losses) ledger.add(entity, loss);
  return [ledger.total, ledger.adjustedTotal];
}

it('a deductible and a limit for each entity pay the same in any order', () => {
  for (const losses of [inOrder, mixed])
    expect(settle({ deductible: 'deductible', entityLimit: 'limit' }, losses)).toEqual([15_000, 9400]);
});

it('a growing deductible depends on the order', () => {
  const policy = { deductible: 'deductible', deductibleGrowth: 3, aggregateLimit: 15_000 };
  within([settle(policy, inOrder)[1], settle(policy, mixed)[1]], [11_784.72, 12_333.65], 0.005);
});

it.each([
  [{ franchise: 100 }, [0, 150, 400]],
  [{ deductible: 100, disappearsAt: 200, limit: 300 }, [0, 100, 300]],
  [{ inflation: 1, deductible: 100, share: 0.5 }, [0, 100, 350]],
  [
    {
      layers: [
        { attachment: 100, limit: 100 },
        { attachment: 200, share: 0.5 },
      ],
    },
    [0, 50, 200],
  ],
])('the terms %j pay %j for 50, 150 and 400', (policy, paid) => {
  const [terms] = termsOf(policy, data, entities);
  expect([50, 150, 400].map((loss) => perLoss(terms, loss))).toEqual(paid);
});

it.each([
  ['entities', 1 / 2],
  ['shuffle', 1 / 4],
])('in the order "%s" one loss comes before three others with chance %f', async (order, chance) => {
  const run = await simulate({
    severity: poissonGamma.severity,
    data: { n: [1, 3], year: [1, 1] },
    counts: 'n',
    replication: 'year',
    replicates: 20_000,
    order,
    adjust: ({ total, row }) => Number(total === 0 && row.n === 1),
  });
  within(run.statistics[1].mean, chance, 4 * run.statistics[1].meanError);
});

const values = Float64Array.of(46, 1, 7, 2, 29, 4, 16, 11, 22, 37);
const summarise = (options) =>
  sampleOutcome(values, { tau: [0.25, 0.5, 0.75, 0.95], level: 0.95, quantileType: 2, divisor: 'df', ...options });

it.each([
  [4, [3, 11, 25.5, 41.5]],
  [3, [2, 11, 29, 46]],
  [1, [4, 11, 29, 46]],
  [6, [3.5, 13.5, 31, 46]],
  [2, [4, 13.5, 29, 46]],
])("quantiles of type %i are R's", (quantileType, expected) => {
  within(
    summarise({ quantileType }).risks.map(({ valueAtRisk }) => valueAtRisk),
    expected,
    1e-12,
  );
});

it.each([
  ['df', [15.61516, 0.731889, -0.663802]],
  ['n', [14.81384, 0.617183, -0.920939]],
])('moments follow the divisor %s', (divisor, expected) => {
  const { sd, skewness, kurtosis } = summarise({ divisor }).summary;
  within([sd, skewness, kurtosis], expected, 1e-5);
});
