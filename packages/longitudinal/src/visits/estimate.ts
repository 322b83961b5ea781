import type { Runtime } from '@tauline/core';
import { withSolver } from '@tauline/core/internal';
import { localDensities } from '@tauline/inference/internal';
import { column, crossProduct, fromColumns, gather, gram, invert, multiply, product, Random } from '@tauline/numeric';
import { scaleRows, symmetricEigen, takeRows, transpose } from '@tauline/numeric';
import type { DenseMatrix } from '@tauline/numeric';
import { rowSquares, sumOf, times, withSpectrum } from '@tauline/numeric/internal';
import { defineBootstrap } from '@tauline/resample/internal';
import { Powell, type Limited, type Vertex } from '@tauline/survival/internal';
import { correctedInfluence, spreadOverRows, subjectTotals } from '../subjects';
import { weighVisits, type VisitFit, type VisitModel } from './intensity';

export interface Outcomes extends Limited {
  readonly starts: Int32Array;
  /** The rows' own. */
  readonly weights: Float64Array;
}

/** Lends a search for each level. */
export function withSearches<Result>(
  data: Limited,
  weights: Float64Array,
  tau: readonly number[],
  runtime: Runtime,
  use: (search: Powell, k: number) => Result,
): Result[] {
  return withSolver(runtime, { x: data.x }, (session) =>
    tau.map((level, k) => use(new Powell(data, weights, level, session), k)),
  );
}

function squareRoot(matrix: DenseMatrix): DenseMatrix {
  const { values, vectors } = symmetricEigen(matrix);
  const roots = values.map((value) => Math.sqrt(Math.max(0, value)));
  return withSpectrum(vectors, roots);
}

/** A, which is minus the slope of the total score Σ sign·x in α. Each sign holds its visit's weight. */
export function scoreSlope(x: DenseMatrix, signs: Float64Array, { centred, places }: VisitFit): DenseMatrix {
  return crossProduct(scaleRows(centred, gather(signs, places)), takeRows(x, places));
}

/** A weighted fit at one level, with its search. */
interface Solved {
  readonly tau: number;
  readonly search: Powell;
  readonly estimate: Vertex;
}

/** B⁻¹ from solving Σl(b) = e for each column e of the square root of Σll' (Sun and others 2016), if the solutions span. */
function sampledInverse(scores: DenseMatrix, { search, estimate }: Solved): DenseMatrix | undefined {
  const root = squareRoot(gram(scores));
  const moves: Float64Array[] = [];
  for (let j = 0; j < root.cols; j++) {
    const solve = (sign: number): Float64Array | undefined => {
      const linear = column(root, j).map((value) => sign * value);
      const { coefficients } = search.settle(estimate, linear);
      const move = coefficients.map((value, k) => sign * (value - estimate.coefficients[k]));
      return move.some((value) => Math.abs(value) > search.zero) && search.isIdentified(coefficients)
        ? move
        : undefined;
    };
    const move = solve(1) ?? solve(-1);
    if (!move) return undefined;
    moves.push(move);
  }
  const steps = fromColumns(root.cols, moves);
  const inverse = invert(root, 1e-8);
  return inverse && invert(steps, 1e-8) && product(steps, inverse);
}

/**
 * Each subject's influence ξ = B⁻¹(l − A·J⁻¹·ι) on the estimate, as the rows of a matrix, unless the slope B of the total
 * score is singular. The corrected sandwich takes B from the densities of the rows that are fitted between their limits.
 * @param isCorrected for a small sample
 */
export function influence(
  data: Outcomes,
  solved: Solved,
  visits: VisitFit & { readonly influence?: DenseMatrix },
  isCorrected: boolean,
  runtime: Runtime,
): DenseMatrix | undefined {
  const { x, y, starts } = data;
  const { tau, search, estimate } = solved;
  const fitted = multiply(x, estimate.coefficients);
  const weights = times(search.informative(estimate.coefficients), visits.weights);
  const signs = weights.map((weight, i) => weight * (Number(y[i] <= fitted[i] + search.zero) - tau));
  const own = subjectTotals(x, starts, signs);
  const scores = visits.influence ? sumOf(own, product(visits.influence, scoreSlope(x, signs, visits)), -1) : own;
  if (!isCorrected) {
    const inverse = sampledInverse(own, solved);
    return inverse && product(scores, transpose(inverse));
  }
  const fitAt = (level: number): Float64Array =>
    withSearches(data, visits.weights, [level], runtime, (near) => near.settle(estimate).coefficients)[0];
  const densities = localDensities(x, tau, fitAt, { leverages: rowSquares(x) });
  return correctedInfluence(data, x, times(weights, densities), scores);
}

interface Resampling {
  readonly data: Outcomes;
  /** Absent for the naive fit. */
  readonly model?: VisitModel;
  readonly trim?: number;
  readonly tau: readonly number[];
  readonly estimates: readonly Vertex[];
}

export const visitsDraw = defineBootstrap({
  name: 'visit-weighted-replicate',
  draw({ data, model, trim, tau, estimates }: Resampling, tools): (Float64Array | null)[] | null {
    const copies = tools.weights();
    const visits = model && weighVisits(model, data.weights, trim, copies);
    if (visits?.fit?.converged === false) return null;
    const weights = times(spreadOverRows(copies, data.starts), visits?.weights ?? data.weights);
    return withSearches(data, weights, tau, tools.runtime, (search, k) => {
      const found = search.minimise([estimates[k]], 0, new Random(0));
      return found && search.isIdentified(found.coefficients) ? found.coefficients : null;
    });
  },
});
