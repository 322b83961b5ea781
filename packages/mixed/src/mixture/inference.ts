import { defineTask, TaulineError } from '@tauline/core';
import { Cholesky, fromColumns, gather, gram, range, takeRows, transpose } from '@tauline/numeric';
import { attemptDraw, drawWeights, requireRank } from '@tauline/resample';
import { latentLikelihood, pack, unpack, type LatentParts } from '../latent/likelihood';
import type { Loss } from '../latent/loss';
import { congruent, difference } from '../shared';
import { reported, sortKey, type Layout } from './layout';
import { climbFrom, mixtureOf, tidy } from './search';

interface Shared {
  readonly layout: Layout;
  readonly loss: Loss;
  readonly parts: LatentParts;
  readonly limit: number;
}

/** Draws whole units. A draw that loses a class gives only the mean coefficients. */
export const unitDraw = defineTask({
  name: 'mixed/unit-draw',
  run: ({ layout, loss, parts, limit }: Shared, _input: null, context) =>
    attemptDraw(context, async (tools) => {
      const { x, z, y, starts, scale } = layout.data;
      const [rows, ends] = [[] as number[], [0]];
      drawWeights('pairs', starts.length - 1, tools.random).forEach((times, i) => {
        for (let copy = 0; copy < times; copy++) {
          for (let row = starts[i]; row < starts[i + 1]; row++) rows.push(row);
          ends.push(rows.length);
        }
      });
      const data = {
        x: takeRows(x, rows),
        z: takeRows(z, rows),
        y: gather(y, rows),
        starts: Int32Array.from(ends),
        scale,
      };
      const both = {
        rows: rows.length,
        cols: x.cols + z.cols,
        data: new Float64Array(rows.length * (x.cols + z.cols)),
      };
      both.data.set(data.x.data);
      both.data.set(data.z.data, data.x.data.length);
      requireRank(new Cholesky(gram(both), 1e-10).rank, both.cols);
      const found = await climbFrom(data, loss, [parts], limit, tools);
      if (!found.converged)
        throw new TaulineError('not-converged', 'EM did not settle. Raise "maxIterations".', { kind: 'failure' });
      const sorted = tidy(found.parts, ends.length - 1, sortKey(layout));
      return reported(layout, sorted).slice(0, sorted.masses.length === parts.masses.length ? undefined : both.cols);
    }),
});

/** The variance of each reported figure by the delta method, unless the information is singular. */
export function likelihoodVariances(
  layout: Layout,
  loss: Loss,
  parts: LatentParts,
  sandwich: boolean,
): number[] | undefined {
  const model = mixtureOf(layout.data, parts.masses.length);
  const theta = pack(model, parts);
  const { hessian, scores } = latentLikelihood(model)(loss, theta, 2);
  const information = hessian && new Cholesky({ ...hessian, data: hessian.data.map((entry) => -entry) });
  if (!information || !(information.smallestPivot > 1e-10)) return undefined;
  const covariance = sandwich ? congruent(information.inverse(), gram(transpose(scores))) : information.inverse();
  const slopes = range(theta.length).map((j) => {
    const step = j < model.x.cols + parts.phi.length ? parts.sigma : 1e-5;
    const [above, below] = [step, -step].map((move) => reported(layout, unpack(model, theta.with(j, theta[j] + move))));
    return difference(above, below).map((change) => change / (2 * step));
  });
  const { cols, data } = congruent(fromColumns(slopes[0].length, slopes), covariance);
  return range(cols).map((j) => data[j * cols + j]);
}
