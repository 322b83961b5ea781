import { formerName, oneOrMany, option, refuseOption, values, type Condition, type OptionValues } from '@tauline/core';
import { choice, finite, flag, levelList, notNegative, optional } from '@tauline/core/internal';
import * as v from 'valibot';
import { adaptivePower } from '../shared';

const matrix = optional(v.array(v.array(notNegative)));
export const schemas = {
  formula: option.formula,
  tau: levelList([0.3, 0.4, 0.5, 0.6, 0.7]).help('The quantile levels, between 0 and 1.'),
  weights: option.weights,
  method: choice(['dantzig', 'fused-adaptive-lasso'], 'dantzig').help(
    'Bound the loss at each level, or add the penalty to the summed losses.',
  ),
  slack: optional(oneOrMany(notNegative)).help(
    'The constant h by which the loss bounds exceed the pilot losses. A list is cross-validated; by default one from 0.01 to 4.',
  ),
  lambda: optional(oneOrMany(notNegative)).help(
    'The penalty of the fused adaptive lasso. A list is cross-validated, as by default.',
  ),
  pilotLambda: optional(notNegative).help(
    'The pilot lasso has this times √(τ(1 − τ)) as its penalty. By default it is pivotal.',
  ),
  fusion: optional(notNegative).help(
    'The weight on changes between levels: 0.4 times the least gap, or 1 for the fused adaptive lasso.',
  ),
  adaptivePower,
  gamma: formerName('adaptivePower', adaptivePower),
  lossBounds: optional(oneOrMany(notNegative)).help('Your own bound on the mean check loss at each level.'),
  sizeWeights: matrix.help('Your own weights on the slopes: a row for each slope, a column for each level.'),
  changeWeights: matrix.help('Your own weights on their changes: a column for each gap between levels.'),
  folds: optional(values.whole(2), 5).help('The number of cross-validation folds.'),
  pathLength: optional(values.whole(2, 10_000), 20).help('The number of values in the automatic grid.'),
  standardize: option.standardize,
  refit: flag(false).help('Refit without a penalty, with one parameter for each run of equal coefficients.'),
  inference: choice(['kernel', 'iid', 'none'], 'kernel').help('The standard errors of the refit.'),
  contrasts: optional(
    v.record(v.string(), v.array(v.strictObject({ term: v.string(), tau: v.number(), weight: finite }))),
  ).help('Named sums of refitted coefficients, each a list of { term, tau, weight }.'),
  level: option.level,
};

export type Options = OptionValues<typeof schemas>;

export const conditions: Record<string, Condition | Condition[]> = {
  adaptivePower: { method: ['fused-adaptive-lasso'] },
  pathLength: { slack: false, lambda: false, lossBounds: false },
  folds: [{ slack: ['a list'] }, { lambda: ['a list'] }, { slack: false, lambda: false, lossBounds: false }],
  inference: [{ refit: true }, { inference: ['none'] }],

  level: { refit: true, inference: ['kernel', 'iid'] },
};

export function checkOptions(options: Options, slopes: number): void {
  const { method, tau } = options;
  for (const name of method === 'dantzig' ? (['lambda'] as const) : (['slack', 'lossBounds'] as const))
    if (options[name])
      refuseOption(
        name,
        `does not apply to the method "${method}".${name === 'lambda' ? ' Use "slack", "fusion" or "pilotLambda".' : ''}`,
      );
  if (options.slack && options.lossBounds) refuseOption('lossBounds', 'takes the place of "slack". Give one, not both');
  if (options.lossBounds && options.lossBounds.length !== tau.length)
    refuseOption('lossBounds', `needs ${tau.length} values, one for each level`);
  for (const [name, width] of [
    ['sizeWeights', tau.length],
    ['changeWeights', tau.length - 1],
  ] as const)
    if (options[name] && (options[name].length !== slopes || options[name].some((row) => row.length !== width)))
      refuseOption(name, `must be a ${slopes} by ${width} matrix`);
  if (options.contrasts && (!options.refit || options.inference === 'none'))
    refuseOption('contrasts', 'needs "refit", with inference');
}
