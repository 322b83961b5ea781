// The named draws of a sampler that fits several quantile levels.
import type { Coefficient, Fit, RunContext } from '@tauline/core';
import type { DenseMatrix } from '@tauline/numeric';
import { fromRows, rowsOf } from '@tauline/numeric/internal';
import { summariseChains } from './chain-summary';
import { chainsOf } from './chain-uncertainty';

/** The draws of some named quantities: in each chain, a row for each draw. */
export interface Traces {
  readonly names: readonly string[];
  readonly chains: readonly DenseMatrix[];
}

/** A function of each draw. */
export function mapDraws(draws: DenseMatrix, change: (draw: Float64Array) => ArrayLike<number>): DenseMatrix {
  return fromRows(rowsOf(draws).map(change));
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

export type TraceSummary = Omit<Coefficient, 'term'> & { readonly estimate: number; readonly stdError: number };

/** Each quantity's posterior, and the worst of their diagnostics. Warns if those are poor. */
export function summariseTraces(
  { names, chains }: Traces,
  level: number,
  context: RunContext,
): { summaries: TraceSummary[]; worst: { effectiveSize: number; rHat: number | null } } {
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

/** The names of the terms at each level in turn. */
export function levelNames(tau: readonly number[], terms: readonly string[]): string[] {
  return tau.flatMap((level) => terms.map((term) => `${term} at ${level}`));
}
