// Least squares of the endogenous columns on the controls and instruments, and how strong it shows the instruments to be.
import { TaulineError, type RootUncertainty, type Warn } from '@tauline/core';
import { listQuoted } from '@tauline/core/internal';
import { dependentSandwich, referTest, regularWaldStatistic, type Dependence } from '@tauline/inference/internal';
import { column, columnBasis, crossProduct, gram, identity, multiply, product, range } from '@tauline/numeric';
import { scaleRows, takeColumns, takeRows, transpose, whiten, type DenseMatrix } from '@tauline/numeric';
import { sideBySide, solveNormalEquations, sumOf, times } from '@tauline/numeric/internal';
import { weightsOf } from '../bootstrap';
import type { Equation } from './equation';

/** Staiger and Stock's (1997) rule of thumb. */
const LEAST_F = 10;

export interface Strength {
  readonly term: string;
  /** The F statistic of the instruments. It is `null` if they fit the column exactly, or outnumber the clusters. */
  readonly statistic: number | null;
  readonly df: number;
  readonly pValue: number | null;
}

export interface FirstStage {
  /** The controls, and then the fitted endogenous columns d̂. */
  readonly projected: DenseMatrix;
  /** The coefficients of the controls and instruments: a column for each endogenous one. */
  readonly coefficients: DenseMatrix;
  readonly strengths: readonly Strength[];
}

/** The covariance of a fit at one level. */
export function covarianceOf({ roots: [root] }: RootUncertainty): DenseMatrix | undefined {
  return root ? gram(transpose(root)) : undefined;
}

/** The covariance of Σ eᵢzᵢ. */
function scoreCovariance(
  z: DenseMatrix,
  errors: Float64Array,
  dependence: Dependence | undefined,
): DenseMatrix | undefined {
  if (!dependence) return gram(z, times(errors, errors));
  return covarianceOf(dependentSandwich(dependence, z, [{ scores: () => errors, bread: identity(z.cols) }], () => {}));
}

/**
 * The combination of the endogenous columns that is left of one when the instruments have done what they can for the
 * others (Sanderson and Windmeijer 2016).
 * @param effects the coefficients of orthonormal instruments, with a column for each endogenous one
 */
function apartFromOthers(effects: DenseMatrix, own: number): Float64Array {
  const others = range(effects.cols).filter((j) => j !== own);
  const combination = new Float64Array(effects.cols).fill(1);
  if (others.length === 0) return combination;
  const shares = solveNormalEquations(takeColumns(effects, others), column(effects, own));
  others.forEach((j, k) => (combination[j] = -shares[k]));
  return combination;
}

export function fitFirstStage(equation: Equation, dependence: Dependence | undefined): FirstStage {
  const { design, endogenous, controls, exogenous } = equation;
  const roots = weightsOf(design).map(Math.sqrt);
  const { z, back } = whiten(scaleRows(exogenous, roots));
  const scaled = scaleRows(takeColumns(design.x, endogenous), roots);
  const onColumns = crossProduct(z, scaled);
  const coefficients = product(back, onColumns);
  const projected = sideBySide([takeColumns(design.x, controls), product(exogenous, coefficients)]);
  if (columnBasis(projected).dependent.length > 0) {
    const names = listQuoted(endogenous.map((j) => design.names[j]));
    const message = `The instruments say nothing of ${names} beyond what the other regressors do. Use other instruments.`;
    throw new TaulineError('not-identified', message);
  }

  const excluded = range(z.cols).slice(controls.length);
  const effects = takeRows(onColumns, excluded);
  const errors = sumOf(scaled, product(z, onColumns), -1);
  const df = excluded.length - endogenous.length + 1;
  const strengths = endogenous.map((j, own): Strength => {
    const combination = apartFromOthers(effects, own);
    const covariance = scoreCovariance(takeColumns(z, excluded), multiply(errors, combination), dependence);
    const wald = covariance && regularWaldStatistic(multiply(effects, combination), covariance);
    const chiSquare = wald === undefined ? undefined : wald * (1 - z.cols / z.rows);
    const { statistic, pValue } = referTest(chiSquare, df, dependence?.df ?? z.rows - z.cols);
    return { term: design.names[j], statistic, df, pValue };
  });
  return { projected, coefficients, strengths };
}

/** @param cure what to rely on in place of the intervals */
export function warnOfWeakness({ strengths }: FirstStage, cure: string, warn: Warn): void {
  for (const { term, statistic } of strengths)
    if (statistic !== null && statistic < LEAST_F)
      warn(
        'weak-instruments',
        `The instruments for "${term}" are weak: their F statistic in the first stage is ${Number(statistic.toPrecision(2))}, under ${LEAST_F}. ` +
          `The estimates may be biased and their intervals too short. ${cure}`,
      );
}
