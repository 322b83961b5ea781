import { described, oneOrMany, option, values } from '@tauline/core';
import { columnName, flag } from '@tauline/core/internal';
import * as v from 'valibot';

/** Above 0 and at most 1. */
export const share: v.GenericSchema<number> = v.pipe(values.positive, v.maxValue(1));
export const termList = v.optional(oneOrMany(v.string()));

/** The options of both models. */
export const treeOptions = {
  formula: option.formula,
  tau: option.tau,
  weights: option.weights,
  cluster: described(option.cluster, 'The column of groups, such as subjects, that are held out whole.', 'column'),
  time: columnName().help('The column that orders the rows, so that the latest are the ones held out.'),
  chartTerms: described(
    termList,
    'The covariates whose partial dependence is shown; the six most important unless told.',
  ),
};

export const contributions = flag(false).help(
  'Add what each covariate contributes to each quantile, in columns such as "q0.5:age", and their "baseline0.5".',
);
