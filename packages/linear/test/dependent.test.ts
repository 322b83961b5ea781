import { contrast } from '@tauline/inference';
import { crossValidate, resample } from '@tauline/resample';
import { describe, expect, it } from 'vitest';
import { readData, readReference } from '../../../tools/test/data';
import { codes, field, fit, near, table, tl } from './helpers';

const r = readReference('dependent');
const errors = (result) => field(result, 'stdError');
const rowsOf = (name) => readData(name).toRows();

describe('clusters', () => {
  const states = readData('produc');
  const formula = 'log(gsp) ~ log(pcap) + log(pc) + log(emp) + unemp';
  const byState = (more) => fit(states, formula, { cluster: 'state', ...more });

  it.each([
    ['gaussian', { inference: 'kernel' }, 0.067387],
    ['uniform', { kernel: 'uniform' }, 0.058045],
    ['nid', { inference: 'nid' }, 0.041561],
  ])("have R's sandwich with the %s density", async (name, options, capital) => {
    const result = await byState(options);
    near(field(result, 'estimate'), r.cluster.estimate, 1e-9);
    near(errors(result), r.cluster[name], 1e-7);
    near(errors(result)[1], capital, 0, 5e-7);
    expect(result.uncertainty.df).toBe(47);
    expect(codes(result)).toEqual([]);
  });

  it('are tested for correlation within them', async () => {
    const { tables } = await byState({ inference: 'kernel' });
    near(field(tables.clusterCorrelation, 'statistic'), r.cluster.correlation, 1e-10);
  });

  it('link the levels, in a saved fit too', async () => {
    const saved = tl.load(JSON.stringify(await byState({ inference: 'kernel', tau: [0.3, 0.8] })));
    near(contrast(saved, 'log(pcap)@0.8 - log(pcap)@0.3')[0].stdError, r.cluster.across, 1e-7);
  });

  it("have quantreg's wild gradient bootstrap", async () => {
    near(errors(await byState({ scheme: 'wild-gradient', replicates: 10_000 }))[1], r.cluster.wild, 0.05);
  });

  it('are bootstrapped by default, and warned of when few', async () => {
    expect((await byState({ replicates: 5 })).statistics[0].inference).toBe('bootstrap');
    expect(codes(await byState({ cluster: 'year', inference: 'kernel' }))).toContain('unreliable-inference');
  });

  it('are summed within a period when times repeat', async () => {
    near(errors(await fit(states, formula, { time: 'year', maxLag: 2 })), r.cluster.byYear, 1e-7);
  });

  it('give a sparse design the errors of the same columns held dense', async () => {
    const rows = table(800, (random, i) => ({
      g: `g${i % 160}`,
      unit: i % 47,
      x: random.normal(),
      y: random.normal(),
    }));
    const dense = rows.map((row) => ({ ...row, ...dummies(row.g) }));
    function dummies(level) {
      return Object.fromEntries(Array.from({ length: 159 }, (_, k) => [`d${k}`, level === `g${k}` ? 2 : 1]));
    }
    const options = { cluster: 'unit', inference: 'kernel', tau: 0.43 };
    const results = await Promise.all([fit(rows, 'y ~ x + g', options), fit(dense, 'y ~ . - g', options)]);
    near(results[0].coefficient('x').stdError, results[1].coefficient('x').stdError, 1e-6);
  });
});

describe('time series', () => {
  const belts = rowsOf('seatbelts').map((row, index) => ({ ...row, index, month: new Date(row.month) }));
  const formula = 'log(drivers) ~ log(kms) + PetrolPrice';

  it.each([{ time: 'month' }, { time: 'index' }, { maxLag: 4 }])(
    "have Newey and West's errors with %o",
    async (more) => {
      const result = await fit(belts, formula, more);
      near(field(result, 'estimate'), r.hac.estimate, 1e-9);
      near(errors(result), r.hac.stdError, 1e-7);
      near(errors(result)[2], 2.18188, 0, 5e-6);
    },
  );

  it('lag by time, whatever the order of the rows and however gaps came about', async () => {
    const kept = belts.filter(({ drivers }) => drivers < 2000).sort((a, b) => a.kms - b.kms);
    near(errors(await fit(kept, formula, { time: 'month', maxLag: 6 })), r.hac.gaps, 1e-7);
    near(errors(await fit(belts, formula, { subset: 'drivers < 2000', maxLag: 6 })), r.hac.gaps, 1e-7);
  });

  it.each([
    ['linear', 'kernel'],
    ['smoothed', 'sandwich'],
  ])('with no lag are clusters of one row in %s', async (model, inference) => {
    const options = { formula, inference, tau: [0.3, 0.6] };
    const clustered = await tl.fit(model, belts, { ...options, cluster: 'index' });
    near(errors(await tl.fit(model, belts, { ...options, maxLag: 0 })), errors(clustered), 1e-9);
  });

  it("with no lag have the smoothed model's own sandwich", async () => {
    const plain = await tl.fit('smoothed', belts, { formula, inference: 'sandwich' });
    near(errors(await tl.fit('smoothed', belts, { formula, maxLag: 0 })), errors(plain), 1e-9);
  });

  it('save nothing that grows with the rows', async () => {
    const rows = table(4000, (random, t) => ({ t, x: random.normal(), y: random.normal() }));
    const { uncertainty } = await fit(rows, 'y ~ .', { time: 't', tau: [0.3, 0.6] });
    expect(uncertainty.roots.map(({ rows, cols }) => [rows, cols])).toEqual([
      [2, 4],
      [2, 4],
    ]);
  });

  it.each([
    [{ time: 'PetrolPrice' }, /not evenly spaced/],
    [{ time: 'mnth' }, /no column "mnth"/],
    [{ maxLag: 192 }, /below the number of periods, 192/],
    [{ time: 'month', cluster: 'index' }, /cannot be used with "cluster"/],
    [{ time: 'month', inference: 'bootstrap' }, /"time" needs "kernel" or "nid"/],
    [{ time: 'month', testMethod: 'rank-tau' }, /takes rows as independent/],
  ])('refuse %o', (options, message) => expect(fit(belts, formula, options)).rejects.toThrow(message));
});

describe('surveys', () => {
  const schools = rowsOf('apistrat');
  const formula = 'api00 ~ ell + meals';
  const design = { weights: 'pw', strata: 'stype', cluster: 'dnum' };

  it("have survey's linearised errors, with PSUs nested in strata", async () => {
    const result = await fit(schools, formula, design);
    near(field(result, 'estimate'), r.survey.estimate, 1e-9);
    near(errors(result), r.survey.stdError, 1e-7);
    near(errors(result)[2], 0.443711, 0, 5e-7);
    expect(result.uncertainty.df).toBe(159);
  });

  it('take populations or sampling fractions', async () => {
    const sampled = { E: 100, M: 50, H: 50 };
    const rows = schools.map((row) => ({ ...row, share: sampled[row.stype] / row.fpc }));
    for (const fpc of ['fpc', 'share'])
      near(errors(await fit(rows, formula, { weights: 'pw', strata: 'stype', fpc })), r.survey.finite, 1e-7);
  });

  it('keep every PSU in a subpopulation, however it is chosen', async () => {
    const poor = (row) => row.meals > 40;
    const rows = schools.map((row) => ({
      ...row,
      poor: poor(row),
      own: row.pw * poor(row),
      y: poor(row) ? row.api00 : null,
    }));
    const results = [
      await fit(rows, formula, { ...design, subset: 'meals > 40' }),
      await fit(rows, formula, { ...design, weights: 'own' }),
      await fit(rows, 'y ~ ell + meals', design),
      (await fit(rows, formula, { ...design, by: 'poor' })).groups[1].fit,
      (
        await crossValidate(
          tl.use(resample),
          'linear',
          rows,
          { formula, ...design, subset: 'meals > 40' },
          { folds: 2 },
        )
      ).fit,
    ];
    for (const result of results) near(errors(result), r.survey.subpopulation, 1e-7);
    expect(results.map(({ uncertainty }) => uncertainty.df)).toEqual([159, 159, 159, 159, 159]);
  });

  it('can be fitted by stratum', async () => {
    const { groups } = await fit(schools, formula, { ...design, by: 'stype' });
    const alone = await fit(
      schools.filter(({ stype }) => stype === 'E'),
      formula,
      design,
    );
    near(errors(groups[0].fit), errors(alone), 1e-9);
  });

  it('refuse a stratum with one PSU, unless told to centre it', async () => {
    // With scores of ±½, the PSUs' totals are −1, 0 and ½, and their mean is −1/6.
    const rows = [1, 2, 3, 4, 5].map((y, i) => ({ y, stratum: i < 4 ? 'a' : 'b', psu: i >> 1 }));
    const options = { strata: 'stratum', cluster: 'psu' };
    await expect(fit(rows, 'y ~ 1', options)).rejects.toThrow(/the stratum "b" has one PSU/);
    const centred = await fit(rows, 'y ~ 1', { ...options, lonelyPsu: 'centre' });
    const clustered = await fit(rows, 'y ~ 1', { cluster: 'psu', inference: 'kernel' });
    near((errors(centred)[0] / errors(clustered)[0]) ** 2, (1 + (2 / 3) ** 2) / 1.25, 1e-12);
  });

  it("have survey's Rao-Wu bootstrap", async () => {
    const result = await fit(schools, formula, { ...design, inference: 'bootstrap', replicates: 10_000 });
    near(errors(result)[2], r.survey.raoWu, 0.05);
    expect(result.uncertainty.df).toBe(159);
  });

  const withReplicates = (count, weightOf) => ({
    rows: schools.map((row) => ({
      ...row,
      ...Object.fromEntries(Array.from({ length: count }, (_, k) => [`w${k}`, row.pw * weightOf(row, k)])),
    })),
    replicateWeights: Array.from({ length: count }, (_, k) => `w${k}`),
  });

  it('take jackknife weights, with a warning', async () => {
    const psus = [...new Map(schools.map((row) => [`${row.stype} ${row.dnum}`, row])).values()];
    const sizes = psus.map(({ stype }) => psus.filter((psu) => psu.stype === stype).length);
    const { rows, replicateWeights } = withReplicates(psus.length, ({ stype, dnum }, k) =>
      stype === psus[k].stype ? ((dnum !== psus[k].dnum) * sizes[k]) / (sizes[k] - 1) : 1,
    );
    const replicateScale = sizes.map((size) => (size - 1) / size);
    const result = await fit(rows, formula, { weights: 'pw', replicateWeights, replicateScale });
    near(errors(result), r.survey.jackknife, 1e-7);
    expect(result.uncertainty.df).toBe(r.survey.jackknifeDf);
    expect(codes(result)).toContain('unreliable-inference');
  });

  const halves = withReplicates(16, ({ dnum }, k) => 1 + 0.5 * Math.sign(Math.sin((k + 1) * dnum + (k + 1) ** 2)));
  const replicated = (more) =>
    fit(halves.rows, formula, { weights: 'pw', replicateWeights: halves.replicateWeights, ...more });

  it.each([
    ['brr', 'brr'],
    ['fay', 1 / (16 * 0.5 ** 2)],
    ['differences', 'successive-differences'],
  ])("have survey's errors from %s weights", async (name, replicateScale) => {
    near(errors(await replicated({ replicateScale })), r.survey[name], 1e-7);
  });

  it('give linear functions and tests the degrees of freedom of the replicates', async () => {
    const result = await replicated({ replicateScale: 'brr', estimate: 'ell', test: 'ell' });
    const pValues = Object.values(result.tables).flatMap((each) => field(each, 'pValue'));
    expect(pValues.length).toBeGreaterThan(1);
    for (const pValue of pValues) near(pValue, result.coefficient('ell').pValue, 1e-9);
  });

  it.each([
    [{}, /"replicateScale" must say how/],
    [{ replicateScale: [1, 2] }, /1 or 16 factors/],
    [{ replicateScale: 'brr', weights: undefined }, /on the scale of "weights"/],
    [{ replicateScale: 'brr', inference: 'nid' }, /needs "replicate-weights"/],
  ])('refuse replicate weights with %o', (options, message) => expect(replicated(options)).rejects.toThrow(message));

  it.each([
    [{ fpc: 'meals' }, /"fpc" needs one value in the stratum "E"/],
    [{ scheme: 'pairs' }, /"strata" needs the scheme "rao-wu"/],
    [{ inference: 'rank' }, /"strata" needs "kernel" or "nid" or "bounded" or "bootstrap"/],
  ])('refuse %o', (more, message) => expect(fit(schools, formula, { ...design, ...more })).rejects.toThrow(message));

  it.each([{ lonelyPsu: 'centre' }, { replicateScale: 'brr' }, { strata: 'stype', inference: 'none' }])(
    'warn that %o has no effect',
    async (options) => expect(codes(await fit(schools, formula, options))).toContain('unused-option'),
  );
});
