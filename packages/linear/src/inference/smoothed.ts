// The uncertainty of fits with a smoothed loss.
import type { RootUncertainty, RunContext, Uncertainty } from '@tauline/core';
import { dependentSandwich, inverseHessian, type ScoredLevel } from '@tauline/inference/internal';
import {
  Cholesky,
  fromColumns,
  gram,
  product,
  toDense,
  transpose,
  type DenseMatrix,
  type Matrix,
} from '@tauline/numeric';
import { choleskyRoot, correlationOf, rowLengths } from '@tauline/numeric/internal';
import { defineBootstrap } from '@tauline/resample/internal';
import { smoothedCurvature, smoothedLoss, SmoothedSolver, type Smoothing } from '@tauline/solvers/smoothed';
import type { Regression } from '../regression';
import { BATCH, resampleRegression, type Refit } from './bootstrap';
import { canInfer } from './feasible';

/** Draws need less precision than the estimate. */
const DRAW_TOLERANCE = 1e-6;
/** The correlations between levels are estimated from about this many rows. */
const CORRELATION_ROWS = 20_000;
/** With more levels than this, their correlations are taken from the unsmoothed loss. */
const MOST_CORRELATED_LEVELS = 200;
/** A row with a leverage near 1 holds a coefficient alone, and no step leads to the fit without it. */
const MOST_LEVERAGE = 0.9;

type Sandwich = 'sandwich' | 'jackknife';
type LevelFit = Smoothing & { readonly coefficients: Float64Array };

interface Plan {
  readonly x: Matrix;
  readonly y: Float64Array;
  readonly fits: readonly LevelFit[];
}

export const multiplierTask = defineBootstrap<Plan, Refit>({
  name: 'smoothed-bootstrap',
  batch: BATCH,
  open({ x, y, fits }) {
    const solver = new SmoothedSolver(toDense(x));
    return {
      draw(tools) {
        const weights = tools.weights();
        const solved = fits.map((fit) =>
          solver.solve({ ...fit, y, weights, start: fit.coefficients, tolerance: DRAW_TOLERANCE }),
        );
        if (!solved.every(({ converged }) => converged)) tools.warn('not-converged', 'It did not converge.');
        return { index: tools.index, estimates: solved.map(({ coefficients }) => coefficients) };
      },
      close: () => solver.close(),
    };
  },
});

/** The derivative of the smoothed loss at each residual. */
function scoresOf(fit: LevelFit, residuals: Float64Array): Float64Array {
  const scores = new Float64Array(residuals.length);
  smoothedLoss(fit, residuals, undefined, scores);
  return scores;
}

interface Curvature {
  /** The inverse Hessian of the smoothed loss, from orthonormal columns to the design's. */
  readonly bread: DenseMatrix;
  /** ℓᵢ = cᵢ·zᵢ'H⁻¹zᵢ, where cᵢ is the curvature of the loss at row i. */
  leverages(): Float64Array;
}

function curvatureOf(regression: Regression, fit: LevelFit, residuals: Float64Array): Curvature | undefined {
  const { z, back } = regression.whitened;
  // A fit with a tiny bandwidth passes through as many rows as it has columns, and those say nothing of the density.
  if (residuals.filter((value) => Math.abs(value) < 3 * fit.bandwidth).length <= regression.cols) return undefined;
  const inverseWeights = regression.weights?.map((weight) => 1 / weight);
  const curvatures = smoothedCurvature(fit, residuals, inverseWeights);
  const inverse = inverseHessian(z, curvatures);
  if (!inverse) return undefined;
  const leverages = (): Float64Array =>
    rowLengths(product(z, choleskyRoot(inverse))).map((length, i) => curvatures[i] * length ** 2);
  return { bread: product(back, inverse), leverages };
}

/**
 * A root of H⁻¹JH⁻¹, with the Hessian H of the smoothed loss and the sum J of its squared gradients. The jackknife
 * divides each by 1 − ℓᵢ, which gives Newton's step to the fit without that row (MacKinnon and White 1985).
 */
function sandwichRoot(
  method: Sandwich,
  regression: Regression,
  fit: LevelFit,
  residuals: Float64Array,
): DenseMatrix | null {
  const curvature = curvatureOf(regression, fit, residuals);
  if (!curvature) return null;
  const leverages = method === 'jackknife' ? curvature.leverages() : undefined;
  const leftOut = (score: number, i: number): number => score / (1 - Math.min(leverages?.[i] ?? 0, MOST_LEVERAGE));
  const squaredScores = scoresOf(fit, residuals).map((score, i) => leftOut(score, i) ** 2);
  const meat = new Cholesky(gram(regression.whitened.z, squaredScores));
  return meat.rank > 0 ? product(curvature.bread, transpose(meat.upper)) : null;
}

function scoredLevel(regression: Regression, fit: LevelFit): ScoredLevel | null {
  const bread = curvatureOf(regression, fit, regression.residuals(fit.coefficients))?.bread;
  return bread ? { bread, scores: () => scoresOf(fit, regression.residuals(fit.coefficients)) } : null;
}

/** In orthonormal columns each J is near a multiple of the identity, so levels are correlated as their scores are. */
function independentSandwich(method: Sandwich, regression: Regression, fits: readonly LevelFit[]): RootUncertainty {
  const stride = Math.ceil(regression.rows / CORRELATION_ROWS);
  const isFew = fits.length > 1 && fits.length <= MOST_CORRELATED_LEVELS;
  const scores: Float64Array[] = [];
  const roots = fits.map((fit) => {
    const residuals = regression.residuals(fit.coefficients);
    if (isFew) scores.push(regression.scaled(scoresOf(fit, residuals)).filter((_, i) => i % stride === 0));
    return sandwichRoot(method, regression, fit, residuals);
  });
  const correlation = isFew ? correlationOf(gram(fromColumns(scores[0].length, scores))) : 'bridge';
  return { method, df: regression.df, roots, correlation };
}

function sandwich(
  method: Sandwich,
  regression: Regression,
  fits: readonly LevelFit[],
  context: RunContext,
): Uncertainty {
  const { dependence, whitened } = regression;
  const uncertainty = dependence
    ? dependentSandwich(
        dependence,
        whitened.z,
        fits.map((fit) => scoredLevel(regression, fit)),
        context.warn,
      )
    : independentSandwich(method, regression, fits);
  if (uncertainty.roots.includes(null))
    context.warn(
      'no-inference',
      'Some standard errors are missing: too few residuals lie within the bandwidth, or all are zero.',
    );
  return uncertainty;
}

export async function inferSmoothed(
  method: Sandwich | 'bootstrap',
  regression: Regression,
  fits: readonly LevelFit[],
  replicates: number,
  context: RunContext,
): Promise<Uncertainty | undefined> {
  if (!canInfer(regression, context.warn)) return undefined;
  if (method !== 'bootstrap') return sandwich(method, regression, fits, context);
  const plan = { x: regression.x, y: regression.y, fits };
  const scheme = regression.dependence?.strata ? 'rao-wu' : 'multiplier';
  return resampleRegression(multiplierTask, plan, regression, { scheme, replicates }, context);
}
