import { createRuntime } from '@tauline/core';
import { margins } from '@tauline/inference';
import { kernel, quantileCoverage } from '@tauline/kernel';

import { bootstrap, pinballLoss, resample } from '@tauline/resample';
import { expect, it } from 'vitest';

const tl = createRuntime().use(kernel).use(resample);
let state = 1;
function uniform() {
  state = (state * 16807) % 2147483647;
  return state / 2147483647;
}
const normal = () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
const draw = (length) =>
  Array.from({ length }, () => {
    const x1 = 4 * uniform();
    const x2 = normal();
    const k = Math.floor(3 * uniform());
    const w = 1 + Math.floor(3 * uniform());
    return { x1, x2, g: 'abc'[k], w, y: 20 + 2 * x1 + x2 + [0, 1, -1][k] + (0.5 + 0.6 * x1) * normal() };
  });
const data = draw(200);
const unseen = draw(2000);

const copies = data.flatMap((row) => new Array(row.w).fill(row));
const upper = { formula: 'y ~ x1 + x2 + g', tau: 0.9 };

it('scores the same candidates alike for repeated rows and for their weights', async () => {
  const options = { ...upper, C: [1, 100], bandwidth: [0.3, 3], folds: 3, tolerance: 1e-9 };
  const weighted = await tl.fit('kernel', data, { ...options, weights: 'w' });
  const repeated = await tl.fit('kernel', copies, options);
  const expected = weighted.tables.tuning.numbers('loss');
  repeated.tables.tuning.numbers('loss').forEach((loss, k) => expect(loss).toBeCloseTo(expected[k], 5));
});

it('does not overfit repeated rows by default', async () => {
  const y = unseen.map((row) => row.y);
  const score = async (rows, more = {}) => {
    const [predicted] = (await tl.fit('kernel', rows, { ...upper, ...more })).predict(unseen).quantiles;
    return { loss: pinballLoss(y, predicted, 0.9), share: quantileCoverage(y, predicted, 0.9).shareBelow };
  };
  const weighted = await score(data, { weights: 'w' });
  const repeated = await score(copies);
  // The true quantile's loss is the mean scale of the errors times φ(Φ⁻¹(0.9)).
  expect(repeated.loss).toBeLessThan(1.2 * 1.7 * 0.1755);
  // The default grids are not quite the same for the two.
  expect(Math.abs(repeated.share - weighted.share)).toBeLessThan(0.05);
});

it('has intervals and margins after a bootstrap, also once saved', async () => {
  const options = { formula: 'y ~ x1 + x2', kernel: 'linear', C: 100 } as const;
  const drawn = await bootstrap(tl, 'kernel', data, options, { replicates: 20 });
  const fit = tl.load(JSON.stringify(drawn.fit));
  // The true median is 20 + 2·x1 + x2.
  const { quantiles, columns } = fit.predict({ x1: [0], x2: [0] }, { interval: true });
  expect(Math.abs(quantiles[0][0] - 20)).toBeLessThan(3 * columns.numbers('stdError0.5')[0]);
  const [slope] = margins(fit, data);
  expect(Math.abs(slope.estimate! - 2)).toBeLessThan(3 * slope.stdError!);
  expect(slope.stdError).toBeLessThan(0.3);
});

it('warns of folds when nothing is searched', async () => {
  const { warnings } = await tl.fit('kernel', data, { formula: 'y ~ x1', C: 1, bandwidth: 1, folds: 3 });
  expect(warnings.map(({ code }) => code)).toEqual(['unused-option']);
});
