import type { Coefficient, Fit, RunContext } from '@tauline/core';
import { summariseChains, type Schedule } from '@tauline/likelihood';
import { chainsOf } from '@tauline/likelihood/internal';
import { zeros, type DenseMatrix } from '@tauline/numeric';

/** The draws of some named quantities: in each chain, a row for each draw. */
export interface Traces {
  readonly names: readonly string[];
  readonly chains: readonly DenseMatrix[];
}

/** Records a sampler that has its own moves. `step` is told whether the burn-in is still on, and returns the state. */
export async function record(
  { iterations, burnIn, thin, checkpoint }: Schedule,
  width: number,
  step: (burning: boolean) => Float64Array,
): Promise<DenseMatrix> {
  const draws = zeros(Math.floor(iterations / thin), width);
  for (let iteration = 1 - burnIn; iteration <= iterations; iteration++) {
    if (iteration % 20 === 0) await checkpoint(burnIn + iteration, burnIn + iterations);
    const state = step(iteration <= 0);
    if (iteration > 0 && iteration % thin === 0)
      state.forEach((value, j) => (draws.data[j * draws.rows + iteration / thin - 1] = value));
  }
  return draws;
}

export function levelNames(tau: readonly number[], terms: readonly string[]): string[] {
  return tau.flatMap((level) => terms.map((term) => `${term} at ${level}`));
}

/** The chains of a fit's coefficients, which it keeps as its uncertainty. */
export function coefficientTraces(
  { coefficients, uncertainty }: Fit,
  chainCount: number | undefined,
): Traces | undefined {
  const chains = chainCount === undefined ? undefined : chainsOf(uncertainty, chainCount);
  const sampled = coefficients.filter(({ estimate }) => estimate !== null);
  return chains && { chains, names: sampled.map(({ term, tau }) => `${term} at ${tau}`) };
}

export type Summary = Omit<Coefficient, 'term'> & { readonly estimate: number; readonly stdError: number };

/** Each quantity's posterior, and the worst of their diagnostics. Warns if those are poor. */
export function summarise(
  { names, chains }: Traces,
  level: number,
  context: RunContext,
): { summaries: Summary[]; worst: { effectiveSize: number; rHat: number | null } } {
  const rows = summariseChains(chains, names, level, context.warn);
  const rHats = rows.flatMap(({ rHat }) => rHat ?? []);
  return {
    summaries: rows.map(({ term, ...summary }) => summary),
    worst: {
      effectiveSize: Math.min(...rows.map((row) => row.effectiveSize)),
      rHat: rHats.length > 0 ? Math.max(...rHats) : null,
    },
  };
}
