// Run by `npm run test:trino`, which starts the cluster. The last test kills one of its workers.
import { readFileSync } from 'node:fs';
import { tauline as tl } from '@tauline/all';
import { fitInDatabase } from '@tauline/sql';
import { beforeAll, describe, expect, it } from 'vitest';
import { describeEngine, ROWS, tableQuery } from './suite';

const { TAULINE_TRINO_HOST: host, TAULINE_TRINO_WORKER_PID_FILE: pidFile } = process.env;
const database = `trino://tester@${host}/memory/default`;
const options = { formula: 'y ~ x + z' };

async function rows(sql) {
  const { Trino, BasicAuth } = await import('trino-client');
  const settings = { server: `http://${host}`, catalog: 'memory', schema: 'default', auth: new BasicAuth('tester') };
  const found = [];
  for await (const { error, columns, data = [] } of await Trino.create(settings).query(sql)) {
    if (error) throw new Error(error.message);
    const read = (cell, k) => (/^(date|timestamp)/.test(columns[k].type) ? new Date(`${cell}Z`) : cell);
    for (const row of data) found.push(Object.fromEntries(row.map((cell, k) => [columns[k].name, read(cell, k)])));
  }
  return found;
}

describe.skipIf(!host)('Trino', () => {
  beforeAll(async () => {
    const series = `(SELECT row_number() OVER () AS i FROM tpch.tiny.lineitem LIMIT ${ROWS}) AS s`;
    await rows('DROP TABLE IF EXISTS t');
    await rows(`CREATE TABLE t AS ${tableQuery(series)}`);
  });

  describeEngine({ dialect: 'trino', database: () => database, rows });

  const LONG = 'SELECT extendedprice AS y, quantity AS x, tax AS z FROM tpch.sf1000.lineitem';
  const running = async () =>
    (
      await rows(
        "SELECT 1 FROM system.runtime.queries WHERE state = 'RUNNING' AND query LIKE '%sf' || '1000%GROUP BY%'",
      )
    ).length;

  it('cancels its query on the cluster', async () => {
    const controller = new AbortController();
    const fitting = fitInDatabase(tl, 'linear', { database, from: LONG }, { ...options, signal: controller.signal });
    await expect.poll(running, { timeout: 30_000, interval: 500 }).toBe(1);
    controller.abort();
    await expect(fitting).rejects.toMatchObject({ code: 'aborted' });
    await expect.poll(running, { timeout: 10_000, interval: 500 }).toBe(0);
  });

  it.skipIf(!pidFile)('reports a killed worker', async () => {
    const fitting = fitInDatabase(tl, 'linear', { database, from: LONG }, options).catch((thrown) => thrown);
    await expect.poll(running, { timeout: 30_000, interval: 500 }).toBe(1);
    process.kill(Number(readFileSync(pidFile, 'utf8')), 'SIGKILL');
    expect(await fitting).toMatchObject({ code: 'database-error', kind: 'failure' });
  });
});
