import { mean, Random, standardDeviation } from '@tauline/numeric';
import { normalQuantile } from '@tauline/numeric/special';
import { crossing, crossValidate, makeFolds, pinballLoss } from '@tauline/resample';
import { describe, expect, it } from 'vitest';
import { hasExtraData, readData } from '../../../tools/test/data';
import { scaled, tl } from '../test/fixtures';

const RESPONSES = { mcycle: 'accel', topo: 'z', 'alr-caution': 'y', 'alr-sniffer': 'Y' };
const isExtra = (name) => name.startsWith('alr-');
const load = (name) => scaled(readData(name, { extra: isExtra(name) }));
const present = ([name]: unknown[]) => hasExtraData || !isExtra(name);
/** Three Monte Carlo errors of the difference between our mean and a published one, which had `theirs` replicates. */
const allowance = (deviation, ours, theirs) => 3 * deviation * Math.sqrt(1 / ours + 1 / theirs);

describe('Takeuchi, Le, Sears and Smola: nested ten-fold cross-validation', () => {
  const table: [string, number, number, number][] = [
    ['mcycle', 0.1, 7.39, 0.9],
    ['mcycle', 0.5, 17.06, 1.42],
    ['mcycle', 0.9, 7.02, 0.56],
    ['alr-caution', 0.5, 22.56, 2.68],
    ['alr-sniffer', 0.5, 9.92, 0.94],
  ];
  const check = async (name, tau, printed, error) => {
    const { best } = await crossValidate(
      tl,
      'kernel',
      load(name),
      { formula: `${RESPONSES[name]} ~ .`, tau },
      { folds: 10 },
    );
    const loss = 100 * best.loss!;
    console.log(name, tau, loss.toFixed(2));
    expect(loss).toBeLessThanOrEqual(printed + 2 * error);
    expect(loss).toBeGreaterThanOrEqual(printed - 3 * error);
  };
  it.each(table.filter(present))('%s at %f has the published loss, within its standard errors', check);
  // This figure does not reproduce; the manual gives the measured one.
  it.fails('topo at 0.5 has the published loss', () => check('topo', 0.5, 14.39, 1.65));

  it('the median of three ordered curves has the published loss', async () => {
    const data = load('mcycle');
    const losses: number[] = [];
    for (const { train, test } of makeFolds(data.rowCount, { folds: 10 }, new Random(1))) {
      const fit = await tl.fit('kernel', data.take(train), {
        formula: 'accel ~ times',
        tau: [0.4, 0.5, 0.6],
        noncrossing: true,
        folds: 5,
      });
      losses.push(100 * pinballLoss(data.take(test).numbers('accel'), fit.predict(data.take(test)).quantiles[1], 0.5));
    }
    console.log('ordered median', mean(losses).toFixed(2));
    expect(Math.abs(mean(losses) - 17.03)).toBeLessThanOrEqual(2 * 1.42);
  });

  it.runIf(hasExtraData).each([
    [{}, 4.93, 1.58],
    [{ decreasing: 'dens' }, 4.89, 1.47],
  ])('the log yield of onions has the published loss: %o', async (own, printed, error) => {
    const rows = readData('onions', { extra: true })
      .toRows()
      .filter(({ location }) => location === 0);
    const { best } = await crossValidate(tl, 'kernel', rows, { formula: 'log(yield) ~ dens', ...own }, { folds: 10 });
    console.log('onions', own, (100 * best.loss!).toFixed(2));
    expect(Math.abs(100 * best.loss! - printed)).toBeLessThanOrEqual(2 * error);
  });
});

describe("Sangnier, Fercoq and d'Alché-Buc: twenty splits", () => {
  const tau = [0.1, 0.3, 0.5, 0.7, 0.9];
  // The grids are coarser than the default ones, to keep the run short.
  const methods = {
    independent: { pool: true },
    noncrossing: { noncrossing: true },
    'multi-task': { penalty: 'multi-task', tolerance: 0.01 },
    joint: { gamma: [0, 0.01, 1, 100, Infinity] },
  };
  const table: [string, number[], number[]][] = [
    ['mcycle', [89.2, 88.9, 102, 84.3], [8.5, 8.4, 11.7, 10.3]],
    ['alr-sniffer', [44.8, 44.6, 46.9, 45.2], [6.7, 6.8, 7.6, 6.9]],
    ['alr-caution', [102.6, 103.2, 102.9, 102.6], [17.3, 17.2, 19, 19]],
  ];
  it.each(table.filter(present))(
    '%s has the published losses, and its joint curves cross no more than separate ones',
    async (name, printed, deviations) => {
      const data = load(name);
      const crossings: Record<string, number> = {};
      for (const [k, [method, own]] of Object.entries(methods).entries()) {
        const [losses, depths]: number[][] = [[], []];
        for (let seed = 1; seed <= 20; seed++) {
          const order = new Random(seed).sample(data.rowCount, data.rowCount);
          const cut = Math.round(0.7 * data.rowCount);
          const test = data.take(order.slice(cut));
          const options = {
            formula: `${RESPONSES[name]} ~ .`,
            tau,
            bandwidth: 'distance',
            C: [0.1, 1, 10, 100, 1e3, 1e4, 1e5],
            folds: 3,
            seed,
            ...own,
          };
          const { quantiles } = (await tl.fit('kernel', data.take(order.slice(0, cut)), options as never)).predict(
            test,
          );
          losses.push(
            500 * mean(tau.map((level, l) => pinballLoss(test.numbers(RESPONSES[name]), quantiles[l], level))),
          );
          depths.push(100 * crossing(quantiles).depth);
        }
        crossings[method] = mean(depths);
        console.log(name, method, mean(losses).toFixed(1), 'crossing', mean(depths).toFixed(2));
        expect.soft(Math.abs(mean(losses) - printed[k]), method).toBeLessThanOrEqual(allowance(deviations[k], 20, 20));
      }
      expect(crossings.joint).toBeLessThanOrEqual(crossings.independent);
    },
  );
});

function draw(seed, rows, [from, to], response) {
  const random = new Random(seed);
  const x = Float64Array.from({ length: rows }, () => from + (to - from) * random.uniform());
  return { x, y: x.map((value) => response(value, random.normal())) };
}

it('simulated: the joint dual has the published minimum', async () => {
  const wave = (x, noise) =>
    Math.sin(2 * Math.PI * x) * (1 + Math.sin((2 * Math.PI * x) / 3)) + (1.2 - x / 1.5) * noise;
  const minima: number[] = [];
  for (let seed = 1; seed <= 10; seed++) {
    const fit = await tl.fit('kernel', draw(seed, 250, [0, 1.5], wave), {
      formula: 'y ~ x',
      C: 100,
      gamma: 0.01,
      bandwidth: 'distance',
      standardize: false,
    });
    minima.push(-fit.statistics[0].objective! / 250);
  }
  console.log('dual minimum over n', mean(minima).toFixed(1));
  expect(Math.abs(mean(minima) + 109.7)).toBeLessThanOrEqual(allowance(standardDeviation(minima), 10, 10));
});

it('simulated: the error against the true quantile falls as rows are added', async () => {
  const curve = (x, noise) => Math.sin(Math.PI * x) / (Math.PI * x) + 0.1 * Math.exp(1 - x) * noise;
  const x = Float64Array.from({ length: 100 }, (_, k) => (k - 49.5) / 50);
  const errors: number[] = [];
  for (const rows of [50, 200, 800]) {
    const each: number[] = [];
    for (let seed = 1; seed <= 5; seed++) {
      const [fitted] = (
        await tl.fit('kernel', draw(seed, rows, [-1, 1], curve), { formula: 'y ~ x', tau: 0.9, folds: 5 })
      ).predict({ x }).quantiles;
      each.push(mean(fitted.map((value, i) => Math.abs(value - curve(x[i], normalQuantile(0.9))))));
    }
    errors.push(mean(each));
  }
  console.log('mean absolute errors', errors);
  expect(errors).toEqual(errors.toSorted((a, b) => b - a));
});

it('simulated: the tube leaves out a share ν of new rows', async () => {
  const wave = (x, noise) => Math.sin(Math.PI * x) + Math.exp(Math.sin(2 * Math.PI * x)) * noise;
  const shares: number[] = [];
  for (let seed = 1; seed <= 10; seed++) {
    const fit = await tl.fit('kernel-tube', draw(seed, 500, [0, 1], wave), { formula: 'y ~ x' });
    const test = draw(100 + seed, 2000, [0, 1], wave);
    const [lower, upper] = fit.predict(test).quantiles;
    shares.push(mean(test.y.map((value, i) => Number(value < lower[i] || value > upper[i]))));
  }
  console.log('share outside', mean(shares));
  expect(Math.abs(mean(shares) - 0.2)).toBeLessThan(allowance(standardDeviation(shares), 10, Infinity));
});
