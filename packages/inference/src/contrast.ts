import { parseOptions, TaulineError, type OptionInput, type Warn } from '@tauline/core';
import { degreeOf, evaluateQuantity, NO_SUMMARY, parseRelations, refuseRelation } from '@tauline/core/internal';
import { requireEstimates, splitLabelled, subtract, summariseDraws } from '@tauline/core/internal';
import type { Estimates, Quantity, Relation } from '@tauline/core/internal';
import { waldAt } from '@tauline/numeric/special';
import { contrastOptions } from './detached/fit-options';
import { drawsOf, gradientsOf, levelsFor, linearAt, parameterNames, type Linearised } from './quantities';
import { collect, forGroups, type AnyFit, type Rows } from './rows';

/** An estimate with its standard error, limits and test. Each is `null` where there is none, and a warning says why. */
export type Summary = Readonly<
  Record<'estimate' | 'stdError' | 'lower' | 'upper' | 'statistic' | 'pValue', number | null>
>;

export interface Contrast extends Summary {
  /** The `by` group. */
  readonly group?: string;
  /** Its label, or else its text. */
  readonly contrast: string;
  /** The level of the coefficients that name none with `@`. */
  readonly tau?: number;
}

/** A quantity to estimate, and the value that it is tested against. */
interface Question {
  readonly label: string;
  readonly quantity: Quantity;
  readonly alternative: Relation['operator'];
  readonly nullValue: number;
}

function readQuestions(list: string, names: readonly string[]): Question[] {
  const items = typeof list === 'string' ? splitLabelled(list) : [];
  if (items.length === 0) throw new TaulineError('bad-option', 'A contrast must be text, such as "x1 - x2".');
  return items.flatMap(({ label, text }) => {
    const relations = parseRelations(text, names);
    return relations.map(({ text: own, left, operator, right }): Question => {
      const isConstant = degreeOf(right) === 0;
      const quantity = isConstant ? left : subtract(left, right);
      if (degreeOf(quantity) === 0) refuseRelation(text, 'its left side names no coefficient.');
      const nullValue = isConstant ? evaluateQuantity(right, () => NaN).value : 0;
      return { label: relations.length > 1 ? own : label, quantity, alternative: operator, nullValue };
    });
  });
}

/**
 * The summary, at any confidence level, of a quantity less its null value: from the draws themselves if the fit's limits
 * are, and otherwise by the delta method.
 */
function summariser(
  estimates: Estimates,
  linear: Linearised,
  { quantity, nullValue }: Question,
  tau: number | undefined,
): (level: number) => Partial<Summary> {
  const covariance = linear.slopes.length > 0 && estimates.covarianceOf(gradientsOf(estimates, [linear]));
  if (!covariance) return () => NO_SUMMARY;
  const excess = linear.value - nullValue;
  if (estimates.interval === 'normal')
    return (level) => waldAt(level, estimates.df)(excess, Math.sqrt(Math.max(0, covariance.data[0])));
  const draws = drawsOf(estimates, quantity, tau).map((draw) => draw - nullValue);
  return (level) => summariseDraws(excess, draws, level, estimates.interval);
}

function answer(estimates: Estimates, question: Question, tau: number | undefined, level: number, warn: Warn): Summary {
  const { label, quantity, alternative, nullValue } = question;
  const where = tau === undefined ? `"${label}"` : `"${label}" at tau = ${tau}`;
  const linear = linearAt(estimates, quantity, tau, warn);
  const estimate = linear.value;
  if (!Number.isFinite(estimate)) {
    warn('not-estimable', `${where} has no finite value at the estimates.`);
    return { estimate: null, ...NO_SUMMARY };
  }
  // One limit at a level is an end of the interval at twice the error rate.
  const twoSided = alternative === '=' ? level : 2 * level - 1;
  const summarise = summariser(estimates, linear, question, tau);
  const { stdError, statistic = null, ...test } = summarise(twoSided);
  if (!stdError) {
    warn('no-inference', `${where} has no standard error, as the fit gives it no variance.`);
    return { estimate, ...NO_SUMMARY };
  }
  const lower = alternative === '<' ? null : Number(test.lower) + nullValue;
  const upper = alternative === '>' ? null : Number(test.upper) + nullValue;
  const pValue = Number(test.pValue);
  if (alternative === '=') return { estimate, stdError, lower, upper, statistic, pValue };
  // As the level falls to 0 the limits close in on their centre, which tells the side that the evidence is on.
  const isAbove = Number(summarise(0).lower) > 0;
  const isFavoured = isAbove === (alternative === '>');
  return { estimate, stdError, lower, upper, statistic, pValue: isFavoured ? pValue / 2 : 1 - pValue / 2 };
}

/** Σ weight·coefficient, for a contrast that is given as data and not as text. */
export function weightedContrast(
  estimates: Estimates,
  label: string,
  parts: readonly { readonly term: string; readonly tau?: number; readonly weight: number }[],
  level: number,
  warn: Warn,
): Summary {
  let quantity: Quantity = { type: 'number', value: 0 };
  for (const { term: name, tau, weight: value } of parts) {
    const operands: Quantity[] = [
      { type: 'number', value },
      { type: 'parameter', name, tau },
    ];
    quantity = {
      type: 'operation',
      operator: '+',
      operands: [quantity, { type: 'operation', operator: '*', operands }],
    };
  }
  return answer(estimates, { label, quantity, alternative: '=', nullValue: 0 }, undefined, level, warn);
}

/** The contrasts in a list, each at every level that it applies to. */
function contrastRows(estimates: Estimates, list: string, level: number, warn: Warn): Contrast[] {
  return readQuestions(list, parameterNames(estimates)).flatMap((question) =>
    levelsFor(estimates, [question.quantity]).map((tau) => ({
      contrast: question.label,
      ...(tau !== undefined && { tau }),
      ...answer(estimates, question, tau, level, warn),
    })),
  );
}

/**
 * Estimates smooth functions of the coefficients, such as `x1 / x2` or `income@0.9 - income@0.1`. A name without `@`
 * gives a row for each level. Semicolons part several, `gap: a - b` gives a label, and `a / b = 1` or `a > 0` a test.
 */
export function contrast(
  fit: AnyFit,
  expression: string,
  options: OptionInput<typeof contrastOptions> = {},
): Rows<Contrast> {
  const { level } = parseOptions(contrastOptions, options, 'a contrast');
  return collect(fit, (whole, warnAll) =>
    forGroups(whole, warnAll, (own, warn) => contrastRows(requireEstimates(own, 'contrasts'), expression, level, warn)),
  );
}
