import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { tauline as tl } from '@tauline/all';
import { fitInDatabase } from '@tauline/sql';
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { describeEngine, ROWS, tableQuery } from './suite';

// Debian keeps the server's programs off the path.
const HOME = '/usr/lib/postgresql';
const programs = (existsSync(HOME) ? readdirSync(HOME) : []).map((version) => join(HOME, version, 'bin'));
const bin = programs.find((folder) => existsSync(join(folder, 'initdb')));
const PASSWORD = 'se-cret-9';
const options = { formula: 'y ~ x + z' };

/** The server refuses to run as root. */
function run(program, ...args) {
  const command = [...(process.getuid() === 0 ? ['runuser', '-u', 'postgres', '--'] : []), join(bin, program), ...args];
  execFileSync(command[0], command.slice(1), { stdio: 'ignore', cwd: tmpdir() });
}

describe.skipIf(!bin)('PostgreSQL', () => {
  let folder, port, pool;
  const address = (user) => `postgres://${user}:${PASSWORD}@127.0.0.1:${port}/postgres`;
  const rows = async (sql) => (await pool.query(sql)).rows;
  const fitAs = (user, source, more = {}) =>
    fitInDatabase(tl, 'linear', { database: address(user), from: 't', ...source }, { ...options, ...more });

  beforeAll(async () => {
    folder = mkdtempSync(join(tmpdir(), 'tauline-postgres-'));
    chmodSync(folder, 0o777);
    const server = createServer().listen(0, '127.0.0.1');
    await once(server, 'listening');
    port = server.address().port;
    await once(server.close(), 'close');
    run('initdb', '-D', join(folder, 'data'), '-A', 'trust', '-U', 'owner', '--no-sync');
    const settings = `-c listen_addresses=127.0.0.1 -p ${port} -c unix_socket_directories='' -c fsync=off`;
    run('pg_ctl', '-D', join(folder, 'data'), '-w', '-o', settings, 'start');
    const inUtc = (text) => new Date(`${text.replace(' ', 'T')}Z`);
    const parsers = { 20: Number, 1700: Number, 1114: inUtc };
    const types = { getTypeParser: (id) => parsers[id] ?? pg.types.getTypeParser(id) };
    pool = new pg.Pool({ connectionString: address('owner'), types });
    await rows(`CREATE TABLE t AS ${tableQuery(`generate_series(1, ${ROWS}) AS s(i)`)}; CREATE ROLE guest LOGIN`);
  });
  afterAll(async () => {
    await pool?.end();
    run('pg_ctl', '-D', join(folder, 'data'), '-m', 'fast', 'stop');
    rmSync(folder, { recursive: true });
  });

  describeEngine({ dialect: 'postgres', database: () => pool, rows });

  it('fits the table as it stood at the start, and saves no password', async () => {
    await rows('CREATE TABLE moving AS SELECT y, x, z FROM t');
    const onStatement = (sql) => sql.includes('GROUP BY') && void rows('INSERT INTO moving VALUES (1e6, 1, 1)');
    const fit = await fitAs('owner', { from: 'moving', onStatement });
    expect(fit.rowsUsed).toBe(ROWS);
    expect(fit.statistics[0].objective).toBeCloseTo((await fitAs('owner')).statistics[0].objective, 6);
    expect(JSON.stringify(fit)).not.toContain(PASSWORD);
  });

  it("leaves the caller's transaction open and writable", async () => {
    const database = await pool.connect();
    await database.query('BEGIN; DELETE FROM t WHERE i <= 10');
    expect((await fitAs('owner', { database })).rowsUsed).toBe(ROWS - 10);
    await database.query('DELETE FROM t WHERE i <= 20; ROLLBACK');
    database.release();
    expect((await fitAs('owner')).rowsUsed).toBe(ROWS);
  });

  it('names a missing privilege, without the password', async () => {
    const error = await fitAs('guest').catch((thrown) => thrown);
    expect(error).toMatchObject({ code: 'database-error', kind: 'input' });
    expect(error.message).toContain('permission denied');
    expect(inspect(error, { depth: null })).not.toContain(PASSWORD);
  });

  it('only reads', async () => {
    await rows('CREATE SEQUENCE counter');
    const from = "SELECT y, x, z + nextval('counter') AS z FROM t";
    await expect(fitAs('owner', { from })).rejects.toThrow('read-only transaction');
  });

  const SLOW = 'SELECT y, x, z FROM t, pg_sleep(60)';
  const SLEEPERS = "FROM pg_stat_activity WHERE wait_event = 'PgSleep'";
  const sleepers = async () => (await rows(`SELECT pid ${SLEEPERS}`)).length;

  it('cancels its query on the server', async () => {
    const controller = new AbortController();
    const fitting = fitAs('owner', { from: SLOW }, { signal: controller.signal });
    await expect.poll(sleepers, { timeout: 10_000 }).toBe(1);
    controller.abort();
    await expect(fitting).rejects.toMatchObject({ code: 'aborted' });
    expect(await sleepers()).toBe(0);
  });

  it('reports a lost connection', async () => {
    const fitting = fitAs('owner', { from: SLOW }).catch((thrown) => thrown);
    await expect.poll(sleepers, { timeout: 10_000 }).toBe(1);
    await rows(`SELECT pg_terminate_backend(pid) ${SLEEPERS}`);
    expect(await fitting).toMatchObject({ code: 'database-error', kind: 'failure' });
  });
});
