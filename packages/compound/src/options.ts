import { described, oneOrMany, option, values, type OptionValues } from '@tauline/core';
import * as v from 'valibot';
import { policySchema, type Adjustment } from './policy';

const model = v.custom<object>(
  (input) => typeof input === 'object' && input !== null,
  'must be a fit, { "fit": … }, or a family with its parameters, such as { "family": "poisson", "mean": 10 }.',
);

/** The options that say what is reported of a total. */
export const summaryOptions = {
  tau: described(
    v.optional(values.levels, [0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99, 0.995]),
    'The levels of value-at-risk and tail value-at-risk.',
    'levels',
  ),
  labels: described(v.optional(v.record(v.string(), v.string())), 'Names for levels, such as {"0.995": "capital"}.'),
  retentions: described(
    v.optional(oneOrMany(v.pipe(v.number(), v.finite()))),
    'Amounts to give stop-loss premiums for.',
  ),
  quantileType: described(
    v.optional(v.picklist([1, 2, 3, 4, 5, 6, 7, 8, 9]), 2),
    "The definition of a sample quantile, numbered as in R. SAS's 1 to 5 are 4, 3, 1, 6 and 2.",
  ),
  divisor: described(
    v.optional(v.picklist(['df', 'n']), 'df'),
    'Whether a sample variance is divided by n - 1 or by n.',
  ),
  level: option.level,
  splitAt: described(
    v.optional(values.levels, 0.95),
    'The levels at which the chart of conditional densities is divided.',
    'levels',
  ),
};

/** The options that define a total. */
export const totalOptions = {
  count: described(v.optional(model), 'The number of losses: a count fit, or a family and its parameters.', 'fit'),
  severity: described(
    oneOrMany(model),
    'The size of a loss: a severity fit, or a family and its parameters. Each of several gets its own run.',
    'fit',
  ),
  family: described(
    v.optional(oneOrMany(v.string())),
    'Which families of a severity fit to use, or "all". By default the selected one.',
  ),
  data: described(v.optional(values.table), 'The scenario: a row for each entity, such as a policyholder.', 'data'),
  by: described(
    v.optional(oneOrMany(v.string())),
    'Run each group of these columns separately. By default the groups of the fits.',
    'column',
  ),
  counts: described(v.optional(v.string()), 'A column of counts simulated elsewhere, in place of "count".', 'column'),
  replication: described(
    v.optional(v.string()),
    'With "counts": the column that tells which rows belong to one period. By default each row is a period.',
    'column',
  ),
  maxCount: described(
    v.optional(v.union([values.whole(1), v.literal(Infinity), v.literal('none')]), 1000),
    'The most losses of one entity in one period.',
  ),
  policy: described(
    v.optional(policySchema),
    `The terms that turn a loss into a payment, each a number or a column: ${Object.keys(policySchema.entries).join(', ')}.`,
  ),
  adjust: described(
    v.optional(v.custom<Adjustment>((input) => typeof input === 'function', 'must be a function.')),
    'A function that gives the payment for a loss, in place of "policy".',
    'code',
  ),
  order: described(
    v.optional(v.picklist(['entities', 'shuffle']), 'entities'),
    'Whether the next loss falls on any unfinished entity with equal chance, or all losses are shuffled.',
  ),
  method: described(
    v.optional(v.picklist(['simulation', 'fft', 'panjer', 'normal', 'normal-power']), 'simulation'),
    'Simulation, an exact method on a grid, or an approximation from moments.',
  ),
  step: described(v.optional(values.positive), 'For fft and panjer: the spacing of the grid. By default it is chosen.'),
  points: described(
    v.optional(values.whole(16, 2 ** 23)),
    'For fft and panjer: the size of the grid. By default 65,536 and 8,192.',
  ),
  discretization: described(
    v.optional(v.picklist(['mean-preserving', 'rounding', 'down', 'up']), 'mean-preserving'),
    'How losses are moved to the grid. Down and up bracket the true distribution.',
  ),
};

export const compoundOptions = {
  ...totalOptions,
  replicates: described(
    v.optional(values.whole(1, 2e8)),
    'The periods to simulate (100,000). With "counts", how often each is repeated (1).',
  ),
  perturbations: described(
    v.optional(values.whole(2, 1e5)),
    'How many more runs to make with parameters drawn from their sampling distribution.',
  ),
  keepPerturbed: described(v.optional(v.boolean(), false), 'Keep the totals of those runs too.'),
  ...summaryOptions,
};

export type SummaryOptions = OptionValues<typeof summaryOptions>;
export type CompoundOptions = OptionValues<typeof compoundOptions>;
