// A normal model of the mean and the spread, which says how well the random effects are known.
import { freedomOf, NO_SUBJECTS, predictor, rowVariances } from '@tauline/likelihood/internal';
import type { Penalized, Tuned } from '@tauline/likelihood/internal';
import { Cholesky, fromColumns, gram, invertUpper, maxAbs, mean, range, stackRows, sum } from '@tauline/numeric';
import { takeColumns, takeRows, transpose, withPanels, zeros } from '@tauline/numeric';
import type { DenseMatrix } from '@tauline/numeric';
import {
  addToDiagonal,
  choleskyRoot,
  difference,
  joined,
  mapColumns,
  plus,
  scaleMatrix,
} from '@tauline/numeric/internal';
import { sideBySide, sumOf, times } from '@tauline/numeric/internal';
import { fitLogSpread, fitMean, type Pilot, type Sample } from './pilot';

/** The fits of the spread and of the mean take turns until no row's spread changes by this share. Small clusters need many. */
const SETTLED = 0.005;
const MOST_ROUNDS = 15;

export interface LocationScale {
  /** The sample with only its fixed columns, and its predicted random effects taken off the response. */
  readonly fixed: Sample;
  /** The coefficients of those columns. */
  readonly theta: Float64Array;
  /** The coefficients of the other dense columns, which are random effects. */
  readonly denseEffects: Float64Array;
  /** The prior precision that goes with each penalty. */
  readonly precisions: Float64Array;
  /** Each row's standard deviation. */
  readonly sds: Float64Array;
  /** The residuals over those, with wild ones drawn in. */
  readonly standardised: Float64Array;
  /** The effective degrees of freedom of the fixed columns. */
  readonly freedom: number;
  /** The variance of the error in each row's predicted random effects. */
  readonly effectVariances: Float64Array;
  /** L, where LL' is what those errors add to the covariance of all the dense coefficients. */
  readonly effectRoot: DenseMatrix;
}

function fixedPart(sample: Sample, count: number): Sample {
  const penalties = sample.penalties.map((own) => own.subarray(0, count));
  return { ...sample, x: takeColumns(sample.x, range(count)), subjects: NO_SUBJECTS, penalties };
}

/** A constant and the fixed columns. All of those get a penalty, so that the spread is constant unless the data object. */
function spreadDesign({ x, penalties }: Penalized): Penalized {
  const own = penalties.filter((penalty) => penalty.some(Boolean));
  const ridge = Float64Array.from(range(x.cols), (j) => Number(own.every((penalty) => penalty[j] === 0)));
  const centred = mapColumns(x, (values) => plus(values, new Float64Array(x.rows).fill(mean(values)), -1));
  return {
    x: sideBySide([fromColumns(x.rows, [new Float64Array(x.rows).fill(1)]), centred]),
    subjects: NO_SUBJECTS,
    penalties: [ridge, ...own].filter((each) => each.some(Boolean)).map((each) => joined([[0], each])),
  };
}

/** The posterior variance of each fitted value. */
function fittedVariances(sample: Sample, { factor, dispersion }: Tuned): Float64Array {
  return times(rowVariances(sample, factor), dispersion);
}

/** The posterior variances, less those that would be left if the random effects were known. */
function costOfEffects(
  sample: Sample,
  { x }: Sample,
  fit: Tuned,
): Pick<LocationScale, 'effectVariances' | 'effectRoot'> {
  const size = sample.x.cols;
  if (size === x.cols && sample.subjects.count === 0)
    return { effectVariances: new Float64Array(x.rows), effectRoot: zeros(size, 0) };
  const corner = takeRows(takeColumns(fit.hessian.corner, range(x.cols)), range(x.cols));
  const knownRoot = invertUpper(new Cholesky(addToDiagonal(corner, fit.precision), 1e-15).upper);
  const known = withPanels(x, 0, (panels) => panels.rowNorms(knownRoot));
  const padded = stackRows(knownRoot, zeros(size - x.cols, x.cols));
  const added = sumOf(gram(transpose(fit.factor.root)), gram(transpose(padded)), -1);
  return {
    effectVariances: fittedVariances(sample, fit).map((all, i) => Math.max(0, all - fit.dispersion * known[i] ** 2)),
    effectRoot: scaleMatrix(choleskyRoot(added, 1e-8), Math.sqrt(fit.dispersion)),
  };
}

/** @param count the number of fixed columns, which come before any dense random effects */
export function fitLocationScale(sample: Sample, pilot: Pilot, count: number): LocationScale {
  const { weights } = sample;
  const fixed = fixedPart(sample, count);
  const design = spreadDesign(fixed);
  const y = plus(pilot.eta, pilot.residuals);
  let location: Tuned = pilot;
  let spread: Tuned | undefined;
  let relative: Float64Array = y.map(() => 1);
  for (let round = 0, change = 1; round < MOST_ROUNDS && change > SETTLED; round++) {
    // A squared residual falls short of the row's variance by the variance of its fitted value.
    const residuals = difference(y, location.eta);
    const squares = plus(times(residuals, residuals), fittedVariances(sample, location));
    spread = fitLogSpread(design, times(squares, 1 / pilot.dispersion), weights, { start: spread, anyKurtosis: true });
    change = maxAbs(difference(spread.eta, relative.map(Math.log)));
    relative = spread.eta.map(Math.exp);
    location = fitMean({ ...sample, y, weights: weights.map((w, i) => w / relative[i] ** 2) }, location);
  }
  const sds = times(relative, Math.sqrt(location.dispersion));
  const theta = location.theta.slice(0, count);
  const effects = difference(location.eta, predictor(fixed, theta));
  return {
    fixed: { ...fixed, y: difference(sample.y, effects) },
    theta,
    denseEffects: location.theta.slice(count, sample.x.cols),
    precisions: times(location.lambda, 1 / location.dispersion),
    sds,
    standardised: y.map((value, i) => (value - location.eta[i]) / sds[i]),
    freedom: sum(freedomOf(location).subarray(0, count)),
    ...costOfEffects(sample, fixed, location),
  };
}
