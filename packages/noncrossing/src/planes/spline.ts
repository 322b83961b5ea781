import { TaulineError } from '@tauline/core';
import {
  bSplineBasis,
  column,
  differencePenalty,
  evenKnots,
  sortedQuantile,
  takeColumns,
  zeros,
  type DenseMatrix,
} from '@tauline/numeric';
import { columnsOf, distinct, rowTensor } from '@tauline/numeric/internal';

/** B-splines on the unit range, the same along each covariate. They are not negative, so ordered coefficients order the curves. */
export interface Spline {
  readonly knots: Float64Array;
  readonly degree: number;
}

const MOST_SPLINES = 1000;

/** The tensor product over the covariates of a scaled design. Beyond the unit box it stays level. */
export function splineBasis({ knots, degree }: Spline, z: DenseMatrix): DenseMatrix {
  let basis = takeColumns(z, [0]);
  for (const values of columnsOf(z).slice(1)) {
    const inside = values.map((value) => Math.min(1, Math.max(0, value)));
    basis = rowTensor(basis, bSplineBasis(inside, knots, degree));
  }
  return basis;
}

/** Rows that give each change of slope of a linear spline. */
function slopeChanges(at: Float64Array): DenseMatrix {
  const penalty = zeros(at.length - 2, at.length);
  for (let k = 0; k < penalty.rows; k++) {
    const left = 1 / (at[k + 1] - at[k]);
    const right = 1 / (at[k + 2] - at[k + 1]);
    [left, -left - right, right].forEach((entry, j) => (column(penalty, k + j)[k] = entry / (at.length - 1)));
  }
  return penalty;
}

/**
 * A spline for a scaled design, and the rows whose absolute values measure its roughness.
 * @param held an earlier spline, whose knots a linear one keeps
 */
export function chooseSpline(
  kind: 'cubic' | 'linear',
  z: DenseMatrix,
  intervals: number | undefined,
  differences: number,
  held?: Spline,
): { spline: Spline; penalty: DenseMatrix } {
  const covariates = z.cols - 1;
  if (covariates === 0 || (kind === 'linear' && covariates > 1))
    throw new TaulineError(
      'bad-formula',
      `A ${kind} "spline" needs ${kind === 'linear' ? 'exactly' : 'at least'} one covariate, but the formula has ${covariates}.`,
    );
  if (kind === 'linear') {
    const seen = distinct(column(z, 1));
    const count = Math.min(seen.length - 1, intervals ?? 50);
    const at =
      held?.knots.slice(1, -1) ?? Float64Array.from({ length: count + 1 }, (_, k) => sortedQuantile(seen, k / count));
    return { spline: { knots: Float64Array.of(0, ...at, 1), degree: 1 }, penalty: slopeChanges(at) };
  }
  const count = intervals ?? Math.max(1, Math.floor(Math.min(z.rows / 4, 20) ** (1 / covariates)));
  if ((count + 3) ** covariates > MOST_SPLINES)
    throw new TaulineError(
      'too-large',
      `${covariates} covariates with ${count} segments each make over ${MOST_SPLINES} splines. Use fewer covariates, or lower "segments".`,
    );
  return {
    spline: { knots: evenKnots(0, 1, count, 3), degree: 3 },
    penalty: differencePenalty(new Array<number>(covariates).fill(count + 3), differences),
  };
}
