// From an address, or a client that the caller has, to a connection.
import { refuseOption, TaulineError } from '@tauline/core';
import type { Connection } from './connection';
import { duckdbConnection, type DuckDbClient } from './duckdb';
import { CONNECT_MILLISECONDS, postgresConnection, type PostgresClient } from './postgres';
import { trinoConnection, type TrinoClient } from './trino';

export interface Opened {
  readonly connection: Connection;
  /** Gives back what was opened here. */
  close?(): unknown;
}

const ADDRESSES = 'duckdb:FILE, postgres://USER@HOST/DATABASE or trino://USER@HOST:PORT/CATALOG/SCHEMA';

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- The clients are optional, and so are their types.
async function importClient(name: string): Promise<any> {
  try {
    const module = await import(name);
    return module.default ?? module;
  } catch (error) {
    if ((error as { code?: string }).code !== 'ERR_MODULE_NOT_FOUND') throw error;
    throw new TaulineError('missing-client', `This database needs the package "${name}". Run: npm install ${name}`);
  }
}

async function openDuckDb(path: string): Promise<Opened> {
  const { DuckDBInstance } = await importClient('@duckdb/node-api');
  const isFile = path !== '' && path !== ':memory:';
  const instance = await DuckDBInstance.create(isFile ? path : ':memory:', {
    autoinstall_known_extensions: 'false',
    ...(isFile && { access_mode: 'READ_ONLY' }),
  });
  const client = await instance.connect();
  const close = (): void => {
    client.closeSync();
    instance.closeSync();
  };
  return { connection: duckdbConnection(client), close };
}

async function openPostgres(connectionString: string): Promise<Opened> {
  const { Client } = await importClient('pg');
  const client: PostgresClient = new Client({
    connectionString,
    connectionTimeoutMillis: CONNECT_MILLISECONDS,
    keepAlive: true,
    keepAliveInitialDelayMillis: CONNECT_MILLISECONDS,
    fallback_application_name: 'tauline',
  });
  client.on('error', () => {});
  await client.connect().catch((error) => {
    void client.end();
    throw error;
  });
  return { connection: postgresConnection(client), close: () => client.end() };
}

async function openTrino(address: string): Promise<Opened> {
  const { Trino, BasicAuth } = await importClient('trino-client');
  const url = new URL(address);
  const [catalog, schema] = url.pathname.split('/').slice(1).map(decodeURIComponent);
  const user = decodeURIComponent(url.username) || 'tauline';
  const password = decodeURIComponent(url.password);
  const server = `${password || url.searchParams.get('ssl') === 'true' ? 'https' : 'http'}://${url.host}`;
  const auth = new BasicAuth(user, password || undefined);
  return { connection: trinoConnection(Trino.create({ server, catalog, schema, auth, source: 'tauline' })) };
}

export async function open(database: string | object): Promise<Opened> {
  if (typeof database === 'string') {
    if (database.startsWith('duckdb:')) return openDuckDb(database.slice('duckdb:'.length));
    if (/^postgres(ql)?:\/\//.test(database)) return openPostgres(database);
    if (database.startsWith('trino://')) return openTrino(database);
    // The address is not repeated, since it may hold a password.
    return refuseOption('database', `must be ${ADDRESSES}`);
  }
  if ('dialect' in database) return { connection: database as Connection };
  if ('interrupt' in database) return { connection: duckdbConnection(database as DuckDbClient) };
  if ('queryInfo' in database) return { connection: trinoConnection(database as unknown as TrinoClient) };
  if ('connectionParameters' in database) return { connection: postgresConnection(database as PostgresClient) };
  if (!('idleCount' in database))
    refuseOption('database', 'must be an address, or a connection of @duckdb/node-api, pg or trino-client');
  const client = await (database as unknown as { connect(): Promise<PostgresClient & { release(): void }> }).connect();
  return { connection: postgresConnection(client), close: () => client.release() };
}
