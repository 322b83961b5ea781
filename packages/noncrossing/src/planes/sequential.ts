import type { Runtime } from '@tauline/core';
import { dot, fromColumns, multiply, transpose } from '@tauline/numeric';
import { plus, rowsOf } from '@tauline/numeric/internal';
import { Cuts, violations, type Order } from './order';
import { fitSeparately, residualsOf, type Planes, type Sample } from './sample';

/** Fits a level that must lie above (`side` 1) or below (−1) its neighbour, adding constraints as they are broken. */
function step(
  runtime: Runtime,
  sample: Sample,
  tau: number,
  order: Order,
  neighbour: Float64Array,
  side: number,
): Float64Array {
  const cuts = new Cuts();
  const { points } = order;
  if (points && points.rows <= points.cols) cuts.add(rowsOf(points));
  for (;;) {
    const signed = cuts.points.map((point) => point.map((value) => side * value));
    const a = transpose(fromColumns(neighbour.length, signed));
    const b = Float64Array.from(signed, (point) => order.gap + dot(point, neighbour));
    const [fit] = fitSeparately(runtime, sample, [tau], b.length > 0 ? { a, b } : undefined);
    if (!cuts.add(side > 0 ? violations(order, fit, neighbour) : violations(order, neighbour, fit))) return fit;
  }
}

/**
 * Fits one level freely and works outwards from it (Wu and Liu 2009; Muggeo et al. 2013).
 * @param averaged sweep back from both outermost fits, and average the two sweeps
 */
export function fitInSequence(
  runtime: Runtime,
  sample: Sample,
  tau: readonly number[],
  order: Order,
  start: number,
  averaged: boolean,
): Planes {
  const sweep = (from: number, first: Float64Array): Planes => {
    const planes: Planes = tau.map(() => first);
    for (let k = from + 1; k < tau.length; k++) planes[k] = step(runtime, sample, tau[k], order, planes[k - 1], 1);
    for (let k = from - 1; k >= 0; k--) planes[k] = step(runtime, sample, tau[k], order, planes[k + 1], -1);
    return planes;
  };
  const planes = sweep(start, fitSeparately(runtime, sample, [tau[start]])[0]);
  if (!averaged) return planes;
  const [up, down] = [0, tau.length - 1].map((end) => sweep(end, planes[end]));
  return up.map((plane, k) => plane.map((value, j) => (value + down[k][j]) / 2));
}

/** The location-scale planes of He (1997): a median, plus for each level a multiple of a scale that `order` keeps positive. */
export function fitLocationScale(runtime: Runtime, sample: Sample, tau: readonly number[], order: Order): Planes {
  const [location] = fitSeparately(runtime, sample, [0.5]);
  const residuals = residualsOf(sample, location);
  const scale = step(
    runtime,
    { ...sample, y: residuals.map(Math.abs) },
    0.5,
    order,
    new Float64Array(location.length),
    1,
  );
  const spread = multiply(sample.z, scale);
  if (spread.every((value) => value === 0)) return tau.map(() => location);
  const multiples = fitSeparately(runtime, { ...sample, z: fromColumns(spread.length, [spread]), y: residuals }, tau);
  return multiples.map(([multiple]) => plus(location, scale, multiple));
}
