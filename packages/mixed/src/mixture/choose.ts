import { gather, multiply, range, standardDeviation } from '@tauline/numeric';
import type { LatentParts } from '../latent/likelihood';
import type { Loss } from '../latent/loss';
import { difference, leastSquares, type Tools } from '../shared';
import { sortKey, type Layout } from './layout';
import { climbFrom, startsFor, tidy, type Mixture } from './search';

export interface Candidate extends Mixture {
  readonly loss: Loss;
  /** The number of classes asked for. `parts` may hold fewer. */
  readonly asked: number;
  readonly parameters: number;
  readonly aic: number;
  readonly bic: number;
}

/** Fits 1, 2, … classes in turn, so that each fit starts from the last and ℓ never falls. Returns those in `counts`. */
export async function growMixtures(
  layout: Layout,
  loss: Loss,
  counts: readonly number[],
  starts: number,
  limit: number,
  tools: Tools,
): Promise<Candidate[]> {
  const { data } = layout;
  const { x, z, y } = data;
  const [beta, phi] = [x.cols > 0 ? leastSquares(x, y) : gather(y, []), leastSquares(z, y)];
  const spread = standardDeviation(difference(difference(y, multiply(z, phi)), multiply(x, beta))) || data.scale;
  let last = await climbFrom(data, loss, [{ beta, phi, sigma: spread, masses: Float64Array.of(1) }], limit, tools);
  const one: LatentParts = last.parts;
  const candidates: Candidate[] = [];
  for (const asked of range(Math.max(...counts) + 1).slice(1)) {
    if (asked > 1) {
      const next = await climbFrom(data, loss, startsFor(one, last.parts, spread, starts, tools), limit, tools);
      if (next.value > last.value) last = next;
    }
    const parts = tidy(last.parts, data.starts.length - 1, sortKey(layout));
    const parameters = x.cols + parts.masses.length * (z.cols + 1);
    const criteria = { aic: 2 * (parameters - last.value), bic: Math.log(y.length) * parameters - 2 * last.value };
    if (counts.includes(asked)) candidates.push({ ...last, parts, loss, asked, parameters, ...criteria });
  }
  return candidates;
}
