import { mean, Random } from '@tauline/numeric';
import { describe, expect, it } from 'vitest';
import { readData } from '../../../tools/test/data';
import { residualBalance } from '../src';
import { huberLoss } from '../src/latent/loss';
import { errors, estimates, expectNear, expectRising, tl } from './helpers';

const engel = readData('engel');
const stackloss = readData('stackloss');

describe('qrem', () => {
  it.each([
    [0.1, [110.14157, 0.4017658, 7739.864], [15.1939, 0.013679]],
    [0.5, [81.48225, 0.5601806, 17559.933], [14.0884, 0.012684]],
  ])('matches R on engel at %d, by EM alone too', async (tau, figures, stdErrors) => {
    const [fit, alone] = await Promise.all(
      [true, false].map((polish) =>
        tl.fit('qrem', engel, { formula: 'foodexp ~ income', tau, polish, inference: 'kernel' }),
      ),
    );
    expectNear([...estimates(fit), fit.statistics[0].goodnessOfFit], figures, 1e-5, { relative: true });
    expectNear(errors(fit), stdErrors, 1e-3, { relative: true });
    expectNear([alone.statistics[0].goodnessOfFit], [figures[2]], 1e-6, { relative: true });
    expect(fit.statistics[0].aic).toBeCloseTo(2 * figures[2] + 4, 2);
    expectRising(fit.rowTables.history.numbers('objective').map((value) => -value));
  });

  it('has by default the errors of R\'s "nid", where no density needs its bound', async () => {
    const fit = await tl.fit('qrem', engel, { formula: 'foodexp ~ income', tau: 0.5 });
    expectNear(errors(fit), [19.25066, 0.02827721], 1e-6, { relative: true });
  });

  it('has a bootstrap that sees the unequal spread the kernel misses', async () => {
    const fit = await tl.fit('qrem', engel, { formula: 'foodexp ~ income', tau: 0.5, inference: 'bootstrap' });
    expect(errors(fit)[1]).toBeGreaterThan(2 * 0.012684);
  });
});

it('shows a missing interaction in the flat Q-Q plot, away from the median', async () => {
  const random = new Random(1);
  const data = Array.from({ length: 10_000 }, (_, i) => {
    const x1 = random.uniform();
    const x2 = random.uniform();
    return { x1, x2, side: i % 2 ? 'a' : 'b', y: 4 * x1 * x2 + (0.1 + 0.2 * x1) * random.normal() };
  });
  const departure = async (formula, tau) => {
    const fit = await tl.fit('qrem', data, { formula, tau, maxIterations: 1, inference: 'none' });
    const { tables } = residualBalance(fit, data, { response: 'y', columns: ['x1', 'side'] });
    expectNear(tables.shares.numbers('shareAbove').slice(-2), [1 - tau, 1 - tau], 0.02);
    return {
      ratio: Math.max(
        ...tables.flat
          .numbers('ratio')
          .slice(2)
          .map((ratio) => Math.abs(Math.log(ratio))),
      ),
      p: tables.balance.numbers('pValue')[0],
    };
  };
  const full = await departure('y ~ x1 * x2', 0.1);
  const middle = await departure('y ~ x1 + x2', 0.5);
  const tail = await departure('y ~ x1 + x2', 0.1);
  expect(Math.max(full.ratio, middle.ratio)).toBeLessThan(0.2);
  expect(tail.ratio).toBeGreaterThan(0.4);
  expect([full.p > 0.01, tail.p < 1e-6]).toEqual([true, true]);
});

describe('m-quantile', () => {
  it.each([
    [0.5, [-41.02649, 0.82939, 0.92606, -0.12785, 2.44049]],
    [0.25, [-37.15073, 0.68528, 1.05349, -0.11821, 1.90757]],
  ])('matches R on stackloss at %d', async (tau, figures) => {
    const fit = await tl.fit('m-quantile', stackloss, { formula: 'stack.loss ~ .', tau });
    expectNear([...estimates(fit), fit.statistics[0].scale], figures, 1e-4);
  });

  it('gives the mean with its sandwich error as the middle expectile', async () => {
    const y = engel.numbers('foodexp');
    const fit = await tl.fit('m-quantile', engel, { formula: 'foodexp ~ 1', loss: 'squared' });
    const spread = Math.sqrt(mean(y.map((value) => (value - mean(y)) ** 2)) / y.length);
    expectNear([...estimates(fit), ...errors(fit)], [mean(y), spread], 1e-7);
  });

  it('tends to the quantile as the constant falls', async () => {
    const fit = await tl.fit('m-quantile', engel, { formula: 'foodexp ~ income', tau: 0.1, huberConstant: 1e-4 });
    expectNear(estimates(fit), [110.14157, 0.4017658], 1e-3, { relative: true });
  });

  it('normalises its density', () => {
    expectNear(
      [huberLoss(0.25, 1.345), huberLoss(0.5, 100)].map((loss) => Math.exp(loss.logNormaliser)),
      [3.162172, Math.sqrt(2 * Math.PI)],
      1e-6,
    );
  });
});
