// The estimating equations Σ wᵢpᵢψ(yᵢ − uᵢ'b) = 0, for the regressors u and their projection p on the instruments.
import { TaulineError, type Uncertainty, type Warn } from '@tauline/core';
import { dependentSandwich, kernelDensities, LevelWarnings, quantileScores } from '@tauline/inference/internal';
import { whitenWeighted, type Dependence } from '@tauline/inference/internal';
import { crossProduct, invert, multiply, multiplyTransposed, product, residualsOf } from '@tauline/numeric';
import { scaleRows, transpose, whiten, type DenseMatrix } from '@tauline/numeric';
import { rowLengths, scaleMatrix } from '@tauline/numeric/internal';
import type { DenseDesign } from '../designs';

/** Both sets of columns are orthonormal here, so that neither units nor offsets matter. */
export class Moments {
  /** The rows wᵢpᵢ. */
  readonly instruments: DenseMatrix;
  readonly regressors: DenseMatrix;
  /** It turns coefficients of those regressors into the design's. */
  readonly back: DenseMatrix;
  readonly y: Float64Array;

  constructor(
    private readonly design: DenseDesign,
    projected: DenseMatrix,
  ) {
    const { z, back } = whiten(design.x);
    this.instruments = whitenWeighted(projected, design.weights).z;
    this.regressors = z;
    this.back = back;
    this.y = design.y;
  }

  /** J⁻¹ for J = Σ wᵢfᵢpᵢuᵢ', which is not symmetric. */
  inverseJacobian(densities: Float64Array): DenseMatrix | undefined {
    return invert(crossProduct(this.instruments, scaleRows(this.regressors, densities)));
  }

  /** Two-stage least squares, on the orthonormal regressors and on the design's, with errors that allow any variances. */
  leastSquares(): { onColumns: Float64Array; coefficients: Float64Array; stdErrors: Float64Array } {
    const { instruments, regressors, back, y } = this;
    const inverse = this.inverseJacobian(y.map(() => 1));
    if (!inverse)
      throw new TaulineError('not-identified', 'The instruments do not determine the effects. Use other instruments.');
    const onColumns = multiply(inverse, multiplyTransposed(instruments, y));
    const scores = scaleRows(instruments, residualsOf({ x: regressors, y }, onColumns));
    const influences = transpose(product(scores, transpose(product(back, inverse))));
    return { onColumns, coefficients: multiply(back, onColumns), stdErrors: rowLengths(influences) };
  }

  /**
   * J⁻¹AJ⁻ᵀ, with a normal kernel for the densities f. For independent rows A is τ(1 − τ)·Σ wᵢ²pᵢpᵢ'.
   * @param estimates `null` at a level whose equations have no solution
   */
  uncertainty(
    tau: readonly number[],
    estimates: readonly (Float64Array | null)[],
    dependence: Dependence | undefined,
    warn: Warn,
  ): Uncertainty & { roots: readonly (DenseMatrix | null)[] } {
    const warnings = new LevelWarnings();
    const levels = estimates.map((coefficients, k) => {
      const residuals = coefficients && residualsOf(this.design, coefficients);
      const inverse = residuals && this.inverseJacobian(kernelDensities(residuals, tau[k]));
      if (inverse) return { scores: () => quantileScores(residuals, tau[k]), bread: product(this.back, inverse) };
      const cause = residuals ? 'too few different residuals lie near the fit' : 'the equations have no solution';
      warnings.add('no-inference', `No standard errors at %: ${cause}.`, tau[k]);
      return null;
    });
    warnings.flush(warn);
    if (dependence) return dependentSandwich(dependence, this.instruments, levels, warn);
    const roots = levels.map((level, k) => level && scaleMatrix(level.bread, Math.sqrt(tau[k] * (1 - tau[k]))));
    return { method: 'kernel', roots, correlation: 'bridge' };
  }
}
