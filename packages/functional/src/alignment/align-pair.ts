import { refuseOption, TaulineError } from '@tauline/core';
import { allFinite } from '@tauline/numeric';
import { bestWarp, distanceAfter } from './pair';
import { compose, toVelocity } from './warps';

const MOST_POINTS = 1000;

/**
 * Aligns the second curve to the first. Both are given at the same evenly spaced points.
 * @returns the amplitude distance, the warp γ of (0, 1), and the second curve composed with it
 */
export function alignPair(
  first: ArrayLike<number>,
  second: ArrayLike<number>,
  { lambda = 0 }: { readonly lambda?: number } = {},
): { distance: number; warp: Float64Array; aligned: Float64Array } {
  const curves = [Float64Array.from(first), Float64Array.from(second)];
  if (first.length !== second.length || first.length < 3 || first.length > MOST_POINTS || !curves.every(allFinite))
    throw new TaulineError(
      'bad-curves',
      `The curves must have the same number of finite values, from 3 to ${MOST_POINTS}.`,
    );
  if (!(lambda >= 0)) refuseOption('lambda', `must be at least 0, but is ${lambda}`);
  const [target, velocity] = curves.map(toVelocity);
  const warp = bestWarp(target, velocity, lambda);
  return { distance: distanceAfter(target, velocity, warp), warp, aligned: compose(curves[1], warp) };
}
