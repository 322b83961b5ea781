// The quantile stage. With a the cumulative hazard of each row up to its quantile, each estimator solves
//
//     Σ w·x·(δ·1{y ≤ x'b} − a) = 0,   that is, it minimises   Σ_events w·(x'b − y)₊ − b'·Σ w·a·x.
import { requireSolved, type Solution } from '@tauline/core';
import { closing, finish } from '@tauline/core/internal';
import { clayton, type ConditionalCopula } from '@tauline/distributions/internal';
import { Cholesky, gram, multiply, product, scaleRows, transpose, whiten, type DenseMatrix } from '@tauline/numeric';
import { logComplement, times } from '@tauline/numeric/internal';
import { pengHuang } from '../peng-huang';
import { emptyPath, extend, readPath, totalRow, withFlag, zeroTolerance } from '../sample';
import type { Path, Sample, Solvers } from '../sample';
import { readMargin, type Gaps, type Margin, type Margins } from './margins';

export const METHODS = ['copula', 'plug-in', 'naive'] as const;
export type Method = (typeof METHODS)[number];

/** One gap, with what is known of it from the parametric stage. For the first gap the copula is independence. */
export interface Conditioned {
  readonly sample: Sample;
  readonly margin: Margin;
  readonly copula: ConditionalCopula;
  /** log u for each row. */
  readonly given: Float64Array;
}

export function condition({ first, second, owners }: Gaps, { gaps, phi }: Margins): Conditioned[] {
  const { logLevels } = readMargin(gaps[0], first.x, first.y);
  return [
    { sample: first, margin: gaps[0], copula: clayton(0), given: logLevels },
    { sample: second, margin: gaps[1], copula: clayton(phi), given: Float64Array.from(owners, (i) => logLevels[i]) },
  ];
}

/** Lends the solution of the equation for any hazards. It has none if too few events remain. */
function withEquation<Result>(
  sample: Sample,
  solvers: Solvers,
  use: (solve: (hazards: Float64Array, tau: number) => Solution | undefined, eventRows: Int32Array) => Result,
): Result {
  const events = withFlag(sample, 1);
  const eventTotal = totalRow(events);
  return closing(solvers.openSolver({ x: events.x }), (session) =>
    use((hazards, tau) => {
      const total = totalRow({ x: sample.x, weights: times(hazards, sample.weights) });
      const linear = total.map((value, j) => value - tau * eventTotal[j]);
      const solution = session.solve({ y: events.y, weights: events.weights, tau, linear });
      return solution.status === 'unbounded' ? undefined : requireSolved(solution);
    }, events.rows),
  );
}

/** Below this level a few rows hold most of the hazard, so a step without a root only makes the path begin later. */
const LATEST_START = 0.1;

/**
 * The recursion of Peng and Huang (2008), in which a row at risk gains Λ(τₖ | u) − Λ(τₖ₋₁ | u). In the first step every
 * row is at risk, and one with a small u would gain a huge hazard however early it left, which can leave the equation
 * without a root. So there the copula's part of the hazard stops at the row's level in the parametric margin.
 */
function copulaPath({ sample, margin, copula, given }: Conditioned, grid: readonly number[], solvers: Solvers): Path {
  const { x, y, weights } = sample;
  const tolerance = zeroTolerance(sample);
  const hazards = new Float64Array(y.length);
  const reached = new Float64Array(y.length);
  const atRisk = new Float64Array(y.length);
  const { logLevels } = readMargin(margin, x, y);
  let path = emptyPath();
  return withEquation(sample, solvers, (solve, eventRows) => {
    for (const tau of grid) {
      for (let i = 0, logV = Math.log(tau); i < y.length; i++) {
        const next = copula.hazard(given[i], logV);
        const left = Math.min(logV, logLevels[i]);
        if (path.levels.length > 0) hazards[i] += atRisk[i] * (next - reached[i]);
        else hazards[i] = copula.hazard(given[i], left) + logComplement(left) - logComplement(logV);
        reached[i] = next;
      }
      const solution = solve(hazards, tau);
      if (!solution && tau >= LATEST_START) break;
      if (!solution) {
        path = emptyPath();
        continue;
      }
      extend(path, tau, solution.coefficients);
      multiply(x, solution.coefficients, atRisk);
      for (let i = 0; i < y.length; i++) atRisk[i] = Number(y[i] >= atRisk[i] - tolerance);
      // An event on the plane stays at risk by the share that its dual leaves.
      eventRows.forEach((i, k) => (atRisk[i] = 1 - tau + solution.dual[k] / weights[i]));
    }
    return path;
  });
}

/** a = Λ(min(τ, v) | u), with v from the parametric margin. */
function plugInHazards({ sample, margin, copula, given }: Conditioned, tau: number): Float64Array {
  return readMargin(margin, sample.x, sample.y).logLevels.map((logV, i) =>
    copula.hazard(given[i], Math.min(Math.log(tau), logV)),
  );
}

/**
 * For each gap, the coefficients at each level, or null where there are none.
 * @param grid the ascending levels of the recursion, above 0
 */
export function estimateGaps(
  gaps: readonly Conditioned[],
  method: Method,
  { tau, grid }: { tau: readonly number[]; grid: readonly number[] },
  solvers: Solvers,
): (Float64Array | null)[][] {
  return gaps.map((gap, k) => {
    if (method === 'plug-in')
      return withEquation(gap.sample, solvers, (solve) =>
        tau.map((level) => solve(plugInHazards(gap, level), level)?.coefficients ?? null),
      );
    const path =
      method === 'copula' && k > 0
        ? copulaPath(gap, grid, solvers)
        : finish(pengHuang(gap.sample, { method: 'peng-huang', grid: [0, ...grid], lagged: false }, solvers));
    return tau.map((level) => readPath(path, level, 'linear') ?? null);
  });
}

/**
 * Each row's influence A⁻¹xM on the plug-in fit, where M = δ·1{y ≤ q} − a and A = Σ 1{q < y}·λ(q)·xx' at the quantiles q.
 * Their Gram matrix is the sandwich.
 */
export function plugInInfluence(gap: Conditioned, tau: number, coefficients: Float64Array): DenseMatrix | undefined {
  const { sample, margin, copula, given } = gap;
  const { x, y, event } = sample;
  const fitted = multiply(x, coefficients);
  const tolerance = zeroTolerance(sample);
  const { z, back } = whiten(x);
  const read = readMargin(margin, x, fitted);
  const logDensities = read.logDensities();
  const passed = (i: number): boolean => y[i] <= fitted[i] + tolerance;
  const rates = read.logLevels.map((logV, i) =>
    passed(i) ? 0 : Math.exp(copula.logDensity(given[i], logV) + logDensities[i] + copula.hazard(given[i], logV)),
  );
  const martingales = plugInHazards(gap, tau).map((hazard, i) => event[i] * Number(passed(i)) - hazard);
  const slope = new Cholesky(gram(z, rates), 1e-10);
  if (slope.rank < x.cols) return undefined;
  const bread = product(back, slope.inverse());
  return product(scaleRows(z, martingales), transpose(bread));
}
