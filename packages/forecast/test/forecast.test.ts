import { createRuntime, Frame } from '@tauline/core';
import { forecast, updateForecast } from '@tauline/forecast';
import { linear } from '@tauline/linear';
import { Random, range } from '@tauline/numeric';
import { backtest } from '@tauline/resample';
import { trees } from '@tauline/trees';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { readData, readReference } from '../../../tools/test/data';

const tl = createRuntime().use(forecast).use(linear).use(trees);
const HOUR = 3_600_000;
const choicesOf = ({ tables }) =>
  Object.fromEntries(tables.choices.toRows().map(({ option, value }) => [option, value]));
const quantilesOf = (table) =>
  table.names.filter((name) => name.startsWith('q')).map((name) => [...table.numbers(name)]);
const timesOf = (fit) => [...fit.tables.forecast.numbers('time')].map((time) => new Date(time).toISOString());
const messages = ({ warnings }) => warnings.map(({ message }) => message).join(' ');

function wandering(length, seed = 1) {
  const random = new Random(seed);
  const x = range(length).map(() => random.normal());
  let level = 50;
  const y = x.map((value, t) => (level += 0.5 * random.normal()) + 4 * (t % 6 === 0) + value + random.normal());
  return { time: range(length), x, y };
}

describe('a backtest', () => {
  it("gives the figures of a loop over R's rq", async () => {
    const { backtest: expected } = readReference('forecast');
    const taylor = readData('taylor').with({ weekend: range(4032).map((t) => Number(t % 336 >= 240)) });
    const result = await backtest(tl, 'linear', taylor, {
      ...{ formula: 'demand ~ lag(demand, 48) + lag(demand, 336) + lag(demand, 384) + weekend', known: 'weekend' },
      ...{ time: 'time', seasons: 48, fourier: 2, calibrate: 'none' },
      ...{ gap: 47, initial: 2641, refitEvery: 336, naiveSeason: 336 },
    });
    const [model, naive] = result.statistics;
    expect(model.forecasts).toBe(1344);
    expect(model.wis).toBeCloseTo(expected.wis, 6);
    expect(naive.wis).toBeCloseTo(expected.naive, 6);
    expect(result.tables.comparisons.numbers('statistic')[0]).toBeCloseTo(expected.statistic, 6);
    expect(
      [...result.tables.levels.numbers('shareBelow').slice(0, 5)].map((share) => Math.round(1344 * share)),
    ).toEqual(expected.below);
    const { forecasts } = result.rowTables;
    const medians = forecasts.numbers('q0.5');
    const members = {
      y: forecasts.numbers('actual').slice(0, 1344),
      a: medians.slice(0, 1344),
      b: medians.slice(1344),
    };
    const averaged = await tl.fit('linear', members, { formula: 'y ~ a + b', tau: 0.9, inference: 'none' });
    expect(averaged.statistics[0].objective / 1344).toBeCloseTo(82.3881, 2);
  });

  it("leaves an origin's forecasts as they are, whatever follows it", async () => {
    const settings = fc.record({
      origin: fc.integer({ min: 219, max: 245 }),
      gap: fc.integer({ min: 0, max: 2 }),
      refitEvery: fc.constantFrom(7, 30),
      window: fc.constantFrom(undefined, 160),
      formula: fc.constantFrom('y ~ x', 'log(y) ~ ns(x, 3)', 'y ~ lag(y) + lag(y, 6) + scale(x)', 'y ~ lag(y, 2)'),
    });
    const property = fc.asyncProperty(settings, async ({ origin, ...more }) => {
      const options = {
        time: 'time',
        horizon: 2,
        tau: [0.1, 0.5, 0.9],
        initial: 220,
        average: true,
        conformal: true,
        ...more,
      };
      const data = wandering(260);
      const spoil = (values) => values.map((value, t) => (t > origin ? 1 + ((t * t) % 13) * 100 : value));
      const madeBy = async (rows) => {
        const table = (await backtest(tl, 'forecast', rows, options)).rowTables.forecasts;
        return table.toRows().flatMap(({ actual, ...row }) => (row.origin <= origin ? row : []));
      };
      const before = await madeBy(data);
      expect(before).toHaveLength(3 * 2 * (origin - 218));
      expect(await madeBy({ ...data, x: spoil(data.x), y: spoil(data.y) })).toEqual(before);
    });
    await fc.assert(property, { seed: 1, numRuns: 8 });
  });

  it.each([undefined, 60])('solves each window exactly from the last, with a window of %s', async (window) => {
    const data = wandering(130);
    const options = { formula: 'y ~ lag(y) + x', known: 'x', tau: 0.31, calibrate: 'none', initial: 100, window };
    const rolled = (await backtest(tl, 'linear', data, options)).rowTables.forecasts.numbers('q0.31');
    for (const origin of [99, 100, 128]) {
      const rows = Frame.from(data).take(range(origin + 1).slice(window ? -window - 1 : 0));
      const fit = await tl.fit('linear', rows, { formula: options.formula, tau: 0.31, inference: 'none' });
      expect(rolled[origin - 99]).toBeCloseTo(fit.predict(data).quantiles[0][origin + 1], 9);
    }
  });

  it('forecasts as the model does, and as a saved forecaster does with new rows', async () => {
    const data = Frame.from(wandering(300));
    const options = { formula: 'y ~ 1', time: 'time', horizon: 3 };
    const rolled = (await backtest(tl, 'forecast', data, { ...options, initial: 250, refitEvery: 50 })).rowTables
      .forecasts;
    const at = (origin) => rolled.toRows().filter((row) => row.model === 'forecast' && row.origin === origin);
    const fit = tl.load(JSON.stringify(await tl.fit('forecast', data.take(range(250)), options)));
    expect(quantilesOf(fit.tables.forecast)).toEqual(
      quantilesOf(Frame.from(at(249))).map((own) => own.map((q) => expect.closeTo(q, 9))),
    );
    const later = updateForecast(fit, data.take(range(280).slice(250)));
    expect([...later.tables.forecast.numbers('time')]).toEqual([280, 281, 282]);
    expect(later.tables.forecast.numbers('q0.95')[0]).toBeCloseTo(at(279)[0]['q0.95'], 9);
    expect(later.state.leads.map((lead) => lead.fit)).toEqual(fit.state.leads.map((lead) => lead.fit));
    expect(quantilesOf(later.predict({ time: [280, 281, 282] }).toFrame())).toEqual(quantilesOf(later.tables.forecast));
  });

  it('takes any base model and many series', async () => {
    const both = Frame.concat(
      ['a', 'b'].map((shop, k) => Frame.from({ ...wandering(120, k), shop: range(120).map(() => shop) })),
    );
    const options = { formula: 'y ~ 1', time: 'time', by: 'shop', horizon: 2, refitEvery: 40, rounds: 5 };
    const { statistics } = await backtest(tl, ['linear', 'boosted'], both, options);
    expect(statistics.map(({ group, model }) => `${group} ${model}`)).toEqual(
      ['a', 'b'].flatMap((shop) => ['linear', 'boosted', 'naive'].map((model) => `shop=${shop} ${model}`)),
    );
    expect(statistics.filter(({ model }) => model !== 'naive').every(({ loss }) => loss < 1)).toBe(true);
  });
});

describe('times', () => {
  /** The response is x of three steps before, so only the right lags give an exact fit. */
  async function echo(times, options = {}, keep = () => true) {
    const random = new Random(2);
    const x = times.map(() => random.normal());
    const rows = times.map((time, t) => ({ time, x: x[t], y: x[t - 3] ?? 0 })).filter((_, t) => keep(t));
    const settings = {
      formula: 'y ~ lag(x, 3)',
      time: 'time',
      horizon: 3,
      tau: 0.9,
      smoothing: false,
      termGroups: 'none',
    };
    const fit = await tl.fit('forecast', options.localTime ? rows : random.shuffle(rows), { ...settings, ...options });
    expect([...fit.tables.forecast.numbers('q0.9')]).toEqual(x.slice(-3).map((value) => expect.closeTo(value, 9)));
    return fit;
  }
  const hours = (start, count, size = 1) => range(count).map((t) => new Date(Date.parse(start) + t * size * HOUR));
  const inParis = (time) => time.toLocaleString('sv', { timeZone: 'Europe/Paris' });

  it('lags across missing hours, in unsorted rows', async () => {
    const fit = await echo(hours('2024-01-01T00:00Z', 90), {}, (t) => t % 11 !== 5);
    expect(timesOf(fit)[0]).toBe('2024-01-04T18:00:00.000Z');
    expect(messages(fit)).toMatch(/no value at 8 of 90 steps, first at 2024-01-01 05:00/);
    expect(fit.statistics[0].rows).toBe(90 - 3 - 16);
  });

  it.each(['2024-03-30T00:00Z', '2024-10-26T00:00Z'])('lags across the clock change after %s', async (start) => {
    const fit = await echo(hours(start, 60).map(inParis), { timeZone: 'Europe/Paris', localTime: true });
    expect(timesOf(fit)[0]).toBe(`${inParis(hours(start, 61)[60]).replace(' ', 'T')}.000Z`);
    expect(fit.statistics[0].rows).toBe(57);
  });

  it('counts days by the local calendar', async () => {
    const midnights = range(40).map((day) => new Date(Date.UTC(2024, 2, 10 + day, day > 21 ? -2 : -1)));
    await expect(echo(midnights)).rejects.toThrow(/off the step of 1 day.*give "timeZone"/);
    expect(timesOf(await echo(midnights, { timeZone: 'Europe/Paris' }))[0]).toBe('2024-04-18T22:00:00.000Z');
  });

  it('keeps to month ends, quarters and business days', async () => {
    const ends = range(36).map((month) => new Date(Date.UTC(2021, month + 1, 0)));
    const dates = async (...args) => timesOf(await echo(...args)).map((time) => time.slice(0, 10));
    expect(await dates(ends, {}, (t) => t !== 13)).toEqual(['2024-01-31', '2024-02-29', '2024-03-31']);
    expect(await dates(range(32).map((t) => `${2000 + (t >> 2)} Q${1 + (t % 4)}`))).toEqual([
      '2008-01-01',
      '2008-04-01',
      '2008-07-01',
    ]);
    const weekdays = hours('2024-01-01T00:00Z', 53, 24).filter((day) => day.getUTCDay() % 6 > 0);
    expect(await dates(weekdays)).toEqual(['2024-02-23', '2024-02-26', '2024-02-27']);
  });

  it('reads rounded decimal years as months', async () => {
    const fit = await echo(range(48).map((t) => Number((1949 + t / 12).toFixed(2))));
    expect(choicesOf(fit).seasons).toBe('12');
  });

  it('names a duplicate, a stray time and a series that is too short', async () => {
    const times = hours('2024-01-01T00:00Z', 30);
    const fitWith = (time, horizon = 1) =>
      tl.fit('forecast', { time, y: time.map((_, t) => t % 7) }, { formula: 'y ~ 1', time: 'time', horizon });
    await expect(fitWith([...times, times[4]])).rejects.toThrow(
      /Rows 5 and 31 have the same time in "time", 2024-01-01 04:00/,
    );
    await expect(fitWith([new Date('2023-12-31T23:20Z'), ...times])).rejects.toThrow(/Row 1 .* off the step of 1 hour/);
    await expect(fitWith(times, 28)).rejects.toThrow(/too short: "y" has 30 values.*Lower "horizon"/);
  });
});

describe('the choices', () => {
  it('finds the seasons of a series that has no dates', async () => {
    const fit = await tl.fit('forecast', readData('taylor'), { formula: 'demand ~ 1', tau: 0.5, termGroups: 'none' });
    expect(choicesOf(fit).seasons).toBe('48, 336');
  });

  it('give a base other than the linear one some terms to work with', async () => {
    const options = { formula: 'y ~ 1', base: 'forest', baseOptions: { trees: 5 } };
    expect(choicesOf(await tl.fit('forecast', { y: wandering(60).x }, options)).lags).toBe('1, 2, 3');
  });

  it('can each be overridden', async () => {
    const options = {
      formula: 'y ~ 1',
      horizon: 8,
      seasons: 6,
      lags: [1, 2, 6],
      fourier: 3,
      termGroups: 'none',
      log: false,
      lower: 60,
    };
    const fit = await tl.fit('forecast', wandering(150), { ...options, smoothing: false, round: true });
    const last = fit.rowTables.terms.toRows().filter(({ horizon, tau }) => horizon === 8 && tau === 0.5);
    expect(last.map(({ term }) => term).join(' ')).toBe(
      '(Intercept) past(y, 8) past(y, 9) past(y, 12) sin(2πt/6) cos(2πt/6) sin(2πt/3) cos(2πt/3) cos(2πt/2)',
    );
    expect(
      quantilesOf(fit.tables.forecast)
        .flat()
        .every((q) => q >= 60 && Number.isInteger(q)),
    ).toBe(true);
  });

  it('gives whole quantiles from 0 for intermittent demand, and a constant for a constant', async () => {
    const random = new Random(3);
    const y = range(400).map(() => (random.uniform() < 0.8 ? 0 : 3));
    const forecastOf = async (values) =>
      quantilesOf((await tl.fit('forecast', { y: values }, { formula: 'y ~ 1' })).tables.forecast).flat();
    const [lowest, , middle, , highest] = await forecastOf(y);
    expect([lowest, middle, highest]).toEqual([0, 0, 3]);
    expect(await forecastOf(y.map(() => 2.5))).toEqual(range(5).map(() => expect.closeTo(2.5, 9)));
  });

  it('uses the future of a covariate only if it is declared and given', async () => {
    const data = wandering(200);
    const fit = await tl.fit('forecast', data, { formula: 'y ~ x', time: 'time', known: 'x', tau: 0.5 });
    expect(messages(fit)).toMatch(/No forecast for 1 step. They need values of "x"/);
    const [low, high] = [0, 10].map(
      (x) => updateForecast(fit, { time: [200], x: [x] }).tables.forecast.numbers('q0.5')[0],
    );
    expect(Math.abs(high - low - 10)).toBeLessThan(3);
    expect(messages(await tl.fit('forecast', data, { formula: 'y ~ x' }))).toMatch(/Only the past of "x" is used/);
  });
});
