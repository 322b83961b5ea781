import { described, oneOrMany, option, values } from '@tauline/core';
import type { Condition, Model, OptionValues, Scalar } from '@tauline/core';
import { choice, columnName, flag, notNegative, optional } from '@tauline/core/internal';
import type { DenseMatrix } from '@tauline/numeric';
import * as v from 'valibot';
import { maxIterations } from '../shared';

const PLAIN_METHODS = ['lqmm', 'em', 'two-step', 'koenker', 'fixed-effects', 'canay', 'marginal'] as const;

export const randomEffects = flag(true).help(
  'Add the effects of the clusters that the fit has seen. Without them, every row is in a cluster with effects of 0.',
);

export const mixedOptions = {
  formula: described(v.string(), 'The model, such as "y ~ x + (1 | id)" or "y ~ time + (time | id)".', 'formula'),
  tau: option.tau,
  weights: option.weights,
  cluster: columnName().help(
    'The column whose clusters the bootstrap draws. If the formula has no random term, it gets a random intercept.',
  ),
  method: choice([...PLAIN_METHODS, 'bias-adjusted', 'jackknife'], 'lqmm').help('The estimator.'),
  baseMethod: choice(PLAIN_METHODS, 'lqmm').help('The estimator that the jackknife corrects.'),
  effectLaw: choice(['normal', 'laplace'], 'normal').help('The law of the random effects in "lqmm".'),
  effectCovariance: choice(['identity', 'diagonal', 'compound-symmetry', 'general']).help(
    'The covariance of the effects of one cluster. By default "|" correlates normal effects and "||" does not.',
  ),
  nodes: optional(v.union([values.whole(2, 100), v.literal('exact')])).help(
    'Quadrature nodes for each effect in "lqmm". By default 7, or "exact" for a single normal intercept.',
  ),
  starts: optional(values.whole(1, 10_000)).help(
    'The number of starts of "lqmm". All but the first are random. By default 1, or 5 if the grid of nodes is coarse.',
  ),
  penalty: choice(['lasso', 'ridge'], 'lasso').help('The penalty of "koenker" on the effects: λΣ|u| or λΣu².'),
  lambda: optional(v.union([v.literal('cv'), oneOrMany(notNegative)]), 'cv').help(
    'The weight of that penalty against the summed check loss: a number, a list to cross-validate, or "cv".',
  ),
  folds: optional(values.whole(2), 5).help('The number of cross-validation folds, formed within clusters.'),
  sharedEffects: flag(false).help('Fit all levels at once, with one set of effects ("koenker", "fixed-effects").'),
  levelWeights: optional(oneOrMany(values.positive)).help(
    'The weight of each level when effects are shared; equal, with sum 1, by default.',
  ),
  inference: choice(['bootstrap', 'none'], 'bootstrap').help('How standard errors are found.'),
  scheme: choice(['rw', 'rrr', 'rc', 'cw'], 'rw').help(
    'What "bias-adjusted" draws: effects and wild errors, effects and residuals, whole clusters, or a wild weight for each cluster.',
  ),
  interval: choice(['bias-aware', 'percentile', 'normal', 'basic', 'adjusted']).help(
    'How intervals are formed. By default bias-aware for "lqmm" and "two-step", adjusted (rw, rrr) or basic for "bias-adjusted", and otherwise percentile.',
  ),
  replicates: optional(values.whole(2, 1e7), 100).help('The number of resampling draws.'),
  level: option.level,
  estimate: optional(v.string()).help('Linear functions of the coefficients, such as "gap: x1 - x2; x1 + 2*x3".'),
  maxIterations,
};

export type MixedOptions = OptionValues<typeof mixedOptions>;

type PlainMethod = (typeof PLAIN_METHODS)[number];

/** The estimator that does the fitting, beneath any correction. */
export function coreMethod({ method, baseMethod }: MixedOptions): PlainMethod {
  if (method === 'jackknife') return baseMethod;
  return method === 'bias-adjusted' ? 'two-step' : method;
}

/** Whether the bias-adjusted estimate is of the method's own model, and so can measure its bias. */
export function canAllowForBias({ method }: MixedOptions): boolean {
  return method === 'lqmm' || method === 'two-step';
}

/** The methods that run one of some estimators. */
function running(...cores: PlainMethod[]): Condition[] {
  const method = cores.includes('two-step') ? [...cores, 'bias-adjusted'] : cores;
  return [{ method }, { method: ['jackknife'], baseMethod: cores }];
}

/** The settings of particular methods. Under any other, a value that is not the default is refused. */
export const methodSettings = {
  baseMethod: [{ method: ['jackknife'] }],
  effectLaw: running('lqmm', 'two-step'),
  effectCovariance: running('lqmm', 'two-step', 'em'),
  nodes: running('lqmm', 'two-step'),
  starts: running('lqmm', 'two-step'),
  penalty: running('koenker'),
  lambda: running('koenker'),
  folds: running('koenker'),
  sharedEffects: running('koenker', 'fixed-effects'),
  scheme: [{ method: ['bias-adjusted'] }],
} satisfies Model['conditions'];

export const mixedConditions: Model['conditions'] = {
  ...methodSettings,
  folds: methodSettings.folds.map((condition) => ({ ...condition, lambda: ['cv'] })),
  maxIterations: [...running('lqmm', 'two-step', 'em'), { penalty: ['ridge'] }],
  replicates: [{ inference: ['bootstrap'] }, { method: ['bias-adjusted'] }],
  interval: { inference: ['bootstrap'] },
  level: { inference: ['bootstrap'] },
};

/** The sets of levels that are fitted together. */
export function levelSets({ tau, sharedEffects }: MixedOptions): number[][] {
  return sharedEffects ? [tau] : tau.map((level) => [level]);
}

/** What a fit to similar data starts from. */
export interface Start {
  /** The parameters of the search, or the λ that was chosen. */
  readonly warm?: Float64Array;
  /** Of the exact likelihood there, if it is a regular maximum. */
  readonly hessian?: DenseMatrix;
}

/** One estimator's result at one level. */
export interface LevelFit extends Start {
  readonly beta: Float64Array;
  /** For each block, cluster by cluster. */
  readonly effects: readonly Float64Array[];
  readonly covariances?: readonly DenseMatrix[];
  readonly statistics: Readonly<Record<string, Scalar>>;
  /** The estimate before a correction for bias. */
  readonly uncorrected?: Float64Array;
  readonly history?: readonly number[];
}
