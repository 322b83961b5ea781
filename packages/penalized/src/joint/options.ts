import { described, formerName, oneOrMany, option, refuseOption, values } from '@tauline/core';
import type { Condition, OptionValues } from '@tauline/core';
import * as v from 'valibot';
import { adaptivePower, flag, notNegative } from '../shared';

const matrix = v.optional(v.array(v.array(notNegative)));
export const schemas = {
  formula: option.formula,
  tau: described(
    v.optional(values.levels, [0.3, 0.4, 0.5, 0.6, 0.7]),
    'The quantile levels, between 0 and 1.',
    'levels',
  ),
  weights: option.weights,
  method: described(
    v.optional(v.picklist(['dantzig', 'fused-adaptive-lasso']), 'dantzig'),
    'Bound the loss at each level, or add the penalty to the summed losses.',
  ),
  slack: described(
    v.optional(oneOrMany(notNegative)),
    'The constant h by which the loss bounds exceed the pilot losses. A list is cross-validated; by default one from 0.01 to 4.',
  ),
  lambda: described(
    v.optional(oneOrMany(notNegative)),
    'The penalty of the fused adaptive lasso. A list is cross-validated, as by default.',
  ),
  pilotLambda: described(
    v.optional(notNegative),
    'The pilot lasso has this times √(τ(1 − τ)) as its penalty. By default it is pivotal.',
  ),
  fusion: described(
    v.optional(notNegative),
    'The weight on changes between levels: 0.4 times the least gap, or 1 for the fused adaptive lasso.',
  ),
  adaptivePower,
  gamma: formerName('adaptivePower', adaptivePower),
  lossBounds: described(v.optional(oneOrMany(notNegative)), 'Your own bound on the mean check loss at each level.'),
  sizeWeights: described(matrix, 'Your own weights on the slopes: a row for each slope, a column for each level.'),
  changeWeights: described(matrix, 'Your own weights on their changes: a column for each gap between levels.'),
  folds: described(v.optional(values.whole(2), 5), 'The number of cross-validation folds.'),
  pathLength: described(v.optional(values.whole(2, 10_000), 20), 'The number of values in the automatic grid.'),
  standardize: option.standardize,
  refit: flag('Refit without a penalty, with one parameter for each run of equal coefficients.'),
  inference: described(
    v.optional(v.picklist(['kernel', 'iid', 'none']), 'kernel'),
    'The standard errors of the refit.',
  ),
  contrasts: described(
    v.optional(
      v.record(
        v.string(),
        v.array(v.strictObject({ term: v.string(), tau: v.number(), weight: v.pipe(v.number(), v.finite()) })),
      ),
    ),
    'Named sums of refitted coefficients, each a list of { term, tau, weight }.',
  ),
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
