import type { Runtime } from '@tauline/core';
import { withSolver } from '@tauline/core/internal';
import { column, crossProduct, fromColumns, gather, invert, multiply, product, symmetricEigen } from '@tauline/numeric';
import { gram, Random, scaleRows, takeRows, transpose, type DenseMatrix } from '@tauline/numeric';
import { withSpectrum } from '@tauline/numeric/internal';
import { defineBootstrap } from '@tauline/resample/internal';
import { Powell, type Limited, type Vertex } from '@tauline/survival/internal';
import { spreadOverRows, subjectTotals } from '../subjects';
import { weighVisits, type VisitFit, type VisitModel } from './intensity';

export interface Outcomes extends Limited {
  readonly starts: Int32Array;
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
export function scoreSlope(x: DenseMatrix, signs: Float64Array, visits: VisitFit): DenseMatrix {
  const { centred, places, weights, cap } = visits;
  const free = gather(signs, places).map((sign, k) => (weights[places[k]] < cap ? sign : 0));
  return crossProduct(scaleRows(centred, free), takeRows(x, places));
}

/**
 * Each subject's influence ξ = B⁻¹(l − A·J⁻¹·ι) on the estimate, as the rows of a matrix. The slope B of the total
 * score comes from solving Σl(b) = e for each column e of the square root of Σll' (Sun and others 2016).
 * @returns nothing if those solutions do not span the coefficients
 */
export function influence(
  { x, y, starts }: Outcomes,
  tau: number,
  search: Powell,
  estimate: Vertex,
  visits: VisitFit,
  visitInfluence: DenseMatrix | undefined,
): DenseMatrix | undefined {
  const fitted = multiply(x, estimate.coefficients);
  const signs = search
    .informative(estimate.coefficients)
    .map((flag, i) => flag * visits.weights[i] * (Number(y[i] <= fitted[i] + search.zero) - tau));
  const scores = subjectTotals(x, starts, signs);
  const root = squareRoot(gram(scores));
  const moves: Float64Array[] = [];
  for (let j = 0; j < x.cols; j++) {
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
  const steps = fromColumns(x.cols, moves);
  const inverse = invert(root, 1e-8);
  if (!inverse || !invert(steps, 1e-8)) return undefined;
  if (visitInfluence) {
    const correction = product(visitInfluence, scoreSlope(x, signs, visits));
    correction.data.forEach((value, at) => (scores.data[at] -= value));
  }
  return product(scores, transpose(product(steps, inverse)));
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
    const visits = model && weighVisits(model, data.y.length, trim, copies);
    if (visits?.fit?.converged === false) return null;
    const weights = spreadOverRows(copies, data.starts).map((count, i) => count * (visits?.weights[i] ?? 1));
    return withSearches(data, weights, tau, tools.runtime, (search, k) => {
      const found = search.minimise([estimates[k]], 0, new Random(0));
      return found && search.isIdentified(found.coefficients) ? found.coefficients : null;
    });
  },
});
