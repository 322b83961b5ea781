import { formerName, oneOrMany, option, refuseOption, values, type OptionValues } from '@tauline/core';
import { choice, finite, flag, notNegative, optional, requirementsOf, sideFormula } from '@tauline/core/internal';
import * as v from 'valibot';
import { ACTIVATIONS } from './activations';
import { STEP_RULES } from './engine/kernels';

const share = v.pipe(notNegative, v.ltValue(1));
const terms = optional(oneOrMany(v.string()));

/** The settings that can be tuned. */
const tunable = {
  hidden: oneOrMany(values.whole(1, 10_000)),
  activation: v.picklist(ACTIVATIONS),
  optimizer: v.picklist([...STEP_RULES, 'lbfgs']),
  learningRate: values.positive,
  dropout: share,
  lambda: notNegative,
  huberConstant: notNegative,
  epochs: values.whole(1, 1e7),
  batchSize: values.whole(1),
};
type Tunable = typeof tunable;
export type Choice = { -readonly [Name in keyof Tunable]?: v.InferOutput<Tunable[Name]> };

const lists = Object.fromEntries(
  Object.entries(tunable).map(([name, schema]) => [name, v.optional(v.pipe(v.array(schema), v.minLength(1)))]),
) as unknown as {
  [Name in keyof Tunable]: v.OptionalSchema<
    v.GenericSchema<readonly v.InferInput<Tunable[Name]>[], v.InferOutput<Tunable[Name]>[]>,
    undefined
  >;
};

const tuningGrid = v.strictObject(lists);
const baselines = oneOrMany(v.picklist(['linear', 'concave-spline']));

export const options = {
  formula: option.formula,
  tau: option.tau,
  weights: option.weights,
  hidden: optional(tunable.hidden).help('The width of each hidden layer: 32, 32, or 4 in a monotone network.'),
  activation: optional(tunable.activation).help('The hidden units: relu, or tanh in a monotone network.'),
  noncrossing: flag(false).help('Make the network monotone in the level, so that quantiles never cross.'),
  increasing: terms.help('Terms in which the quantiles do not fall.'),
  decreasing: terms.help('Terms in which the quantiles do not rise.'),
  lower: optional(finite).help('A lower bound on the quantiles.'),
  optimizer: optional(tunable.optimizer).help(
    'The optimiser: adam, or lbfgs in a monotone network. All but lbfgs work in batches.',
  ),
  learningRate: optional(tunable.learningRate).help(
    'The size of the steps: 0.001, but 0.01 for sgd, momentum and adagrad, and 1 for adadelta.',
  ),
  batchSize: optional(tunable.batchSize).help('The rows in each step (64).'),
  epochs: optional(tunable.epochs).help(
    'The most passes over the rows, or iterations of lbfgs. Giving it turns early stopping off, unless that is asked for.',
  ),
  holdout: optional(share).help('The share of the rows that is held out to stop early (0.2); 0 for none.'),
  patience: optional(values.whole(1)).help(
    'Stop after this many epochs without a lower held-out loss: 10, or as many as make 500 steps.',
  ),
  starts: optional(values.whole(1, 1000)).help('Keep the best of this many random starts: 1, or 5 with lbfgs.'),
  dropout: optional(tunable.dropout).help('The share of the hidden units that each row loses in training (0).'),
  lambda: optional(tunable.lambda).help(
    'The weight of the sum of squared weights against the mean loss: 0, or 0.0001 in a monotone network.',
  ),
  huberConstant: optional(tunable.huberConstant).help(
    'The loss is quadratic within this many scales of the response (0.001); 0 gives the plain check loss.',
  ),
  censoring: choice(['marginal', 'stratified', 'cox']).help('The model of the censoring time; marginal unless told.'),
  censoringFormula: sideFormula().help(
    'The covariates or strata of the censoring model, such as "~ site"; those of the formula unless told.',
  ),
  tuningGrid: optional(tuningGrid).help(`Lists of values to tune over, for any of ${Object.keys(tunable).join(', ')}.`),
  grid: formerName('tuningGrid', tuningGrid),
  candidates: optional(values.whole(1)).help('Try only this many points of the grid, drawn at random.'),
  criterion: choice(['cv', 'aic']).help('Tune by cross-validation (unless told), or quasi-AIC.'),
  folds: optional(values.whole(2)).help('The number of cross-validation folds (5).'),
  testData: optional(values.table).help('Rows to score the fit on, which take no part in training.', 'data'),
  splits: optional(values.whole(2, 10_000)).help(
    'Score this many refits, each to a random two thirds of the rows, on the other third.',
  ),
  withinRange: flag(false).help('Score only the rows whose covariates lie within the range of the training rows.'),
  horizon: optional(finite).help(
    'Cut times off here, a little before follow-up ends, for training and scores. It is on the scale of the response.',
  ),
  baselines: optional(baselines).help('Simpler models to score beside the network, with the same censoring weights.'),
  compare: formerName('baselines', baselines),
  inference: choice(['none', 'bootstrap'], 'none').help(
    'With bootstrap, networks are trained on resampled rows and saved, for intervals and margins.',
  ),
  replicates: optional(values.whole(2, 10_000), 50).help('The number of bootstrap networks.'),
};

export type Options = OptionValues<typeof options>;

const tuned = { tuningGrid: true };
const scored = [{ testData: true }, { splits: true }];
const batched = [{ optimizer: STEP_RULES }, tuned];

export const conditions = {
  learningRate: batched,
  batchSize: batched,
  censoringFormula: { censoring: ['stratified', 'cox'] },
  candidates: tuned,
  criterion: tuned,
  folds: { ...tuned, criterion: ['cv'] },
  withinRange: scored,
  baselines: scored,
  replicates: { inference: ['bootstrap'] },
};

export function checkOptions(given: Options): void {
  const need = requirementsOf(given);
  need(given.tuningGrid, '"tuningGrid"', 'candidates', 'criterion', 'folds');
  need(given.criterion !== 'aic', 'the criterion "cv"', 'folds');
  need(given.testData ?? given.splits, '"testData" or "splits"', 'withinRange', 'baselines');
  need(given.holdout !== 0, 'a "holdout" above 0', 'patience');
  need((given.censoring ?? 'marginal') !== 'marginal', 'a "censoring" model with covariates', 'censoringFormula');
  for (const [name, list] of Object.entries(given.tuningGrid ?? {}))
    if (list && given[name as keyof Choice] !== undefined)
      refuseOption(name, 'is also in "tuningGrid". Give it in one of them, not both');
}
