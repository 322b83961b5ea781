// A coefficient as a function of the level, and draws of its error (Chernozhukov, Fernández-Val and Melly 2022).
import type { Estimates } from '@tauline/core/internal';
import { allFinite, column, dot, fromColumns, maxAbs, product, quantile, range } from '@tauline/numeric';
import { rowOf, zeros, type DenseMatrix, type Random } from '@tauline/numeric';
import { choleskyRoot, columnsOf, rowLengths } from '@tauline/numeric/internal';

export const PROCESS_DRAWS = 9999;

export interface CoefficientProcess {
  readonly tau: number[];
  readonly values: Float64Array;
  /** An L whose LL' is the covariance: a row for each level. */
  readonly root: DenseMatrix;
  /** The errors Δ(τ): a row for each level and a column for each draw. */
  readonly errors: DenseMatrix;
}

/** Draws of L·ξ for standard normal ξ, each divided by √(χ²/df) so that one level alone has the fit's own t law. */
function simulateErrors(root: DenseMatrix, df: number, replicates: number, random: Random): DenseMatrix {
  const multipliers = zeros(root.cols, replicates);
  for (let draw = 0; draw < replicates; draw++) {
    const scale = Number.isFinite(df) ? Math.sqrt(df / (2 * random.gamma(df / 2))) : 1;
    for (let k = 0; k < root.cols; k++) multipliers.data[draw * root.cols + k] = scale * random.normal();
  }
  return product(root, multipliers);
}

/**
 * A coefficient at those of some levels where it has a standard error. A fit whose intervals are read from its draws
 * gives those draws as the errors. For any other they are simulated from the joint covariance.
 * @param names with several coefficients, each level has a row for each in turn
 * @param levels positions in `estimates.levels`
 */
export function coefficientProcess(
  estimates: Estimates,
  names: readonly string[],
  levels: readonly number[],
  replicates: number,
  random: Random,
): CoefficientProcess | undefined {
  const blanked = [estimates.uncertainty.unsupported ?? []].flat(2);
  if (estimates.uncertainty.unsupported === 'all' || names.some((name) => blanked.includes(name))) return undefined;
  const places = levels.flatMap((level) => {
    const { tau = NaN, terms, estimates: values } = estimates.levels[level];
    const indices = names.map((name) => terms.indexOf(name));
    const root = estimates.root(level);
    const isKnown = root && indices.every((index) => index >= 0 && rowOf(root, index).some(Boolean));
    return isKnown ? indices.map((index) => ({ level, index, tau, value: values[index] })) : [];
  });
  const count = places.length;
  if (count === 0) return undefined;
  const known = { tau: places.map(({ tau }) => tau), values: Float64Array.from(places, ({ value }) => value) };

  let covariance: DenseMatrix | undefined = zeros(count, count);
  if ('draws' in estimates.uncertainty) {
    const gradients = places.map(({ level, index }, k) => {
      const matrix = zeros(count, estimates.levels[level].terms.length);
      matrix.data[index * count + k] = 1;
      return { level, matrix };
    });
    covariance = estimates.covarianceOf(gradients);
    const moves = estimates.interval !== 'normal' && estimates.movesOf(gradients);
    if (covariance && moves) {
      const draws = columnsOf(moves);
      return { ...known, root: choleskyRoot(covariance), errors: fromColumns(count, draws.filter(allFinite)) };
    }
  } else {
    const rows = places.map(({ level, index }) => rowOf(estimates.root(level) as DenseMatrix, index));
    const shared = rows.map((row) => row.subarray(row.length - estimates.sharedColumns));
    const between = (k: number, l: number): number => {
      const correlation = estimates.correlation(places[k].level, places[l].level);
      return correlation * dot(rows[k], rows[l]) + (1 - correlation) * dot(shared[k], shared[l]);
    };
    covariance.data.set(covariance.data.map((_, at) => between(at % count, Math.floor(at / count))));
  }
  if (!covariance) return undefined;
  const root = choleskyRoot(covariance);
  return { ...known, root, errors: simulateErrors(root, estimates.df, replicates, random) };
}

export interface UniformBand {
  readonly stdErrors: Float64Array;
  readonly critical: number;
  readonly lower: Float64Array;
  readonly upper: Float64Array;
}

/** b ± c·se, where c is the quantile of max |Δ(τ)| / se(τ) at the confidence level. */
export function uniformBand({ values, root, errors }: CoefficientProcess, confidence: number): UniformBand {
  const stdErrors = rowLengths(root);
  const largest = range(errors.cols).map((draw) =>
    maxAbs(column(errors, draw).map((error, k) => error / stdErrors[k])),
  );
  const critical = quantile(largest, confidence);
  const limits = (side: number): Float64Array => values.map((value, k) => value + side * critical * stdErrors[k]);
  return { stdErrors, critical, lower: limits(-1), upper: limits(1) };
}
