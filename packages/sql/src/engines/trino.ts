import { dialects } from '../print/dialects';
import { cancellable, kindOfType, type Connection } from './connection';

interface Page {
  readonly id: string;
  readonly columns?: { name: string; type: string }[];
  readonly data?: unknown[][];
  readonly error?: { message: string };
}

interface Pages {
  next(): Promise<{ done?: boolean; value: Page }>;
  /** The client shows the query's id nowhere else before the first rows have come. */
  readonly iter: { readonly queryResult: Page };
}

/** What is used of a `Trino` of `trino-client`. */
export interface TrinoClient {
  query(sql: string): Promise<Pages>;
  cancel(id: string): Promise<unknown>;
}

/** Trino gives this client no transaction, so only the checksums of the scans show that a table has changed. */
export function trinoConnection(client: TrinoClient): Connection {
  let cancelling: Promise<unknown> | undefined;

  async function read(sql: string, onPage: (page: Page) => void, signal?: AbortSignal): Promise<void> {
    const pages = await client.query(sql);
    const cancel = (): void => {
      cancelling = client.cancel(pages.iter.queryResult.id).catch(() => {});
    };
    if (signal?.aborted) return cancel();
    await cancellable(signal, cancel, async () => {
      for (;;) {
        const { done, value } = await pages.next();
        // The client hands over an error as it does rows.
        if (value.error) throw new Error(value.error.message);
        if (done) return;
        onPage(value);
      }
    });
  }

  return {
    dialect: dialects.trino,
    async columns(sql) {
      let found: NonNullable<Page['columns']> = [];
      await read(sql, (page) => (found = page.columns ?? found));
      return found.map(({ name, type }) => ({ name, kind: kindOfType(type) }));
    },
    query: (sql, onRow, signal) => read(sql, ({ data }) => data?.forEach((row) => onRow(row)), signal),
    async end() {
      await cancelling;
    },
  };
}
