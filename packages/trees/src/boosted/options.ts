import { values, type OptionValues } from '@tauline/core';
import { choice, optional } from '@tauline/core/internal';
import { share, termList, treeOptions } from '../options';

export const options = {
  ...treeOptions,
  increasing: termList.help('Covariates in which the quantiles do not fall.'),
  decreasing: termList.help('Covariates in which the quantiles do not rise.'),
  calibrate: choice(['held-out', 'split', 'none'], 'held-out').help(
    'Shift each level to cover as it should: on held-out rows that then join the fit, or on a split that never does.',
  ),
  rounds: optional(values.whole(0, 1e6)).help('The number of trees. Giving it turns early stopping off.'),
  maxRounds: optional(values.whole(1, 1e6), 2000).help('The most trees that early stopping may choose.'),
  patience: optional(values.whole(1), 50).help('Stop after this many rounds without a lower held-out loss.'),
  folds: optional(values.whole(2, 1000)).help(
    'Hold out each of this many folds in turn. Unless told there are 5, of which large data need only one.',
  ),
  learningRate: optional(share, 0.1).help("The share of each tree's values that is added."),
  leaves: optional(values.whole(2, 1024), 31).help('The most leaves of a tree.'),
  leafSize: optional(values.whole(1, 1e9)).help('The fewest rows of a leaf: 20, or fewer in small data.'),
  rowShare: optional(share).help('The share of the rows that each tree is grown on.'),
  covariateShare: optional(share).help('The share of the covariates that each tree may split on.'),
};

export type BoostedOptions = OptionValues<typeof options>;

/** What growing a booster depends on, with nothing left open. */
export interface Settings {
  readonly tau: readonly number[];
  readonly learningRate: number;
  readonly leaves: number;
  readonly leafSize: number;
  readonly rowShare: number;
  readonly covariateShare: number;
  /** For each covariate 1 if the quantiles increase in it, −1 if they decrease, and else 0. */
  readonly directions: readonly number[];
}
