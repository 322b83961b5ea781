// The check loss sees only the sign of a residual that is not zero. So a far-out response may be drawn in without
// moving the optimum, which keeps it from setting the scale of an iterative solver's tolerance.
import { quantile } from '@tauline/numeric';

/** The centred responses, drawn in to 30 times their usual size; the same array if none lies beyond. */
export function fenced(y: Float64Array): Float64Array {
  const fence = 30 * quantile(y.map(Math.abs), 0.9);
  if (fence === 0 || y.every((value) => Math.abs(value) <= fence)) return y;
  return y.map((value) => Math.max(-fence, Math.min(fence, value)));
}

/** Whether a fit to the `drawn` responses stays well short of those that were moved, and so fits `y` too. */
export function staysInside(y: Float64Array, drawn: Float64Array, fitted: Float64Array): boolean {
  return drawn.every((value, i) => value === y[i] || fitted[i] / value < 0.9);
}
