/** A cluster is small at a level if it expects fewer rows than this beyond it. */
const FEW_BEYOND = 5;
/** Within this distance of the median, the biases from the two tails all but cancel. */
const NEAR_MEDIAN = 0.1;

/** The levels that are markedly biased when each cluster's effect is estimated from `size` rows. */
export function levelsBiasedBySize(tau: readonly number[], size: number): number[] {
  return tau.filter((level) => Math.abs(level - 0.5) > NEAR_MEDIAN && size * Math.min(level, 1 - level) < FEW_BEYOND);
}
