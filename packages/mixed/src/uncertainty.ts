// The covariances that several of the models share.
import type { DenseMatrix, RootUncertainty, Runtime, Warn } from '@tauline/core';
import { quantileFit } from '@tauline/core/internal';
import { localDensities, normalKernel, sandwichCovariance, silvermanBandwidth } from '@tauline/inference/internal';
import { stackInfluences } from '@tauline/inference/internal';
import { Cholesky, gram, mean, multiply, product, sum } from '@tauline/numeric';
import { difference, scaleMatrix } from '@tauline/numeric/internal';

/** A covariance between levels is kept for up to this many coefficients in all. It grows with their square. */
const MOST_JOINT = 1000;

/** The density of the residuals at 0, by a normal kernel at Silverman's bandwidth. */
export function densityAtFit(residuals: Float64Array, weights?: Float64Array): number {
  return mean(normalKernel(residuals, silvermanBandwidth(residuals)), weights);
}

export function warnOfNoSpread(tau: number, warn: Warn): void {
  warn('no-inference', `No standard errors at ${tau}: the residuals have no spread.`);
}

/** The sandwich of Hendricks and Koenker (1992) or, if ties defeat it, the one with a single density. */
export function localCovariance(runtime: Runtime, x: DenseMatrix, y: Float64Array, tau: number): DenseMatrix {
  const fitAt = (level: number): Float64Array => quantileFit(runtime, x, { y, tau: level });
  const cross = gram(x);
  const local = sandwichCovariance(gram(x, localDensities(x, tau, fitAt)), cross);
  if (local) return scaleMatrix(local, tau * (1 - tau));
  const density = densityAtFit(difference(y, multiply(x, fitAt(tau))));
  return scaleMatrix(new Cholesky(cross).inverse(), (tau * (1 - tau)) / density ** 2);
}

/** A sandwich at one level, whose covariance is B·S'S·B'. */
export interface Sandwich {
  /** B. */
  readonly bread: DenseMatrix;
  /** S, with a row for each independent unit. */
  readonly scores: DenseMatrix;
}

/** The covariance of levels k and l is Bₖ·Sₖ'Sₗ·Bₗ', since the same units score at both. */
export function jointSandwich(levels: readonly (Sandwich | undefined)[]): RootUncertainty {
  const scores = levels.map((level) => level?.scores ?? null);
  const isSmall = sum(scores.map((own) => own?.cols ?? 0)) <= MOST_JOINT;
  const { roots, correlation } = isSmall
    ? stackInfluences(scores)
    : { roots: scores.flatMap((own) => stackInfluences([own]).roots), correlation: undefined };
  return {
    method: 'sandwich',
    correlation,
    roots: levels.map((level, k) => (level && roots[k] ? product(level.bread, roots[k]) : null)),
  };
}
