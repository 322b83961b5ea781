import { oneOrMany, option, type Condition, type OptionValues } from '@tauline/core';
import { choice, levelList, optional, refuseOptions, sideFormula } from '@tauline/core/internal';
import { chainChartsOption, likelihoodOptions, posteriorOptions, weightOptions } from '@tauline/likelihood';
import { likelihoodConditions } from '@tauline/likelihood/internal';
import * as v from 'valibot';
import { countOptions } from '../count/options';

const limit = (text: string): v.OptionalSchema<v.GenericSchema<string | number>, undefined> =>
  optional(v.union([v.number(), v.string()])).help(
    `${text} A constant, or a column in which a missing value means no limit.`,
    'column',
  );

const limitOptions = {
  leftCensoring: limit('A response at or under this is known only to be so.'),
  rightCensoring: limit('A response at or over this is known only to be so.'),
  leftTruncation: limit('Responses at or under this are never seen.'),
  rightTruncation: limit('Responses over this are never seen.'),
};
export type LimitOptions = Partial<OptionValues<typeof limitOptions>>;

const bayesOptions = { ...posteriorOptions, chainCharts: chainChartsOption };

export const limitedOptions = {
  formula: option.formula,
  family: choice(['normal', 'probit', 'logit', 'production-frontier', 'cost-frontier'], 'normal').help(
    'A normal response, perhaps censored or truncated; a binary or ordinal one; or a stochastic frontier.',
  ),
  ...limitOptions,
  inefficiency: choice(['half-normal', 'exponential', 'truncated-normal']).help(
    'The law of the distance from a frontier: half-normal unless told.',
  ),
  varianceFormula: sideFormula().help('The regressors z of the error\'s variance, such as "~ age".'),
  varianceForm: choice(['one-plus-exp', 'exp', 'one-plus-linear', 'linear', 'one-plus-square', 'square']).help(
    'The variance over sigma², as a function of z times its coefficients: one-plus-exp unless told.',
  ),
  ...weightOptions,
  referenceLevel: countOptions.referenceLevel,
  method: choice(['likelihood', 'bayes'], 'likelihood').help('Maximise the likelihood, or sample the posterior.'),
  ...likelihoodOptions,
  ...bayesOptions,
};

const forEach = (options: object, condition: Condition): Record<string, Condition> =>
  Object.fromEntries(Object.keys(options).map((name) => [name, condition]));

export const limitedConditions = {
  ...likelihoodConditions,
  ...forEach(limitOptions, { family: ['normal'] }),
  ...forEach(bayesOptions, { method: ['bayes'] }),
  inefficiency: { family: ['production-frontier', 'cost-frontier'] },
  varianceFormula: { family: ['normal', 'probit', 'logit'] },
  varianceForm: { varianceFormula: true },
  test: { method: ['likelihood'] },
  level: [likelihoodConditions.level, { method: ['bayes'] }],
  covariance: likelihoodConditions.covariance.map((condition) => ({ ...condition, method: ['likelihood'] })),
};

export type LimitedOptions = OptionValues<typeof limitedOptions>;
export type Family = LimitedOptions['family'];
export type Inefficiency = NonNullable<LimitedOptions['inefficiency']>;
export type VarianceForm = NonNullable<LimitedOptions['varianceForm']>;

export const isDiscrete = (family: Family): family is 'probit' | 'logit' => family === 'probit' || family === 'logit';
/** The sign of the inefficiency in the response; 0 without a frontier. */
export const frontierSide = (family: Family): number =>
  Number(family === 'cost-frontier') - Number(family === 'production-frontier');
/** Whether a form's coefficients set the size of the variance, which leaves no place for sigma. */
export const setsScale = (form?: VarianceForm): boolean => form === 'linear' || form === 'square';

export function checkOptions(options: LimitedOptions): void {
  const { family, method, varianceForm } = options;
  const only = (allowed: unknown, where: string, ...names: string[]): void => {
    const given = names.find((name) => options[name as keyof LimitedOptions] !== undefined);
    if (given && !allowed) refuseOptions(`The option "${given}" is only for ${where}.`);
  };
  only(family === 'normal', 'the family "normal"', ...Object.keys(limitOptions));
  only(frontierSide(family), 'a frontier', 'inefficiency');
  only(!frontierSide(family), 'the families "normal", "probit" and "logit"', 'varianceFormula');
  only(options.varianceFormula, 'a fit with a "varianceFormula"', 'varianceForm');
  only(method === 'bayes', 'the method "bayes"', ...Object.keys(bayesOptions));
  only(method === 'likelihood', 'the method "likelihood"', 'test');
  if (method === 'bayes' && options.inference !== 'hessian' && options.inference !== 'none')
    refuseOptions(`The inference "${options.inference}" is only for the method "likelihood".`);
  if (isDiscrete(family) && setsScale(varianceForm))
    refuseOptions(
      `With the varianceForm "${varianceForm}" a ${family} model has no scale. Use "one-plus-${varianceForm}".`,
    );
}

export const OUTPUTS = [
  'mean',
  'predicted',
  'linearPredictor',
  'errorScale',
  'conditionalMean',
  'mills',
  'probabilities',
  'marginal',
  'residual',
  'probability',
  'efficiency',
  'jondrowEfficiency',
] as const;
export type Output = (typeof OUTPUTS)[number];

export const limitedPredictOptions = {
  outputs: optional(oneOrMany(v.picklist(OUTPUTS))).help(
    'The columns to give: unless told, the mean, or the likeliest level and the probabilities of all.',
  ),
  tau: levelList().help('For the family "normal": levels whose quantiles to give.'),
};
