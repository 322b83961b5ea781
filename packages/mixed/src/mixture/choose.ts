import { gather, multiply, range, standardDeviation } from '@tauline/numeric';
import { difference, solveNormalEquations } from '@tauline/numeric/internal';
import type { LatentParts } from '../latent/likelihood';
import type { Loss } from '../latent/loss';
import type { Tools } from '../shared';
import { sortKey, type Layout } from './layout';
import { maximiseFrom, startsFor, tidy, type Mixture } from './search';

export interface Candidate extends Mixture {
  readonly loss: Loss;
  /** The number of classes asked for. `parts` may hold fewer. */
  readonly asked: number;
  readonly parameters: number;
  readonly aic: number;
  readonly bic: number;
}

/** The mixtures that were tried at one level. */
export interface Choice {
  readonly best: Candidate;
  readonly all: readonly Candidate[];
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
  const beta = x.cols > 0 ? solveNormalEquations(x, y) : gather(y, []);
  const phi = solveNormalEquations(z, y);
  const residualSd = standardDeviation(difference(difference(y, multiply(z, phi)), multiply(x, beta))) || data.scale;
  let last = await maximiseFrom(
    data,
    loss,
    [{ beta, phi, sigma: residualSd, masses: Float64Array.of(1) }],
    limit,
    tools,
  );
  const one: LatentParts = last.parts;
  const candidates: Candidate[] = [];
  for (const asked of range(Math.max(...counts) + 1).slice(1)) {
    if (asked > 1) {
      const next = await maximiseFrom(data, loss, startsFor(one, last.parts, residualSd, starts, tools), limit, tools);
      if (next.value > last.value) last = next;
    }
    const parts = tidy(last.parts, data.starts.length - 1, sortKey(layout));
    const parameters = x.cols + parts.masses.length * (z.cols + 1);
    const criteria = { aic: 2 * (parameters - last.value), bic: Math.log(y.length) * parameters - 2 * last.value };
    if (counts.includes(asked)) candidates.push({ ...last, parts, loss, asked, parameters, ...criteria });
  }
  return candidates;
}
