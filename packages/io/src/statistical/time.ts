/** How the numbers of a column count time. */
export interface TimeScale {
  /** Dates become milliseconds since 1970 UTC. Durations and clock times become numbers of seconds. */
  readonly kind: 'date' | 'number';
  readonly convert: (stored: number) => number;
}

export const SECOND = 1000;
export const DAY = 86_400 * SECOND;
/** Where Stata and SAS count from. */
export const START_OF_1960 = Date.UTC(1960, 0, 1);

/** Dates stored as a count of `unit` since `origin`, both in milliseconds. They are rounded to the millisecond. */
export function dateScale(origin: number, unit: number): TimeScale {
  return { kind: 'date', convert: (stored) => origin + Math.round(stored * unit) };
}
