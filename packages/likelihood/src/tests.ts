import { parseLinearRelations, TaulineError, type LinearRelation, type Warn } from '@tauline/core';
import { Cholesky, crossProduct, dot, fromColumns, multiply, product, type DenseMatrix } from '@tauline/numeric';
import { betaCdf, chiSquareCdf } from '@tauline/numeric/special';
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
function spreadOf(relations: readonly LinearRelation[], covariance: DenseMatrix): DenseMatrix {
  const rows = fromColumns(
    covariance.cols,
    relations.map(({ coefficients }) => coefficients),
  );
  return crossProduct(rows, product(covariance, rows));
}

/** Reads a hypothesis such as `a = b = 0`. A label may lead it: `kids: a = 0`. */
export function parseHypothesis(
  text: string,
  names: readonly string[],
): { label: string; relations: LinearRelation[] } {
  const [, label = text, body = text] = /^([^:=]+):\s+(.*)$/.exec(text) ?? [];
  const relations = parseLinearRelations(body, names);
  if (relations.some(({ equality }) => !equality))
    throw new TaulineError('bad-option', `The test "${text}" may hold only equalities.`);
  return { label, relations };
}

/** One row for each kind of test of a hypothesis. */
export async function testHypothesis(
  fitted: Fitted,
  text: string,
  kinds: readonly (typeof TEST_KINDS)[number][],
  warn: Warn,
): Promise<Row[]> {
  const { likelihood, settings, maximum, covariance } = fitted;
  const { label, relations: given } = parseHypothesis(
    text,
    likelihood.parameters.map(({ name }) => name),
  );
  const relations = fitted.centring.relations(given);
  const factor = covariance && new Cholesky(spreadOf(relations, covariance), 1e-10);
  const df = factor?.rank ?? relations.length;
  let restricted: Maximum | undefined;
  const rows: Row[] = [];
  for (const kind of kinds) {
    let statistic = NaN;
    if (kind === 'wald') {
      const misses = relations.map((relation) => slack(relation, maximum.theta));
      if (factor) statistic = dot(misses, factor.solve(misses));
    } else {
      restricted ??= await maximise(likelihood, {
        ...settings,
        start: maximum.theta,
        restrictions: [...(settings.restrictions ?? []), ...relations],
      });
      const inverse =
        kind === 'lagrange' &&
        covarianceOf(
          likelihood,
          restricted,
          restricted.active.filter((each) => !relations.includes(each)),
          'hessian',
        );
      if (restricted.converged && inverse) statistic = dot(restricted.gradient, multiply(inverse, restricted.gradient));
      if (restricted.converged && kind === 'likelihood-ratio')
        statistic = Math.max(0, 2 * (maximum.value - restricted.value));
    }
    const known = df > 0 && !Number.isNaN(statistic);
    if (!known)
      warn(
        'test-failed',
        `No ${kind} test of "${text}": ${df === 0 ? 'the restrictions already settle it' : 'its fit did not converge or its information is singular'}.`,
      );
    rows.push({
      hypothesis: label,
      test: kind,
      statistic: known ? statistic : null,
      df,
      pValue: known ? chiSquareCdf(statistic, df, 'upper') : null,
    });
  }
  return rows;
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
  const variances = free && new Cholesky(spreadOf(own, free)).inverse();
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
