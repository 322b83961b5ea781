import { described, formerName, oneOrMany, option, values, type Condition, type OptionValues } from '@tauline/core';
import { range } from '@tauline/numeric';
import * as v from 'valibot';
import { flag, notNegative, ruleOrNumbers } from '../shared';

const testData = described(
  v.optional(values.table),
  'The rows of other subjects, on which the prediction error is measured.',
  'data',
);

export const schemas = {
  formula: option.formula,
  unpenalized: described(
    v.optional(oneOrMany(v.string())),
    'The terms that are ordinary covariates. All others are parts of the composition.',
  ),
  tau: described(
    v.optional(
      values.levels,
      range(33).map((k) => (4 + k) / 40),
    ),
    'The grid of quantile levels, between 0 and 1.',
    'levels',
  ),
  cluster: described(v.optional(v.string()), 'The column that names the subject of each row.', 'column'),
  transform: described(
    v.optional(v.picklist(['log', 'none']), 'log'),
    'Close each row of parts to sum 1 and take logs, or use the columns as they are.',
  ),
  zeroReplacement: described(
    v.optional(values.positive),
    'The value that replaces each zero part, before rows are closed.',
  ),
  pseudoCount: described(v.optional(values.positive), 'A value added to every part, before rows are closed.'),
  method: described(
    v.optional(
      v.picklist(['zero-sum', 'reference', 'unconstrained', 'select-then-refit', 'tune-on-refit']),
      'zero-sum',
    ),
    'The coefficients of the parts add up to zero, with or without an unpenalized reference part; or they are free. The last two select freely and refit with a zero sum.',
  ),
  reference: described(v.optional(v.string()), 'The reference part. By default the last.'),
  adaptiveWeights: described(
    v.optional(v.picklist(['supremum', 'integral', 'pointwise', 'none']), 'supremum'),
    'What a part is weighted by the inverse of: the largest size of its pilot coefficient over the levels, its integral, or its size at each level.',
  ),
  separate: flag('Give each level its own weights and λ.'),
  lambda: described(
    v.optional(ruleOrNumbers(['gic', 'gic-fixed-grid']), 'gic'),
    'The weight of the penalty against the summed check loss: a number, a list, or a grid that suits the data or runs from N/150 to N/15.',
  ),
  pathLength: described(v.optional(values.whole(2, 10_000), 25), 'The number of values of λ in the automatic grid.'),
  pivotFactor: described(v.optional(values.positive, 0.4), 'The multiplier of the pivotal λ in the pilot fit.'),
  sizePrice: described(
    v.optional(notNegative, 1),
    'The multiplier of log(log n)·log(p)/n, the price of a part in the criterion.',
  ),
  maxSelected: described(v.optional(values.whole(0)), 'The most parts that the chosen fit may have.'),
  threshold: described(
    v.optional(notNegative, 0),
    'A part whose coefficient is under this at every level is removed, and the fit redone.',
  ),
  refit: flag('Refit the selected parts without a penalty.'),
  inference: described(
    v.optional(v.picklist(['kernel', 'none']), 'kernel'),
    'Standard errors, clustered by subject, given the selected parts.',
  ),
  level: option.level,
  lackOfFit: described(
    v.optional(v.string()),
    'A bounded column, outside the model, in whose direction the fit is tested.',
    'column',
  ),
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
