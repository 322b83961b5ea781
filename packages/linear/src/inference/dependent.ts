// Inference for clusters, time series and surveys: which methods suit them, and the engine's sandwich on these rows.
import { Frame, refuseOption, type Solution, type Uncertainty } from '@tauline/core';
import { clusterCorrelationTest, dependentSandwich, firstGiven, kernelDensities } from '@tauline/inference/internal';
import { quantileScores, uniformDensities, type Dependence, type QuantileSandwich } from '@tauline/inference/internal';
import { Cholesky, product, type DenseMatrix } from '@tauline/numeric';
import type { LevelSolver } from '../levels';
import type { LinearOptions } from '../options';
import type { Regression } from '../regression';
import type { LinearState } from '../state';
import { bandwidthAt } from './densities';
import type { Method } from './infer';

const SANDWICHES: readonly Method[] = ['kernel', 'nid', 'bounded'];
const FOR_SURVEYS: readonly Method[] = [...SANDWICHES, 'bootstrap'];
const CLUSTER_SCHEMES = ['pairs', 'multiplier', 'wild-gradient', 'rao-wu'];

/** The methods that can honour each option. The first option that is given settles "auto", as its first method. */
const SUITABLE: readonly (readonly [keyof LinearOptions, readonly Method[]])[] = [
  ['replicateWeights', ['replicate-weights']],
  ['scheme', ['bootstrap']],
  ['restrict', ['bootstrap', 'replicate-weights']],
  ['time', SANDWICHES],
  ['maxLag', SANDWICHES],
  ['strata', FOR_SURVEYS],
  ['fpc', FOR_SURVEYS],
  ['kernel', ['kernel']],
  ['cluster', ['bootstrap', ...SANDWICHES]],
];

/** An option that is given and says that the rows are not independent. */
export function dependentOption(options: LinearOptions): string | undefined {
  return firstGiven(options, 'cluster', 'strata', 'fpc', 'time', 'maxLag', 'replicateWeights');
}

export function impliedMethod(options: LinearOptions): Method | undefined {
  return SUITABLE.find(([name]) => options[name] !== undefined)?.[1][0];
}

function anyOf(choices: readonly string[]): string {
  return choices.map((choice) => `"${choice}"`).join(' or ');
}

/** Refuses a method or a scheme that would ignore an option. */
export function checkDependence(method: Method, options: LinearOptions): void {
  const { cluster, scheme } = options;
  for (const [name, methods] of SUITABLE)
    if (options[name] !== undefined && !methods.includes(method))
      refuseOption(name, `needs ${anyOf(methods)} inference`);
  const survey = firstGiven(options, 'strata', 'fpc');
  if (survey && scheme && scheme !== 'rao-wu') refuseOption(survey, 'needs the scheme "rao-wu"');
  if (cluster && scheme && !CLUSTER_SCHEMES.includes(scheme))
    refuseOption('cluster', `needs the scheme ${anyOf(CLUSTER_SCHEMES)}`);
}

/** Each row's density from its own residual. A sampling weight says nothing of the scale of a row's error. */
export function unweightedDensities(regression: Regression, solution: Solution, options: LinearOptions): Float64Array {
  const { tau = NaN, coefficients } = solution;
  const residuals = regression.residuals(coefficients);
  const bandwidth = bandwidthAt(options, tau, regression.rows);
  if (options.kernel === 'uniform') return uniformDensities(residuals, tau, bandwidth);
  return kernelDensities(residuals, tau, { bandwidth });
}

export function linearSandwich(
  dependence: Dependence,
  { regression, context }: LevelSolver,
  solutions: readonly Solution[],
  { columns }: QuantileSandwich,
  hessians: readonly (DenseMatrix | null)[],
): Uncertainty {
  const levels = hessians.map((hessian, k) => {
    const { tau = NaN, coefficients } = solutions[k];
    const scores = (): Float64Array => quantileScores(regression.residuals(coefficients), tau);
    return hessian && { scores, bread: product(columns.basis, new Cholesky(hessian).inverse()) };
  });
  return dependentSandwich(dependence, columns.z, levels, context.warn);
}

/** The table that comes with the cluster sandwich, and says whether it was needed. */
export function clusterCorrelation(regression: Regression, state: LinearState, method: Method): Record<string, Frame> {
  const { dependence } = regression;
  if (dependence?.kind !== 'cluster' || !SANDWICHES.includes(method)) return {};
  const rows = state.tau.map((tau, k) => ({
    tau,
    ...clusterCorrelationTest(regression.residuals(state.coefficients[k]), tau, dependence.units),
  }));
  return { clusterCorrelation: Frame.from(rows) };
}
