import { described, oneOrMany, option, values, type OptionValues } from '@tauline/core';
import { choice, columnName, finite, flag, levelList, optional } from '@tauline/core/internal';
import * as v from 'valibot';
import { policySchema, type Adjustment } from './policy';

const model = v.custom<object>(
  (input) => typeof input === 'object' && input !== null,
  'must be a fit, { "fit": … }, or a family with its parameters, such as { "family": "poisson", "mean": 10 }.',
);

/** The options that say what is reported of a total. */
export const summaryOptions = {
  tau: levelList([0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99, 0.995]).help(
    'The levels of value-at-risk and tail value-at-risk.',
  ),
  labels: optional(v.record(v.string(), v.string())).help('Names for levels, such as {"0.995": "capital"}.'),
  retentions: optional(oneOrMany(finite)).help('Amounts to give stop-loss premiums for.'),
  quantileType: choice([1, 2, 3, 4, 5, 6, 7, 8, 9], 2).help(
    "The definition of a sample quantile, numbered as in R. SAS's 1 to 5 are 4, 3, 1, 6 and 2.",
  ),
  divisor: choice(['df', 'n'], 'df').help('Whether a sample variance is divided by n - 1 or by n.'),
  level: option.level,
  splitAt: levelList(0.95).help('The levels at which the chart of conditional densities is divided.'),
};

/** The options that define a total. */
const totalOptions = {
  count: optional(model).help('The number of losses: a count fit, or a family and its parameters.', 'fit'),
  severity: described(
    oneOrMany(model),
    'The size of a loss: a severity fit, or a family and its parameters. Each of several gets its own run.',
    'fit',
  ),
  family: optional(oneOrMany(v.string())).help(
    'Which families of a severity fit to use, or "all". By default the selected one.',
  ),
  data: optional(values.table).help('The scenario: a row for each entity, such as a policyholder.', 'data'),
  by: optional(oneOrMany(v.string())).help(
    'Run each group of these columns separately. By default the groups of the fits.',
    'column',
  ),
  counts: columnName().help('A column of counts simulated elsewhere, in place of "count".'),
  replication: columnName().help(
    'With "counts": the column that tells which rows belong to one period. By default each row is a period.',
  ),
  maxCount: optional(v.union([values.whole(1), v.literal(Infinity), v.literal('none')]), 1000).help(
    'The most losses of one entity in one period.',
  ),
  policy: optional(policySchema).help(
    `The terms that turn a loss into a payment, each a number or a column: ${Object.keys(policySchema.entries).join(', ')}.`,
  ),
  adjust: optional(v.custom<Adjustment>((input) => typeof input === 'function', 'must be a function.')).help(
    'A function that gives the payment for a loss, in place of "policy".',
    'code',
  ),
  order: choice(['entities', 'shuffle'], 'entities').help(
    'Whether the next loss falls on any unfinished entity with equal chance, or all losses are shuffled.',
  ),
  method: choice(['simulation', 'fft', 'panjer', 'normal', 'normal-power'], 'simulation').help(
    'Simulation, an exact method on a grid, or an approximation from moments.',
  ),
  step: optional(values.positive).help('For fft and panjer: the spacing of the grid. By default it is chosen.'),
  points: optional(values.whole(16, 2 ** 23)).help(
    'For fft and panjer: the size of the grid. By default 65,536 and 8,192.',
  ),
  discretization: choice(['mean-preserving', 'rounding', 'down', 'up'], 'mean-preserving').help(
    'How losses are moved to the grid. Down and up bracket the true distribution.',
  ),
};

export const compoundOptions = {
  ...totalOptions,
  replicates: optional(values.whole(1, 2e8)).help(
    'The periods to simulate (100,000). With "counts", how often each is repeated (1).',
  ),
  perturbations: optional(values.whole(2, 1e5)).help(
    'How many more runs to make with parameters drawn from their sampling distribution.',
  ),
  keepPerturbed: flag(false).help('Keep the totals of those runs too.'),
  ...summaryOptions,
};

export type SummaryOptions = OptionValues<typeof summaryOptions>;
export type CompoundOptions = OptionValues<typeof compoundOptions>;
