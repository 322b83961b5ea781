import { dialects } from '../print/dialects';
import { cancellable, kindOfType, type Connection } from './connection';

interface Result {
  columnNames(): string[];
  columnTypes(): object[];
  closeSync?(): void;
  fetchChunk(): Promise<{ rowCount: number; getColumnVector(k: number): { getItem(i: number): unknown } } | null>;
}

/** What is used of a `DuckDBConnection` of `@duckdb/node-api`. */
export interface DuckDbClient {
  prepare(sql: string): Promise<{ run(): Promise<Result>; stream(): Promise<Result>; destroySync(): void }>;
  run(sql: string): Promise<unknown>;
  interrupt(): void;
}

async function eachRow(result: Result, onRow: (row: unknown[]) => void): Promise<void> {
  const row: unknown[] = result.columnNames();
  for (;;) {
    const chunk = await result.fetchChunk();
    const count = chunk?.rowCount;
    if (!count) return;
    const vectors = row.map((_, k) => chunk.getColumnVector(k));
    for (let i = 0; i < count; i++) {
      for (let k = 0; k < row.length; k++) row[k] = vectors[k].getItem(i);
      onRow(row);
    }
  }
}

function describe(result: Result): Awaited<ReturnType<Connection['columns']>> {
  const types = result.columnTypes();
  return result.columnNames().map((name, k) => ({ name, kind: kindOfType(String(types[k])) }));
}

export function duckdbConnection(client: DuckDbClient): Connection {
  let ownsTransaction = false;

  /** A prepared statement is a single one. A result that is left open would block the connection. */
  async function withResult<Value>(
    sql: string,
    use: (result: Result) => Value,
    signal?: AbortSignal,
    isLong = false,
  ): Promise<Awaited<Value>> {
    const statement = await client.prepare(sql);
    let result: Result | undefined;
    try {
      signal?.throwIfAborted();
      // A stream of a few rows from each part of a table comes in tiny chunks, and keeps DuckDB to one thread.
      result = await (isLong ? statement.stream() : statement.run());
      return await use(result);
    } finally {
      result?.closeSync?.();
      statement.destroySync();
    }
  }
  const read: Connection['query'] = (sql, onRow, signal, isLong) =>
    withResult(sql, (result) => eachRow(result, onRow), signal, isLong);

  return {
    dialect: dialects.duckdb,
    columns: (sql) => withResult(sql, describe),
    query: (sql, onRow, signal, isLong) =>
      cancellable(
        signal,
        () => client.interrupt(),
        () => read(sql, onRow, signal, isLong),
      ),
    async begin() {
      // Inside the caller's transaction two statements have one id. A second BEGIN would abort it.
      const ids = new Set<unknown>();
      for (let k = 0; k < 2; k++) await read('SELECT txid_current()', ([id]) => ids.add(id));
      ownsTransaction = ids.size > 1;
      if (ownsTransaction) await client.run('BEGIN TRANSACTION READ ONLY');
      return true;
    },
    async end() {
      if (ownsTransaction) await client.run('ROLLBACK');
    },
  };
}
