// A sampler's chains as a fit's uncertainty, and back, so that the draws are saved once.
import type { DrawUncertainty, Uncertainty } from '@tauline/core';
import { range, stackRows, takeColumns, transpose, type DenseMatrix } from '@tauline/numeric';

const POSTERIOR = 'posterior';

/** Splits the positions from 0 to `count` into runs of equal length. */
function equalRuns(count: number, runs: number): number[][] {
  const length = count / runs;
  return range(runs).map((run) => range(length).map((k) => run * length + k));
}

/** The draws of all the chains, one chain after another. */
export function poolChains([first, ...others]: readonly DenseMatrix[]): DenseMatrix {
  return stackRows(first, ...others);
}

/** @param chains in each, a row for each draw, and the parameters of each of `levels` in turn */
export function chainUncertainty(chains: readonly DenseMatrix[], levels = 1): DrawUncertainty {
  const pooled = poolChains(chains);
  const draws = equalRuns(pooled.cols, levels).map((parameters) => transpose(takeColumns(pooled, parameters)));
  return { method: POSTERIOR, draws };
}

/** The chains again, unless a bootstrap has taken their place. */
export function chainsOf(uncertainty: Uncertainty | undefined, count: number): DenseMatrix[] | undefined {
  if (uncertainty?.method !== POSTERIOR || !('draws' in uncertainty)) return undefined;
  const [first, ...others] = uncertainty.draws.filter((draws) => draws !== null);
  const stacked = stackRows(first, ...others);
  return equalRuns(stacked.cols, count).map((draws) => transpose(takeColumns(stacked, draws)));
}
