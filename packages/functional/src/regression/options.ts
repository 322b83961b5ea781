import { described, oneOrMany, option, values, type Model, type OptionValues } from '@tauline/core';
import * as v from 'valibot';

/** The options of every model that is fitted by the ELF loss. */
export const fitOptions = {
  tau: option.tau,
  weights: described(v.optional(v.string()), 'The column of relative case weights.', 'column'),
  loss: described(
    v.optional(v.picklist(['elf', 'check']), 'elf'),
    'The smooth extended log-F loss, or the exact check loss under the penalties that it chose.',
  ),
  bandwidth: described(
    v.optional(values.positive),
    'The width h over which the loss is smoothed, in units of the response. By default it is estimated.',
  ),
  lossScale: described(
    v.optional(values.positive),
    'The scale σ of the loss, which is 1 over the learning rate. By default it is calibrated.',
  ),
  lambda: described(
    v.optional(v.union([values.positive, v.record(v.string(), values.positive)])),
    'The weight of every penalty, or of some by their names in the table "penalties". By default they are estimated.',
  ),
  dispersionFormula: described(
    v.optional(v.string()),
    'A model for the spread, such as "~ s(x)". The bandwidth and the scale of the loss then follow it from row to row.',
    'formula',
  ),
  inference: described(
    v.optional(v.picklist(['model', 'bootstrap', 'none']), 'model'),
    'Standard errors from the calibrated posterior, or from refitting.',
  ),
  scheme: described(
    v.optional(v.picklist(['combined', 'pairs'])),
    'The bootstrap: "pairs" redraws whole clusters for the spread, and "combined" (the default) adds wild draws for the bias.',
  ),
  cluster: described(
    v.optional(v.string()),
    'The column whose groups the bootstrap redraws. By default it is the random effect with the most levels.',
    'column',
  ),
  replicates: described(v.optional(values.whole(2, 1e5), 100), 'The number of draws of each bootstrap.'),
  retune: described(
    v.optional(v.boolean()),
    'Choose the bandwidth and the scale again in each draw. By default only the wild draws do.',
  ),
  level: option.level,
  maxIterations: described(v.optional(values.whole(1), 200), 'The most iterations of any one search.'),
};

export const fitConditions: Model['conditions'] = {
  replicates: { inference: ['bootstrap'] },
  level: { inference: ['model', 'bootstrap'] },
};

export type FitOptions = OptionValues<typeof fitOptions> & { readonly formula: string };

export const predictOptions = {
  randomEffects: described(
    v.optional(v.boolean()),
    'Add the effects of the clusters that the fit has seen. They are added by default, except with "interval" or "baseline".',
  ),
  exclude: described(v.optional(oneOrMany(v.string())), 'Terms to leave out, by their names in the table "terms".'),
  baseline: described(
    v.optional(values.table),
    'Predict the difference from this table, which has one row, or one for each row of the data.',
    'data',
  ),
  interval: described(v.optional(v.boolean(), false), 'Add standard errors and confidence limits for the quantiles.'),
  level: described(v.optional(values.fraction), "The confidence level of intervals. By default it is the fit's."),
};

export type PredictOptions = OptionValues<typeof predictOptions>;
