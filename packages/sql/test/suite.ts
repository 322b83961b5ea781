// What every engine must show. The oracle is the fit in memory, to rows that the engine's own client fetched.
import { tauline as tl } from '@tauline/all';
import { fitInDatabase, toSql } from '@tauline/sql';
import { beforeAll, expect, it } from 'vitest';

export const ROWS = 12_000;
export const ODD = `it's "odd"; --`;
const LEVEL = `o'k"; DROP TABLE t; \\ --`;

/** @param series a FROM clause with a column i that counts from 1 */
export function tableQuery(series) {
  const uniform = (k) => `sin(CAST(i AS DOUBLE PRECISION) * ${k}) * 43758.5453`;
  const draws = [12.9898, 78.233, 37.719, 53.117].map((k, j) => `${uniform(k)} - floor(${uniform(k)}) AS u${j}`);
  return `SELECT i, x, z, g, lever, CASE WHEN i % 50 > 0 THEN z END AS gappy, i % 3 AS w, i % 4 = 0 AS flag,
      DATE '1999-12-25' + CAST(i % 3000 AS INTEGER) * INTERVAL '1' DAY AS d,
      TIMESTAMP '1969-12-01 00:00:00' + CAST(i AS INTEGER) * INTERVAL '17' MINUTE AS ts,
      CASE WHEN i % 3 = 0 THEN '${LEVEL.replaceAll("'", "''")}' ELSE 'plain' END AS "${ODD.replaceAll('"', '""')}",
      CASE WHEN i = 77 THEN 1 ELSE 0 END AS once, x + 1e9 AS far, 2 * x AS twice, i % 2 AS coin,
      1 + x + z + (1 + z) * e + CASE WHEN g = 'rare' THEN 5 ELSE 0 END AS y,
      floor(3 * u2 + i % 2) AS whole, CASE WHEN u2 < 0.7 THEN 0 ELSE x * u3 END AS spiked
    FROM (SELECT i, u2, u3, exp(2 * u0) AS x, u1 AS z, tan(3 * (u2 - 0.5)) AS e, 1 / (u3 * u3 + 1e-7) AS lever,
        CASE WHEN i % 1000 = 0 THEN 'rare' WHEN u3 < 0.3 THEN 'north' WHEN u3 < 0.6 THEN 'South' ELSE 'west' END AS g
      FROM (SELECT i, ${draws.join(', ')} FROM ${series}) AS a) AS b`;
}

const FITS = {
  'a rare level': { formula: 'y ~ x + z + g', tau: [0.1, 0.5, 0.9] },
  'leverage points and NULLs': { formula: 'y ~ x + lever + gappy', tau: 0.9 },
  'an extreme level': { formula: 'y ~ x + z + g', tau: 0.999 },
  'ties on the plane': { formula: 'spiked ~ x + z', tau: [0.5, 0.7, 0.9] },
  'repeated rows': { formula: 'whole ~ coin + flag', tau: [0.4, 0.9] },
  'weights, an offset and a subset': { formula: 'y ~ x * flag + offset(z)', weights: 'w', subset: 'g != "west"' },
  'a column that one row sets, and an aliased one': { formula: 'y ~ x + twice + once + z', tau: 0.3 },
  splines: { formula: 'y ~ ns(x, df = 3) + bs(z, df = 5) + poly(i, 2) + scale(gappy):flag' },
  dates: { formula: 'y ~ d + factor(quarter(d)) + weekday(ts) + hour(ts)', subset: 'd >= "2001-03-01"' },
  conditions: { formula: `log(x) ~ cut(z, 3) + I(y > median(y)) + is.na(gappy) + \`${ODD}\`` },
  groups: { formula: 'y ~ 0 + x + z', by: 'coin', tau: 0.8 },
};

const EXPORTS = [
  `y ~ x * \`${ODD}\` + g:flag + gappy + offset(z)`,
  'y ~ ns(x, 3):flag + bs(z, 4) + poly(gappy, 2) + spline(i, basis = "power", degree = 1)',
  'y ~ log1p(z) + sqrt(x) + round(x, 1) + pmax(gappy, 0.5, na.rm = TRUE) + I(x^1.5 / z) + I(i %% 7) + floor(log2(i))',
  'y ~ year(d) + month(d) + day(d) + yday(d) + isoweek(d) + wday(ts) + minute(ts) + format(ts, "%Y-%m")',
  'y ~ ifelse(g %in% c("north", "rare"), x, 0) + cut(z, c(0, 0.5, 1)) + factor(w, labels = c("a", "b", "a")) + coalesce(gappy, 2)',
];

export function expectSame(found, expected) {
  expect(found.length).toBe(expected.length);
  const worst = Array.from(expected).reduce((most, value, i) => {
    if (Number.isNaN(value) || found[i] === null) return Number.isNaN(value) && found[i] === null ? most : Infinity;
    return Math.max(most, Math.abs(found[i] - value) / Math.max(1, Math.abs(value)));
  }, 0);
  expect(worst).toBeLessThan(1e-9);
}

/** @param engine `database()` and `rows(sql)` serve a table `t` that `tableQuery` made */
export function describeEngine(engine) {
  const { dialect } = engine;
  const fitThere = (options, model = 'linear') =>
    fitInDatabase(tl, model, { database: engine.database(), from: 't' }, options);
  let data;
  beforeAll(async () => (data = await engine.rows('SELECT * FROM t ORDER BY i')));

  it.each(Object.entries(FITS))('finds the optimum with %s', async (_, options) => {
    const fit = await fitThere(options);
    const oracle = await tl.fit('linear', data, { ...options, inference: 'none' });
    expect([fit.rowsUsed, fit.rowsDropped]).toEqual([oracle.rowsUsed, oracle.rowsDropped]);
    const terms = ({ coefficients }) => coefficients.map(({ term, estimate }) => [term, estimate === null]);
    expect(terms(fit)).toEqual(terms(oracle));
    oracle.statistics.forEach(({ objective }, k) => {
      expect(fit.statistics[k].scans).toBeGreaterThan(3);
      expect(Math.abs(fit.statistics[k].objective / objective - 1)).toBeLessThan(1e-10);
    });
    if (oracle.statistics.some(({ status }) => status !== 'optimal')) return;
    const saved = tl.load(JSON.stringify(fit));
    const estimates = ({ coefficients }) => coefficients.map(({ estimate }) => estimate ?? 0);
    estimates(saved).forEach((estimate, j) => expect(estimate).toBeCloseTo(estimates(oracle)[j], 6));
  });

  it('gives the kernel standard errors, but for the sampling error of their width', async () => {
    const options = { formula: 'y ~ far + z + flag', tau: [0.25, 0.5], weights: 'w', inference: 'kernel' };
    const { coefficients } = await fitThere(options);
    (await tl.fit('linear', data, options)).coefficients.forEach(({ stdError }, j) =>
      expect(Math.abs(coefficients[j].stdError / stdError - 1)).toBeLessThan(0.02),
    );
  });

  it('warns of ties and of a rare level', async () => {
    const said = async (options) => (await fitThere(options)).warnings.map(({ message }) => message).join();
    expect(await said({ formula: 'y ~ g', tau: 0.9 })).toContain('"g[rare]" (12 rows)');
    expect(await said({ formula: 'spiked ~ x' })).toContain('ties');
  });

  it.each([
    // The default bandwidth is set from a sample of the rows by position, and engines differ in their order.
    ['smoothed', { formula: 'y ~ x', bandwidth: 0.13 }, 'model "smoothed"'],
    ['penalized', { formula: 'y ~ x', lambda: 0.01 }, 'model "penalized"'],
    ['linear', { formula: 'y ~ interaction(flag, coin)', inference: 'none' }, 'interaction()'],
    ['linear', { formula: 'y ~ d + g', inference: 'iid' }, 'option "inference"'],
  ])('fetches the rows for %s with %j, and says why', async (model, options, reason) => {
    const fit = await fitThere(options, model);
    expect(fit.warnings[0]).toEqual({ code: 'rows-fetched', message: expect.stringContaining(reason) });
    expect(fit.statistics[0].objective).toBeCloseTo((await tl.fit(model, data, options)).statistics[0].objective, 6);
  });

  it.each([
    [{ formula: 'y ~ log(z - 0.5)' }, 'not-finite'],
    [{ formula: 'y ~ xx' }, 'unknown-column'],
    [{ formula: 'y ~ lg(x)' }, 'unknown-function'],
    [{ formula: 'y ~ x', subset: 'g != "nort"' }, 'bad-formula'],
    [{ formula: 'y ~ x', subset: 'x < 0' }, 'no-rows'],
    [{ formula: 'z ~ x', weights: 'y' }, 'bad-weights'],
  ])('refuses %j', (options, code) => expect(fitThere(options)).rejects.toMatchObject({ code }));

  it('notices rows that differ from scan to scan', async () => {
    const source = { database: engine.database(), from: 'SELECT x, y + random() / 1000 AS y FROM t' };
    await expect(fitInDatabase(tl, 'linear', source, { formula: 'y ~ x' })).rejects.toMatchObject({
      code: 'table-changed',
    });
  });

  async function expectExport(fit, rows, from) {
    const scored = (await engine.rows(toSql(fit, { dialect, from, keep: 'i' }))).sort((a, b) => a.i - b.i);
    const { tau, quantiles } = fit.predict(rows);
    tau.forEach((level, k) => {
      const found = scored.map((row) => row[`q${level}`]);
      expectSame(found, quantiles[k]);
    });
  }

  it.each(EXPORTS)('scores %s as predict does', async (formula) => {
    const training = data.filter(({ i }) => i % 5 === 0);
    const fit = await tl.fit('linear', training, { formula, tau: [0.2, 0.7], inference: 'none' });
    await expectExport(fit, data.slice(0, 3000), 'SELECT * FROM t WHERE i <= 3000');
  });

  it('scores groups and boosted trees as predict does', async () => {
    const rows = data.slice(0, 1000);
    const from = 'SELECT * FROM t WHERE i <= 1000';
    await expectExport(await tl.fit('linear', rows, { formula: 'y ~ x', by: ['flag', ODD] }), rows, from);
    const options = { formula: `y ~ x + gappy + g + d + \`${ODD}\``, tau: [0.1, 0.4, 0.5, 0.6, 0.9], rounds: 12 };
    await expectExport(await tl.fit('boosted', data.slice(1, 900), options), rows, from);
  });

  it('gives NULL for an unseen level and outside the domain of a function', async () => {
    const training = data.filter(({ g, z }) => g !== 'rare' && z > 0.5);
    const fit = await tl.fit('linear', training, { formula: 'y ~ g + log(z - 0.5)', inference: 'none' });
    const scored = await engine.rows(toSql(fit, { dialect, from: 't', keep: ['g', 'z'] }));
    expect(scored.filter((row) => (row['q0.5'] === null) !== (row.g === 'rare' || row.z <= 0.5))).toEqual([]);
  });
}
