import { deriveSeed, mean, median, Random } from '@tauline/numeric';
import { expect, it } from 'vitest';
import { hasExtraData, readData } from '../../../tools/test/data';
import { expectWithinError, shareAmong } from '../../../tools/test/monte-carlo';
import { sparseSignal, tl } from '../test/helpers';

const streams = (count) => Array.from({ length: count }, (_, run) => new Random(deriveSeed(1, run)));

/** The numbers of the chosen columns x1, x2 and so on. */
async function chosen(data, options) {
  const fit = await tl.fit('empirical-bayes', data, { formula: 'y ~ .', inference: 'none', ...options });
  const numbers = (terms) => terms.map(({ term }) => Number(term.slice(1)));
  return { kept: numbers(fit.coefficients.slice(1)), lockedOut: numbers(fit.tables.lockedOut?.toRows() ?? []) };
}

// The scenarios are those of Bar, Booth and Wells (2023).
it.each([
  [0.5, 0.96, 0.99],
  [0.1, 0.53, 0.62],
])(
  'scenario 5 at %d finds all five terms, and no others, at least as often as published',
  async (tau, ...published) => {
    const runs: number[][] = [];
    for (const random of streams(100)) runs.push((await chosen(sparseSignal(random), { tau })).kept);
    const complete = mean(runs.map((kept) => Number(kept.filter((j) => j <= 5).length === 5)));
    const clean = mean(runs.map((kept) => Number(kept.every((j) => j <= 5))));
    console.log('scenario 5', tau, complete, clean);
    [complete, clean].forEach((share, k) =>
      expectWithinError(shareAmong(Math.min(share, published[k]), 100, published[k]), published[k], {
        runs: [100, 100],
      }),
    );
  },
);

it('scenario 9 finds all twenty terms, counting locked-out neighbours as found', async () => {
  const found: number[] = [];
  const wrong: number[] = [];
  for (const random of streams(20)) {
    const x = Array.from({ length: 1000 }, () => random.normals(new Float64Array(100)));
    for (let j = 1; j < 20; j++) x[j] = x[j].map((value, i) => 0.95 * x[j - 1][i] + Math.sqrt(1 - 0.95 ** 2) * value);
    const y = x[0].map((_, i) => x.slice(0, 20).reduce((total, each) => total + each[i], 0.1 * random.normal()));
    const { kept, lockedOut } = await chosen(
      { y, ...Object.fromEntries(x.map((each, j) => [`x${j + 1}`, each])) },
      { tau: 0.5 },
    );
    found.push([...kept, ...lockedOut].filter((j) => j <= 20).length);
    wrong.push(kept.filter((j) => j > 20).length);
  }
  console.log('scenario 9', median(Float64Array.from(found)), median(Float64Array.from(wrong)));
  expect(median(Float64Array.from(found))).toBe(20);
  expect(median(Float64Array.from(wrong))).toBeLessThanOrEqual(1);
});

it('selects little from pure noise', async () => {
  const sizes: number[] = [];
  for (const random of streams(100)) {
    const data = { ...sparseSignal(random, 25), y: random.normals(new Float64Array(200)) };
    sizes.push((await chosen(data, { tau: 0.5 })).kept.length);
  }
  console.log('noise', mean(sizes), mean(sizes.map((size) => Number(size > 0))));
  expect(mean(sizes)).toBeLessThan(1);
});

it.runIf(hasExtraData)('selects a few riboflavin genes, of the published families', async () => {
  const fit = await tl.fit('empirical-bayes', readData('riboflavin-subset', { extra: true }), {
    formula: 'y ~ .',
    tau: 0.25,
  });
  const genes = fit.coefficients.slice(1).map(({ term }) => term);
  console.log('riboflavin', genes);
  expect(genes.length).toBeLessThan(8);
  for (const family of [/YCKE/, /YXL/, /XHL/]) expect(genes.join()).toMatch(family);
});
