import type { Positions } from '@tauline/core';
import { extent } from '@tauline/numeric';

type Numbers = ArrayLike<number>;

/** Positions as the eye will see them, for thinning. */
export function visual(values: Positions, scale: string | undefined): Float64Array {
  const codes = new Map(
    typeof values[0] === 'string' ? [...new Set(values as string[])].map((name, k) => [name, k]) : [],
  );
  return Float64Array.from(values as ArrayLike<number | string>, (value) => {
    const transform = scale === 'log' ? Math.log : Number;
    const position = typeof value === 'string' ? Number(codes.get(value)) : transform(value);
    return Number.isFinite(position) ? position : NaN;
  });
}

function cellOf(values: Numbers, cells: number): (i: number) => number {
  const [low, high] = extent(values);
  return (i) => Math.round(((values[i] - low) / (high - low || 1)) * cells);
}

/** At most about `limit` of the points: one from each occupied cell of a grid, so that outliers always stay. */
export function thinPoints(x: Numbers, y: Numbers, limit: number): number[] {
  let kept = Array.from({ length: x.length }, (_, i) => i);
  for (let cells = 400; kept.length > limit && cells >= 2; cells = Math.floor(0.75 * cells)) {
    const across = cellOf(x, cells);
    const up = cellOf(y, cells);
    const taken = new Uint8Array((cells + 1) ** 2);
    kept = kept.filter((i) => {
      const cell = across(i) * (cells + 1) + up(i);
      return taken[cell] === 0 && (taken[cell] = 1);
    });
  }
  return kept;
}

/** At most about `limit` of a line's vertices: the ends and extremes of each stretch, and its gaps. */
export function thinLine(heights: readonly Numbers[], limit: number): number[] {
  const { length } = heights[0];
  if (length <= limit) return Array.from({ length }, (_, i) => i);
  const stretch = Math.ceil((length * (2 + 2 * heights.length)) / limit);
  const kept = new Set<number>();
  for (let start = 0; start < length; start += stretch) {
    const end = Math.min(length, start + stretch);
    kept.add(start).add(end - 1);
    for (const y of heights) {
      let low = start;
      let high = start;
      for (let i = start; i < end; i++) {
        if (y[i] < y[low] || Number.isNaN(y[i])) low = i;
        if (y[i] > y[high]) high = i;
      }
      kept.add(low).add(high);
    }
  }
  return [...kept].sort((a, b) => a - b);
}
