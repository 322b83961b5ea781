import { described, values, type OptionValues } from '@tauline/core';
import { choice, optional } from '@tauline/core/internal';
import { share, termList, treeOptions } from '../options';

export const options = {
  ...treeOptions,
  increasing: described(termList, 'Covariates in which the quantiles do not fall.'),
  decreasing: described(termList, 'Covariates in which the quantiles do not rise.'),
  calibrate: choice(['held-out', 'split', 'none'], 'held-out').help(
    'Shift each level to cover as it should: on held-out rows that then join the fit, or on a split that never does.',
  ),
  rounds: optional(values.whole(0, 1e6)).help('The number of trees. Giving it turns early stopping off.'),
  maxRounds: optional(values.whole(1, 1e6), 2000).help('The most trees that early stopping may choose.'),
  patience: optional(values.whole(1), 50).help('Stop after this many rounds without a lower held-out loss.'),
  folds: optional(values.whole(2, 1000)).help(
    'Hold out each of this many folds in turn. Unless told there are 5, of which large data need only one.',
  ),
  learningRate: optional(share).help(
    "The share of each tree's values that is added: 0.1, or down to 0.05 in small data.",
  ),
  leaves: optional(values.whole(2, 1024)).help('The most leaves of a tree: from 6 to 63, by the number of rows.'),
  leafSize: optional(values.whole(1, 1e9)).help('The fewest rows of a leaf: 20, or down to 5 in small data.'),
  rowShare: optional(share).help('The share of the rows that each tree is grown on: 0.7, but at most 200,000 rows.'),
  covariateShare: optional(share).help(
    'The share of the covariates that each tree may split on: 0.6, or all of five or fewer.',
  ),
};

export type BoostedOptions = OptionValues<typeof options>;
