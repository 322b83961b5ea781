import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { DuckDBInstance } from '@duckdb/node-api';
import { tauline as tl } from '@tauline/all';
import { fitInDatabase, toSql } from '@tauline/sql';
import { afterAll, describe, expect, it } from 'vitest';
import { cases } from '../../all/test/cases';
import { describeEngine, expectSame, ROWS, tableQuery } from './suite';

const client = await (await DuckDBInstance.create()).connect();
await client.run(`CREATE TABLE t AS ${tableQuery(`range(1, ${ROWS + 1}) AS s(i)`)}`);
const folder = mkdtempSync(join(tmpdir(), 'tauline-sql-'));
afterAll(() => rmSync(folder, { recursive: true }));

const plain = ([name, cell]) => [name, typeof cell === 'bigint' ? Number(cell) : cell];
const rows = async (sql) =>
  (await client.runAndReadAll(sql)).getRowObjectsJS().map((row) => Object.fromEntries(Object.entries(row).map(plain)));
const options = { formula: 'y ~ x + z' };

describe('DuckDB', () => {
  describeEngine({ dialect: 'duckdb', database: () => client, rows });

  it("leaves the caller's transaction open", async () => {
    await client.run('BEGIN; DELETE FROM t WHERE i <= 10');
    const count = async () => (await fitInDatabase(tl, 'linear', { database: client, from: 't' }, options)).rowsUsed;
    expect([await count(), await count()]).toEqual([ROWS - 10, ROWS - 10]);
    await client.run('ROLLBACK');
    expect(await count()).toBe(ROWS);
  });

  it('cancels a running query', async () => {
    const source = { database: client, from: 'SELECT sin(i) AS y, cos(i) AS x, i AS z FROM range(1000000000000) s(i)' };
    const fitting = fitInDatabase(tl, 'linear', source, { ...options, signal: AbortSignal.timeout(200) });
    await expect(fitting).rejects.toMatchObject({ code: 'aborted' });
    expect(await rows('SELECT 1 AS one')).toEqual([{ one: 1 }]);
  });

  it('takes no more scans for several levels than the slowest takes alone', async () => {
    const scansAt = async (tau) =>
      (await fitInDatabase(tl, 'linear', { database: client, from: 't' }, { ...options, tau })).statistics[0].scans;
    const alone = [await scansAt(0.25), await scansAt(0.5), await scansAt(0.75)];
    expect(await scansAt([0.25, 0.5, 0.75])).toBe(Math.max(...alone));
  });

  it('fits a million rows in five scans, and fetches under 8% of them', async () => {
    await client.run(`CREATE TABLE million AS SELECT y, x, z FROM (${tableQuery('range(1, 1000001) AS s(i)')})`);
    const { statistics } = await fitInDatabase(tl, 'linear', { database: client, from: 'million' }, options);
    expect(statistics[0].scans).toBeLessThanOrEqual(5);
    expect(statistics[0].rowsFetched).toBeLessThan(80_000);
  });

  it('fetches no more rows than it may', async () => {
    const source = { database: client, from: 't', maxFetched: 6000 };
    await expect(fitInDatabase(tl, 'smoothed', source, options)).rejects.toMatchObject({ code: 'too-large' });
  });

  it.each(['parquet', 'csv'])('fits a folder of %s files from the command, and exports the fit', async (format) => {
    const from = join(folder, format);
    const saved = join(folder, `${format}.json`);
    await client.run(`COPY (SELECT y, x, z, w FROM t) TO '${from}' (FORMAT ${format}, PARTITION_BY w)`);
    const run = (...args) =>
      promisify(execFile)('node', [join(import.meta.dirname, '../../cli/bin/tauline.js'), ...args]);
    const fitted = await run(
      'fit',
      '--from',
      from,
      '--formula',
      options.formula,
      '--json',
      '--explain',
      '--save',
      saved,
    );
    const oracle = await tl.fit('linear', await rows('SELECT y, x, z FROM t'), options);
    expect(JSON.parse(fitted.stdout).statistics[0].objective).toBeCloseTo(oracle.statistics[0].objective, 6);
    expect(fitted.stderr).toContain('GROUP BY');
    const { stdout } = await run('export', saved, '--to', 'sql', '--from', 'SELECT 2 AS x, 1 AS z');
    expectSame([(await rows(stdout))[0]['q0.5']], oracle.predict([{ x: 2, z: 1 }]).quantiles[0]);
  });
});

describe('the export of every model', () => {
  const literal = (cell) => (cell === null ? 'NULL' : `'${String(cell).replaceAll("'", "''")}'`);
  const exportable = cases.filter(({ name }) => tl.untyped.model(name).predictor);

  it.each(exportable)('equals predict, or is refused, for $id', async ({ name, options, data }) => {
    const fit = await tl.untyped.fit(name, data, options);
    const some = data.take([0, 1, 2, 3, 4, 5, 6, 7]);
    const values = some.toRows().map((row) => `(${Object.values(row).map(literal)})`);
    const from = `SELECT * FROM (VALUES ${values}) AS v(${some.names.map((each) => `"${each}"`)})`;
    if (!tl.untyped.model(name).predictor(fit.state))
      return expect(() => toSql(fit, { from })).toThrow(`model "${name}" cannot be written as SQL`);
    const scored = await rows(toSql(fit, { from }));
    const { tau, quantiles } = fit.predict(some);
    expect(Object.keys(scored[0])).toEqual(tau.map((level) => `q${level}`));
    tau.forEach((level, k) => {
      const found = scored.map((row) => row[`q${level}`]);
      expectSame(found, quantiles[k]);
    });
  });

  it('refuses another model by name', async () => {
    const fit = await tl.fit('forest', await rows('SELECT y, x, z FROM t LIMIT 100'), options);
    expect(() => toSql(fit, { from: 't' })).toThrow('model "forest" cannot be written as SQL');
  });
});
