// Near its fit the curve is a linear model whose columns are the derivatives J, so the sandwich has J in place of X.
import type { DenseMatrix, RunContext, Uncertainty } from '@tauline/core';
import { finish, hasTies, quantileFit, warnOfTies } from '@tauline/core/internal';
import {
  clusterDependence,
  dependentSandwich,
  kernelDensities,
  LevelWarnings,
  localDensities,
} from '@tauline/inference/internal';
import {
  QuantileSandwich,
  quantileScores,
  stackInfluences,
  type Grouping,
  type ScoredLevel,
} from '@tauline/inference/internal';
import { Cholesky, multiply, product, toDense, transpose } from '@tauline/numeric';
import { plus, scaleMatrix } from '@tauline/numeric/internal';
import { defineBootstrap, drawUncertainty, runBootstrap } from '@tauline/resample/internal';
import type { Curve } from './curve';
import { descend, pointAt, type CurveProblem, type Descent } from './descend';
import { Evaluator } from './evaluator';

export interface LevelFit extends Descent {
  readonly problem: CurveProblem;
}

export type SandwichMethod = 'bounded' | 'nid' | 'kernel';

function hessianOf(
  fit: LevelFit,
  parts: QuantileSandwich,
  method: SandwichMethod,
  context: RunContext,
): DenseMatrix | null {
  const { jacobian, residuals } = fit;
  const { tau, weights } = fit.problem;
  if (method === 'kernel') return parts.hessian(kernelDensities(residuals, tau));
  const start = { coefficients: new Float64Array(jacobian.cols) };
  const stepAt = (level: number): Float64Array =>
    quantileFit(context.runtime, jacobian, { y: residuals, weights, tau: level, start });
  const bounds = method === 'bounded' ? { leverages: parts.leverages(), residuals: () => residuals } : {};
  return parts.hessian(localDensities(jacobian, tau, stepAt, bounds));
}

/** The covariance of levels k and l is (min(τₖ, τₗ) − τₖτₗ)·Hₖ⁻¹Jₖ'W²JₗHₗ⁻¹, or its analogue for clusters. */
export async function sandwich(
  fits: readonly LevelFit[],
  method: SandwichMethod,
  cluster: Grouping | undefined,
  context: RunContext,
): Promise<Uncertainty> {
  const { rows, cols } = fits[0].jacobian;
  const warnings = new LevelWarnings();
  const levels: ((Required<ScoredLevel> & { tau: number }) | null)[] = [];
  for (const fit of fits) {
    await context.checkpoint();
    const { tau, weights } = fit.problem;
    const parts = new QuantileSandwich(fit.jacobian, weights);
    const hessian = hessianOf(fit, parts, method, context);
    const others = method === 'kernel' ? '"bootstrap"' : '"kernel" or "bootstrap"';
    if (!hessian)
      warnings.add(
        'no-inference',
        `No standard errors at %: ties or too few rows leave no estimate of the density. Try ${others} inference.`,
        tau,
      );
    const bread = hessian && product(parts.columns.basis, new Cholesky(hessian).inverse());
    levels.push(bread && { tau, bread, z: parts.columns.z, scores: () => quantileScores(fit.residuals, tau) });
  }
  warnings.flush(context.warn);
  if (cluster) return dependentSandwich(clusterDependence(cluster), fits[0].jacobian, levels, context.warn);
  const influences = levels.map(
    (level) =>
      level && product(toDense(level.z), scaleMatrix(transpose(level.bread), Math.sqrt(level.tau * (1 - level.tau)))),
  );
  return { method, df: rows - cols, roots: stackInfluences(influences).roots, correlation: 'bridge' };
}

interface Plan extends Pick<CurveProblem, 'y' | 'maxIterations' | 'tolerance'> {
  readonly curve: Curve;
  readonly covariates: readonly Float64Array[];
  readonly levels: readonly { readonly tau: number; readonly theta: Float64Array }[];
}

/** Each draw fits the curve itself again, starting from the fit of all the rows. */
export const bootstrapTask = defineBootstrap<Plan, Float64Array[]>({
  name: 'nonlinear-bootstrap',
  draw({ curve, covariates, levels, ...settings }, tools) {
    const shared = {
      ...settings,
      evaluator: new Evaluator(curve, covariates, settings.y.length),
      weights: tools.weights(),
    };
    return levels.map(({ tau, theta }) => {
      const problem = { ...shared, tau };
      const found = finish(descend(tools.runtime, problem, pointAt(problem, theta)));
      if (found.status === 'iteration-limit') tools.warn('not-converged', `Its fit at tau = ${tau} did not settle.`);
      return found.theta;
    });
  },
});

export async function bootstrap(
  fits: readonly LevelFit[],
  replicates: number,
  cluster: Grouping | undefined,
  context: RunContext,
): Promise<Uncertainty> {
  const { evaluator, y, weights, maxIterations, tolerance } = fits[0].problem;
  const levels = fits.map(({ problem, theta }) => ({ tau: problem.tau, theta }));
  const plan = { curve: evaluator.curve, covariates: evaluator.covariates, y, maxIterations, tolerance, levels };
  const draws = await runBootstrap(context, bootstrapTask, plan, { rows: y.length, weights, cluster, replicates });
  const estimates = levels.map(({ theta }) => theta);
  return drawUncertainty(draws, { estimates, tau: levels.map(({ tau }) => tau), interval: 'percentile' }, context.warn);
}

/** The runtime's check for ties knows only linear models, so it is given the linearised one. */
export function checkTies(fits: readonly LevelFit[], context: RunContext): void {
  const tied = fits.filter(({ jacobian, residuals, theta, problem }) => {
    const fitted = multiply(jacobian, theta);
    return hasTies({ x: jacobian, y: plus(fitted, residuals) }, theta, problem.tau);
  });
  warnOfTies(
    tied.map(({ problem }) => problem),
    context.warn,
  );
}
