// Each family's log density and its derivatives by the parameters, at rows of normal scores z = Φ⁻¹(u).
import { ARCHIMEDEAN, ARCHIMEDEAN_DENSITIES } from '@tauline/distributions/internal';
import type { Parameter } from '@tauline/likelihood';
import { Cholesky, column, fromColumns, identity, mean, product, type DenseMatrix } from '@tauline/numeric';
import { difference, times } from '@tauline/numeric/internal';
import { normalLogCdf } from '@tauline/numeric/special';
import { pairsOf } from '../correlation';
import { logStudentConstant, studentScores } from './student-scores';

export const FAMILIES = ['normal', 't', 'clayton', 'gumbel', 'frank'] as const;
export type FamilyName = (typeof FAMILIES)[number];

/** The step of a numerical derivative, as a share of its parameter's size. */
const STEP = 1e-4;
/** θ stays this far from the edge of its range, which is independence, and under a value of all but perfect dependence. */
const THETA = { margin: 1e-3, most: 200 };
/** With more degrees of freedom, the t copula is the normal one for any practical purpose. */
const DF = { least: 1.1, start: 8, most: 200 };

export interface Family {
  /** @param correlations those of the normal scores, pair by pair, from which the search starts */
  parameters(names: readonly string[], correlations: readonly number[]): Parameter[];
  /** −∞ where the parameters are not allowed. */
  logDensities(theta: Float64Array, z: DenseMatrix): Float64Array;
  /** A column for each parameter. */
  scores(theta: Float64Array, z: DenseMatrix): DenseMatrix;
}

/** The correlation matrix whose pairs lead `theta`. */
export function correlationsIn(theta: ArrayLike<number>, size: number): DenseMatrix {
  const matrix = identity(size);
  pairsOf(size).forEach(([i, j], k) => {
    matrix.data[i * size + j] = theta[k];
    matrix.data[j * size + i] = theta[k];
  });
  return matrix;
}

/** The derivative of the log densities by the last parameter. */
function lastScore(family: Family, theta: Float64Array, z: DenseMatrix): Float64Array {
  const last = theta[theta.length - 1];
  const step = STEP * Math.max(1, Math.abs(last));
  const [above, below] = [step, -step].map((move) => family.logDensities(theta.with(-1, last + move), z));
  return times(difference(above, below), 1 / (2 * step));
}

interface Ellipse {
  /** The quantiles x of the margins, the rows x'R⁻¹, and q = x'R⁻¹x. */
  readonly x: DenseMatrix;
  readonly solved: DenseMatrix;
  readonly distances: Float64Array;
  readonly inverse: DenseMatrix;
  readonly logDeterminant: number;
}

function ellipseOf(theta: Float64Array, z: DenseMatrix, df: number): Ellipse | undefined {
  const factor = new Cholesky(correlationsIn(theta, z.cols));
  if (factor.rank < z.cols) return undefined;
  const inverse = factor.inverse();
  const x = df < Infinity ? studentScores(z, df) : z;
  const solved = product(x, inverse);
  const distances = new Float64Array(z.rows);
  for (let at = 0; at < x.data.length; at++) distances[at % z.rows] += x.data[at] * solved.data[at];
  return { x, solved, distances, inverse, logDeterminant: factor.logDeterminant() };
}

/** The joint density of x over the product of its margins. For the t copula the last parameter is the degrees of freedom. */
function elliptical(isStudent: boolean): Family {
  const dfOf = (theta: Float64Array): number => (isStudent ? theta[theta.length - 1] : Infinity);
  return {
    parameters: (names, correlations) => [
      ...pairsOf(names.length).map(([i, j], k) => ({ name: `${names[i]}:${names[j]}`, start: correlations[k] })),
      ...(isStudent ? [{ name: 'df', start: DF.start, lower: DF.least, upper: DF.most }] : []),
    ],
    logDensities(theta, z) {
      const { rows, cols } = z;
      const df = dfOf(theta);
      const ellipse = ellipseOf(theta, z, df);
      if (!ellipse) return new Float64Array(rows).fill(-Infinity);
      const kernel = (square: number, size: number): number =>
        isStudent ? (-(df + size) / 2) * Math.log1p(square / df) : -square / 2;
      const constant = isStudent ? logStudentConstant(df, cols) - cols * logStudentConstant(df, 1) : 0;
      const logs = ellipse.distances.map((square) => constant - ellipse.logDeterminant / 2 + kernel(square, cols));
      for (let at = 0; at < rows * cols; at++) logs[at % rows] -= kernel(ellipse.x.data[at] ** 2, 1);
      return logs;
    },
    // By the correlation of i and j it is w·aᵢaⱼ − (R⁻¹)ᵢⱼ, with a = R⁻¹x and w = (ν + d) / (ν + q).
    scores(theta, z) {
      const df = dfOf(theta);
      const { solved, distances, inverse } = ellipseOf(theta, z, df) as Ellipse;
      const weights = distances.map((square) => (isStudent ? (df + z.cols) / (df + square) : 1));
      const byPair = pairsOf(z.cols).map(([i, j]) => {
        const scores = times(times(column(solved, i), column(solved, j)), weights);
        for (let row = 0; row < z.rows; row++) scores[row] -= inverse.data[j * z.cols + i];
        return scores;
      });
      return fromColumns(z.rows, isStudent ? [...byPair, lastScore(this, theta, z)] : byPair);
    },
  };
}

function archimedean(name: keyof typeof ARCHIMEDEAN): Family {
  const { neutral, invert } = ARCHIMEDEAN[name];
  return {
    parameters(names, correlations) {
      const lower = name === 'frank' && names.length === 2 ? -THETA.most : neutral + THETA.margin;
      const kendall = mean(correlations.map((rho) => (2 / Math.PI) * Math.asin(rho)));
      return [
        { name: 'theta', start: Math.min(THETA.most, Math.max(lower, invert(kendall))), lower, upper: THETA.most },
      ];
    },
    logDensities([theta], { rows, cols, data }) {
      const logDensity = ARCHIMEDEAN_DENSITIES[name](theta, cols);
      const logU = new Float64Array(cols);
      const logs = new Float64Array(rows);
      for (let i = 0; i < rows; i++) {
        for (let j = 0; j < cols; j++) logU[j] = normalLogCdf(data[j * rows + i]);
        logs[i] = logDensity(logU);
      }
      return logs;
    },
    scores(theta, z) {
      return fromColumns(z.rows, [lastScore(this, theta, z)]);
    },
  };
}

export function familyNamed(name: FamilyName): Family {
  return name === 'normal' || name === 't' ? elliptical(name === 't') : archimedean(name);
}
