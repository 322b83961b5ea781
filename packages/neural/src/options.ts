import { described, formerName, oneOrMany, option, refuseOption, values, type OptionValues } from '@tauline/core';
import * as v from 'valibot';
import { ACTIVATIONS } from './activations';
import { STEP_RULES } from './engine/kernels';

const finite = v.pipe(v.number(), v.finite());
const amount = v.pipe(finite, v.minValue(0));
const share = v.pipe(amount, v.ltValue(1));
const terms = v.optional(oneOrMany(v.string()));
const off = v.optional(v.boolean(), false);

/** The settings that can be tuned. */
const tunable = {
  hidden: oneOrMany(values.whole(1, 10_000)),
  activation: v.picklist(ACTIVATIONS),
  optimizer: v.picklist([...STEP_RULES, 'lbfgs']),
  learningRate: values.positive,
  dropout: share,
  lambda: amount,
  huberConstant: amount,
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
  hidden: described(v.optional(tunable.hidden), 'The width of each hidden layer: 32, 32, or 4 in a monotone network.'),
  activation: described(v.optional(tunable.activation), 'The hidden units: relu, or tanh in a monotone network.'),
  noncrossing: described(off, 'Make the network monotone in the level, so that quantiles never cross.'),
  increasing: described(terms, 'Terms in which the quantiles do not fall.'),
  decreasing: described(terms, 'Terms in which the quantiles do not rise.'),
  lower: described(v.optional(finite), 'A lower bound on the quantiles.'),
  optimizer: described(
    v.optional(tunable.optimizer),
    'The optimiser: adam, or lbfgs in a monotone network. All but lbfgs work in batches.',
  ),
  learningRate: described(
    v.optional(tunable.learningRate),
    'The size of the steps: 0.001, but 0.01 for sgd, momentum and adagrad, and 1 for adadelta.',
  ),
  batchSize: described(v.optional(tunable.batchSize), 'The rows in each step (64).'),
  epochs: described(
    v.optional(tunable.epochs),
    'The most passes over the rows, or iterations of lbfgs. Giving it turns early stopping off, unless that is asked for.',
  ),
  holdout: described(v.optional(share), 'The share of the rows that is held out to stop early (0.2); 0 for none.'),
  patience: described(
    v.optional(values.whole(1)),
    'Stop after this many epochs without a lower held-out loss: 10, or as many as make 500 steps.',
  ),
  starts: described(v.optional(values.whole(1, 1000)), 'Keep the best of this many random starts: 1, or 5 with lbfgs.'),
  dropout: described(v.optional(tunable.dropout), 'The share of the hidden units that each row loses in training (0).'),
  lambda: described(
    v.optional(tunable.lambda),
    'The weight of the sum of squared weights against the mean loss: 0, or 0.0001 in a monotone network.',
  ),
  huberConstant: described(
    v.optional(tunable.huberConstant),
    'The loss is quadratic within this many scales of the response (0.001); 0 gives the plain check loss.',
  ),
  censoring: described(
    v.optional(v.picklist(['marginal', 'stratified', 'cox'])),
    'The model of the censoring time; marginal unless told.',
  ),
  censoringFormula: described(
    v.optional(v.string()),
    'The covariates or strata of the censoring model, such as "~ site"; those of the formula unless told.',
    'formula',
  ),
  tuningGrid: described(
    v.optional(tuningGrid),
    `Lists of values to tune over, for any of ${Object.keys(tunable).join(', ')}.`,
  ),
  grid: formerName('tuningGrid', tuningGrid),
  candidates: described(v.optional(values.whole(1)), 'Try only this many points of the grid, drawn at random.'),
  criterion: described(v.optional(v.picklist(['cv', 'aic'])), 'Tune by cross-validation (unless told), or quasi-AIC.'),
  folds: described(v.optional(values.whole(2)), 'The number of cross-validation folds (5).'),
  testData: described(v.optional(values.table), 'Rows to score the fit on, which take no part in training.', 'data'),
  splits: described(
    v.optional(values.whole(2, 10_000)),
    'Score this many refits, each to a random two thirds of the rows, on the other third.',
  ),
  withinRange: described(off, 'Score only the rows whose covariates lie within the range of the training rows.'),
  horizon: described(
    v.optional(finite),
    'Cut times off here, a little before follow-up ends, for training and scores. It is on the scale of the response.',
  ),
  baselines: described(
    v.optional(baselines),
    'Simpler models to score beside the network, with the same censoring weights.',
  ),
  compare: formerName('baselines', baselines),
  inference: described(
    v.optional(v.picklist(['none', 'bootstrap']), 'none'),
    'With bootstrap, networks are trained on resampled rows and saved, for intervals and margins.',
  ),
  replicates: described(v.optional(values.whole(2, 10_000), 50), 'The number of bootstrap networks.'),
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

/** Refuses those of some options that were given, unless a condition holds. */
export function need(given: Partial<Options>, holds: unknown, what: string, ...names: (keyof Options)[]): void {
  const idle = holds ? undefined : names.find((name) => given[name] !== undefined && given[name] !== false);
  if (idle) refuseOption(idle, `needs ${what}`);
}

export function checkOptions(given: Options): void {
  need(given, given.tuningGrid, '"tuningGrid"', 'candidates', 'criterion', 'folds');
  need(given, given.criterion !== 'aic', 'the criterion "cv"', 'folds');
  need(given, given.testData ?? given.splits, '"testData" or "splits"', 'withinRange', 'baselines');
  need(given, given.holdout !== 0, 'a "holdout" above 0', 'patience');
  need(
    given,
    (given.censoring ?? 'marginal') !== 'marginal',
    'a "censoring" model with covariates',
    'censoringFormula',
  );
  for (const [name, list] of Object.entries(given.tuningGrid ?? {}))
    if (list && given[name as keyof Choice] !== undefined)
      refuseOption(name, 'is also in "tuningGrid". Give it in one of them, not both');
}
