// Quantiles by moments (Machado and Santos Silva 2019), for the model y = aᵢ + x'β + (dᵢ + x'γ)·U.
import { Cholesky, dot, gather, gram, mean, multiply, multiplyTransposed, residualsOf, sum } from '@tauline/numeric';
import type { DenseMatrix } from '@tauline/numeric';
import { plus, times, weightedQuantiles } from '@tauline/numeric/internal';
import { defineBootstrap } from '@tauline/resample/internal';
import { lessUnitMeans, type Within } from './within';

export interface Moments {
  /** β and γ, each with 0 for the intercept. */
  readonly location: Float64Array;
  readonly scale: Float64Array;
  /** The quantile q of U at each level. */
  readonly quantiles: Float64Array;
  /** For each row, the size of its residual, and the fitted scale σ. */
  readonly sizes: Float64Array;
  readonly scales: Float64Array;
}

export interface PanelProblem {
  /** The rows of `whole`, as they were. The first column is the intercept. */
  readonly x: DenseMatrix;
  readonly y: Float64Array;
  readonly whole: Within;
  /** For the jackknife: the earlier and the later periods. */
  readonly halves: readonly Within[];
  readonly tau: readonly number[];
}

/** @param panelWeights one for each row of the panel */
export function fitMoments(part: Within, panelWeights: Float64Array, tau: readonly number[]): Moments {
  const { rows, units, y, z, back } = part;
  const weights = gather(panelWeights, rows);
  const factor = new Cholesky(gram(z, weights));
  const regress = (values: Float64Array): Float64Array => factor.solve(multiplyTransposed(z, times(values, weights)));
  const location = regress(y);
  const residuals = residualsOf({ x: z, y }, location);
  const sizes = residuals.map(Math.abs);
  const deviations = lessUnitMeans(units, sizes, weights);
  const scale = regress(deviations);
  const scales = plus(sizes, residualsOf({ x: z, y: deviations }, scale), -1);
  const standardised = residuals.map((residual, i) => residual / scales[i] || 0);
  const quantiles = weightedQuantiles(standardised, weights, tau);
  return { location: multiply(back, location), scale: multiply(back, scale), quantiles, sizes, scales };
}

/** β + qγ. */
function slopesAt({ location, scale, quantiles }: Moments, level: number): Float64Array {
  return plus(location, scale, quantiles[level]);
}

/** The columns that the whole panel and both halves determine. */
export function isCorrected({ halves }: Pick<PanelProblem, 'halves'>, column: number): boolean {
  return halves.length > 0 && halves.every(({ kept }) => kept.includes(column));
}

/**
 * The coefficients at each level. With halves, the slopes are 2b less the mean of theirs (Dhaene and Jochmans 2015).
 * The intercept is the mean of the units' effects.
 */
export function coefficientsOf(problem: PanelProblem, moments: Moments, panelWeights: Float64Array): Float64Array[] {
  const { x, y, whole, halves, tau } = problem;
  const weights = gather(panelWeights, whole.rows);
  const centres = times(multiplyTransposed(x, weights), 1 / sum(weights));
  const centre = mean(y, weights);
  const spread = mean(moments.sizes, weights);
  const ofHalves = halves.map((half) => fitMoments(half, panelWeights, tau));
  return tau.map((_, level) => {
    const [first, second] = ofHalves.map((half) => slopesAt(half, level));
    const coefficients = slopesAt(moments, level).map((slope, j) =>
      isCorrected(problem, j) ? 2 * slope - (first[j] + second[j]) / 2 : slope,
    );
    coefficients[0] = centre + moments.quantiles[level] * spread - dot(centres, coefficients);
    return coefficients;
  });
}

/** A draw has the coefficients at each level, then β, then γ. */
export const momentsDraw = defineBootstrap({
  name: 'effects/location-scale',
  draw(problem: PanelProblem, tools) {
    const weights = tools.weights();
    const moments = fitMoments(problem.whole, weights, problem.tau);
    return [...coefficientsOf(problem, moments, weights), moments.location, moments.scale];
  },
});
