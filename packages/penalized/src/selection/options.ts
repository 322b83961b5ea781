import { oneOrMany, option, refuseOption, values, type Condition, type OptionValues } from '@tauline/core';
import { choice, flag, optional, requirementsOf } from '@tauline/core/internal';
import * as v from 'valibot';
import { ruleOrNumbers, share } from '../shared';

const METHODS = ['stability', 'randomized-stability', 'bolasso', 'soft-bolasso', 'random-lasso', 'frequency'] as const;

const selector = v.strictObject({
  name: v.string(),
  model: v.string(),
  options: v.optional(v.record(v.string(), v.unknown()), {}),
});

export const schemas = {
  formula: option.formula,
  tau: option.tau,
  weights: option.weights,
  method: choice(METHODS, 'stability').help(
    'Half samples, with or without random penalties; bootstrap samples; random subsets of columns; or bootstrap counts for any selectors.',
  ),
  lambda: optional(ruleOrNumbers(['pivotal', 'path']), 'pivotal').help(
    'The lasso penalty. Stability selection also takes a list, or "path" for a grid from twice the pivotal λ to half of it.',
  ),
  pivotLevel: optional(values.fraction, 0.9).help('The quantile of the pivot.'),
  pivotFactor: optional(values.positive, 1).help('The multiplier of the pivotal λ.'),
  replicates: optional(values.whole(2, 1e6)).help(
    'The number of resamples: 100, or 200 for the random lasso and 25 for "frequency".',
  ),
  threshold: optional(v.pipe(share, v.gtValue(0))).help('The frequency that selects a column: 0.6, or 1 for Bolasso.'),
  weakness: optional(v.pipe(share, v.gtValue(0))).help('The least of the random divisors of λ (0.5).'),
  weaknessLaw: choice(['uniform', 'two-point']).help('The law of those divisors (uniform).'),
  firstSize: optional(oneOrMany(values.whole(1))).help(
    'The columns in each fit of the first stage of the random lasso (half). A list is searched.',
  ),
  secondSize: optional(oneOrMany(values.whole(1))).help('The same for the second stage.'),
  adaptive: flag(false).help('Divide λ by the importances in the second stage of the random lasso.'),
  selectors: optional(v.pipe(v.array(selector), v.minLength(1))).help(
    'For "frequency", a list of { name, model, options }. By default the least-squares lasso and net, with and without strong rules.',
  ),
  sets: optional(v.array(v.array(v.string()))).help(
    'Lists of terms; how often each list is selected whole is reported.',
  ),
  minNonzero: optional(share, 0).help(
    'Leave out the columns in which fewer than this share of the values are not zero.',
  ),
  standardize: option.standardize,
  inference: choice(['bounded', 'kernel', 'iid', 'none'], 'bounded').help(
    'The standard errors of the refit, given the selected columns.',
  ),
  level: option.level,
};

export type Options = OptionValues<typeof schemas>;

const pivotal = { lambda: ['pivotal', 'path'], method: METHODS.filter((method) => method !== 'frequency') };
const refitted = METHODS.filter((method) => method !== 'random-lasso');

export const conditions: Record<string, Condition | Condition[]> = {
  pivotLevel: pivotal,
  pivotFactor: pivotal,
  inference: [{ method: refitted }, { inference: ['none'] }],
  level: [{ method: refitted, inference: ['bounded', 'kernel', 'iid'] }, { method: ['frequency'] }],
};

export const USUAL_SELECTORS: NonNullable<Options['selectors']> = ['lasso', 'elastic-net'].flatMap((penalty) =>
  ['none', 'sequential'].map((screeningRule) => ({
    name: screeningRule === 'none' ? penalty : `${penalty}, strong rules`,
    model: 'penalized-glm',
    options: { penalty, screeningRule, pathLength: 25, folds: 5 },
  })),
);

export function checkOptions(options: Options): void {
  const { method, lambda } = options;
  const need = requirementsOf(options);
  need(method === 'randomized-stability', 'the method "randomized-stability"', 'weakness', 'weaknessLaw');
  need(method === 'random-lasso', 'the method "random-lasso"', 'firstSize', 'secondSize', 'adaptive');
  need(method === 'frequency', 'the method "frequency"', 'selectors');
  if (method === 'random-lasso' && options.threshold)
    refuseOption('threshold', 'does not apply to the random lasso, which selects by size');
  if (method === 'frequency' && lambda !== 'pivotal')
    refuseOption(
      'lambda',
      'does not apply to the method "frequency". Give it in the options of each of the "selectors"',
    );
  if (!method.endsWith('stability') && (lambda === 'path' || (lambda !== 'pivotal' && lambda.length > 1)))
    refuseOption('lambda', `must be one value for the method "${method}"`);
}
