import { centiles } from '@tauline/inference';
import { describe, expect, it } from 'vitest';
import { readData, readReference } from '../../../tools/test/data';
import { codes, field, fit, near, table, tl } from './helpers';

const reference = readReference('quantreg');
const stackloss = readData('stackloss');
const engel = readData('engel');

describe('restrictions', () => {
  const restricted = (restrict, more) => fit(stackloss, 'stack.loss ~ .', { restrict, replicates: 20, ...more });

  it('give the fit of R, and report the one that binds', async () => {
    const found = await restricted('Air.Flow >= 0, Water.Temp >= 0, Acid.Conc. >= 0');
    near(found.statistics[0].objective, 21.846774, 0, 5e-7);
    near(field(found, 'estimate'), reference.restricted.estimates, 1e-7, 1e-10);
    expect(field(found.tables.restrictions, 'binding')).toEqual([false, false, true]);
    expect(field(found, 'stdError').map((error) => error > 0)).toEqual([true, true, true, false]);
    expect(found.warnings.find(({ code }) => code === 'on-boundary').message).toMatch(/"Acid.Conc. >= 0" at tau = 0.5/);
  });

  it('hold in every draw', async () => {
    const found = await restricted('Air.Flow + Water.Temp + Acid.Conc. = 1');
    near(found.statistics[0].objective, reference.restricted.summingLoss, 1e-9);
    const { data, cols } = found.uncertainty.draws[0];
    for (let draw = 0; draw < cols; draw++) near(data[4 * draw + 1] + data[4 * draw + 2] + data[4 * draw + 3], 1, 1e-9);
    expect(codes(found)).not.toContain('on-boundary');
  });

  it('that contradict each other are named', async () => {
    await expect(
      restricted('Air.Flow >= 1, Acid.Conc. >= 0, Water.Temp >= Air.Flow, Water.Temp <= 0.5'),
    ).rejects.toMatchObject({
      code: 'infeasible',
      message: expect.stringContaining(
        '"Air.Flow >= 1", "Water.Temp >= Air.Flow", "Water.Temp <= 0.5" cannot all hold',
      ),
    });
  });

  it.each([{ inference: 'nid' }, { process: true }, { testMethod: 'rank-tau' }, { scheme: 'heqf' }])(
    'refuse %o, which would ignore them',
    async (more) => {
      await expect(restricted('Air.Flow >= 0', more)).rejects.toThrow(/"restrict"/);
    },
  );
});

describe('a fit of the whole process', () => {
  it('predicts at any level what a fit at that level does, also when saved', async () => {
    const tau = [0.001, 0.137, 0.5, 0.912];
    const whole = tl.load(JSON.stringify(await fit(engel, 'foodexp ~ income', { process: true })));
    const own = await fit(engel, 'foodexp ~ income', { tau, inference: 'none' });
    const rows = { income: [500, 2000] };
    near(whole.predict(rows, { tau }).quantiles, own.predict(rows).quantiles, 1e-9);
    const [{ level }] = centiles(whole, { income: [2000], foodexp: [own.predict(rows).quantiles[3][1]] });
    near(level, 0.912, 0, 0.03);
  });

  it('is asked for when another fit is given a new level', async () => {
    const quartiles = await fit(engel, 'foodexp ~ income', { tau: [0.25, 0.75] });
    const upper = quartiles
      .predict({ income: [900] }, { tau: 0.75, interval: true })
      .toFrame()
      .toRows()[0];
    expect(
      quartiles
        .predict({ income: [900] }, { interval: true })
        .toFrame()
        .toRows()[0],
    ).toMatchObject(upper);
    expect(() => quartiles.predict({ income: [900] }, { tau: 0.6 })).toThrow(/0.6, which was not fitted.*"process"/);
  });
});

it('the loss-difference test agrees with R', async () => {
  const options = { test: 'fse2 + gedy2', testMethod: 'loss-difference', inference: 'none' };
  const { tables } = await fit(readData('barro'), 'y.net ~ lgdp2 + Iy2 + gcony2 + fse2 + gedy2', options);
  const [{ statistic, pValue }] = tables.tests.toRows();
  near(statistic, reference.lossDifference.statistic, 1e-9);
  // Three Monte Carlo errors of 999 and 3,000 draws.
  near(pValue, reference.lossDifference.pValue, 0, 0.05);
});

it('the wild bootstrap agrees with R', async () => {
  const found = await fit(engel, 'foodexp ~ income', { tau: [0.5, 0.8], scheme: 'wild', replicates: 1000 });
  near(
    [0.5, 0.8].map((tau) => found.coefficient('income', tau).stdError),
    reference.wildErrors,
    0.1,
  );
});

it('the little bootstraps give the errors of all the rows, not of a subset', async () => {
  const rows = table(10_000, (random) => ({ x: random.normal(), y: random.normal() }));
  // The limit is √(π / 2n) = 0.0125, and that of one subset is 0.05.
  near(field(await fit(rows, 'y ~ x', { scheme: 'little' }), 'stdError'), [0.014, 0.014], 0, 0.003);
});
