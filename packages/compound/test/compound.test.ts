// The exact values come from tools/reference/compound.R, or from the SAS/ETS HPCDM chapter.
import { describe, expect, it } from 'vitest';
import { readReference } from '../../../tools/test/data';
import { codes, east, poissonGamma, risk, simulate, within } from './helpers';

const reference = readReference('compound');

describe('three policyholders with regressors', () => {
  const tau = [0.5, 0.75, 0.95, 0.995];
  const exact = [155.5, 492.5, 1232.5, 2283.5];
  const policy = { deductible: 100, limit: 500 };

  it('have the exact distribution by FFT', async () => {
    const run = await simulate({ ...east, tau, policy, method: 'fft', step: 0.5 });
    within(risk(run).slice(0, 4), exact, 0.5);
    within(risk(run, 'tailValueAtRisk').slice(0, 4), [630.1, 953.4, 1688.9, 2747.9], 0.06);
    within(risk(run).slice(5), [299.5, 730.5, 1303], 0.5);
    const [raw, paid] = run.statistics;
    within(
      [raw.probabilityOfZero, raw.mean, raw.sd, paid.mean, paid.sd],
      [0.4269, 323.26, 449.41, 184.86, 268.84],
      [1e-5, 0.01, 0.01, 0.01, 0.01],
    );
  });

  it('are simulated within four standard errors, which are estimated well', async () => {
    const run = await simulate({ ...east, tau, policy });
    const errors = [1.7, 2.6, 6.3, 20.5];
    within(
      risk(run).slice(0, 4),
      exact,
      errors.map((error) => 4 * error),
    );
    within(risk(run).slice(5), [299.5, 730.5, 1303], [8, 15.6, 44.4]);
    within(
      risk(run, 'stdError').slice(0, 4),
      errors,
      errors.map((error) => 0.35 * error),
    );
    expect(run.totals).toHaveLength(100_000);
  });
});

describe('Poisson counts of gamma losses', () => {
  const tau = [0.5, 0.95, 0.99, 0.995];
  const exact = [3302.82, 10661.6, 14709.81, 16333.88];

  it('are simulated within four standard errors', async () => {
    within(risk(await simulate({ ...poissonGamma, tau })), exact, [54, 148, 300, 411]);
  });

  it('give the same probabilities by FFT, by recursion and in actuar', async () => {
    const grid = { ...poissonGamma, tau, step: 10, points: 8192 };
    const [fft, panjer] = [await simulate({ ...grid, method: 'fft' }), await simulate({ ...grid, method: 'panjer' })];
    expect(Math.max(...fft.probabilities.map((mass, j) => Math.abs(mass - panjer.probabilities[j])))).toBeLessThan(
      1e-10,
    );
    within(
      reference.panjer.at.map((j) => panjer.probabilities[j]),
      reference.panjer.mass,
      1e-10,
    );
    within(risk(fft), exact, 10);
    within(risk(fft, 'tailValueAtRisk'), [6669.39, 13160.41, 16992.46, 18551.42], 0.05);
  });

  it('are bracketed by the one-sided grids', async () => {
    const at = async (discretization) =>
      risk(await simulate({ ...poissonGamma, tau, method: 'fft', step: 100, points: 1024, discretization }));
    const [down, up] = [await at('down'), await at('up')];
    exact.forEach((value, k) => expect(down[k] < value && value < up[k]).toBe(true));
  });

  it('have exact moments behind the normal-power approximation', async () => {
    const run = await simulate({ ...poissonGamma, tau: [0.95, 0.99], method: 'normal-power' });
    const [{ mean, variance, skewness }] = run.statistics;
    within([mean, variance / 1e7, skewness], [4000, 1.2, 1.154701], 1e-6);
    within(risk(run), reference.normalPower, 0.01);
  });

  it('spread as the lognormal moments say when the intercept is perturbed', async () => {
    const count = {
      family: 'poisson',
      coefficients: { '(Intercept)': Math.log(2) },
      stdErrors: { '(Intercept)': 0.1 },
    };
    const options = { ...poissonGamma, count, replicates: 10_000 };
    const run = await simulate({ ...options, perturbations: 200 });
    const row = run.tables.perturbation.toRows().find(({ statistic }) => statistic === 'mean');
    within([row.mean, row.sd], [4020, 404], [115, 85]);
    expect(run.totals).toEqual((await simulate(options)).totals);
  });
});

it.each([
  { family: 'poisson', mean: 40 },
  { family: 'nb1', mean: 4, alpha: 2 },
  { family: 'nb2', mean: 4, alpha: 2, zero: 0.3 },
  { family: 'cmp', mu: 5, nu: 0.6 },
  { family: 'cmp', lambda: 9, nu: 1.7, zero: 0.2 },
])('simulation agrees with FFT for the count %j', async (count) => {
  const options = {
    count,
    severity: { family: 'weibull', theta: 100, tau: 0.8 },
    tau: [0.6, 0.9, 0.99],
    retentions: 500,
  };
  const [run, exact] = [
    await simulate({ ...options, replicates: 40_000 }),
    await simulate({ ...options, method: 'fft', points: 16_384 }),
  ];
  within(
    risk(run),
    risk(exact),
    risk(run, 'stdError').map((error) => 4 * error),
  );
  within(
    risk(run, 'tailValueAtRisk'),
    risk(exact, 'tailValueAtRisk'),
    risk(run, 'tailStdError').map((error) => 4 * error),
  );
  const [{ premium, stdError }] = run.tables.stopLoss.toRows();
  within(premium, exact.tables.stopLoss.numbers('premium')[0], 4 * stdError);
});

describe('identities', () => {
  const base = {
    count: { family: 'poisson', mean: 3 },
    severity: { family: 'lognormal', mu: 0, sigma: 1 },
    replicates: 2000,
  };

  it('the identity adjustment gives the total, and a limit on it the minimum', async () => {
    const same = await simulate({ ...base, adjust: ({ loss }) => loss });
    expect(same.adjusted).toEqual(same.totals);
    const limited = await simulate({ ...base, policy: { aggregateLimit: 4 } });
    expect(limited.adjusted).toEqual(limited.totals.map((total) => Math.min(total, 4)));
  });

  it('equal Poisson rows add up to one', async () => {
    const grid = { severity: base.severity, method: 'fft', step: 0.1, points: 4096 };
    const rows = await simulate({ ...grid, count: { family: 'poisson', mean: 1 }, data: { id: [1, 2, 3] } });
    within(
      risk(rows, 'tailValueAtRisk'),
      risk(await simulate({ ...grid, count: base.count }), 'tailValueAtRisk'),
      1e-8,
    );
  });

  it('an offset of log c multiplies the sample by c', async () => {
    const at = async (c) =>
      (await simulate({ ...base, data: { c: [c] }, severity: { ...base.severity, offset: 'log(c)' } })).totals;
    const [one, seven] = [await at(1), await at(7)];
    within(
      [...seven],
      [...one].map((total) => 7 * total),
      1e-10,
    );
  });

  it('a cap of 1 leaves one loss or none, and is reported', async () => {
    const run = await simulate({
      ...base,
      maxCount: 1,
      replicates: 50_000,
      tau: Math.exp(-3) + (1 - Math.exp(-3)) / 2,
    });
    within(risk(run), 1, 4 * risk(run, 'stdError')[0]);
    expect(codes(run)).toEqual(['count-capped']);
  });

  it('a Poisson mean too large for the recursion to start from still works', async () => {
    const large = {
      count: { family: 'poisson', mean: 2000 },
      severity: { family: 'exponential', theta: 1 },
      maxCount: 'none',
      tau: 0.99,
    };
    for (const method of ['panjer', 'fft'])
      within(risk(await simulate({ ...large, method, step: 0.125, points: 20_000 })), reference.largeMean, 0.25);
    expect(codes(await simulate({ ...large, method: 'panjer' }))).toEqual(['coarse-grid']);
  });
});

describe('external counts', () => {
  const { severity } = poissonGamma;

  it('are repeated with fresh losses', async () => {
    const run = await simulate({ severity, data: { n: [3, 2, 0, 1, 3, 4, 1, 2, 0, 5] }, counts: 'n', replicates: 5 });
    expect([run.totals.length, run.totals.filter((total) => total === 0).length, new Set(run.totals).size]).toEqual([
      50, 10, 41,
    ]);
    expect(run.tables.inputs.toRows()[0]).toMatchObject({ replications: 10, totalCount: 21 });
  });

  it('are gathered by an unsorted id', async () => {
    const run = await simulate({
      severity,
      data: { n: [1, 0, 2, 0], id: [7, 3, 7, 3] },
      counts: 'n',
      replication: 'id',
      adjust: () => 1,
    });
    expect([...run.adjusted].sort()).toEqual([0, 3]);
  });
});

describe('bad input', () => {
  it.each([
    [{ count: undefined }, /number of losses/],
    [{ count: { family: 'poison', mean: 1 } }, /poisson/],
    [{ count: { family: 'poisson', mean: -1 } }, /"mean" cannot be -1/],
    [{ severity: { family: 'lognormal', mu: 1, sigma: -1 } }, /sigma/],
    [{ count: undefined, counts: 'n', data: { n: [1, 2.5] } }, /row 2/],
    [{ policy: { deductible: 'd' } }, /"d"/],
    [{ adjust: () => NaN }, /finite/],
    [{ adjust: () => 1, method: 'fft' }, /simulation/],
    [{ count: { family: 'poisson', mean: 1e9 }, maxCount: 'none' }, /too many/],
  ])('%j is refused', async (options, message) => {
    await expect(simulate({ ...poissonGamma, ...options })).rejects.toThrow(message);
  });

  it('warns of an infinite mean, a dropped row and nothing to perturb', async () => {
    const run = await simulate({
      count: { family: 'poisson', coefficients: { x: 1 } },
      severity: { family: 'pareto', theta: 1, alpha: 0.9 },
      data: { x: [0, null] },
      replicates: 100,
      perturbations: 2,
    });
    expect(codes(run)).toEqual(expect.arrayContaining(['infinite-moment', 'rows-dropped', 'not-perturbed']));
  });
});
