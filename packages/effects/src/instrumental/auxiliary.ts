// The quantile regression of y − α'd on the controls and some instruments. At the true α the instruments have no effect.
import { requireSolved, type Runtime, type Solution, type SolverSession } from '@tauline/core';
import { dependentSandwich, kernelDensities, QuantileSandwich, quantileScores } from '@tauline/inference/internal';
import { referTest, regularWaldStatistic, type Dependence } from '@tauline/inference/internal';
import { Cholesky, multiply, product, range, residualsOf, takeColumns, takeRows } from '@tauline/numeric';
import type { DenseMatrix } from '@tauline/numeric';
import { congruent, difference, plus, scaleMatrix } from '@tauline/numeric/internal';
import type { Equation } from './equation';
import { covarianceOf } from './first-stage';

/** Close it when done. */
export class AuxiliaryRegression {
  readonly #session: SolverSession;
  readonly #sandwich: QuantileSandwich;
  readonly #endogenous: DenseMatrix;
  readonly #known = new Map<string, Float64Array>();
  #last: { alpha: Float64Array; solution: Solution } | undefined;

  /**
   * @param x the controls, and then the instruments
   * @param firstStage the coefficients of each endogenous column on those. A change in α moves the fit about as they say.
   */
  constructor(
    private readonly equation: Equation,
    private readonly x: DenseMatrix,
    private readonly firstStage: DenseMatrix,
    private readonly dependence: Dependence | undefined,
    runtime: Runtime,
  ) {
    const { design, endogenous } = equation;
    this.#sandwich = new QuantileSandwich(x, design.weights);
    this.#endogenous = takeColumns(design.x, endogenous);
    this.#session = runtime.openSolver({ x }, { duals: false });
  }

  #response(alpha: ArrayLike<number>): Float64Array {
    return residualsOf({ x: this.#endogenous, y: this.equation.design.y }, alpha);
  }

  /** The coefficients of the controls, and then γ, those of the instruments. */
  coefficients(values: readonly number[], tau: number): Float64Array {
    const key = [tau, ...values].join();
    const known = this.#known.get(key);
    if (known) return known;
    const alpha = Float64Array.from(values);
    const last = this.#last;
    const start = last && {
      coefficients: plus(last.solution.coefficients, multiply(this.firstStage, difference(last.alpha, alpha))),
      basis: last.solution.basis,
    };
    const { weights } = this.equation.design;
    const solution = requireSolved(this.#session.solve({ y: this.#response(alpha), weights, tau, start }));
    this.#last = { alpha, solution };
    this.#known.set(key, solution.coefficients);
    return solution.coefficients;
  }

  gamma(alpha: readonly number[], tau: number): Float64Array {
    return this.coefficients(alpha, tau).subarray(this.equation.controls.length);
  }

  /** The covariance of γ, by Powell's kernel. */
  #covariance(residuals: Float64Array, tau: number): DenseMatrix | undefined {
    const hessian = this.#sandwich.hessian(kernelDensities(residuals, tau));
    if (!hessian) return undefined;
    const { columns } = this.#sandwich;
    const ofInstruments = takeRows(columns.basis, range(this.x.cols).slice(this.equation.controls.length));
    const bread = product(ofInstruments, new Cholesky(hessian).inverse());
    if (!this.dependence) return scaleMatrix(congruent(bread, columns.meat), tau * (1 - tau));
    const level = { scores: () => quantileScores(residuals, tau), bread };
    return covarianceOf(dependentSandwich(this.dependence, columns.z, [level], () => {}));
  }

  /** That of the Wald test of γ = 0. Where γ has no covariance nothing is rejected, and it is 1. */
  pValue(alpha: readonly number[], tau: number): number {
    const residuals = residualsOf({ x: this.x, y: this.#response(alpha) }, this.coefficients(alpha, tau));
    const gamma = this.gamma(alpha, tau);
    const covariance = this.#covariance(residuals, tau);
    const statistic = covariance && regularWaldStatistic(gamma, covariance);
    return referTest(statistic, gamma.length, this.dependence?.df).pValue ?? 1;
  }

  close(): void {
    this.#session.close();
  }
}
