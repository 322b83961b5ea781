import { bands, contrast } from '@tauline/inference';
import { Random, range, fromColumns } from '@tauline/numeric';
import { describe, expect, it } from 'vitest';
import { hasExtraData, readData } from '../../../tools/test/data';
import { codesOf, estimatesOf, expectNear, messageOf, reference, refusal, tl } from './helpers';

const mroz = readData('mroz-wages');
const controls = 'experience + I(experience^2)';
const withInstruments = (instruments) => `log(wage) ~ education + ${controls} | ${instruments} + ${controls}`;
const formula = withInstruments('meducation + feducation');
const fit = (options, data = mroz) => tl.fit('instrumental', data, { formula, ...options });
const field = ({ coefficients }, name) => coefficients.map((row) => row[name]);
const limitsOf = ({ tables }) => tables.robustSet.toRows().flatMap(({ lower, upper }) => [lower, upper]);

/** Every effect is 1. The endogenous columns share the response's error. */
function simulate(rows, strength, seed = 1) {
  const random = new Random(seed);
  return range(rows).map(() => {
    const [z1, z2, z3, error] = range(4).map(() => random.normal());
    const [d1, d2, d3] = [z1, z2 + z1 / 2, z3].map((z) => strength * z + 0.6 * error + 0.8 * random.normal());
    return { z1, z2, z3, d1, d2, d3, one: d1 + error, two: d1 + d2 + error, three: d1 + d2 + d3 + error };
  });
}

describe('inverse regression', () => {
  it('agrees with a search over rq, in its estimates, errors and robust set', async () => {
    const { median, firstStage } = reference.instrumental;
    const found = await fit();
    expect(found.coefficient('education').estimate).toBeCloseTo(0.117256, 6);
    expect(found.coefficient('education').stdError).toBeCloseTo(0.036864, 6);
    expectNear(field(found, 'estimate'), median.estimate, 8);
    expectNear(field(found, 'stdError'), median.stdError, 8);
    const limits = limitsOf(found);
    expectNear([limits[0], limits.at(-1)], median.set, 3);
    expect(found.tables.firstStage.numbers('statistic')[0]).toBeCloseTo(firstStage, 8);
  });

  it('does so with weights and clusters', async () => {
    const { weighted } = reference.instrumental;
    const found = await fit({ tau: 0.75, weights: 'hours', cluster: 'age', searchRange: [-0.2, 0.4], steps: 300 });
    expectNear(field(found, 'estimate'), weighted.estimate, 8);
    expectNear(field(found, 'stdError'), weighted.stdError, 8);
    const limits = limitsOf(found);
    expectNear([limits[0], limits.at(-1)], weighted.set, 3);
  });

  it('reports several roots, and a set in two pieces', async () => {
    const found = await fit({ formula: withInstruments('feducation'), searchRange: [-0.05, 0.3], steps: 350 });
    expect(found.statistics[0].roots).toBe(3);
    expect(messageOf(found, 'not-unique')).toMatch(/several effects/);
    const [first, second, third, fourth] = limitsOf(found).map((limit) => 1000 * limit);
    expect([Math.ceil(first), Math.floor(second), Math.ceil(third), Math.floor(fourth)]).toEqual([10, 199, 203, 215]);
  });

  it('is ordinary quantile regression when the instrument is the regressor', async () => {
    const engel = readData('engel');
    const found = await fit({ formula: 'foodexp ~ income | copy' }, engel.with({ copy: engel.numbers('income') }));
    expectNear(field(found, 'estimate'), [81.48225, 0.5601806], 5);
  });

  it('looks beyond a range that misses the effect, and takes no end of it for a limit', async () => {
    const usual = await fit();
    const found = await fit({ searchRange: [0.05, 0.06], steps: 2 });
    expectNear(field(found, 'estimate'), field(usual, 'estimate'), 8);
    expectNear([limitsOf(found)[0], limitsOf(found).at(-1)], reference.instrumental.median.set, 2);
  });

  it('solves the equations of two endogenous columns', async () => {
    const rows = simulate(300, 1);
    const found = await fit({ formula: 'two ~ d1 + d2 | z1 + z2', tau: 0.3 }, rows);
    const [intercept, first, second] = field(found, 'estimate');
    const column = (value) => Float64Array.from(rows, value);
    const x = fromColumns(rows.length, [column(() => 1), column(({ z1 }) => z1), column(({ z2 }) => z2)]);
    const [check] = await tl.solve({ x, y: column(({ two, d1, d2 }) => two - first * d1 - second * d2), tau: 0.3 });
    expectNear(check.coefficients, [intercept, 0, 0], 7);
    // With strong instruments the set is near the Wald ellipse, whose shadow reaches √5.99 errors to each side.
    for (const { term, lower, upper } of found.tables.robustSet.toRows()) {
      const { estimate, stdError } = found.coefficient(term);
      expect(lower < estimate && estimate < upper).toBe(true);
      expect((upper - lower) / (2 * Math.sqrt(5.99) * stdError)).toBeCloseTo(1, 0);
    }
  });

  it.runIf(hasExtraData)('gives the effect of a 401(k) plan', async () => {
    const pension = readData('pension-401k', { extra: true });
    const options = { formula: 'net_tfa ~ . - e401 | . - p401 + e401' };
    const found = await fit(options, pension);
    expect(found.coefficient('p401').estimate).toBeCloseTo(5425.86, 2);
    expect(found.coefficient('p401').stdError).toBeCloseTo(549.8, 1);
    expect(Math.abs(limitsOf(found)[0] - 4150)).toBeLessThan(25);
    expect(Math.abs(limitsOf(found).at(-1) - 6825)).toBeLessThan(25);
    const smoothed = await fit({ ...options, method: 'smoothed', bandwidth: 1500, inference: 'none' }, pension);
    expect(smoothed.coefficient('p401').estimate).toBeCloseTo(5324.2, 2);
  });
});

describe('smoothed equations', () => {
  const smoothed = (options, data) => fit({ method: 'smoothed', robustSet: false, ...options }, data);

  it('reach the bandwidth that is asked for', async () => {
    const found = await smoothed({ bandwidth: 0.5 });
    expect(found.coefficient('education').estimate).toBeCloseTo(0.113502, 6);
    expect(found.statistics[0].bandwidth).toBe(0.5);
  });

  it("have the slopes of ivreg's two-stage least squares at a very wide one", async () => {
    const found = await smoothed({ bandwidth: 1e4 });
    expectNear(field(found, 'estimate').slice(1), reference.instrumental.twoStage.slice(1), 6);
  });

  it('take three endogenous columns, at outer levels too', async () => {
    const found = await smoothed(
      { formula: 'three ~ d1 + d2 + d3 | z1 + z2 + z3', tau: [0.05, 0.9] },
      simulate(3000, 1),
    );
    const truth = [-1.6449, 1, 1, 1, 1.2816, 1, 1, 1];
    found.coefficients.forEach(({ estimate, stdError }, k) =>
      expect(Math.abs(estimate - truth[k])).toBeLessThan(3 * stdError),
    );
    expect(found.warnings).toEqual([]);
  });

  it('say that three have no robust set, if one is asked for', async () => {
    const found = await smoothed({ formula: 'three ~ d1 + d2 + d3 | z1 + z2 + z3', robustSet: true }, simulate(200, 1));
    expect(messageOf(found, 'unused-option')).toMatch(/"robustSet" has no effect.*1 or 2/);
  });

  it('say so when a bandwidth is too narrow to reach', async () => {
    expect(messageOf(await smoothed({ bandwidth: 1e-30 }), 'wide-bandwidth')).toMatch(/only down to/);
  });
});

describe('the formula', () => {
  const quick = { inference: 'none', steps: 4 };

  it.each([
    `log(wage) ~ ${controls} | education | meducation + feducation`,
    `log(wage) ~ education + ${controls} | . - education + meducation + feducation`,
  ])('may be %s', async (other) => {
    expect(estimatesOf(await fit({ ...quick, formula: other }), 'education')[0]).toBeCloseTo(0.117256, 6);
  });

  it('drops a row that lacks only its instrument, and predicts without instruments', async () => {
    const found = await fit({ ...quick, formula: 'one ~ d1 | z1 + lag(z1)' }, simulate(100, 1));
    expect([found.rowsDropped, codesOf(found)]).toEqual([1, ['rows-dropped']]);
    const [intercept, slope] = field(found, 'estimate');
    expect(found.predict({ d1: [2] }).quantiles[0][0]).toBeCloseTo(intercept + 2 * slope, 12);
  });

  it.each([
    ['wage ~ education', 'bad-formula', /after a bar/],
    ['wage ~ education | education + age', 'bad-formula', /No regressor is endogenous/],
    ['wage ~ education + age | feducation', 'not-identified', /1 instrument for 2 .* Repeat each control/],
    ['wage ~ education + age | I(2 * age) + age', 'not-identified', /already determine "I\(2 \* age\)"/],
    ['wage ~ education | wage', 'bad-formula', /both sides/],
    ['wage ~ education + age + hours | meducation + feducation + heducation', 'bad-option', /must be "smoothed"/],
  ])('is refused as %s', async (wrong, code, message) => {
    await expect(fit({ formula: wrong })).rejects.toMatchObject(refusal(code, message));
  });
});

it('names a weak instrument, and gives a set without bounds', async () => {
  const found = await fit({ formula: 'one ~ d1 | z1', steps: 20 }, simulate(200, 0));
  expect(messageOf(found, 'weak-instruments')).toMatch(/instruments for "d1" are weak: their F statistic/);
  expect(codesOf(found)).toContain('unbounded-interval');
  expect(limitsOf(tl.load(JSON.stringify(found)))).toEqual(expect.arrayContaining([-Infinity, Infinity]));
});

it('finds an empty set when an instrument acts on the response itself', async () => {
  const rows = simulate(300, 1).map((row) => ({ ...row, one: row.one + 2 * row.z3 }));
  expect(codesOf(await fit({ formula: 'one ~ d1 | z1 + z3', steps: 20 }, rows))).toContain('empty-set');
});

it('compares levels, and draws the uniform band outside the pointwise one', async () => {
  const found = await fit({ tau: [0.25, 0.5, 0.75], steps: 10, robustSet: false });
  const [gap] = contrast(found, 'education@0.75 - education@0.25');
  expect(gap.stdError).toBeLessThan(
    Math.hypot(...[0.25, 0.75].map((tau) => found.coefficient('education', tau).stdError)),
  );
  const [lower] = found.charts.effect.marks.filter(({ series }) => series === 'Uniform band');
  expect(lower.y).toEqual(bands(found, { terms: 'education' }).map((row) => row.lower));
  expect(lower.y[1]).toBeLessThan(found.coefficient('education', 0.5).lower);
});
