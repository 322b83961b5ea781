import { createRuntime } from '@tauline/core';
import { dot, mean, Random, standardDeviation, sum } from '@tauline/numeric';
import { normalDensity, normalQuantile } from '@tauline/numeric/special';
import { penalized } from '@tauline/penalized';
import { crossValidate, resample } from '@tauline/resample';
import { describe, expect, it } from 'vitest';
import { hasExtraData, readData, readReference } from '../../../tools/test/data';
import { barro, covariates, distance, estimate, estimates, simulate, tl } from './fixtures';

describe('Dantzig-type selection', () => {
  const tau = [0.25, 0.5, 0.75];
  const fit = (options, data = barro) =>
    tl.fit('dantzig', data, { formula: 'y ~ .', tau, pilotLambda: 0.1, ...options });
  const constant = (width, value) => covariates.map(() => new Array(width).fill(value));

  it.runIf(hasExtraData)('matches HiGHS on the rat eye data', async () => {
    const all = readData('trim32', { extra: true });
    const centred = (name) => ((centre) => all.numbers(name).map((value) => value - centre))(mean(all.numbers(name)));
    const strength = new Map(
      all.names.map((name) => [
        name,
        Math.abs(dot(centred(name), centred('y'))) / standardDeviation(all.numbers(name)),
      ]),
    );
    const data = all.select([...all.names].sort((a, b) => strength.get(b)! - strength.get(a)!).slice(0, 301));
    for (const [slack, objective] of [
      [0.01, 0.368976],
      [0.1, 0.2765038],
      [1, 0],
    ]) {
      const { statistics } = await fit({ tau: [0.48, 0.49, 0.5, 0.51, 0.52], pilotLambda: 0.3, slack }, data);
      expect(statistics.map(({ pilotSelected }) => pilotSelected)).toEqual([14, 15, 12, 12, 13]);
      expect(Math.abs(statistics[0].objective! - objective)).toBeLessThan(1e-6);
      if (slack === 0.01)
        expect(statistics[2]).toMatchObject({
          lossBound: expect.closeTo(0.03144055, 7),
          pilotThreshold: expect.closeTo(0.0872323, 6),
        });
    }
  });

  it('meets its bounds, with an objective that is convex and falling in the slack', async () => {
    const objectives: number[] = [];
    for (const slack of [0, 0.05, 0.1]) {
      const { statistics } = await fit({ slack, sizeWeights: constant(3, 1), changeWeights: constant(2, 1) });
      for (const { loss, lossBound } of statistics) expect(loss).toBeLessThanOrEqual(Number(lossBound) + 1e-9);
      objectives.push(statistics[0].objective!);
    }
    expect(objectives[2]).toBeLessThan(objectives[1]);
    expect(objectives[1]).toBeLessThanOrEqual((objectives[0] + objectives[2]) / 2 + 1e-9);
  });

  it('finds the norms of separate lasso fits from their losses, and refits them separately', async () => {
    const lasso = await tl.fit('penalized', barro, { formula: 'y ~ .', tau, lambda: 0.05, standardize: false });
    const options = {
      standardize: false,
      fusion: 0,
      sizeWeights: constant(3, 1),
      lossBounds: lasso.statistics.map(({ loss }) => loss),
    };
    expect((await fit(options)).statistics[0].objective).toBeCloseTo(
      sum(lasso.statistics.map(({ norm }) => Number(norm))),
      7,
    );
    await expect(fit({ ...options, lossBounds: [0.01, 0.01, 0.01] })).rejects.toThrow('lossBounds');
  });

  it('is compared with its rivals on the same repeated splits', async () => {
    const runtime = createRuntime().use(penalized).use(resample);
    const data = simulate(new Random(4), 90, 6, [2, -1]);
    const score = async (model, options, seed) =>
      (await crossValidate(runtime, model, data, { formula: 'y ~ .', tau, ...options }, { folds: 3, seed })).best.loss!;
    const least = mean(tau.map((level) => normalDensity(normalQuantile(level))));
    for (const seed of [1, 2]) {
      const joint = await score('dantzig', { slack: 0.1, pilotLambda: 0.2 }, seed);
      expect(Math.abs(joint / least - 1)).toBeLessThan(0.25);
      // With so much slack no slope is left, and the same splits give the score of the empty lasso.
      const sizeWeights = new Array(6).fill([1, 1, 1]);
      const empty = await score(
        'dantzig',
        { slack: 1e3, pilotLambda: 0.2, sizeWeights, tau: [0.26, 0.51, 0.76] },
        seed,
      );
      expect(empty).toBeCloseTo(await score('penalized', { lambda: 10, tau: [0.26, 0.51, 0.76] }, seed), 8);
      expect(joint).toBeLessThan(empty / 1.5);
    }
  });

  it('refits as composite regression when all slopes are tied', async () => {
    const contrasts = { one: [{ term: 'Iy2', tau: 0.5, weight: 2 }] };
    const tied = await fit({
      method: 'fused-adaptive-lasso',
      lambda: 1,
      sizeWeights: constant(3, 0),
      changeWeights: constant(2, 10),
      refit: true,
      contrasts,
    });
    const composite = await tl.fit('penalized', barro, {
      formula: 'y ~ .',
      tau,
      composite: true,
      lambda: 0,
      refit: true,
    });
    expect(distance(estimates(tied), estimates(composite))).toBeLessThan(1e-8);
    expect(tied.tables.contrasts.numbers('stdError')[0]).toBeCloseTo(
      2 * composite.coefficients.find(({ term }) => term === 'Iy2')!.stdError!,
      8,
    );
  });
});

describe('compositions', () => {
  const names = ['lgdp2', 'lexp2', 'Iy2', 'gedy2', 'gcony2'];
  const data = readData('barro')
    .select(names)
    .with({ y: barro.numbers('y') });
  const fit = (options, rows = data) =>
    tl.fit('globally-adaptive', rows, { formula: 'y ~ .', tau: [0.25, 0.5, 0.75], pathLength: 6, ...options });
  const plain = { tau: 0.5, adaptiveWeights: 'none' };

  it('matches the constrained fit of quantreg', async () => {
    expect(distance(estimates(await fit({ ...plain, lambda: 0.5 })), readReference('penalized').zeroSum)).toBeLessThan(
      1e-4,
    );
  });

  it.runIf(hasExtraData)('matches HiGHS on the microbiome data', async () => {
    const result = await fit(
      { ...plain, formula: 'log(sCD14) ~ .', lambda: 10, zeroReplacement: 0.5 },
      readData('scd14', { extra: true }),
    );
    expect(result.statistics[0]).toMatchObject({ objective: expect.closeTo(18.376697, 5), selected: 21 });
    expect(estimate(result, 'g_Collinsella')).toBeCloseTo(-0.063786, 5);
  });

  it.each([
    {},
    { adaptiveWeights: 'pointwise' },
    { adaptiveWeights: 'integral' },
    { separate: true },
    { method: 'reference' },
    { method: 'select-then-refit' },
    { method: 'tune-on-refit' },
  ])('adds up to zero, whatever the totals of the rows: %j', async (options) => {
    const result = await fit(options);
    for (const { tau, selected } of result.statistics) {
      expect(
        Math.abs(
          sum(
            result.coefficients
              .filter((row) => row.tau === tau)
              .slice(1)
              .map((row) => row.estimate!),
          ),
        ),
      ).toBeLessThan(1e-9);
      expect(selected).not.toBe(1);
    }
    const rescaled = data.with(
      Object.fromEntries(names.map((name) => [name, data.numbers(name).map((value, i) => value * (1 + i))])),
    );
    expect(distance(estimates(await fit(options, rescaled)), estimates(result))).toBeLessThan(1e-7);
  });

  it('is the log-ratio fit at λ = 0', async () => {
    const ratios = await tl.fit('penalized', data, {
      formula: `y ~ ${names
        .slice(0, 4)
        .map((name) => `log(${name} / gcony2)`)
        .join(' + ')}`,
      lambda: 0,
    });
    expect(distance(estimates(ratios), estimates(await fit({ ...plain, lambda: 0 })))).toBeLessThan(1e-7);
  });

  it('names a zero or a negative part, and the cure', async () => {
    const set = (value) => data.with({ Iy2: data.numbers('Iy2').map((old, i) => (i === 4 ? value : old)) });
    await expect(fit({}, set(0))).rejects.toThrow(/"Iy2" is zero in row 5.*pseudoCount/);
    await expect(fit({}, set(-1))).rejects.toThrow('negative in row 5');
    expect((await fit({ pseudoCount: 0.01 }, set(0))).rowsUsed).toBe(161);
  });

  it('detects a missing covariate', async () => {
    const random = new Random(4);
    const missing = data.numbers('y').map(() => random.uniform());
    const rows = data.with({ missing, y: data.numbers('y').map((value, i) => value + 8 * missing[i]) });
    expect((await fit({ lackOfFit: 'missing', replicates: 39 }, rows)).tables.lackOfFit.numbers('pValue')[0]).toBe(
      1 / 40,
    );
  });
});
