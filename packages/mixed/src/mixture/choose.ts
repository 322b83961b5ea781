import type { RunContext } from '@tauline/core';
import { gather, multiply, standardDeviation } from '@tauline/numeric';
import { difference, solveNormalEquations } from '@tauline/numeric/internal';
import type { LatentParts } from '../latent/likelihood';
import type { Loss } from '../latent/loss';
import { totalWeight, type Tools } from '../shared';
import { sortKey, type Layout } from './layout';
import { maximiseFrom, startsFor, tidy, type Mixture, type Search } from './search';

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

/** Fits 1, 2, … classes in turn, so that each fit starts from the last and ℓ never falls. Returns those in `components`. */
export async function growMixtures(
  layout: Layout,
  loss: Loss,
  search: Search & { readonly components: readonly number[]; readonly starts: number },
  tools: Tools,
  progress: RunContext['progress'],
): Promise<Candidate[]> {
  const { components, starts } = search;
  const { data } = layout;
  const { x, z, y } = data;
  const beta = x.cols > 0 ? solveNormalEquations(x, y) : gather(y, []);
  const phi = solveNormalEquations(z, y);
  const residualSd = standardDeviation(difference(difference(y, multiply(z, phi)), multiply(x, beta))) || data.scale;
  const first = { beta, phi, sigma: residualSd, masses: Float64Array.of(1) };
  let last = await maximiseFrom(data, loss, [first], search, tools);
  const one: LatentParts = last.parts;
  const candidates: Candidate[] = [];
  const most = Math.max(...components);
  for (let asked = 1; asked <= most; asked++) {
    if (asked > 1) {
      const next = await maximiseFrom(data, loss, startsFor(one, last.parts, residualSd, starts, tools), search, tools);
      if (next.value > last.value) last = next;
    }
    const parts = tidy(last.parts, data.starts.length - 1, sortKey(layout));
    const parameters = x.cols + parts.masses.length * (z.cols + 1);
    const criteria = {
      aic: 2 * (parameters - last.value),
      bic: Math.log(totalWeight(data)) * parameters - 2 * last.value,
    };
    if (components.includes(asked)) candidates.push({ ...last, parts, loss, asked, parameters, ...criteria });
    progress('classes', asked, most);
  }
  return candidates;
}
