import { createRuntime, Frame } from '@tauline/core';
import { linear } from '@tauline/linear';
import { Random } from '@tauline/numeric';
import {
  bootstrap,
  coverage,
  crossing,
  crossValidate,
  intervalScore,
  makeFolds,
  pinballLoss,
  resample,
} from '@tauline/resample';
import { describe, expect, it } from 'vitest';

const tl = createRuntime().use(resample).use(linear);

function curved(rows, seed = 1) {
  const random = new Random(seed);
  const x = new Float64Array(rows).map(() => 4 * random.uniform());
  return { x, y: x.map((value) => (value - 2) ** 2 + (0.1 + 0.3 * value) * random.normal()) };
}

describe('bootstrap', () => {
  const random = new Random(1);
  const y = new Float64Array(4001).map(() => random.uniform());

  // The median of n uniform values has standard error 1 / (2√n); its bootstrap estimate errs by about n^(-1/4).
  it.each(['pairs', 'multiplier'])('finds the standard error of a median by %s', async (scheme) => {
    const { coefficients } = await bootstrap(tl, 'linear', { y }, { formula: 'y ~ 1' }, { scheme });
    expect(Math.abs(coefficients[0].stdError * 2 * Math.sqrt(4001) - 1)).toBeLessThan(3 * 4001 ** -0.25);
  });

  it('learns nothing from copies within a cluster', async () => {
    const once = Frame.from({ y: y.slice(0, 101), id: [...Array(101).keys()] });
    const plain = await bootstrap(tl, 'linear', once, { formula: 'y ~ 1' });
    const copied = await bootstrap(
      tl,
      'linear',
      Frame.concat([once, once, once]),
      { formula: 'y ~ 1' },
      { cluster: 'id' },
    );
    expect(copied.draws).toEqual(plain.draws);
  });

  it('counts the draws that lose a lone level', async () => {
    const data = { y: y.slice(0, 60), f: Array.from({ length: 60 }, (_, i) => (i === 0 ? 'z' : 'ab'[i % 2])) };
    const { lost, draws, warnings } = await bootstrap(tl, 'linear', data, { formula: 'y ~ f' });
    expect(lost + draws.length).toBe(200);
    expect(Math.abs(lost / 200 - (59 / 60) ** 60)).toBeLessThan(0.11);
    expect(warnings.find(({ code }) => code === 'lost-draws').message).toContain(`${lost} of 200`);
  });
});

describe('cross-validation', () => {
  it('prefers the true formula', async () => {
    const { best } = await crossValidate(
      tl,
      'linear',
      curved(300),
      { tau: 0.7 },
      { grid: { formula: ['y ~ x', 'y ~ poly(x, 2)', 'y ~ 1'] } },
    );
    expect(best.options.formula).toBe('y ~ poly(x, 2)');
  });

  it('reports the rows whose level a fold has lost', async () => {
    const data = { ...curved(60), f: Array.from({ length: 60 }, (_, i) => (i === 0 ? 'z' : 'ab'[i % 2])) };
    expect((await crossValidate(tl, 'linear', data, { formula: 'y ~ f' })).warnings[0].message).toContain('1 row ');
  });

  it('tests each row once, keeps clusters whole and never trains on the future', () => {
    const cluster = Frame.from({ id: Array.from({ length: 40 }, (_, i) => i % 9) }).factor('id');
    const grouped = makeFolds(40, { folds: 4, cluster }, new Random(1));
    expect(grouped.flatMap(({ test }) => [...test]).sort((a, b) => a - b)).toEqual([...Array(40).keys()]);
    for (const { train, test } of grouped) expect(train.some((i) => test.some((k) => k % 9 === i % 9))).toBe(false);
    const time = Float64Array.from(cluster.codes);
    for (const { train, test } of makeFolds(40, { folds: 3, time }, new Random(1))) {
      expect(Math.max(...train.map((i) => time[i]))).toBeLessThan(Math.min(...test.map((i) => time[i])));
    }
  });
});

it('has scores that can be checked by eye', () => {
  expect(pinballLoss([0, 4], [2, 2], 0.75)).toBe((0.5 + 1.5) / 2);
  expect(coverage([0, 4], [0, 0], [3, 3])).toBe(0.5);
  expect(intervalScore([0, 4], [0, 0], [3, 3], 0.5)).toBe(3 + 4 / 2);
  expect(
    crossing([
      [1, 5],
      [2, 2],
    ]),
  ).toEqual({ share: 0.5, depth: 1.5 });
  expect(() => pinballLoss([1, NaN], [1, 1], 0.5)).toThrow('Row 2');
});

it.each([{}, { tau: [0.4, 0.6] }])(
  'conformal 90%% intervals cover 88-92%% from a wrong model with %o',
  async (baseOptions) => {
    const fit = await tl.fit('conformal', curved(8000), { formula: 'y ~ x', level: 0.9, baseOptions });
    const fresh = curved(20_000, 2);
    const { columns } = fit.predict(fresh);
    expect(Math.abs(coverage(fresh.y, columns.numbers('lower'), columns.numbers('upper')) - 0.9)).toBeLessThan(0.02);
  },
);
