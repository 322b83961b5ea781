import { createRuntime } from '@tauline/core';
import { adaptiveDensity, khmaladzeTest } from '@tauline/inference';
import { linear } from '@tauline/linear';
import { range, sum } from '@tauline/numeric';
import { normalQuantile } from '@tauline/numeric/special';
import { describe, expect, it } from 'vitest';
import { readData, readReference } from '../../../tools/test/data';
import { near } from '../../../tools/test/near';

describe('an adaptive density', () => {
  const waiting = readData('geyser').numbers('waiting');
  const { at, usual, given } = readReference('quantreg').density;

  it("is R's akj, with each weight staying with its value", () => {
    const settings = { bandwidth: 2, sensitivity: 0.25, weights: waiting };
    for (const [options, expected] of [
      [{}, usual],
      [settings, given],
    ]) {
      const found = adaptiveDensity(waiting, { at, ...options });
      for (const name of Object.keys(expected)) near(found[name], expected[name], 1e-6);
    }
  });

  it('is hardly moved by the merging of many values', () => {
    const values = range(1500).map((k) => Math.exp(normalQuantile((k + 0.5) / 1500)));
    const options = { at: [0.3, 1, 5], bandwidth: 0.2 };
    near(adaptiveDensity([...values, ...values], options).density, adaptiveDensity(values, options).density, 3e-4);
  });

  it('has mass 1, and a score where it underflows', () => {
    near(sum(adaptiveDensity(waiting, { at: range(300).map((k) => k - 50) }).density), 1, 1e-6);
    expect(adaptiveDensity(waiting, { at: 1e4 }).score[0]).toBeGreaterThan(0);
  });

  it('refuses what has no density', () => {
    expect(() => adaptiveDensity([1, NaN])).toThrow(/Value 2 is NaN/);
    expect(() => adaptiveDensity([1, 1, 2], { weights: [1, 1, 0] })).toThrow(/two or more different values/);
    expect(() => adaptiveDensity([1, 2], { weights: [1] })).toThrow(/each of the 2 values/);
  });
});

describe('the Khmaladze test', () => {
  const engel = readData('engel');
  const tau = range(91).map((k) => (k + 5) / 100);
  const fit = (formula, more) =>
    createRuntime()
      .use(linear)
      .fit('linear', engel, { formula, tau, inference: 'none', ...more });

  it.each(['foodexp', 'I(100 * foodexp)'])('has the statistics of R for %s, whatever its units', async (response) => {
    const process = await fit(`${response} ~ income`);
    const [location] = khmaladzeTest(process, engel);
    const [scale] = khmaladzeTest(process, engel, { hypothesis: 'location-scale', replicates: 99 });
    near([location.statistic, scale.statistic], Object.values(readReference('quantreg-tasks').khmaladze.engel), 1e-5);
    // The 95% point of the supremum of |W| is 2.241, less 0.583/√85 for a walk of 85 steps.
    near(location.critical, 2.178, 0, 0.05);
  });

  it('refuses a fit or data that do not suit it', async () => {
    const few = await fit('foodexp ~ income', { tau: [0.25, 0.5] });
    expect(() => khmaladzeTest(few, engel)).toThrow(/19 or more equally spaced levels/);
    const weighted = await fit('foodexp ~ income', { weights: 'income' });
    expect(() => khmaladzeTest(weighted, engel)).toThrow(/without "weights"/);
    const whole = await fit('foodexp ~ income');
    expect(() => khmaladzeTest(whole, engel.take(range(99)))).toThrow(/the 235 rows/);
  });
});
