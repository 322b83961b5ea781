import { expect } from 'vitest';

type Numbers = number | null | undefined | ArrayLike<number> | readonly Numbers[];

function flatten(values: Numbers): (number | null | undefined)[] {
  return typeof values === 'object' && values !== null ? Array.from<Numbers>(values).flatMap(flatten) : [values];
}

/** Each value is within `absolute`, plus `relative` times its size, of the one expected. The report shows those that are not. */
export function near(actual: Numbers, expected: Numbers, relative: number, absolute = 0): void {
  const wanted = flatten(expected).map(Number);
  const isClose = (value: number | null | undefined, k: number): boolean =>
    typeof value === 'number' && Math.abs(value - wanted[k]) <= absolute + relative * Math.abs(wanted[k]);
  expect.soft(flatten(actual).map((value, k) => (isClose(value, k) ? wanted[k] : value))).toEqual(wanted);
}
