import { described, values, type OptionValues } from '@tauline/core';
import { choice, flag, optional } from '@tauline/core/internal';
import { share, termList, treeOptions } from '../options';

const refused = described(termList, 'A forest cannot be monotone, and refuses this. The model "boosted" can.');

export const options = {
  ...treeOptions,
  calibrate: choice(['held-out', 'none'], 'held-out').help(
    'Move each level so that it covers as it should on rows that the trees did not see.',
  ),
  trees: optional(values.whole(1, 100_000), 100).help('The number of trees.'),
  nodeSize: optional(values.whole(1), 5).help('A node is split only if it has more different rows than this.'),
  covariateShare: optional(share).help(
    'The share of the covariates that each node tries: a third, or of many twice the root of their number.',
  ),
  honest: flag(false).help('Fill the leaves only with rows that had no part in growing their tree.'),
  treeRows: optional(values.whole(2, 4_000_000), 100_000).help(
    'Of more rows than this, each tree gets this many at random.',
  ),
  increasing: refused,
  decreasing: refused,
};

export type ForestOptions = OptionValues<typeof options>;
