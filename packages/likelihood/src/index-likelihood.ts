import { sum, withWorkspace, zeros, type DenseMatrix } from '@tauline/numeric';
import type { Evaluation, Likelihood, Order, Parameter } from './likelihood';

/** A linear predictor, x·θ + offset. Without `x` it is one parameter that all rows share. */
export interface Predictor {
  readonly x?: DenseMatrix;
  readonly offset?: Float64Array;
}

/** A likelihood in which each row depends on the parameters through a few linear predictors. */
export interface IndexModel {
  readonly rows: number;
  readonly predictors: readonly Predictor[];
  /** Those of each predictor in turn. */
  readonly parameters: readonly Parameter[];
  readonly weights?: Float64Array;
  readonly frequencies?: Float64Array;
  /**
   * The log likelihood of row i at the m predictors `eta`. If `order` asks, it writes the derivatives by `eta` to
   * `first`, and the second derivative by a and b ≥ a to `second[a * m + b]`.
   */
  row(i: number, eta: Float64Array, order: Order, first: Float64Array, second: Float64Array): number;
}

const PANEL = 520;

/**
 * One pass over the rows, a panel at a time. The Hessian is a weighted cross-product for each pair of predictors.
 * With `power`, the products of the scores take the place of the second derivatives.
 */
function accumulate(model: IndexModel, theta: Float64Array, order: Order, power?: 1 | 2): Evaluation {
  const { rows, predictors, weights, frequencies } = model;
  const m = predictors.length;
  const p = theta.length;
  const widths = predictors.map(({ x }) => x?.cols ?? 1);
  const starts = widths.map((_, a) => sum(widths.slice(0, a)));
  const [eta, first, second] = [m, m, m * m].map((length) => new Float64Array(length));
  return withWorkspace(PANEL * (2 * p + 2 * m + m * m) + p * p + 2 * p, (space, kernels) => {
    const design = space.take(PANEL * p).fill(1);
    const scaled = space.take(PANEL * p);
    const [etas, firsts, seconds] = [m, m, m * m].map((count) => space.take(PANEL * count));
    const point = space.copy(theta);
    const gradient = space.zeros(p);
    const hessian = space.zeros(p * p);
    const blocks = starts.map((start) => design.subarray(PANEL * start));
    let value = 0;
    for (let start = 0; start < rows && value > -Infinity; start += PANEL) {
      const count = Math.min(PANEL, rows - start);
      predictors.forEach(({ x, offset }, a) => {
        for (let j = 0; x && j < x.cols; j++)
          blocks[a].set(x.data.subarray(j * rows + start, j * rows + start + count), j * PANEL);
        const own = etas.subarray(a * PANEL, a * PANEL + count);
        if (offset) own.set(offset.subarray(start, start + count));
        else own.fill(0);
        kernels.multiply(count, widths[a], 1, blocks[a], PANEL, point.subarray(starts[a]), own);
      });
      let partial = 0;
      for (let k = 0; k < count; k++) {
        for (let a = 0; a < m; a++) eta[a] = etas[a * PANEL + k];
        const weight = weights ? weights[start + k] : 1;
        const factor = frequencies ? weight * frequencies[start + k] : weight;
        partial += factor * model.row(start + k, eta, power ? 1 : order, first, second);
        for (let a = 0; order > 0 && a < m; a++) {
          firsts[a * PANEL + k] = factor * first[a];
          for (let b = a; order > 1 && b < m; b++) {
            seconds[(a * m + b) * PANEL + k] =
              factor * (power ? (power > 1 ? weight : 1) * first[a] * first[b] : second[a * m + b]);
          }
        }
      }
      value += partial;
      for (let a = 0; order > 0 && a < m; a++) {
        kernels.multiplyTransposed(
          count,
          widths[a],
          blocks[a],
          PANEL,
          firsts.subarray(a * PANEL),
          gradient.subarray(starts[a]),
        );
        for (let b = a; order > 1 && b < m; b++) {
          kernels.scaleRows(count, widths[b], blocks[b], PANEL, seconds.subarray((a * m + b) * PANEL), scaled, PANEL);
          kernels.cross(
            count,
            widths[a],
            widths[b],
            1,
            blocks[a],
            PANEL,
            scaled,
            PANEL,
            hessian.subarray(starts[b] * p + starts[a]),
            p,
            a === b,
          );
        }
      }
    }
    if (order < 2) return order === 0 ? { value } : { value, gradient: gradient.slice() };
    const full = zeros(p, p);
    for (let j = 0; j < p; j++)
      for (let i = 0; i <= j; i++) full.data[j * p + i] = full.data[i * p + j] = hessian[j * p + i];
    return { value, gradient: gradient.slice(), hessian: full };
  });
}

/** Builds the likelihood, its derivatives and its score products from one function of a row. */
export function indexLikelihood(model: IndexModel): Likelihood {
  return {
    parameters: model.parameters,
    count: model.frequencies ? sum(model.frequencies) : model.rows,
    evaluate: (theta, order) => accumulate(model, theta, order),
    scoreProducts: (theta, power) => accumulate(model, theta, 2, power).hessian as DenseMatrix,
  };
}

/**
 * A `row` function whose derivatives come from central differences, at 2m² + 1 evaluations a row.
 * @param step the difference to use for predictor a at a value; by default 1e-4 × (1 + |value|)
 */
export function differenced(
  logLikelihood: (i: number, eta: Float64Array) => number,
  step = (_a: number, value: number): number => 1e-4 * (1 + Math.abs(value)),
): IndexModel['row'] {
  const shifted = (i: number, eta: Float64Array, a: number, along: number, b: number, across: number): number => {
    const heldA = eta[a];
    const heldB = eta[b];
    eta[a] += along;
    eta[b] += across;
    const value = logLikelihood(i, eta);
    eta[a] = heldA;
    eta[b] = heldB;
    return value;
  };
  return (i, eta, order, first, second) => {
    const value = logLikelihood(i, eta);
    const m = eta.length;
    for (let a = 0; order > 0 && a < m; a++) {
      const h = step(a, eta[a]);
      const above = shifted(i, eta, a, h, a, 0);
      const below = shifted(i, eta, a, -h, a, 0);
      first[a] = (above - below) / (2 * h);
      second[a * m + a] = (above - 2 * value + below) / (h * h);
      for (let b = a + 1; order > 1 && b < m; b++) {
        const k = step(b, eta[b]);
        const same = shifted(i, eta, a, h, b, k) + shifted(i, eta, a, -h, b, -k);
        second[a * m + b] = (same - shifted(i, eta, a, h, b, -k) - shifted(i, eta, a, -h, b, k)) / (4 * h * k);
      }
    }
    return value;
  };
}
