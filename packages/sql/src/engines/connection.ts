import type { Column } from '@tauline/core';
import type { Dialect } from '../print/dialects';

/** What a fit asks of an engine. An object of this shape and a `Dialect` are all that another engine needs. */
export interface Connection {
  readonly dialect: Dialect;
  /** The columns of a SELECT that gives no rows. What is no number, date or truth is a factor. */
  columns(sql: string): Promise<{ name: string; kind: Column['kind'] }[]>;
  /**
   * Runs a SELECT of numbers and text, and cancels it on the signal. Numbers may come as text or as BigInt.
   * @param onRow reads the row at once, so the array may be used again. It does not throw.
   * @param isLong whether the result is a whole table, which should be streamed and not held
   */
  query(sql: string, onRow: (row: readonly unknown[]) => void, signal?: AbortSignal, isLong?: boolean): Promise<void>;
  /** Is called first, and tells whether the queries until `end` will see the same version of every table. */
  begin?(): Promise<boolean>;
  /** Is called last, whatever has happened. */
  end?(): Promise<void>;
}

/** By the name of a type in DuckDB or Trino. */
export function kindOfType(type: string): Column['kind'] {
  if (/^(u?(tiny|small|big|huge)int|u?integer|real|float|double|decimal\(.*\))$/i.test(type)) return 'number';
  if (/^(date|timestamp[^[]*)$/i.test(type)) return 'date';
  return /^boolean$/i.test(type) ? 'boolean' : 'factor';
}

/** Waits for some work, and calls `cancel` if the signal comes meanwhile. */
export async function cancellable(
  signal: AbortSignal | undefined,
  cancel: () => void,
  work: () => Promise<void>,
): Promise<void> {
  signal?.addEventListener('abort', cancel);
  try {
    await work();
  } finally {
    signal?.removeEventListener('abort', cancel);
  }
}
