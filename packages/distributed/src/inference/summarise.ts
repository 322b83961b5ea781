import type { Scalar } from '@tauline/core';
import { dot, multiplyTransposed, quantile, zeros } from '@tauline/numeric';
import { normalCdf, normalQuantile } from '@tauline/numeric/special';
import type { Estimate, Work } from '../estimators/work';
import { functional } from '../shards/pool';
import { spreadOf } from './covariance';
import { scoreSets } from './score';

/** The hypothesis `weights`′β = `value`, in the units of the data. */
export interface Quantity {
  readonly weights: Float64Array;
  readonly value: number;
}

export interface Summary {
  readonly figures: Readonly<Record<string, Scalar>>;
  readonly set?: readonly (readonly [number, number])[];
}

const MISSING = { stdError: null, lower: null, upper: null, statistic: null, pValue: null };

function test(statistic: number | undefined): Summary['figures'] {
  return statistic === undefined ? {} : { statistic, pValue: 2 * normalCdf(-Math.abs(statistic)) };
}

/** Standard errors, limits and tests. The coefficients come first among the quantities, and share a simultaneous band. */
export async function summarise(work: Work, fit: Estimate, quantities: readonly Quantity[]): Promise<Summary[]> {
  const { tau, options, pool, context } = work;
  const { inference = 'kernel', level, replicates } = options;
  const p = fit.beta.length;
  const spread = pool.rows > p + 1 ? await spreadOf(work, fit) : undefined;
  const functionals = quantities.map(({ weights }) => functional(pool, weights));
  const loadings = spread ? functionals.map((vector) => multiplyTransposed(spread.root, vector)) : [];
  const errors = loadings.map((loading) => Math.sqrt(dot(loading, loading)));
  if (!spread || !errors.every((error) => error > 0 && error < Infinity)) {
    context.warn(
      'no-inference',
      `No standard errors at tau = ${tau}: too few rows lie near the fit. Raise "bandwidth".`,
    );
    return quantities.map(() => ({ figures: MISSING }));
  }
  const critical = normalQuantile((1 + level) / 2);
  const estimates = functionals.map((vector) => dot(vector, fit.beta));
  const wald = estimates.map((estimate, k) => ({
    stdError: errors[k],
    lower: estimate - critical * errors[k],
    upper: estimate + critical * errors[k],
    ...test((estimate - quantities[k].value) / errors[k]),
  }));

  if (inference === 'score') {
    const targets = quantities.map(({ value }, k) => {
      const raw = fit.beta.map((_, j) => (j === k ? pool.scale[k] : j === 0 ? pool.centre[k] : 0));
      const column = options.projectScores || k >= p ? undefined : raw;
      return { functional: functionals[k], stdError: errors[k], value, column };
    });
    const bounded = (end: number | undefined): number | null => (Number.isFinite(end) ? Number(end) : null);
    const results = await scoreSets(work, fit, spread, targets, critical);
    return results.map(({ set, statistic }, k) => {
      const [lower, upper] = [bounded(set[0]?.[0]), bounded(set.at(-1)?.[1])];
      if (set.length !== 1 || lower === null || upper === null || statistic === undefined)
        context.warn(
          'score-set',
          `At tau = ${tau} some score test has no value, or its set is no bounded interval. See the table "sets".`,
        );
      return { figures: { ...MISSING, stdError: errors[k], lower, upper, ...test(statistic) }, set };
    });
  }
  if (!inference.endsWith('bootstrap')) return wald.map((figures) => ({ figures }));

  // Given the data, a sum with normal multipliers is normal, so it is drawn through the root of its covariance.
  const normals = zeros(p, replicates);
  context.random().normals(normals.data);
  const draws = loadings.map((loading) => multiplyTransposed(normals, loading));
  const extremes = draws[0].map((_, b) => Math.max(...draws.slice(0, p).map((own, k) => Math.abs(own[b]) / errors[k])));
  const reach = quantile(extremes, level);
  return wald.map((figures, k) => ({
    figures: {
      ...figures,
      lower: estimates[k] - quantile(draws[k], (1 + level) / 2),
      upper: estimates[k] - quantile(draws[k], (1 - level) / 2),
      ...(k < p && { bandLower: estimates[k] - reach * errors[k], bandUpper: estimates[k] + reach * errors[k] }),
    },
  }));
}
