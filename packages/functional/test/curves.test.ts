import { Frame } from '@tauline/core';
import { alignPair } from '@tauline/functional';
import { column, fromColumns, mean, Random, range, stackRows, standardDeviation } from '@tauline/numeric';
import { kMeansFrom, mapColumns } from '@tauline/numeric/internal';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { hasExtraData, readData, readReference } from '../../../tools/test/data';
import { fromLogRatio, fromVelocity, toLogRatio, toVelocity, unitGrid } from '../src/alignment/warps';
import { jointComponents, meanWeights, plainComponents } from '../src/curves/components';
import { bumps, expWarp, gap, tl, warpedBumps } from './fixtures';

const reference = readReference('functional');
const long = { columns: 'y', id: 'id', position: 't' };
const estimates = (fit) => fit.coefficients.map((row) => row.estimate);
const grid = unitGrid(101);
const weights = meanWeights(grid);

describe('fpca', () => {
  it('without smoothing is prcomp on the weighted curves, in any order of the columns', async () => {
    const columns = new Random(1).shuffle(range(12)).map((h) => `x${h + 1}`);
    const fit = await tl.fit('fpca', reference.data, { columns, smoothing: 'none', components: 4 });
    expect(
      gap(
        estimates(fit).map((value) => value / 11),
        reference.pca.variances,
      ),
    ).toBeLessThan(1e-10);
    const scores = fit.predict(reference.data).columns.numbers('score1');
    expect(
      gap(
        scores.map((score) => Math.abs(score) / Math.sqrt(11)),
        reference.pca.scores.map(Math.abs),
      ),
    ).toBeLessThan(1e-8);
  });

  /** Curves with the eigenvalues 4 and 1 and noise of 0.3, at the positions that `positions` gives each. */
  function noisy(positions) {
    const random = new Random(3);
    const truths = range(150).map(() => {
      const a = 2 * random.normal();
      const b = random.normal();
      return (t) => 3 * t + Math.SQRT2 * (a * Math.sin(2 * Math.PI * t) + b * Math.cos(2 * Math.PI * t));
    });
    const rows = truths.flatMap((truth, id) =>
      positions(random).map((t) => ({ id, t, y: truth(t) + 0.3 * random.normal() })),
    );
    return { truths, rows: random.shuffle(rows) };
  }
  const even = range(60).map((h) => h / 59);

  it.each([
    ['face', 'an even grid', () => even, 0.08],
    ['face', 'an uneven grid', () => even.map((t) => t * t), 0.1],
    ['face', 'a grid with gaps', (random) => even.filter(() => random.uniform() > 0.3), 0.1],
    ['face', 'positions of their own', (random) => even.map(() => random.uniform()), 0.15],
    ['spline', 'an even grid', () => even, 0.15],
  ])('%s removes most of the noise from curves on %s', async (smoothing, _, positions, reach) => {
    const { truths, rows } = noisy(positions);
    const fit = await tl.fit('fpca', rows, { ...long, smoothing });
    const errors = fit.rowTables.curves
      .toRows()
      .map(({ id, position, smoothed }) => (smoothed - truths[id](position)) ** 2);
    expect(Math.sqrt(mean(errors))).toBeLessThan(reach);
    expect(estimates(fit)).toHaveLength(2);
    // Three standard errors of a variance from 150 curves.
    estimates(fit).forEach((value, k) => expect(Math.abs(value / [4, 1][k] - 1)).toBeLessThan(0.35));
    if (smoothing === 'face' && fit.warnings.length === 0)
      expect(fit.statistics[0].noiseVariance / 0.09).toBeCloseTo(1, 0.5);
  });

  it.each([
    ['logistic', 'ubre'],
    ['logistic-reml', 'reml'],
  ])('%s gives the learning curves of mgcv', async (smoothing, name) => {
    const rows = [...reference.trials, range(30).map(() => 1)].flatMap((trials, id) => trials.map((y) => ({ id, y })));
    const curves = (await tl.fit('fpca', rows, { columns: 'y', id: 'id', smoothing })).rowTables.curves.numbers(
      'smoothed',
    );
    expect(gap(reference[name].flat(), curves)).toBeLessThan(0.01);
    expect(Math.min(...curves.subarray(400))).toBeGreaterThan(0.999);
  });

  it('warns of a wild value', async () => {
    const data = warpedBumps(new Random(1));
    const fit = await tl.fit('fpca', data.with({ y: data.numbers('y').with(50, 1e12) }), long);
    expect(fit.warnings.map(({ code }) => code)).toEqual(['wild-curve']);
  });

  it('refuses two values at one position', () =>
    expect(tl.fit('fpca', { id: [1, 1], t: [2, 2], y: [0, 1] }, long)).rejects.toThrow(/"1" has two values at 2/));
});

describe('warps', () => {
  const f = grid.map((t) => bumps(t));

  it('invert the square-root velocity and the log-ratio', () => {
    expect(gap(fromVelocity(toVelocity(f), f[0]), f)).toBeLessThan(3e-3);
    const warp = grid.map((t) => expWarp(1.5, t));
    expect(
      gap(
        toLogRatio(warp),
        grid.map((t) => 1.5 * (t - 0.5)),
      ),
    ).toBeLessThan(0.01);
    expect(gap(fromLogRatio(toLogRatio(warp, 0.02)), warp)).toBeLessThan(2e-3);
  });

  it('undo a known warp, at a distance near 0 from either side', () => {
    const moved = grid.map((t) => bumps(expWarp(1, t)));
    const there = alignPair(moved, f);
    const back = alignPair(f, moved);
    expect(
      gap(
        there.warp,
        grid.map((t) => expWarp(1, t)),
      ),
    ).toBeLessThan(0.01);
    expect(Math.max(there.distance, back.distance)).toBeLessThan(0.1);
    expect(gap(alignPair(moved, f, { lambda: 1e6 }).warp, grid)).toBeLessThan(1e-12);
  });

  it('put rising curves |√R₁ − √R₂| apart', () => {
    expect(
      alignPair(
        grid.map((t) => 4 * t),
        grid.map((t) => expWarp(2, t)),
      ).distance,
    ).toBeCloseTo(1, 2);
  });

  it('leave flat curves alone', () =>
    expect(
      gap(
        alignPair(
          grid.map(() => 1),
          grid.map(() => 5),
        ).warp,
        grid,
      ),
    ).toBeLessThan(1e-12));

  it('rise strictly from 0 to 1, for any curves', async () => {
    const curves = fc.integer({ min: 3, max: 16 }).chain((length) =>
      fc.array(fc.array(fc.integer({ min: -3, max: 3 }), { minLength: length, maxLength: length }), {
        minLength: 2,
        maxLength: 4,
      }),
    );
    const property = fc.asyncProperty(curves, async (given) => {
      fc.pre(new Set(given.map(String)).size > 1);
      const rows = given.flatMap((values, id) => values.map((y, h) => ({ id, t: h / (values.length - 1), y })));
      const all = (await tl.fit('alignment', rows, long)).rowTables.curves.numbers('warp');
      const n = given[0].length;
      for (const warp of [
        alignPair(given[0], given[1]).warp,
        ...given.map((_, m) => all.subarray(m * n, (m + 1) * n)),
      ]) {
        expect([warp[0], warp[n - 1]]).toEqual([0, 1]);
        expect(warp.every((value, h) => h === 0 || value > warp[h - 1])).toBe(true);
      }
    });
    await fc.assert(property, { seed: 1, numRuns: 40 });
  });
});

describe('joint components', () => {
  const amounts = range(11).map((k) => k / 5 - 1);
  const logRatios = fromColumns(
    101,
    amounts.map((a) => toLogRatio(grid.map((t) => expWarp(a, t)))),
  );

  it('of the exponential warps alone have the one eigenvalue var(a)/12', () => {
    const { spreads } = plainComponents(logRatios, weights, { explained: 0.9999 });
    expect(spreads).toHaveLength(1);
    expect(spreads[0] ** 2 / (standardDeviation(amounts) ** 2 / 12)).toBeCloseTo(1, 2);
  });

  it('are those of the weighted curves laid end to end', () => {
    const shapes = fromColumns(
      101,
      amounts.map((a) => grid.map((t) => bumps(t, a * a, Math.sin(5 * a)))),
    );
    const [first, second] = jointComponents(
      [
        { curves: shapes, weights, importance: 1 },
        { curves: logRatios, weights, importance: 3 },
      ],
      { components: 3 },
    );
    const whole = plainComponents(
      stackRows(shapes, logRatios),
      Float64Array.from([...weights, ...weights.map((w) => 3 * w)]),
      { components: 3 },
    );
    expect(gap(first.spreads, whole.spreads)).toBeLessThan(1e-8);
    expect(
      gap(stackRows(first.functions, second.functions).data.map(Math.abs), whole.functions.data.map(Math.abs)),
    ).toBeLessThan(1e-8);
  });
});

it('finds the centres of kmeans in R from the same start', () => {
  const points = reference.data.t.map((t, i) => Float64Array.of(t, reference.data.w[i]));
  expect(
    gap(
      kMeansFrom(points, points.slice(0, 4)).centres.flatMap((centre) => [...centre]),
      reference.centres.flat(),
    ),
  ).toBeLessThan(1e-12);
});

describe('alignment', () => {
  // Bumps of unequal heights are best aligned by other warps than those that made them.
  const data = warpedBumps(new Random(1), 9, 61, 0);

  it('recovers known warps, sorts early from late curves, and has modes that meet at the mean', async () => {
    const rows = data.with({ side: Array.from(data.numbers('a'), (a) => (a < 0 ? 'late' : 'early')) });
    const fit = await tl.fit('alignment', rows, { ...long, clusters: 2, group: 'side', phaseWeight: 10 });
    const found = fit.rowTables.curves.toRows();
    const truth = found.map(({ id, position }) =>
      id === 4 ? position : Math.log1p(position * Math.expm1(id / 4 - 1)) / (id / 4 - 1),
    );
    expect(
      gap(
        found.map((row) => row.warp),
        truth,
      ),
    ).toBeLessThan(0.03);
    const clusters = [...fit.rowTables.scores.numbers('cluster')];
    expect(new Set(clusters.slice(0, 4)).size + new Set(clusters.slice(5)).size).toBe(2);
    expect(clusters[0]).not.toBe(clusters[8]);
    expect(standardDeviation(fit.rowTables.scores.numbers('score1')) ** 2).toBeCloseTo(estimates(fit)[0], 10);
    const middles = fit.rowTables.modes.toRows().filter(({ amount, position }) => amount === 0 && position === 0.25);
    expect(new Set(middles.map((row) => row.value)).size).toBe(1);
  });

  it.each([1e150, 1e-150])('gives curves times %d the same balanced shares', async (factor) => {
    const small = warpedBumps(new Random(1), 5, 21);
    const shares = async (rows) =>
      (await tl.fit('alignment', rows, { ...long, phaseWeight: 'balanced' })).coefficients.map((row) => row.share);
    expect(
      gap(await shares(small.with({ y: small.numbers('y').map((y) => y * factor) })), await shares(small)),
    ).toBeLessThan(1e-8);
  });
});

describe.runIf(hasExtraData)('the two bumps of fdasrvf', () => {
  const data = hasExtraData ? readData('srvf-two-bumps', { extra: true }) : Frame.from({});
  const options = { columns: 'f', id: 'curve', position: 't' };

  it('need 4 components of FACE for 95% of the variance, and 10 to 13 for 99.99%', async () => {
    const random = new Random(1);
    const noisy = data.with({ f: data.numbers('f').map((f) => f + 0.02 * random.normal()) });
    const count = async (explained) => (await tl.fit('fpca', noisy, { ...options, explained })).coefficients.length;
    expect(await count(0.95)).toBe(4);
    expect([10, 11, 12, 13]).toContain(await count(0.9999));
  });

  it('have its warps and its split of the variance', async () => {
    const fit = await tl.fit('alignment', data, options);
    const { originalVariance, amplitudeVariance, phaseVariance } = fit.statistics[0];
    expect(Math.abs(originalVariance - 0.08302)).toBeLessThan(1e-4);
    expect(Math.abs(amplitudeVariance / 0.02002 - 1)).toBeLessThan(0.05);
    expect(Math.abs(phaseVariance / 0.06286 - 1)).toBeLessThan(0.1);
    expect(
      gap(
        fit.rowTables.curves.numbers('warp').map((t) => (t + 3) / 6),
        data.numbers('warp'),
      ),
    ).toBeLessThan(0.03);
  });

  it('have the joint eigenvalues computed in R from its stored result', () => {
    const [aligned, warps] = ['aligned', 'warp'].map((name) => ({ rows: 101, cols: 21, data: data.numbers(name) }));
    const parts = [aligned, mapColumns(warps, (_, m) => toLogRatio(column(warps, m)))].map((curves) => ({
      curves,
      weights,
      importance: 1,
    }));
    const [{ spreads, shares }] = jointComponents(parts, { components: 4 });
    [0.03187, 0.0026, 0.00154, 0.00121].forEach((value, k) =>
      expect(Math.abs(spreads[k] ** 2 / value - 1)).toBeLessThan(0.01),
    );
    expect(shares[0]).toBeCloseTo(0.811, 2);
  });
});
