import type { Column } from '@tauline/core';
import { dialects } from '../print/dialects';
import { cancellable, type Connection } from './connection';

interface Emitter {
  on(event: string, listener: (value: never) => void): Emitter;
  off(event: string, listener: (value: never) => void): Emitter;
}

/** What is used of a `Client` of `pg`. */
export interface PostgresClient extends Emitter {
  query(query: unknown): Promise<{ fields: { name: string; dataTypeID: number }[]; rows: { pid?: number }[] }>;
  connect(): Promise<unknown>;
  end(): Promise<void>;
  readonly connectionParameters: { readonly password?: unknown; readonly ssl?: unknown };
}

interface ClientClass {
  new (settings: object): PostgresClient;
  Query: new (settings: object) => Emitter;
}

export const CONNECT_MILLISECONDS = 15_000;
const NO_TRANSACTION = '25P01';
const TYPE_IDS = { number: [20, 21, 23, 700, 701, 1700], date: [1082, 1114, 1184], boolean: [16] };
/** Doubles keep all their digits, and no time goes to compiling long expressions. */
const SETTINGS = 'SET LOCAL transaction_read_only = on; SET LOCAL extra_float_digits = 3; SET LOCAL jit = off';
/** The extended protocol takes a single statement. Values stay text, whatever parsers the caller has set. */
const READING = { queryMode: 'extended', rowMode: 'array', types: { getTypeParser: () => String } };

function ignore(): void {}

function kindOf(typeId: number): Column['kind'] {
  return (['number', 'date', 'boolean'] as const).find((kind) => TYPE_IDS[kind].includes(typeId)) ?? 'factor';
}

export function postgresConnection(client: PostgresClient): Connection {
  const Client = client.constructor as ClientClass;
  let backend: number | undefined;
  let isNested = false;
  let cancelling: Promise<void> | undefined;

  /** A busy connection cannot be spoken to, so a second one asks the server to stop it. */
  async function cancel(): Promise<void> {
    const { password, ssl } = client.connectionParameters;
    const settings = { ...client.connectionParameters, password, ssl, connectionTimeoutMillis: CONNECT_MILLISECONDS };
    const other = new Client(settings);
    other.on('error', ignore);
    await other.connect();
    await other.query(`SELECT pg_cancel_backend(${Number(backend)})`).finally(() => other.end());
  }

  return {
    dialect: dialects.postgres,
    async columns(text) {
      const { fields } = await client.query({ ...READING, text });
      return fields.map(({ name, dataTypeID }) => ({ name, kind: kindOf(dataTypeID) }));
    },
    query: (text, onRow, signal) =>
      cancellable(
        signal,
        () => (cancelling = cancel().catch(ignore)),
        () =>
          new Promise((resolve, reject) => {
            const query = new Client.Query({ ...READING, text });
            void client.query(query.on('row', onRow).on('end', resolve).on('error', reject));
          }),
      ),
    async begin() {
      // A lost connection fails the query too, but with no listener it would end the process.
      client.on('error', ignore);
      try {
        await client.query('SAVEPOINT tauline');
        isNested = true;
      } catch (error) {
        if ((error as { code?: string }).code !== NO_TRANSACTION) throw error;
        await client.query('BEGIN ISOLATION LEVEL REPEATABLE READ');
      }
      await client.query(SETTINGS);
      backend = (await client.query('SELECT pg_backend_pid() AS pid')).rows[0].pid;
      return !isNested;
    },
    async end() {
      await cancelling;
      await client.query(isNested ? 'ROLLBACK TO SAVEPOINT tauline; RELEASE SAVEPOINT tauline' : 'ROLLBACK');
      client.off('error', ignore);
    },
  };
}
