import { formerName, oneOrMany, option, values, type Condition, type OptionValues } from '@tauline/core';
import { choice, columnName, finite, flag, levelList, notNegative, optional } from '@tauline/core/internal';
import { SMOOTHING_KERNELS } from '@tauline/solvers/smoothed';
import * as v from 'valibot';
import type { Fold } from '../engine/shapes';
import { adaptivePower, ruleOrNumbers, searchOptions, share } from '../shared';

export interface Form {
  /** What the penalty acts on: each coefficient, each group, a variable at all levels, or all slopes together. */
  readonly on: 'column' | 'group' | 'levels' | 'berhu';
  readonly fold?: Fold;
  readonly adaptive?: boolean;
  /** The usual share of the L1 part, for a penalty that has a ridge part. */
  readonly alpha?: number;
}

export const FORMS = {
  lasso: { on: 'column' },
  'adaptive-lasso': { on: 'column', adaptive: true },
  ridge: { on: 'column', alpha: 0 },
  'elastic-net': { on: 'column', alpha: 0.5 },
  'adaptive-elastic-net': { on: 'column', alpha: 0.5, adaptive: true },
  'structured-net': { on: 'column', alpha: 0.5 },
  scad: { on: 'column', fold: 'scad' },
  mcp: { on: 'column', fold: 'mcp' },
  'group-lasso': { on: 'group' },
  'sparse-group-lasso': { on: 'group' },
  'group-adaptive-lasso': { on: 'group', adaptive: true },
  'group-scad': { on: 'group', fold: 'scad' },
  'group-mcp': { on: 'group', fold: 'mcp' },
  berhu: { on: 'berhu' },
  'adaptive-berhu': { on: 'berhu', adaptive: true },
  'across-levels': { on: 'levels' },
} as const satisfies Record<string, Form>;

const CRITERIA = ['cv', 'cv-1se', 'aic', 'bic', 'hbic', 'gacv'] as const;
export type Criterion = (typeof CRITERIA)[number];
type Loss = (observed: number, predicted: number, tau: number) => number;

export const options = {
  formula: option.formula,
  tau: levelList().help('The quantile level or levels: 0.5, or the nine deciles with "composite".'),
  weights: option.weights,
  responses: optional(oneOrMany(v.string())).help(
    'Further responses, which share one support with that of the formula under "across-levels".',
    'column',
  ),
  penalty: choice(Object.keys(FORMS) as (keyof typeof FORMS)[], 'lasso').help('The penalty.'),
  lambda: optional(ruleOrNumbers([...CRITERIA, 'pivotal']), 'cv').help(
    'The weight of the penalty against the mean check loss: a number, a list to choose from, or a rule.',
  ),
  criterion: choice(CRITERIA, 'cv').help('The rule that chooses from a list of values of "lambda".'),
  alpha: optional(oneOrMany(share)).help('The share of the L1 part in a net (0.5). A list is searched.'),
  concavity: optional(oneOrMany(values.positive)).help(
    'The constant a of SCAD (3.7) or MCP (3), or the knot M of Berhu (1.345). A list is searched.',
  ),
  ridge: optional(oneOrMany(notNegative)).help(
    'For a net, in place of "alpha": a fixed weight on ‖β‖²/2, with "lambda" on the L1 part alone. A list is searched.',
  ),
  bound: optional(notNegative).help('In place of "lambda": a bound on the weighted L1 norm of the slopes.'),
  structure: optional(v.array(v.array(finite))).help(
    'The positive definite matrix of the structured net, with a row for each slope.',
  ),
  berhuScale: optional(values.positive).help('A fixed scale θ for Berhu, in place of the concomitant one.'),
  groups: optional(v.array(v.array(v.string()))).help(
    'Lists of terms that enter together. Any other term is a group of its own.',
  ),
  norm: choice(['l2', 'l1', 'max'], 'l2').help('The norm of a group, or of a variable across levels.'),
  penaltyFactors: optional(v.record(v.string(), v.pipe(v.number(), v.minValue(0)))).help(
    'A multiplier of λ by term: 0 keeps the term, Infinity removes it.',
  ),
  levelFactors: optional(oneOrMany(values.positive)).help('A multiplier of λ for each level.'),
  levelWeights: optional(oneOrMany(values.positive)).help(
    'The weight of each level in a joint loss, or in pooled tuning.',
  ),
  adaptivePower,
  gamma: formerName('adaptivePower', adaptivePower),
  pilot: choice(['auto', 'unpenalized', 'ridge', 'lasso', 'lasso-support'], 'auto').help(
    'The fit behind adaptive weights. "lasso" adds 1/n to its sizes; "lasso-support" removes its zeros.',
  ),
  method: choice(['lla', 'difference-of-convex', 'mllqa', 'least-squares-approximation'], 'lla').help(
    'How SCAD and MCP are minimised. The last replaces the loss by a quadratic, for any penalty on single columns.',
  ),
  steps: optional(values.whole(1)).help(
    'A fixed number of reweightings for SCAD and MCP. By default exact fits go on until the weights settle.',
  ),
  composite: flag(false).help('Share the slopes between the levels.'),
  smoothing: choice(['none', ...SMOOTHING_KERNELS, 'huber'], 'none').help(
    'The kernel that smooths the loss. "huber" is the same fit as "uniform".',
  ),
  bandwidth: optional(v.union([values.positive, v.literal('scaled')])).help(
    'The bandwidth, in units of the response: max(0.05, (log p/n)^¼/2), which "scaled" multiplies by a robust residual scale.',
  ),
  standardize: option.standardize,
  ...searchOptions,
  pathRatio: optional(values.fraction).help(
    'The last λ of the grid over the first: 0.01, or 0.05 with more columns than rows. It is less with a ridge part and a large response.',
  ),
  maxDf: optional(values.whole(1)).help(
    'End the path before the degrees of freedom pass this. A smoothed path with more columns than rows and no ridge part ends at max(50, n/4). Any other sparse path with over 225 rows and columns ends once it is well past its best point.',
  ),
  cluster: option.cluster,
  foldColumn: columnName().help('The column that assigns rows to folds.'),
  validation: optional(values.table).help('Held-out data that take the place of the folds.', 'data'),
  validationLoss: optional(v.custom<Loss>((input) => typeof input === 'function', 'must be a function.')).help(
    'A function of the observed value, the prediction and the level, in place of the held-out check loss.',
    'code',
  ),
  foldSummary: choice(['mean', 'median'], 'mean').help('How the losses of the folds are combined.'),
  pool: flag(false).help('Choose one λ for all levels.'),
  replicates: optional(values.whole(2, 1e7), 1000).help('The number of draws of the pivot.'),
  pivotLevel: optional(values.fraction, 0.9).help('The quantile of the pivot.'),
  pivotFactor: optional(values.positive, 1.1).help('The multiplier of the pivotal λ.'),
  refit: flag(false).help('Refit the selected columns without a penalty.'),
  inference: choice(['none', 'kernel', 'iid']).help(
    'Standard errors given the selected columns: "kernel" after a refit, otherwise "none".',
  ),
  level: option.level,
  keepData: flag(false).help('Keep the training rows in the fit, so that it can predict at any λ.'),
  tolerance: optional(values.fraction).help(
    'The optimality gap at which the solvers for smoothed, ridge and group fits stop.',
  ),
  maxIterations: optional(values.whole(1)).help('The most iterations of one solve.'),
};

const penaltiesThat = (test: (form: Form) => unknown): string[] =>
  Object.entries(FORMS).flatMap(([name, form]) => (test(form) ? [name] : []));
const adaptive = { penalty: penaltiesThat((form) => form.adaptive) };
const automatic = { lambda: CRITERIA };
const pivotal = { lambda: ['pivotal'] };
const searched = { lambda: [...CRITERIA, 'a list'] };
const heldOut = [{ lambda: ['cv', 'cv-1se'] }, { lambda: ['a list'], criterion: ['cv', 'cv-1se'] }];
const folded = heldOut.map((each) => ({ ...each, validation: false }));
const dealt = folded.map((each) => ({ ...each, foldColumn: false }));

export const conditions: Record<string, Condition | Condition[]> = {
  criterion: { lambda: ['a list'] },
  norm: { penalty: penaltiesThat(({ on }) => on === 'group' || on === 'levels') },
  levelWeights: [{ composite: true }, { penalty: ['across-levels'] }, { pool: true }],
  adaptivePower: adaptive,
  pilot: [adaptive, { method: ['mllqa'] }],
  pathLength: automatic,
  pathRatio: automatic,
  maxDf: searched,
  pool: searched,
  validation: heldOut,
  validationLoss: heldOut,
  foldColumn: folded,
  foldSummary: folded,
  folds: dealt,
  cluster: dealt,
  replicates: pivotal,
  pivotLevel: pivotal,
  pivotFactor: pivotal,
  level: { inference: ['kernel', 'iid'] },
};

export type Options = OptionValues<typeof options>;

/** One setting of the second tuning constant. */
export interface Variant {
  readonly alpha?: number;
  readonly concavity?: number;
  readonly ridge?: number;
}

/** The options that a path takes as they are. */
export const PATH_OPTIONS = [
  ...(['penalty', 'norm', 'pilot', 'method', 'steps', 'composite', 'smoothing', 'standardize', 'screen'] as const),
  ...(['bound', 'structure', 'berhuScale', 'tolerance', 'maxIterations'] as const),
];
export type PathOptions = Pick<Options, (typeof PATH_OPTIONS)[number]>;

/** All that defines a path but the rows, as plain data. */
export interface Spec extends PathOptions {
  /** The levels that are fitted together, listed again for each further response. */
  readonly tau: readonly number[];
  readonly levelWeights?: readonly number[];
  readonly bandwidth?: number;
  /** The power of adaptive weights. */
  readonly gamma: number;
  /** For each column of the design. */
  readonly factors: Float64Array;
  readonly groups: readonly (readonly number[])[];
  readonly seed: number;
}
