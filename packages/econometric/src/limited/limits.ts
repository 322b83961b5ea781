import { TaulineError, type Frame } from '@tauline/core';
import type { LimitOptions } from './options';

/** The limits of each row. Those that are absent are infinite. */
export type Limits = Record<keyof LimitOptions, (i: number) => number>;

export function limitColumns(options: LimitOptions): string[] {
  const { leftCensoring, rightCensoring, leftTruncation, rightTruncation } = options;
  return [leftCensoring, rightCensoring, leftTruncation, rightTruncation].filter((limit) => typeof limit === 'string');
}

/** The limits of some rows of the data, which must leave each row a range of exact values. */
export function readLimits(options: LimitOptions, data: Frame, rows: Int32Array): Limits {
  const read = (limit: string | number | undefined, none: number): ((i: number) => number) => {
    if (typeof limit !== 'string') return () => limit ?? none;
    const all = data.numbers(limit);
    const own = Float64Array.from(rows, (row) => (Number.isNaN(all[row]) ? none : all[row]));
    return (i) => own[i];
  };
  const limits = {
    leftCensoring: read(options.leftCensoring, -Infinity),
    rightCensoring: read(options.rightCensoring, Infinity),
    leftTruncation: read(options.leftTruncation, -Infinity),
    rightTruncation: read(options.rightTruncation, Infinity),
  };
  const varying = limitColumns(options).length > 0;
  for (const left of ['leftCensoring', 'leftTruncation'] as const) {
    for (const right of ['rightCensoring', 'rightTruncation'] as const) {
      for (let i = 0; i < (varying ? rows.length : 1); i++) {
        const low = limits[left](i);
        const high = limits[right](i);
        if (low >= high)
          throw new TaulineError(
            'bad-limits',
            `"${left}" must lie under "${right}", but${varying ? ` in row ${rows[i] + 1}` : ''} they are ${low} and ${high}.`,
          );
      }
    }
  }
  return limits;
}
