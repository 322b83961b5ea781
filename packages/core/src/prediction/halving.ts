// Finds the rows that a prediction refuses, where the refusal does not say which they are.
import { TaulineError } from '../errors';

/** A run of rows that was not refused. */
export interface Part<Result> {
  /** Its first position among all the rows. */
  readonly start: number;
  readonly rows: Int32Array;
  readonly result: Result;
}

export function isUnseenLevel(error: unknown): error is TaulineError {
  return error instanceof TaulineError && error.code === 'unseen-level';
}

/**
 * Tries some rows together, and each half of those that are refused. A row that is refused even alone is in no part.
 * @param isRefusal any other error is thrown
 */
export function acceptedParts<Result>(
  rows: Int32Array,
  attempt: (rows: Int32Array) => Result,
  isRefusal: (error: unknown) => boolean,
  start = 0,
): Part<Result>[] {
  try {
    return [{ start, rows, result: attempt(rows) }];
  } catch (error) {
    if (!isRefusal(error)) throw error;
  }
  const half = rows.length >> 1;
  if (half === 0) return [];
  return [
    ...acceptedParts(rows.subarray(0, half), attempt, isRefusal, start),
    ...acceptedParts(rows.subarray(half), attempt, isRefusal, start + half),
  ];
}
