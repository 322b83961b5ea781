// Intervals and tests for the coefficients and for the option "estimate", at one level.
import { parseLinearRelations, refuseOption, type Scalar, type Schema } from '@tauline/core';
import { NO_SUMMARY, splitLabelled } from '@tauline/core/internal';
import { dot, gather, multiplyTransposed, quantile, zeros } from '@tauline/numeric';
import { normalCdf, normalQuantile, waldAt } from '@tauline/numeric/special';
import type { Estimate, Work } from '../estimators/work';
import { functional } from '../shards/pool';
import { degreesOfFreedom, sandwichOf, type Sandwich } from './covariance';
import { scoreSets, type Target } from './score';

/** The hypothesis `weights`′β = `value`, in the units of the data. */
export interface Hypothesis {
  readonly label: string;
  readonly weights: Float64Array;
  readonly value: number;
}

export interface Summary {
  readonly figures: Readonly<Record<string, Scalar>>;
  /** The values that a score test accepts, as intervals. */
  readonly set?: readonly (readonly [number, number])[];
}

/** Reads the option "estimate". Score tests and the bootstraps' draws serve only linear equations. */
export function readEstimates(list: string | undefined, { names, kept }: Schema): Hypothesis[] {
  return splitLabelled(list ?? '').flatMap((item) => {
    const relations = parseLinearRelations(item.text, names);
    const isLabelled = item.label !== item.text && relations.length === 1;
    return relations.map(({ text, coefficients, equality, value }) => {
      if (coefficients.some((weight, j) => weight !== 0 && !kept.includes(j)))
        refuseOption('estimate', `has "${text}", which has a coefficient without an estimate`);
      if (!equality)
        refuseOption(
          'estimate',
          `has "${text}", which must be an expression or an equation. For one-sided tests, use contrast()`,
        );
      return { label: isLabelled ? item.label : text, weights: gather(coefficients, kept), value };
    });
  });
}

/** That each coefficient is 0. */
export function coefficientHypotheses({ names, kept }: Schema): Hypothesis[] {
  return kept.map((position, j) => ({
    label: names[position],
    weights: new Float64Array(kept.length).with(j, 1),
    value: 0,
  }));
}

/** A hypothesis on the shared scale. */
interface Linearised extends Target {
  readonly estimate: number;
  /** L′ℓ, for the root L and the functional ℓ. Its length is the standard error. */
  readonly loading: Float64Array;
}

function waldSummaries(work: Work, targets: readonly Linearised[]): Summary[] {
  const wald = waldAt(work.options.level, degreesOfFreedom(work));
  return targets.map(({ estimate, stdError, value }) => {
    const { statistic, pValue } = wald(estimate - value, stdError);
    return { figures: { ...wald(estimate, stdError), statistic, pValue } };
  });
}

async function scoreSummaries(
  work: Work,
  fit: Estimate,
  sandwich: Sandwich,
  given: readonly Target[],
): Promise<Summary[]> {
  const { tau, options, pool, context } = work;
  const p = fit.beta.length;
  // The user's own column k is scaleₖ times the shared one, plus centreₖ times the intercept.
  const ownColumn = (k: number): Float64Array => new Float64Array(p).with(0, pool.centre[k]).with(k, pool.scale[k]);
  const targets = given.map((target, k) =>
    options.projectScores || k >= p ? target : { ...target, column: ownColumn(k) },
  );
  const bounded = (end: number | undefined): number | null => (Number.isFinite(end) ? Number(end) : null);
  const results = await scoreSets(work, fit, sandwich.inverse, targets, normalQuantile((1 + options.level) / 2));
  return results.map(({ set, statistic = null }, k) => {
    const lower = bounded(set[0]?.[0]);
    const upper = bounded(set.at(-1)?.[1]);
    if (set.length !== 1 || lower === null || upper === null || statistic === null)
      context.warn(
        'score-set',
        `At tau = ${tau} some score test has no value, or its set is no bounded interval. See the table "sets".`,
      );
    const pValue = statistic === null ? null : 2 * normalCdf(-Math.abs(statistic));
    return { figures: { stdError: targets[k].stdError, lower, upper, statistic, pValue }, set };
  });
}

/**
 * Given the data, a sum with normal multipliers is normal, so it is drawn through the root of its covariance. The first
 * `p` targets are the coefficients, which share a simultaneous band.
 */
function bootstrapSummaries(work: Work, p: number, targets: readonly Linearised[]): Summary[] {
  const { level, replicates } = work.options;
  const normals = zeros(p, replicates);
  work.context.random().normals(normals.data);
  const draws = targets.map(({ loading }) => multiplyTransposed(normals, loading));
  const extremes = draws[0].map((_, b) =>
    Math.max(...draws.slice(0, p).map((own, k) => Math.abs(own[b]) / targets[k].stdError)),
  );
  const reach = quantile(extremes, level);
  return waldSummaries(work, targets).map(({ figures }, k) => {
    const { estimate, stdError } = targets[k];
    const lower = estimate - quantile(draws[k], (1 + level) / 2);
    const upper = estimate - quantile(draws[k], (1 - level) / 2);
    const band = k < p && { bandLower: estimate - reach * stdError, bandUpper: estimate + reach * stdError };
    return { figures: { ...figures, lower, upper, ...band } };
  });
}

/** The sandwich of a level, and a summary of each hypothesis. Those of the coefficients must come first. */
export async function summarise(
  work: Work,
  fit: Estimate,
  hypotheses: readonly Hypothesis[],
): Promise<{ sandwich?: Sandwich; summaries: Summary[] }> {
  const { tau, options, pool, context } = work;
  const p = fit.beta.length;
  const sandwich = pool.rows > p + 1 ? await sandwichOf(work, fit) : undefined;
  const targets = hypotheses.map(({ weights, value }): Linearised => {
    const vector = functional(pool, weights);
    const loading = sandwich ? multiplyTransposed(sandwich.root, vector) : new Float64Array();
    const stdError = Math.sqrt(dot(loading, loading));
    return { functional: vector, value, loading, estimate: dot(vector, fit.beta), stdError };
  });
  if (!sandwich || !targets.every(({ stdError }) => stdError > 0 && stdError < Infinity)) {
    context.warn(
      'no-inference',
      `No standard errors at tau = ${tau}: too few rows lie near the fit. Raise "bandwidth".`,
    );
    return { summaries: hypotheses.map(() => ({ figures: NO_SUMMARY })) };
  }
  if (options.inference === 'score') return { sandwich, summaries: await scoreSummaries(work, fit, sandwich, targets) };
  const isDrawn = options.inference?.endsWith('bootstrap');
  return { sandwich, summaries: isDrawn ? bootstrapSummaries(work, p, targets) : waldSummaries(work, targets) };
}
