// The statements of one fit on one connection: their count, their cancelling, and their errors.
import { Frame, sortLevels, TaulineError, throwIfAborted, type Column } from '@tauline/core';
import { treeOf, type ColumnKinds, type Tree } from '@tauline/export/internal';
import { printSelect, type Printed, type Request } from '../print/print';
import { isPath, sourceOf } from '../print/source';
import { open, type Opened } from './open';

/** PostgreSQL allows 1,664 columns in a result. */
const MOST_OUTPUTS = 1500;
/** A server that has gone silent is not waited for any longer than this, once the work is over. */
const CLOSING_MILLISECONDS = 5000;

export interface SessionSettings {
  readonly signal?: AbortSignal;
  readonly maxFetched: number;
  onStatement?(sql: string): void;
}

/** Runs a client's work. Its error is told in words alone, since the object may hold the password. */
async function explained<Result>(kind: TaulineError['kind'], work: () => Promise<Result>): Promise<Result> {
  try {
    return await work();
  } catch (error) {
    if (error instanceof TaulineError) throw error;
    const { message, code } = error as { message?: string; code?: string };
    const said = String(message || code || error)
      .split('\n\n')[0]
      .replaceAll('\n', ' ')
      .replace(/[.?!]?$/, (mark) => mark || '.')
      .replaceAll(/(:\/\/[^:/@\s]*:)\S*@/g, '$1***@');
    const text =
      kind === 'input'
        ? `Cannot read the rows: ${said} Check "database" and "from", and the right to read them.`
        : `The database failed during the fit, so there is no result: ${said} Mend that and fit again.`;
    throw new TaulineError('database-error', text, { kind });
  }
}

async function briefly(work: () => unknown): Promise<void> {
  let timer: ReturnType<typeof setTimeout> | undefined;
  const late = new Promise((resolve) => (timer = setTimeout(resolve, CLOSING_MILLISECONDS)));
  // Nothing was written, so nothing is lost if this fails.
  await Promise.race([(async () => work())().catch(() => {}), late]);
  clearTimeout(timer);
}

export class Session {
  scans = 0;
  rowsFetched = 0;
  kinds: ColumnKinds = new Map();
  isSnapshot = false;
  /** The columns that a scan of the snapshot has found to have a value in every row. */
  readonly complete = new Set<string>();
  #source = '';
  #running: Promise<unknown> = Promise.resolve();

  private constructor(
    private readonly opened: Opened,
    readonly settings: SessionSettings,
  ) {}

  static async run<Result>(
    place: { database: string | object; from: string },
    settings: SessionSettings,
    work: (session: Session) => Promise<Result>,
  ): Promise<Result> {
    throwIfAborted(settings.signal);
    const opened = await explained('input', () => open(place.database));
    const session = new Session(opened, settings);
    try {
      await explained('input', () => session.#begin(place.from));
      return await work(session);
    } finally {
      await briefly(() => session.#running);
      await briefly(() => opened.connection.end?.());
      await briefly(() => opened.close?.());
    }
  }

  async #begin(from: string): Promise<void> {
    const { connection } = this.opened;
    const { dialect } = connection;
    this.#source = sourceOf(from, dialect);
    this.isSnapshot = (await connection.begin?.()) ?? false;
    if (dialect.name === 'duckdb' && isPath(from) && !/\.(parquet|[ct]sv|gz)$/i.test(from)) {
      const folder = from.replace(/\/$/, '');
      const [found] = await this.numbers(`SELECT count(*) FROM glob(${dialect.text(`${folder}/**/*.parquet`)})`);
      if (found === 0) this.#source = sourceOf(`${folder}/**/*.csv`, dialect);
    }
    const sql = `SELECT * FROM ${this.#source} LIMIT 0`;
    this.settings.onStatement?.(sql);
    this.kinds = new Map((await connection.columns(sql)).map(({ name, kind }) => [name, kind]));
  }

  print(request: Request): Printed {
    return printSelect(this.opened.connection.dialect, this.#source, { ...request, complete: this.complete });
  }

  async #query(sql: string, onRow: (row: readonly unknown[]) => void, isLong = false): Promise<void> {
    const { signal, onStatement } = this.settings;
    onStatement?.(sql);
    throwIfAborted(signal);
    let stop = (): void => {};
    const stopped = new Promise<void>((resolve) => (stop = resolve));
    signal?.addEventListener('abort', stop);
    this.#running = explained('failure', () => this.opened.connection.query(sql, onRow, signal, isLong));
    try {
      await Promise.race([this.#running, stopped]);
    } finally {
      signal?.removeEventListener('abort', stop);
    }
    throwIfAborted(signal);
  }

  /** The one row of a statement. NULL comes as NaN. */
  async numbers(sql: string): Promise<number[]> {
    let found: number[] = [];
    await this.#query(sql, (row) => (found = row.map((cell) => Number(cell ?? NaN))));
    if (found.length > 0) return found;
    throw new TaulineError('database-error', 'The database broke off a query. Fit again.', { kind: 'failure' });
  }

  /** The number of rows that pass a test. The engine stops reading once it has `most`. */
  async countUpTo(most: number, where?: Tree): Promise<number> {
    // Some of Trino's connectors never fill a page that has no columns, and so would read every row.
    const { from, kept } = this.print({ values: [], where, keep: [...this.kinds.keys()].slice(0, 1) });
    const head = `SELECT ${kept[0]} IS NULL AS mark\n${from}\nLIMIT ${most}`;
    return (await this.numbers(`SELECT count(mark) FROM (${head}) AS head`))[0];
  }

  /** Aggregates such as `avg` of one value. */
  aggregates(names: readonly string[], value: Tree, where: Tree): Promise<number[]> {
    const { from, keys } = this.print({ values: [], keys: [value], where });
    this.scans++;
    return this.numbers(`SELECT ${names.map((name) => `${name}(${keys[0]})`).join(', ')}\n${from}`);
  }

  async sums(terms: readonly Tree[], where = treeOf(true)): Promise<number[]> {
    const { from, values } = this.print({ values: terms.slice(0, MOST_OUTPUTS), where });
    this.scans++;
    const found = await this.numbers(`SELECT ${values.map((value) => `sum(${value})`).join(',\n  ')}\n${from}`);
    const rest = terms.length > MOST_OUTPUTS ? await this.sums(terms.slice(MOST_OUTPUTS), where) : [];
    return [...found.map((value) => value || 0), ...rest];
  }

  refuseToFetch(reason: string): never {
    const { maxFetched } = this.settings;
    throw new TaulineError(
      'too-large',
      `More than ${maxFetched} rows would be fetched, because ${reason}. Change that, or raise "maxFetched".`,
    );
  }

  /** The result of a scan, up to `most` rows of it, with a column of each kind. */
  async fetch(sql: string, kinds: readonly Column['kind'][], most = Infinity, isLong = false): Promise<Column[]> {
    const { maxFetched } = this.settings;
    const levels = kinds.map((kind) => (kind === 'factor' ? new Map<unknown, number>() : undefined));
    let stores = kinds.map(() => new Float64Array(1024));
    let count = 0;
    this.scans++;
    const keep = (row: readonly unknown[]): void => {
      if (count === stores[0].length)
        stores = stores.map((store) => {
          const longer = new Float64Array(2 * count);
          longer.set(store);
          return longer;
        });
      for (let k = 0; k < stores.length; k++) {
        const cell = row[k];
        const known = levels[k];
        if (known && cell !== null && !known.has(cell)) known.set(cell, known.size);
        stores[k][count] = known ? (known.get(cell) ?? -1) : Number(cell ?? NaN);
      }
      count++;
    };
    await this.#query(`${sql}\nLIMIT ${Math.min(most, maxFetched + 1)}`, keep, isLong);
    this.rowsFetched += count;
    if (count > maxFetched) this.refuseToFetch('so many lie near the fit at these levels');
    return kinds.map((kind, k): Column => {
      const values = stores[k].subarray(0, count);
      if (kind !== 'factor') return { kind, values };
      return sortLevels({ kind, codes: Int32Array.from(values), levels: Array.from(levels[k]?.keys() ?? [], String) });
    });
  }

  async fetchNumbers(sql: string, width: number): Promise<Float64Array[]> {
    return (await this.fetch(sql, Array(width).fill('number'))).map(valuesOf);
  }

  kindsOf(names: readonly string[]): Column['kind'][] {
    return names.map((name) => this.kinds.get(name) ?? 'number');
  }
}

export function valuesOf(column: Column): Float64Array {
  return column.kind === 'factor' ? Float64Array.from(column.codes) : column.values;
}

export function frameOf(names: readonly string[], columns: readonly Column[]): Frame {
  return Frame.from(new Map(names.map((name, k) => [name, columns[k]])));
}

export function refuseChangedRows(): never {
  const cure = 'Fit a table that stands still, or a fixed version of it, and keep random() out of the query.';
  throw new TaulineError('table-changed', `The rows changed between two scans. ${cure}`, { kind: 'failure' });
}
