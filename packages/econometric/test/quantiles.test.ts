import { createRuntime } from '@tauline/core';
import { econometric } from '@tauline/econometric';
import { margins } from '@tauline/inference';
import { mean } from '@tauline/numeric';
import { describe, expect, it } from 'vitest';
import { readData, readReference } from '../../../tools/test/data';
import { near } from '../../../tools/test/near';

const tl = createRuntime().use(econometric);
const reference = readReference('quantreg');
const field = (rows, name) => rows.map((row) => row[name]);

describe('quantiles of counts', () => {
  const articles = readData('long97-articles');
  const fit = (more) => tl.fit('count-quantile', articles, { formula: 'art ~ .', tau: 0.75, ...more });

  it('are those of R, but for the noise of the jitters', async () => {
    const found = await fit();
    for (const { term, estimate, stdError } of found.coefficients)
      near(estimate, reference.jittered[term], 0, stdError / 4);
    near([found.coefficient('ment').estimate, found.coefficient('kid5').estimate], [0.031, -0.16], 0.1);
  });

  it('count the rows on a quantile in "shareBelow", and not in "shareStrictlyBelow"', async () => {
    const found = await fit({ formula: 'art ~ 1', tau: 0.5, jitters: 10 });
    const counts = articles.numbers('art');
    // The sample's median is 1.
    const shares = [counts.map((count) => Number(count <= 1)), counts.map((count) => Number(count < 1))];
    const [{ shareBelow, shareStrictlyBelow }] = found.statistics;
    near(
      [shareBelow, shareStrictlyBelow],
      shares.map((flags) => mean(flags)),
      1e-12,
    );
  });

  it('have a sandwich that agrees with the bootstrap', async () => {
    const drawn = await fit({ inference: 'bootstrap', replicates: 100, jitters: 10 });
    near(field((await fit({ jitters: 10 })).coefficients, 'stdError'), field(drawn.coefficients, 'stdError'), 0.3);
  });

  it('are whole numbers, and the sample quantiles when there is no covariate', async () => {
    const found = await fit({ formula: 'art ~ 1', tau: [0.2, 0.5, 0.75, 0.9] });
    const sorted = articles.numbers('art').toSorted();
    const { quantiles, tau, columns } = found.predict([{ ment: 1 }], { interval: true });
    expect(quantiles.map(([count]) => count)).toEqual(tau.map((level) => sorted[Math.ceil(level * 915) - 1]));
    expect(['lower0.9', 'upper0.9'].every((name) => Number.isInteger(columns.numbers(name)[0]))).toBe(true);
  });

  it('have the margins of the smooth quantile, and take an offset', async () => {
    const found = await fit();
    const excess = mean(found.predict(articles, { jittered: true }).quantiles[0]) - 0.75;
    near(
      margins(found, articles, { variables: 'ment' })[0].estimate,
      excess * found.coefficient('ment').estimate,
      1e-5,
    );
    const [plain, shifted] = await Promise.all(
      ['art ~ ment', 'art ~ ment + offset(ment / 10)'].map((formula) => fit({ formula })),
    );
    near(shifted.coefficient('ment').estimate, plain.coefficient('ment').estimate - 0.1, 1e-8);
  });

  it('refuse a response that is no count', async () => {
    await expect(fit({ formula: 'phd ~ ment' })).rejects.toThrow(/"phd" must be a count, but is 2.5\d* in row 1/);
  });
});

describe('a portfolio', () => {
  const stocks = readData('eu-returns');
  const fit = (more, data = stocks) => tl.fit('portfolio', data, { formula: '~ .', inference: 'none', ...more });

  it('has the shares and the risk of R', async () => {
    const found = await fit({ meanReturn: 0.06 });
    near(found.statistics[0].objective, 1.171592, 0, 5e-7);
    near(found.statistics[0].meanReturn, 0.06, 1e-10);
    near(field(found.coefficients, 'estimate'), reference.portfolio.shares, 0, 1e-4);
    near(found.tables.risk.numbers('shortfall'), reference.portfolio.shortfalls, 1e-5);
    near(mean(found.predict(stocks).columns.numbers('return')), 0.06, 1e-10);
  });

  it('has the least risk without a target', async () => {
    const [{ objective, meanReturn }] = (await fit()).statistics;
    for (const change of [-0.002, 0.002])
      expect((await fit({ meanReturn: meanReturn + change })).statistics[0].objective).toBeGreaterThan(objective);
    near((await fit({ meanReturn })).statistics[0].objective, objective, 1e-9);
  });

  it('keeps to its restrictions, and names those that bind or conflict', async () => {
    const found = await fit({ shortSales: false, restrict: 'FTSE <= 0.55', inference: 'bootstrap', replicates: 10 });
    near(field(found.coefficients, 'estimate').slice(2), [0, 0.55], 0, 1e-12);
    expect(field(found.coefficients, 'stdError').slice(2)).toEqual([null, null]);
    expect(found.warnings[0].message).toMatch(/"FTSE <= 0.55", "CAC >= 0"/);
    await expect(fit({ shortSales: false, meanReturn: 1 })).rejects.toMatchObject({
      code: 'infeasible',
      message: expect.stringContaining('meanReturn = 1'),
    });
  });

  it('names a gain without risk, and a response', async () => {
    await expect(fit({}, { a: [1, 2, 3, 0], b: [2, 3, 4, 1] })).rejects.toThrow(/falls without end/);
    await expect(fit({ formula: 'DAX ~ SMI' })).rejects.toThrow(/no response/);
  });
});
