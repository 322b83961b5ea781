import { option, refuseOption, values, type Condition, type OptionValues } from '@tauline/core';
import { choice, levelList, notNegative, optional, requirementsOf } from '@tauline/core/internal';
import { searchOptions } from '../shared';

export const position = {
  lambda: optional(notNegative).help('The fit at this λ.'),
  bound: optional(notNegative).help('The fit whose slopes have this L1 norm, on the scale of the fit.'),
};

export const schemas = {
  formula: option.formula,
  tau: levelList().help('The one quantile level of the check loss (0.5).'),
  weights: option.weights,
  loss: choice(['check', 'hinge', 'squared', 'huber', 'squared-hinge'], 'check').help(
    'The loss. The hinge losses classify a response of 0 and 1.',
  ),
  huberConstant: optional(values.positive).help(
    'Where the Huber loss turns from quadratic to linear, in units of the response (1.345).',
  ),
  ridge: optional(values.positive).help('A fixed weight on ‖β‖²/2, with the check loss.'),
  ...position,
  tuneOver: choice(['bound', 'lambda', 'ridge'], 'bound').help(
    'What cross-validation holds equal across folds, when neither "lambda" nor "bound" is given. With "ridge", the path runs in 1/ridge at the given "lambda".',
  ),
  folds: searchOptions.folds,
  cluster: option.cluster,
  maxKnots: optional(values.whole(2), 5000).help('End the path after this many knots.'),
  standardize: option.standardize,
};

export type Options = OptionValues<typeof schemas>;

const tuned: Condition[] = [
  { lambda: false, bound: false },
  { tuneOver: ['ridge'], ridge: false },
];

export const conditions = { folds: tuned, cluster: tuned, tuneOver: [tuned[0], { tuneOver: ['ridge'] }] };

export function checkOptions(options: Options): void {
  const { loss, tuneOver, lambda, tau = [] } = options;
  const need = requirementsOf(options);
  need(loss === 'check', 'the loss "check"', 'tau', 'ridge');
  need(loss === 'huber', 'the loss "huber"', 'huberConstant');
  if (tuneOver === 'ridge' && (loss !== 'check' || lambda === undefined))
    refuseOption('tuneOver', 'is "ridge", which needs the loss "check" and a fixed "lambda"');
  if (tau.length > 1) refuseOption('tau', 'must be one level here. For several, use the model "penalized"');
}
