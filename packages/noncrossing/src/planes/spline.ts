import { TaulineError } from '@tauline/core';
import {
  bSplineBasis,
  column,
  differencePenalty,
  evenKnots,
  fromColumns,
  sortedQuantile,
  zeros,
  type DenseMatrix,
} from '@tauline/numeric';

/** B-splines on the unit range, the same along each covariate. They are not negative, so ordered coefficients order the curves. */
export interface Spline {
  readonly knots: Float64Array;
  readonly degree: number;
}

const MOST_SPLINES = 1000;

/** The tensor product over the covariates of a scaled design. Beyond the unit box it stays level. */
export function splineBasis({ knots, degree }: Spline, z: DenseMatrix): DenseMatrix {
  let columns = [column(z, 0)];
  for (let j = 1; j < z.cols; j++) {
    const own = bSplineBasis(
      column(z, j).map((value) => Math.min(1, Math.max(0, value))),
      knots,
      degree,
    );
    const earlier = columns;
    columns = Array.from({ length: own.cols }, (_, k) =>
      earlier.map((values) => column(own, k).map((value, i) => value * values[i])),
    ).flat();
  }
  return fromColumns(z.rows, columns);
}

/** Rows that give each change of slope of a linear spline. */
function slopeChanges(at: Float64Array): DenseMatrix {
  const penalty = zeros(at.length - 2, at.length);
  for (let k = 0; k < penalty.rows; k++) {
    const left = 1 / (at[k + 1] - at[k]);
    const right = 1 / (at[k + 2] - at[k + 1]);
    [left, -left - right, right].forEach(
      (entry, j) => (penalty.data[(k + j) * penalty.rows + k] = entry / (at.length - 1)),
    );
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
    const distinct = Float64Array.from(new Set(column(z, 1))).sort();
    const count = Math.min(distinct.length - 1, intervals ?? 50);
    const at =
      held?.knots.slice(1, -1) ??
      Float64Array.from({ length: count + 1 }, (_, k) => sortedQuantile(distinct, k / count));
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
