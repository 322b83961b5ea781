import { formerName, oneOrMany, option, values, type Condition, type OptionValues } from '@tauline/core';
import { choice, columnName, flag, notNegative, optional } from '@tauline/core/internal';
import { range } from '@tauline/numeric';
import * as v from 'valibot';
import { ruleOrNumbers } from '../shared';

const testData = optional(values.table).help(
  'The rows of other subjects, on which the prediction error is measured.',
  'data',
);

export const schemas = {
  formula: option.formula,
  unpenalized: optional(oneOrMany(v.string())).help(
    'The terms that are ordinary covariates. All others are parts of the composition.',
  ),
  tau: optional(
    values.levels,
    range(33).map((k) => (4 + k) / 40),
  ).help('The grid of quantile levels, between 0 and 1.', 'levels'),
  cluster: columnName().help('The column that names the subject of each row.'),
  transform: choice(['log', 'none'], 'log').help(
    'Close each row of parts to sum 1 and take logs, or use the columns as they are.',
  ),
  zeroReplacement: optional(values.positive).help('The value that replaces each zero part, before rows are closed.'),
  pseudoCount: optional(values.positive).help('A value added to every part, before rows are closed.'),
  method: choice(['zero-sum', 'reference', 'unconstrained', 'select-then-refit', 'tune-on-refit'], 'zero-sum').help(
    'The coefficients of the parts add up to zero, with or without an unpenalized reference part; or they are free. The last two select freely and refit with a zero sum.',
  ),
  reference: optional(v.string()).help('The reference part. By default the last.'),
  adaptiveWeights: choice(['supremum', 'integral', 'pointwise', 'none'], 'supremum').help(
    'What a part is weighted by the inverse of: the largest size of its pilot coefficient over the levels, its integral, or its size at each level.',
  ),
  separate: flag(false).help('Give each level its own weights and λ.'),
  lambda: optional(ruleOrNumbers(['gic', 'gic-fixed-grid']), 'gic').help(
    'The weight of the penalty against the summed check loss: a number, a list, or a grid that suits the data or runs from N/150 to N/15.',
  ),
  pathLength: optional(values.whole(2, 10_000), 25).help('The number of values of λ in the automatic grid.'),
  pivotFactor: optional(values.positive, 0.4).help('The multiplier of the pivotal λ in the pilot fit.'),
  sizePrice: optional(notNegative, 1).help(
    'The multiplier of log(log n)·log(p)/n, the price of a part in the criterion.',
  ),
  maxSelected: optional(values.whole(0)).help('The most parts that the chosen fit may have.'),
  threshold: optional(notNegative, 0).help(
    'A part whose coefficient is under this at every level is removed, and the fit redone.',
  ),
  refit: flag(false).help('Refit the selected parts without a penalty.'),
  inference: choice(['kernel', 'none'], 'kernel').help(
    'Standard errors, clustered by subject, given the selected parts.',
  ),
  level: option.level,
  lackOfFit: columnName().help('A bounded column, outside the model, in whose direction the fit is tested.'),
  replicates: option.replicates,
  testData,
  validation: formerName('testData', testData),
};

export const conditions: Record<string, Condition> = {
  pathLength: { lambda: ['gic'] },
  pivotFactor: { adaptiveWeights: ['supremum', 'integral', 'pointwise'] },
  level: { inference: ['kernel'] },
  replicates: { lackOfFit: true },
};

export type Options = OptionValues<typeof schemas>;
