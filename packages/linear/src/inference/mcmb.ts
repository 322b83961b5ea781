import { defineTask, refuseOption, type Solution, type Uncertainty } from '@tauline/core';
import { rootOfDraws } from '@tauline/core/internal';
import type { LevelWarnings } from '@tauline/inference/internal';
import { column, columnBasis, dot, gram, invertUpper, multiply, product, symmetricEigen } from '@tauline/numeric';
import { transpose } from '@tauline/numeric';
import type { DenseMatrix } from '@tauline/numeric';
import { plus, weightedSelect } from '@tauline/numeric/internal';
import { drawUncertainty } from '@tauline/resample/internal';
import type { LevelSolver } from '../levels';
import type { Whitened } from '../regression';
import { isRoundoff } from './bootstrap';

/** So many chains at a time bound the memory that a grid's residuals take. */
const CHAINS_AT_ONCE = 8;
/** A chain needs this many rows beyond the fit for each coefficient (Kocherginsky, He and Mu 2005). */
const ROWS_PER_COEFFICIENT = 5;

/**
 * The Markov chain marginal bootstrap of He and Hu (2002), in orthonormal columns as Kocherginsky, He and Mu (2005)
 * advise. Each step sets one coordinate's score to a fresh draw of it, which is a weighted quantile of ratios.
 * It returns the moves from the estimate.
 */
export const mcmbTask = defineTask({
  name: 'linear-mcmb',
  async run(
    { z, replicates }: { z: DenseMatrix; replicates: number },
    start: { tau: number; residuals: Float64Array },
    { random, checkpoint },
  ): Promise<Float64Array[]> {
    const { tau } = start;
    const residuals = start.residuals.slice();
    const ratios = new Float64Array(z.rows);
    const sizes = new Float64Array(z.rows);
    const point = new Float64Array(z.cols);
    const chain: Float64Array[] = [];
    while (chain.length < replicates) {
      await checkpoint(chain.length / replicates);
      for (let j = 0; j < z.cols; j++) {
        const entries = column(z, j);
        let count = 0;
        let target = 0;
        for (let i = 0; i < entries.length; i++) {
          const entry = entries[i];
          if (Math.abs(entry) < 1e-14) continue;
          ratios[count] = residuals[i] / entry;
          sizes[count++] = Math.abs(entry);
          if (random.uniform() < tau === entry > 0) target += Math.abs(entry);
        }
        const step = weightedSelect(ratios, sizes, count, target);
        point[j] += step;
        for (let i = 0; i < entries.length; i++) residuals[i] -= step * entries[i];
      }
      chain.push(point.slice());
    }
    return chain;
  },
});

/** Turns orthonormal columns into X(X'X)^(−1/2). The chain needs only that they stay orthonormal, which is enforced. */
function symmetric({ z, back }: Whitened): Whitened {
  const { vectors } = symmetricEigen(gram(back));
  const images = product(back, vectors);
  for (let j = 0; j < images.cols; j++) {
    const image = column(images, j);
    const length = Math.sqrt(dot(image, image));
    image.forEach((value, i) => (image[i] = value / length));
  }
  const rough = product(vectors, transpose(images));
  const { upper, dependent } = columnBasis(rough, 1e-3);
  if (dependent.length > 0) return { z, back };
  const turn = product(rough, invertUpper(upper));
  return { z: product(z, turn), back: product(back, turn) };
}

export async function mcmb(
  { regression, context }: LevelSolver,
  solutions: readonly Solution[],
  replicates: number,
  warnings: LevelWarnings,
): Promise<Uncertainty> {
  if (replicates <= 50) refuseOption('replicates', 'must be above 50 for "mcmb" inference');
  const { z, back } = symmetric(regression.whitened);
  const chains: Float64Array[][] = [];
  for (let first = 0; first < solutions.length; first += CHAINS_AT_ONCE) {
    const starts = solutions.slice(first, first + CHAINS_AT_ONCE).map(({ tau = NaN, coefficients }) => ({
      tau,
      residuals: regression.scaled(regression.residuals(coefficients)),
    }));
    chains.push(
      ...(await context.map(
        mcmbTask,
        { z, replicates },
        starts,
        'mcmb',
        starts.map(() => replicates),
      )),
    );
  }
  const tau = solutions.map((solution) => solution.tau ?? NaN);
  for (const level of tau.filter((each) => z.rows * Math.min(each, 1 - each) < ROWS_PER_COEFFICIENT * z.cols)) {
    const message = 'The chain is unreliable at %: under five rows for each coefficient lie beyond the fit.';
    warnings.add('unreliable-inference', message, level);
  }
  const estimates = solutions.map(({ coefficients }) => coefficients);
  const draws = chains[0].map((_, step) => estimates.map((own, k) => plus(own, multiply(back, chains[k][step]))));
  const settings = { estimates, tau, interval: 'normal', isRoundoff: isRoundoff(regression) } as const;
  const { draws: byLevel } = drawUncertainty(draws, settings, context.warn);
  // Each level has a chain of its own, so the draws say nothing of how the levels move together.
  return { method: 'mcmb', df: regression.df, roots: byLevel.map((own) => own && rootOfDraws(own)) };
}
