import { parseOptions, TaulineError, type OptionInput, type OptionValues, type Warn } from '@tauline/core';
import { parseRelations, refuseRelation, requireEstimates, splitLabelled, subtract } from '@tauline/core/internal';
import { splitOutsideBrackets, type Estimates, type Quantity } from '@tauline/core/internal';
import { jointTestOptions } from './detached/fit-options';
import { isTermList, namesInTerms } from './engine/terms';
import { referTest, waldStatistic, type ReferredTest } from './engine/wald';
import { differenceOf, gradientsOf, levelsFor, linearAt, parameterNames, type Linearised } from './quantities';
import { collect, forGroups, type AnyFit, type Rows } from './rows';

/** The covariance of more restrictions than this takes too long to form and factorise. */
const MOST_RESTRICTIONS = 3000;

type Levels = OptionValues<typeof jointTestOptions>['levels'];

export interface JointTest extends ReferredTest {
  /** The `by` group. */
  readonly group?: string;
  /** Its label, or else its text. */
  readonly test: string;
  readonly tau?: number;
  /** Wald's statistic. Where there is a `denominatorDf`, `statistic` is the F value: this over `df`. */
  readonly chiSquare: number | null;
}

/** The quantities that a hypothesis sets to 0. */
function readHypothesis(text: string, names: readonly string[]): Quantity[] {
  const hasOperator = splitOutsideBrackets(text, /[-*/^=<>@]/).length > 1;
  if (isTermList(text, names) || !hasOperator)
    return namesInTerms(text, names, 'test').map((name) => ({ type: 'parameter', name }));
  return parseRelations(text, names).map(({ left, operator, right }) => {
    if (operator !== '=') refuseRelation(text, 'a joint test takes only equalities.');
    return subtract(left, right);
  });
}

function waldTest(
  estimates: Estimates,
  given: readonly Linearised[],
  name: string,
  warn: Warn,
): ReferredTest & Pick<JointTest, 'chiSquare'> {
  const restrictions = given.filter(({ value, slopes }) => Number.isFinite(value) && slopes.length > 0);
  const count = restrictions.length;
  if (count > MOST_RESTRICTIONS)
    throw new TaulineError('too-large', `The test of ${name} has ${count} restrictions. Test fewer terms or levels.`);
  const covariance = estimates.covarianceOf(gradientsOf(estimates, restrictions));
  const misses = restrictions.map(({ value }) => value);
  const wald = covariance && waldStatistic(misses, covariance);
  if (!wald?.rank) {
    warn('no-test', `No test of ${name}: the fit gives it no variance.`);
    return { ...referTest(undefined, count, estimates.df), chiSquare: null };
  }
  if (wald.rank < count) {
    const cause =
      'draws' in estimates.uncertainty ? 'repeat others, or the draws are too few' : 'follow from the others';
    warn('redundant-restrictions', `The test of ${name} uses ${wald.rank} of ${count} restrictions: some ${cause}.`);
  }
  return { ...referTest(wald.chiSquare, wald.rank, estimates.df), chiSquare: wald.chiSquare };
}

/** The Wald tests of the hypotheses in a list. */
function jointTestRows(estimates: Estimates, list: string, levels: Levels, warn: Warn): JointTest[] {
  const items = typeof list === 'string' ? splitLabelled(list) : [];
  if (items.length === 0) throw new TaulineError('bad-option', 'A test must be text, such as "region" or "a = b = 0".');
  const names = parameterNames(estimates);
  return items.flatMap(({ label: test, text }): JointTest[] => {
    const quantities = readHypothesis(text, names);
    const tau = levelsFor(estimates, quantities);
    const byLevel = tau.map((level) => quantities.map((quantity) => linearAt(estimates, quantity, level, warn)));
    if (levels === 'all') return [{ test, ...waldTest(estimates, byLevel.flat(), `"${test}"`, warn) }];
    if (levels === 'equal') {
      if (tau.length < 2)
        throw new TaulineError('bad-option', `To test "${test}" for equality, fit two or more levels.`);
      const steps = byLevel.slice(1).flatMap((own, k) => own.map((each, j) => differenceOf(each, byLevel[k][j])));
      return [{ test, ...waldTest(estimates, steps, `"${test}"`, warn) }];
    }
    return tau.map((level, k) => {
      if (level === undefined) return { test, ...waldTest(estimates, byLevel[k], `"${test}"`, warn) };
      return { test, tau: level, ...waldTest(estimates, byLevel[k], `"${test}" at tau = ${level}`, warn) };
    });
  });
}

/**
 * Tests that all the coefficients of some terms are 0, as in `region` or `age + region`, or that some equalities hold
 * together, as in `a = b = 0` or `x@0.1 = x@0.9`. Semicolons part several tests.
 */
export function jointTest(
  fit: AnyFit,
  hypothesis: string,
  options: OptionInput<typeof jointTestOptions> = {},
): Rows<JointTest> {
  const { levels } = parseOptions(jointTestOptions, options, 'a joint test');
  return collect(fit, (whole, warnAll) =>
    forGroups(whole, warnAll, (own, warn) => jointTestRows(requireEstimates(own, 'tests'), hypothesis, levels, warn)),
  );
}
