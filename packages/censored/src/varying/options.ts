import { described, formerName, oneOrMany, option, refuseOption, values, type OptionValues } from '@tauline/core';
import * as v from 'valibot';
import { CENSORING_MODELS } from '../censoring-weights';

const finite = v.pipe(v.number(), v.finite());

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
  at: described(
    v.optional(v.pipe(oneOrMany(finite), v.maxLength(1000))),
    'The values of the modifier for the coefficient table; its quartiles unless told.',
  ),
  curvePoints: described(
    v.optional(curvePoints, 100),
    'The number of evenly spaced points of the curves, besides "at". Predictions interpolate between them.',
  ),
  points: formerName('curvePoints', curvePoints),
  kernel: described(
    v.optional(v.picklist(['epanechnikov', 'triangular', 'uniform', 'gaussian']), 'epanechnikov'),
    'How the weight of a row falls with its distance.',
  ),
  bandwidth: described(
    v.optional(v.union([values.positive, v.picklist(['cv', 'cv-each'])]), 'cv'),
    'The half-width of a window, in units of the modifier. cv cross-validates it at the median, and cv-each at each level.',
  ),
  folds: described(v.optional(values.whole(2, 1000)), 'The number of folds for the bandwidth; 5 unless told.'),
  widen: described(
    v.optional(v.boolean()),
    'Widen a window until its events determine the fit. Unless told, only a cross-validated bandwidth is widened.',
  ),
  composite: described(v.optional(v.boolean()), 'Add the composite fit, whose slopes are shared by several levels.'),
  compositeLevels: described(
    v.optional(values.whole(1, 99)),
    'The number of evenly spaced levels of the composite fit; 9 unless told.',
  ),
  levelWeights: described(
    v.optional(v.union([v.literal('optimal'), oneOrMany(v.pipe(finite, v.minValue(0)))])),
    'A weight for each level of the composite fit, or optimal to estimate them; equal unless told.',
  ),
  leastSquares: described(v.optional(v.boolean()), 'Add the local least squares fit, for comparison.'),
  censoring: described(
    v.optional(v.picklist(CENSORING_MODELS)),
    'The model of the censoring time; marginal unless told.',
  ),
  censoringFormula: described(
    v.optional(v.string()),
    'The covariates or strata of the censoring model. Unless told: those of the formula and, except for strata, the modifier.',
    'formula',
  ),
  censoringSurvival: described(
    v.optional(v.string()),
    "The column with each row's chance of escaping censoring up to its time.",
    'column',
  ),
  censoringBandwidth: described(v.optional(values.positive), "Beran's bandwidth, for all numeric covariates."),
  floor: described(v.optional(values.fraction), 'The least chance of escaping censoring, which caps the weights.'),
  solver: described(
    v.optional(v.picklist(['auto', 'mm']), 'auto'),
    'auto is exact; mm is the majorise-minimise iteration of Hunter and Lange.',
  ),
  maxIterations: described(v.optional(values.whole(1)), 'MM: the most steps at one point; 2000 unless told.'),
  tolerance: described(
    v.optional(values.fraction),
    'MM: the move of the fit, over the spread of the response, that ends it; 1e-6 unless told.',
  ),
  inference: described(
    v.optional(v.picklist(['bootstrap', 'none']), 'bootstrap'),
    'The bootstrap perturbs each row by an exponential weight, and refits the censoring model too.',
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
  const need = (met: unknown, what: string, ...names: (keyof Options)[]): void => {
    for (const name of names) if (!met && given[name] !== undefined) refuseOption(name, `needs ${what}`);
  };
  need(given.composite, '"composite"', 'compositeLevels', 'levelWeights');
  need(given.solver === 'mm', 'the solver "mm"', 'maxIterations', 'tolerance');
  need(typeof given.bandwidth === 'string', 'a cross-validated "bandwidth"', 'folds');
  need(given.censoring === 'beran', 'censoring "beran"', 'censoringBandwidth');
  const { levelWeights, compositeLevels } = given;
  if (!Array.isArray(levelWeights)) return;
  if (levelWeights.length !== (compositeLevels ?? levelWeights.length) || !levelWeights.some((weight) => weight > 0))
    refuseOption('levelWeights', 'must hold one weight for each of "compositeLevels", and not only zeros');
}
