import { parseLinearRelations, TaulineError, type LinearRelation, type Warn } from '@tauline/core';
import { splitOutsideBrackets } from '@tauline/core/internal';
import { referTest, waldStatistic } from '@tauline/inference/internal';
import { Cholesky, dot, fromColumns, multiply, transpose, type DenseMatrix } from '@tauline/numeric';
import { congruent } from '@tauline/numeric/internal';
import { betaCdf } from '@tauline/numeric/special';
import type { Centring } from './centring';
import { inUnits, multipliers, slack } from './constraints';
import { covarianceOf } from './covariance';
import type { Likelihood } from './likelihood';
import { maximise, type Maximum, type SearchSettings } from './maximise';

export const TEST_KINDS = ['wald', 'lagrange', 'likelihood-ratio'] as const;

/** A finished search, with what is needed to repeat it. */
export interface Fitted {
  readonly likelihood: Likelihood;
  readonly settings: SearchSettings;
  readonly maximum: Maximum;
  readonly covariance: DenseMatrix | undefined;
  readonly centring: Centring;
}

type Row = Record<string, string | number | null>;

/** RVR'. */
function relationCovariance(relations: readonly LinearRelation[], covariance: DenseMatrix): DenseMatrix {
  const rows = fromColumns(
    covariance.cols,
    relations.map(({ coefficients }) => coefficients),
  );
  return congruent(transpose(rows), covariance);
}

/** Reads a hypothesis such as `a = b = 0`. A label may lead it: `kids: a = 0`. */
export function parseHypothesis(
  text: string,
  names: readonly string[],
): { label: string; relations: LinearRelation[] } {
  const [label, ...rest] = splitOutsideBrackets(text, /:\s/);
  const relations = parseLinearRelations(rest.length > 0 ? rest.join(': ') : text, names);
  if (relations.some(({ equality }) => !equality))
    throw new TaulineError('bad-option', `The test "${text}" may hold only equalities.`);
  return { label, relations };
}

/** The score or likelihood-ratio statistic, from the maximum under some more relations. */
function restrictedStatistic(
  { likelihood, maximum }: Fitted,
  restricted: Maximum,
  relations: readonly LinearRelation[],
  kind: 'lagrange' | 'likelihood-ratio',
): number | undefined {
  if (!restricted.converged) return undefined;
  if (kind === 'likelihood-ratio') return Math.max(0, 2 * (maximum.value - restricted.value));
  const others = restricted.active.filter((each) => !relations.includes(each));
  const inverse = covarianceOf(likelihood, restricted, others, 'hessian');
  return inverse && dot(restricted.gradient, multiply(inverse, restricted.gradient));
}

/** One row for each kind of test of a hypothesis. */
export async function testHypothesis(
  fitted: Fitted,
  text: string,
  kinds: readonly (typeof TEST_KINDS)[number][],
  warn: Warn,
): Promise<Row[]> {
  const { likelihood, settings, maximum, covariance } = fitted;
  const names = likelihood.parameters.map(({ name }) => name);
  const { label, relations: given } = parseHypothesis(text, names);
  const relations = fitted.centring.relations(given);
  const misses = relations.map((relation) => slack(relation, maximum.theta));
  const wald = covariance && waldStatistic(misses, relationCovariance(relations, covariance));
  const df = wald?.rank ?? relations.length;
  const restrictions = [...(settings.restrictions ?? []), ...relations];
  const restricted = kinds.every((kind) => kind === 'wald')
    ? maximum
    : await maximise(likelihood, { ...settings, start: maximum.theta, restrictions });
  return kinds.map((kind) => {
    const found = kind === 'wald' ? wald?.chiSquare : restrictedStatistic(fitted, restricted, relations, kind);
    const { statistic, pValue } = referTest(Number.isNaN(found) ? undefined : found, df);
    const cause =
      df === 0 ? 'the restrictions already settle it' : 'its fit did not converge or its information is singular';
    if (statistic === null) warn('no-test', `No ${kind} test of "${text}": ${cause}.`);
    return { hypothesis: label, test: kind, statistic, df, pValue };
  });
}

/** The Lagrange multiplier of each active restriction: how much the log likelihood would gain from easing it. */
export function multiplierRows({ likelihood, settings, maximum }: Fitted): Row[] {
  const { active, gradient, hessian } = maximum;
  const own = active.filter((relation) => settings.restrictions?.includes(relation));
  const p = gradient.length;
  const units = gradient.map((_, j) => 1 / Math.sqrt(Math.abs(hessian.data[j * p + j]) || 1));
  const scaled = multipliers(
    inUnits(active, units),
    gradient.map((value, j) => value * units[j]),
  );
  const free =
    own.length > 0
      ? covarianceOf(
          likelihood,
          maximum,
          active.filter((relation) => !own.includes(relation)),
          'hessian',
        )
      : undefined;
  const variances = free && new Cholesky(relationCovariance(own, free)).inverse();
  const df = likelihood.count - p + active.length;
  return own.map((relation, k) => {
    const length = Math.hypot(...relation.coefficients.map((value, j) => value * units[j]));
    const multiplier = ((relation.equality ? 1 : -1) * scaled[active.indexOf(relation)]) / length;
    const stdError = variances ? Math.sqrt(variances.data[k * own.length + k]) : null;
    const statistic = stdError ? multiplier / stdError : null;
    const pValue = statistic !== null && df > 1 ? betaCdf(statistic ** 2 / df, 0.5, (df - 1) / 2, 'upper') : null;
    return { restriction: relation.text, multiplier, stdError, statistic, pValue };
  });
}
