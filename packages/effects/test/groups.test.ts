// Treatment effects and decompositions, which both compare two groups.
import { fromColumns, multiply, quantile, Random, range } from '@tauline/numeric';
import { joined, weightedQuantiles } from '@tauline/numeric/internal';
import { describe, expect, it } from 'vitest';
import { readData } from '../../../tools/test/data';
import { pooledQuantiles } from '../src/decomposition/pool';
import { codesOf, estimatesOf, expectNear, messageOf, reference, refusal, tl } from './helpers';

const cps = readData('cps1985');
const tau = [0.25, 0.5, 0.75];

describe('treatment', () => {
  const formula = 'wage ~ education + experience + gender';
  const fit = (options, data = cps) =>
    tl.fit('treatment', data, { formula, treatment: 'union', tau, inference: 'none', ...options });

  it('gives the union effect on all workers and on members', async () => {
    const all = await fit();
    expectNear(estimatesOf(all, 'union[yes]'), [2, 2.13, 1.5], 9);
    expectNear(all.tables.propensity.numbers('estimate'), reference.treatment.logit, 9);
    expectNear(estimatesOf(await fit({ estimand: 'treated' }), 'union[yes]'), [2, 2.12, 1], 9);
  });

  it.each([
    ['weighted', { weights: 'age' }],
    ['treated', { weights: 'age', estimand: 'treated' }],
    ['trimmed', { trim: 0.1 }],
  ])('agrees with glm and weighted quantiles when %s', async (name, options) => {
    const found = await fit(options);
    expectNear(estimatesOf(found, 'union[yes]'), reference.treatment[name].effect, 9);
    expectNear(found.tables.overlap.numbers('effectiveSize'), reference.treatment[name].effectiveRows, 6);
  });

  it('compares plain quantiles without covariates, whichever arm is the reference', async () => {
    const wagesOf = (union) => cps.toRows().flatMap((row) => (row.union === union ? row.wage : []));
    const gaps = tau.map((level) => quantile(wagesOf('no'), level, 1) - quantile(wagesOf('yes'), level, 1));
    expectNear(estimatesOf(await fit({ formula: 'wage ~ 1', reference: 'yes' }), 'union[no]'), gaps, 12);
  });

  it('balances a single factor exactly', async () => {
    const [row] = (await fit({ formula: 'wage ~ gender' })).tables.balance.toRows();
    expect(row.before).toBeGreaterThan(0.3);
    expect(row.after).toBeCloseTo(0, 9);
  });

  it.each([
    [[0, 1], 'member'],
    [[1, 2], 'member[2]'],
    [[false, true], 'member[true]'],
  ])('reads a treatment coded as %j', async (values, term) => {
    const found = await fit(
      { treatment: 'member' },
      cps.with({ member: [...cps.factor('union').codes].map((k) => values[k]) }),
    );
    expectNear(estimatesOf(found, term), [2, 2.13, 1.5], 9);
    const [control, treated] = found.predict({ member: values }).quantiles[1];
    expect(treated - control).toBeCloseTo(2.13, 9);
  });

  it('takes "yes" for the reference of a column that was read as true and false', async () => {
    const union = [...cps.factor('union').codes].map(Boolean);
    expectNear(estimatesOf(await fit({ reference: 'yes' }, cps.with({ union })), 'union[false]'), [-2, -2.13, -1.5], 9);
  });

  it('warns of poor overlap, which trimming cures', async () => {
    const random = new Random(1);
    const rows = range(500).map(() => {
      const x = random.normal();
      return { x, d: Number(random.uniform() < 1 / (1 + Math.exp(-3 * x))), y: x + random.normal() };
    });
    const options = { formula: 'y ~ x', treatment: 'd' };
    expect(messageOf(await fit(options, rows), 'poor-overlap')).toMatch(/propensity so near 0 or 1.*"trim"/);
    expect(codesOf(await fit({ ...options, trim: 0.1 }, rows))).toEqual([]);
  });

  it('refuses separation, and names its terms and rows', async () => {
    const rows = cps
      .toRows()
      .map((row, i) => ({ ...row, boss: row.union === 'no' && i < 40, dues: row.union === 'yes' ? row.age : -1 }));
    const bosses = rows.filter(({ boss }) => boss).length;
    await expect(fit({ formula: 'wage ~ education + boss' }, rows)).rejects.toMatchObject(
      refusal('separation', new RegExp(`from "boss\\[true\\]" in ${bosses} rows`)),
    );
    await expect(fit({ formula: 'wage ~ dues' }, rows)).rejects.toMatchObject(refusal('separation', /"dues"/));
  });

  it.each([
    [{ formula: 'wage ~ union + age' }, 'bad-formula', /take it out of the formula/],
    [{ treatment: 'occupation' }, 'bad-option', /two values, but "occupation" has 6/],
    [{ reference: 'No' }, 'bad-option', /Did you mean "no"/],
    [{ trim: 0.49 }, 'bad-option', /without rows/],
  ])('refuses %j', async (options, code, message) => {
    await expect(fit(options)).rejects.toMatchObject(refusal(code, message));
  });
});

describe('decomposition', () => {
  const formula = 'log(wage) ~ education + experience';
  const fit = (options, data = cps) => tl.fit('decomposition', data, { formula, inference: 'none', ...options });

  it('splits the median wage gap', async () => {
    const found = await fit({ group: 'gender', tau: 0.5 });
    const parts = ['structure', 'composition', 'total'].flatMap((term) => estimatesOf(found, term));
    expectNear(parts.slice(0, 2), [0.262234, -0.020263], 6);
    expect(parts[2]).toBeCloseTo(parts[0] + parts[1], 12);
    expect(found.warnings).toEqual([]);
  });

  it('agrees with loops over rq, with weights and the other reference', async () => {
    const w = cps.numbers('age').map((age, i) => Math.sqrt(age + (i + 1) / 1000));
    const found = await fit({ group: 'gender', reference: 'male', tau, weights: 'w' }, cps.with({ w }));
    for (const [term, expected] of Object.entries(reference.decomposition.weighted))
      expectNear(estimatesOf(found, term), expected, 9);
  });

  it('gives the effect of moving incomes towards their mean', async () => {
    const counterfactual = 'income = income + (mean(income) - income) / 4';
    const found = await fit({ formula: 'foodexp ~ income', counterfactual, tau: [0.1, 0.5, 0.9] }, readData('engel'));
    expectNear(estimatesOf(found, 'composition'), [55.834, 17.218, -77.754], 3);
  });

  it('changes several columns, factors among them', async () => {
    const options = { formula: 'log(wage) ~ education + union', grid: 10, tau: 0.5 };
    const effectOf = async (counterfactual) => estimatesOf(await fit({ ...options, counterfactual }), 'composition')[0];
    const both = await effectOf('union = "yes"; education = pmax(education, 12)');
    expect(both).toBeGreaterThan(await effectOf('union = "yes"'));
    expect(await effectOf('union = union')).toBe(0);
  });

  it('pools exactly, whatever the ties and outliers', () => {
    const random = new Random(1);
    for (const draw of [() => random.normal(), () => random.integer(3), () => random.studentT(0.3), () => 1]) {
      const x = fromColumns(
        40,
        range(2).map(() => range(40).map(draw)),
      );
      const planes = range(10).map(() => Float64Array.of(draw(), draw()));
      const weights = Float64Array.from(range(40), () => 1 + random.integer(2));
      const levels = [0.01, 0.25, 0.5, 0.5001, 0.99];
      const all = joined(planes.map((plane) => multiply(x, plane)));
      const expected = weightedQuantiles(all, joined(planes.map(() => weights)), levels);
      expect(pooledQuantiles({ x, weights }, planes, levels)).toEqual(expected);
    }
  });

  it("warns of covariates beyond the reference's range", async () => {
    const found = await fit({ counterfactual: 'education = education + 5', grid: 10 });
    expect(messageOf(found, 'extrapolation')).toMatch(/outside the reference's range of "education"/);
  });

  it.each([
    [{}, 'bad-option', /either "group".* or "counterfactual"/],
    [{ counterfactual: 'education + 1' }, 'bad-option', /as in "age = age \+ 5"/],
    [{ counterfactual: 'educaton = 12' }, 'bad-option', /Did you mean "education"/],
    [{ counterfactual: 'education = agee;' }, 'unknown-column', /Did you mean "age"/],
    [{ group: 'gender', tau: 0.999 }, 'bad-option', /"grid" must be at least 1000/],
    [
      { group: 'gender', formula: 'wage ~ I(wage > 25 & age > 30)' },
      'not-identified',
      /gender = female, does not determine/,
    ],
  ])('refuses %j', async (options, code, message) => {
    await expect(fit(options)).rejects.toMatchObject(refusal(code, message));
  });
});
