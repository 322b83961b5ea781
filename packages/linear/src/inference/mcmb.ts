import { defineTask, TaulineError, type Solution } from '@tauline/core';
import { column, columnBasis, dot, gram, invertUpper, multiply, product, symmetricEigen } from '@tauline/numeric';
import { transpose, type DenseMatrix } from '@tauline/numeric';
import type { LevelSolver } from '../levels';
import type { Whitened } from '../regression';
import { weightedSelect } from '../weighted-select';
import { isRoundoff } from './bootstrap';
import { rootOfDraws, type LevelWarnings, type Spread } from './spread';

/**
 * The Markov chain marginal bootstrap of He and Hu (2002), in orthonormal columns as Kocherginsky, He and Mu (2005)
 * advise. Each step sets one coordinate's score to a fresh draw of it, which is a weighted quantile of ratios.
 * It returns the moves from the estimate.
 */
export const mcmbTask = defineTask({
  name: 'linear-mcmb',
  run(
    { z, replicates }: { z: DenseMatrix; replicates: number },
    start: { tau: number; residuals: Float64Array },
    { random },
  ): Float64Array[] {
    const { tau } = start;
    const residuals = start.residuals.slice();
    const [ratios, sizes] = [new Float64Array(z.rows), new Float64Array(z.rows)];
    const point = new Float64Array(z.cols);
    return Array.from({ length: replicates }, () => {
      for (let j = 0; j < z.cols; j++) {
        const entries = column(z, j);
        let [count, target] = [0, 0];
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
      return point.slice();
    });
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
): Promise<Spread> {
  if (replicates <= 50)
    throw new TaulineError('bad-option', 'The option "replicates" must be above 50 for "mcmb" inference.');
  const { z, back } = symmetric(regression.whitened);
  const roots: (DenseMatrix | null)[] = [];
  // Eight chains at a time bound the memory that a grid's residuals take.
  for (let first = 0; first < solutions.length; first += 8) {
    const some = solutions.slice(first, first + 8);
    const starts = some.map(({ tau = NaN, coefficients }) => ({
      tau,
      residuals: regression.scaled(regression.residuals(coefficients)),
    }));
    const chains = await context.map(mcmbTask, { z, replicates }, starts, 'mcmb');
    starts.forEach(({ tau }, k) => {
      const root = rootOfDraws(
        chains[k].map((move) => multiply(back, move)),
        isRoundoff(regression, some[k].coefficients),
      );
      if (!root) warnings.add('no-inference', 'No standard errors at %: ties keep the chain from moving.', tau);
      else if (z.rows * Math.min(tau, 1 - tau) < 5 * z.cols)
        warnings.add(
          'unreliable-inference',
          'The chain is unreliable at %: under five rows for each coefficient lie beyond the fit.',
          tau,
        );
      roots.push(root);
    });
  }
  return { roots };
}
