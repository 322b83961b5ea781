// The Karcher mean of a sample of curves, with warps whose own mean is the identity.
import { defineTask, type RunContext } from '@tauline/core';
import { fromColumns, mean, range, type DenseMatrix } from '@tauline/numeric';
import { argMin, columnsOf, difference, mapColumns } from '@tauline/numeric/internal';
import { meanCurve } from '../curves/components';
import { bestWarp, norm } from './pair';
import { compose, invert, meanWarp, slopes, toVelocity, warpVelocity } from './warps';

/** Curves for each task. */
const BATCH = 20;

/** All that aligning a curve needs: the velocity to aim at, and the warp that then centres it. */
export interface Target {
  readonly velocity: Float64Array;
  readonly centring: Float64Array;
  readonly lambda: number;
}

export interface Alignment {
  readonly target: Target;
  readonly warps: DenseMatrix;
  /** The velocity of the template, after centring. */
  readonly template: Float64Array;
  /** For each round, the mean squared distance to the template with its penalty, and the template's relative change. */
  readonly history: readonly { readonly iteration: number; readonly cost: number; readonly change: number }[];
  readonly converged: boolean;
}

export const warpBatch = defineTask({
  name: 'functional/warps',
  run: ({ velocity, lambda }: Omit<Target, 'centring'>, batch: readonly Float64Array[]) =>
    batch.map((q) => bestWarp(velocity, q, lambda)),
});

export async function alignGroup(
  curves: DenseMatrix,
  { lambda, tolerance, maxIterations }: { lambda: number; tolerance: number; maxIterations: number },
  context: RunContext,
): Promise<Alignment> {
  const all = mapColumns(curves, toVelocity);
  const velocities = columnsOf(all);
  const middle = meanCurve(all);
  const batches = range(Math.ceil(all.cols / BATCH)).map((b) =>
    velocities.slice(b * BATCH, (b + 1) * BATCH).map((q) => q.slice()),
  );
  const distances = velocities.map((q) => norm(difference(q, middle)));
  const history: Alignment['history'][number][] = [];
  for (let velocity: Float64Array = velocities[argMin(distances)].slice(); ;) {
    const warps = fromColumns(
      all.rows,
      (await context.map(warpBatch, { velocity, lambda }, batches, 'alignment')).flat(),
    );
    const aligned = mapColumns(warps, (warp, m) => warpVelocity(velocities[m], warp));
    const next = meanCurve(aligned);
    const penalty = mean(columnsOf(warps).map((warp) => norm(slopes(warp).map((slope) => 1 - Math.sqrt(slope))) ** 2));
    const cost = mean(columnsOf(aligned).map((q) => norm(difference(q, next)) ** 2)) + lambda * penalty;
    const change = norm(difference(next, velocity)) / (Math.max(norm(velocity), norm(next)) || 1);
    const converged = change < tolerance || cost >= (history.at(-1)?.cost ?? Infinity);
    history.push({ iteration: history.length + 1, cost, change });
    if (history.length >= maxIterations || converged) {
      const centring = invert(meanWarp(warps));
      return {
        target: { velocity, centring, lambda },
        warps: mapColumns(warps, (warp) => compose(warp, centring)),
        template: warpVelocity(next, centring),
        history,
        converged,
      };
    }
    velocity = next;
  }
}
