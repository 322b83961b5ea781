import { described, formerName, oneOrMany, option, refuseOption, values, type OptionValues } from '@tauline/core';
import {
  choice,
  columnName,
  finite,
  flag,
  notNegative,
  optional,
  requirementsOf,
  sideFormula,
} from '@tauline/core/internal';
import { CENSORING_MODELS } from '@tauline/survival/internal';
import * as v from 'valibot';

const curvePoints = values.whole(0, 1e4);

export const schemas = {
  formula: described(
    v.string(),
    'The model, such as "Surv(log(time), event) ~ x". Every coefficient varies.',
    'formula',
  ),
  modifier: described(v.string(), 'The numeric column along which the coefficients change.', 'column'),
  tau: option.tau,
  weights: option.weights,
  at: optional(v.pipe(oneOrMany(finite), v.maxLength(1000))).help(
    'The values of the modifier for the coefficient table; its quartiles unless told.',
  ),
  curvePoints: optional(curvePoints, 100).help(
    'The number of evenly spaced points of the curves, besides "at". Predictions interpolate between them.',
  ),
  points: formerName('curvePoints', curvePoints),
  kernel: choice(['epanechnikov', 'triangular', 'uniform', 'gaussian'], 'epanechnikov').help(
    'How the weight of a row falls with its distance.',
  ),
  bandwidth: optional(v.union([values.positive, v.picklist(['cv', 'cv-each'])]), 'cv').help(
    'The half-width of a window, in units of the modifier. cv cross-validates it at the median, and cv-each at each level.',
  ),
  folds: optional(values.whole(2, 1000)).help('The number of folds for the bandwidth; 5 unless told.'),
  widen: flag().help(
    'Widen a window until its events determine the fit. Unless told, only a cross-validated bandwidth is widened.',
  ),
  composite: flag().help('Add the composite fit, whose slopes are shared by several levels.'),
  compositeLevels: optional(values.whole(1, 99)).help(
    'The number of evenly spaced levels of the composite fit; 9 unless told.',
  ),
  levelWeights: optional(v.union([v.literal('optimal'), oneOrMany(notNegative)])).help(
    'A weight for each level of the composite fit, or optimal to estimate them; equal unless told.',
  ),
  leastSquares: flag().help('Add the local least squares fit, for comparison.'),
  censoring: choice(CENSORING_MODELS).help('The model of the censoring time; marginal unless told.'),
  censoringFormula: sideFormula().help(
    'The covariates or strata of the censoring model. Unless told: those of the formula and, except for strata, the modifier.',
  ),
  censoringSurvival: columnName().help("The column with each row's chance of escaping censoring up to its time."),
  censoringBandwidth: optional(values.positive).help("Beran's bandwidth, for all numeric covariates."),
  floor: optional(values.fraction).help('The least chance of escaping censoring, which caps the weights.'),
  solver: choice(['auto', 'mm'], 'auto').help(
    'auto is exact; mm is the majorise-minimise iteration of Hunter and Lange.',
  ),
  maxIterations: optional(values.whole(1)).help('MM: the most steps at one point; 2000 unless told.'),
  tolerance: optional(values.fraction).help(
    'MM: the move of the fit, over the spread of the response, that ends it; 1e-6 unless told.',
  ),
  inference: choice(['bootstrap', 'none'], 'bootstrap').help(
    'The bootstrap perturbs each row by an exponential weight, and refits the censoring model too. Past 3,000 events, draws are fitted a sixth of a bandwidth apart and interpolated.',
  ),
  replicates: option.replicates,
  level: option.level,
};
export type Options = OptionValues<typeof schemas>;

export const conditions = {
  compositeLevels: { composite: true },
  levelWeights: { composite: true },
  maxIterations: { solver: ['mm'] },
  tolerance: { solver: ['mm'] },
  folds: { bandwidth: ['cv', 'cv-each'] },
  censoringBandwidth: { censoring: ['beran'] },
  replicates: { inference: ['bootstrap'] },
  level: { inference: ['bootstrap'] },
};

/** Refuses options that contradict the others. */
export function checkOptions(given: Options): void {
  const need = requirementsOf(given);
  need(given.composite, '"composite"', 'compositeLevels', 'levelWeights');
  need(given.solver === 'mm', 'the solver "mm"', 'maxIterations', 'tolerance');
  need(typeof given.bandwidth === 'string', 'a cross-validated "bandwidth"', 'folds');
  need(given.censoring === 'beran', 'censoring "beran"', 'censoringBandwidth');
  const { levelWeights, compositeLevels } = given;
  if (!Array.isArray(levelWeights)) return;
  if (levelWeights.length !== (compositeLevels ?? levelWeights.length) || !levelWeights.some((weight) => weight > 0))
    refuseOption('levelWeights', 'must hold one weight for each of "compositeLevels", and not only zeros');
}
