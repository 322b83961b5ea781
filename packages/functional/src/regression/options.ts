import { oneOrMany, option, values, type Model, type OptionValues } from '@tauline/core';
import { choice, columnName, flag, optional, sideFormula } from '@tauline/core/internal';
import * as v from 'valibot';

/** The options of every model that is fitted by the ELF loss. */
export const fitOptions = {
  tau: option.tau,
  weights: columnName().help('The column of relative case weights.'),
  loss: choice(['elf', 'check'], 'elf').help(
    'The smooth extended log-F loss, or the exact check loss under the penalties that it chose.',
  ),
  bandwidth: optional(values.positive).help(
    'The width h over which the loss is smoothed, in units of the response. By default it is estimated.',
  ),
  lossScale: optional(values.positive).help(
    'The scale σ of the loss, which is 1 over the learning rate. By default it is calibrated.',
  ),
  lambda: optional(v.union([values.positive, v.record(v.string(), values.positive)])).help(
    'The weight of every penalty, or of some by their names in the table "penalties". By default they are estimated.',
  ),
  dispersionFormula: sideFormula().help(
    'A model for the spread, such as "~ s(x)". The bandwidth and the scale of the loss then follow it from row to row.',
  ),
  inference: choice(['bias-aware', 'model', 'bootstrap', 'none'], 'bias-aware').help(
    'Errors from a sandwich with an allowance for bias, from the calibrated posterior, or from refitting.',
  ),
  scheme: choice(['combined', 'pairs']).help(
    'The bootstrap: "pairs" redraws whole clusters for the spread, and "combined" (the default) adds wild draws for the bias.',
  ),
  cluster: columnName().help(
    'The column whose groups the bootstrap redraws. By default it is the random effect with the most levels.',
  ),
  replicates: optional(values.whole(2, 1e5), 100).help('The number of draws of each bootstrap.'),
  retune: flag().help('Choose the bandwidth and the scale again in each draw. By default only the wild draws do.'),
  level: option.level,
  maxIterations: optional(values.whole(1), 200).help('The most iterations of any one search.'),
};

export const fitConditions: Model['conditions'] = {
  replicates: { inference: ['bootstrap'] },
  level: { inference: ['bias-aware', 'model', 'bootstrap'] },
};

export type FitOptions = OptionValues<typeof fitOptions> & { readonly formula: string };

export const predictOptions = {
  randomEffects: flag().help(
    'Add the effects of the clusters that the fit has seen. They are added by default, except with "interval" or "baseline".',
  ),
  exclude: optional(oneOrMany(v.string())).help('Terms to leave out, by their names in the table "terms".'),
  baseline: optional(values.table).help(
    'Predict the difference from this table, which has one row, or one for each row of the data.',
    'data',
  ),
  interval: flag(false).help('Add standard errors and confidence limits for the quantiles.'),
  level: optional(values.fraction).help("The confidence level of intervals. By default it is the fit's."),
};

export type PredictOptions = OptionValues<typeof predictOptions>;
