// The gaps of single curves.
import { extent } from '@tauline/numeric';
import { splineSmoother } from '@tauline/numeric/internal';
import type { Series } from './source';

/** The observed points of a curve on a grid. */
export function observedPart(values: Float64Array, grid: Float64Array): Series {
  const seen = (_: number, h: number): boolean => !Number.isNaN(values[h]);
  return { x: grid.filter(seen), y: values.filter(seen) };
}

/**
 * Makes the function that fills the gaps of a curve on a grid from a small spline through it. A spline can swing wide
 * where there are no points, so the filling is level beyond the outermost ones, and keeps within the observed values.
 */
export function gapFiller(grid: Float64Array): (values: Float64Array) => Float64Array {
  const smooth = splineSmoother(grid, 12);
  return (values) => {
    if (!values.some(Number.isNaN)) return values;
    const seen = observedPart(values, grid);
    const smoothed = smooth(seen);
    const [least, most] = extent(seen.y);
    const [first, last] = extent(seen.x).map((position) => grid.indexOf(position));
    const filling = (h: number): number =>
      Math.max(least, Math.min(most, smoothed[Math.max(first, Math.min(last, h))]));
    return values.map((value, h) => (Number.isNaN(value) ? filling(h) : value));
  };
}
