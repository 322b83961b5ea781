import { described, formerName, oneOrMany, option, values, type Condition, type OptionValues } from '@tauline/core';
import { SMOOTHING_KERNELS } from '@tauline/solvers/smoothed';
import * as v from 'valibot';
import type { Fold } from '../engine/shapes';
import { adaptivePower, flag, notNegative, ruleOrNumbers, searchOptions, share } from '../shared';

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
  tau: described(
    v.optional(values.levels),
    'The quantile level or levels: 0.5, or the nine deciles with "composite".',
    'levels',
  ),
  weights: option.weights,
  responses: described(
    v.optional(oneOrMany(v.string())),
    'Further responses, which share one support with that of the formula under "across-levels".',
    'column',
  ),
  penalty: described(v.optional(v.picklist(Object.keys(FORMS) as (keyof typeof FORMS)[]), 'lasso'), 'The penalty.'),
  lambda: described(
    v.optional(ruleOrNumbers([...CRITERIA, 'pivotal']), 'cv'),
    'The weight of the penalty against the mean check loss: a number, a list to choose from, or a rule.',
  ),
  criterion: described(
    v.optional(v.picklist(CRITERIA), 'cv'),
    'The rule that chooses from a list of values of "lambda".',
  ),
  alpha: described(v.optional(oneOrMany(share)), 'The share of the L1 part in a net (0.5). A list is searched.'),
  concavity: described(
    v.optional(oneOrMany(values.positive)),
    'The constant a of SCAD (3.7) or MCP (3), or the knot M of Berhu (1.345). A list is searched.',
  ),
  ridge: described(
    v.optional(oneOrMany(notNegative)),
    'For a net, in place of "alpha": a fixed weight on ‖β‖²/2, with "lambda" on the L1 part alone. A list is searched.',
  ),
  bound: described(v.optional(notNegative), 'In place of "lambda": a bound on the weighted L1 norm of the slopes.'),
  structure: described(
    v.optional(v.array(v.array(v.pipe(v.number(), v.finite())))),
    'The positive definite matrix of the structured net, with a row for each slope.',
  ),
  berhuScale: described(v.optional(values.positive), 'A fixed scale θ for Berhu, in place of the concomitant one.'),
  groups: described(
    v.optional(v.array(v.array(v.string()))),
    'Lists of terms that enter together. Any other term is a group of its own.',
  ),
  norm: described(
    v.optional(v.picklist(['l2', 'l1', 'max']), 'l2'),
    'The norm of a group, or of a variable across levels.',
  ),
  penaltyFactors: described(
    v.optional(v.record(v.string(), v.pipe(v.number(), v.minValue(0)))),
    'A multiplier of λ by term: 0 keeps the term, Infinity removes it.',
  ),
  levelFactors: described(v.optional(oneOrMany(values.positive)), 'A multiplier of λ for each level.'),
  levelWeights: described(
    v.optional(oneOrMany(values.positive)),
    'The weight of each level in a joint loss, or in pooled tuning.',
  ),
  adaptivePower,
  gamma: formerName('adaptivePower', adaptivePower),
  pilot: described(
    v.optional(v.picklist(['auto', 'unpenalized', 'ridge', 'lasso', 'lasso-support']), 'auto'),
    'The fit behind adaptive weights. "lasso" adds 1/n to its sizes; "lasso-support" removes its zeros.',
  ),
  method: described(
    v.optional(v.picklist(['lla', 'difference-of-convex', 'mllqa', 'least-squares-approximation']), 'lla'),
    'How SCAD and MCP are minimised. The last replaces the loss by a quadratic, for any penalty on single columns.',
  ),
  steps: described(
    v.optional(values.whole(1)),
    'A fixed number of reweightings for SCAD and MCP. By default exact fits go on until the weights settle.',
  ),
  composite: flag('Share the slopes between the levels.'),
  smoothing: described(
    v.optional(v.picklist(['none', ...SMOOTHING_KERNELS, 'huber']), 'none'),
    'The kernel that smooths the loss. "huber" is the same fit as "uniform".',
  ),
  bandwidth: described(
    v.optional(v.union([values.positive, v.literal('scaled')])),
    'The bandwidth, in units of the response: max(0.05, (log p/n)^¼/2), which "scaled" multiplies by a robust residual scale.',
  ),
  standardize: option.standardize,
  ...searchOptions,
  pathRatio: described(
    v.optional(values.fraction),
    'The last λ of the grid over the first: 0.01, or 0.05 with more columns than rows. It is less with a ridge part and a large response.',
  ),
  maxDf: described(
    v.optional(values.whole(1)),
    'End the path before the degrees of freedom pass this. A smoothed path with more columns than rows and no ridge part ends at max(50, n/4).',
  ),
  cluster: option.cluster,
  foldColumn: described(v.optional(v.string()), 'The column that assigns rows to folds.', 'column'),
  validation: described(v.optional(values.table), 'Held-out data that take the place of the folds.', 'data'),
  validationLoss: described(
    v.optional(v.custom<Loss>((input) => typeof input === 'function', 'must be a function.')),
    'A function of the observed value, the prediction and the level, in place of the held-out check loss.',
    'code',
  ),
  foldSummary: described(
    v.optional(v.picklist(['mean', 'median']), 'mean'),
    'How the losses of the folds are combined.',
  ),
  pool: flag('Choose one λ for all levels.'),
  replicates: described(v.optional(values.whole(2, 1e7), 1000), 'The number of draws of the pivot.'),
  pivotLevel: described(v.optional(values.fraction, 0.9), 'The quantile of the pivot.'),
  pivotFactor: described(v.optional(values.positive, 1.1), 'The multiplier of the pivotal λ.'),
  refit: flag('Refit the selected columns without a penalty.'),
  inference: described(
    v.optional(v.picklist(['none', 'kernel', 'iid'])),
    'Standard errors given the selected columns: "kernel" after a refit, otherwise "none".',
  ),
  level: option.level,
  keepData: flag('Keep the training rows in the fit, so that it can predict at any λ.'),
  tolerance: described(
    v.optional(values.fraction),
    'The optimality gap at which the solvers for smoothed, ridge and group fits stop.',
  ),
  maxIterations: described(v.optional(values.whole(1)), 'The most iterations of one solve.'),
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

/** All that defines a path but the rows, as plain data. */
export interface Spec extends Pick<
  Options,
  | 'penalty'
  | 'norm'
  | 'pilot'
  | 'method'
  | 'steps'
  | 'composite'
  | 'smoothing'
  | 'standardize'
  | 'screen'
  | 'bound'
  | 'structure'
  | 'berhuScale'
  | 'tolerance'
  | 'maxIterations'
> {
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
