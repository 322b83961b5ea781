import { formerName, oneOrMany, option, refuseOption, values, type OptionValues } from '@tauline/core';
import { choice, finite, flag, notNegative, optional, requirementsOf } from '@tauline/core/internal';
import { chainOptions } from '@tauline/likelihood';
import * as v from 'valibot';
import { checkMethod, methodConditions, tauOption, type MethodsByOption } from '../options';
import { METHODS } from './estimate';

const domainPoints = optional(values.table).help('Rows whose convex hull is the domain, in place of the data.', 'data');
const segments = optional(values.whole(1, 500)).help("The spline's segments along each covariate.");

export const options = {
  formula: option.formula,
  tau: tauOption,
  weights: option.weights,
  method: choice(METHODS, 'bondell').help('The estimator.'),
  domain: choice(['box', 'hull']).help(
    "Where order must hold: the box of the columns' ranges (unless told), or the convex hull of the rows.",
  ),
  box: optional(v.record(v.string(), v.tuple([finite, finite]))).help(
    'Limits in place of the observed ranges, by term, such as {"age": [0, 100]}.',
  ),
  domainPoints,
  points: formerName('domainPoints', domainPoints),
  shift: optional(finite).help(
    'muggeo, cai-jiang: order holds where every covariate plus this is not negative. Unless told, above its minimum.',
  ),
  reflect: optional(oneOrMany(v.string())).help(
    'muggeo, cai-jiang: terms whose slopes fall with the level. Order holds below their maximum.',
  ),
  gap: optional(notNegative).help('The least distance between neighbouring quantiles: 0 unless told.'),
  levelWeights: optional(oneOrMany(values.positive)).help(
    "The weight of each level's loss in a joint fit, in ascending order of level.",
  ),
  startLevel: optional(values.fraction).help(
    'muggeo, liu-wu: the level fitted first. Unless told, the one nearest 0.5.',
  ),
  averaged: flag().help('muggeo, liu-wu: sweep back from both outermost levels, and average.'),
  degree: optional(values.whole(1, 20)).help(
    'bernstein: the degree of the polynomials in the level. Unless told, 5 or as many as the levels allow.',
  ),
  spline: choice(['cubic', 'linear']).help('bondell, muggeo: fit penalised curves or surfaces in place of planes.'),
  segments,
  intervals: formerName('segments', segments),
  differences: optional(values.whole(1, 3)).help(
    "The order of the differences in a cubic spline's penalty: 2 unless told.",
  ),
  lambda: optional(oneOrMany(notNegative)).help("The weight of the spline's penalty, or candidates for it."),
  criterion: choice(['cv', 'sic']).help("What chooses lambda: cross-validation (unless told) or Schwarz's criterion."),
  folds: optional(values.whole(2)).help('The folds of that cross-validation: 5 unless told.'),
  lags: optional(oneOrMany(values.whole(1, 100))).help(
    'Add this many lags of the response as covariates. Of several numbers, the one with the best coverage is chosen.',
  ),
  window: optional(values.whole(2)).help('The rows in each window of the local coverage: a tenth of them unless told.'),
  inference: choice(['none', 'iid', 'nid', 'bounded', 'kernel', 'bootstrap']).help(
    'Unless told: bounded for the planes of bondell and liu-wu, if the plugin "linear" is in use, and otherwise none.',
  ),
  replicates: optional(values.whole(2, 1e6)).help('The number of bootstrap draws: 200 unless told.'),
  level: option.level,
  sampler: choice(['adaptive', 'truncated-normal']).help(
    "cai-jiang: give the quasi-posterior mean, by adaptive moves or by the authors' proposal.",
  ),
  priorScale: optional(values.positive).help("The standard deviation of the sampler's normal priors: 25 unless told."),
  priorDf: optional(oneOrMany(values.positive)).help(
    'Give the steps between levels chi-squared priors with these degrees of freedom: one number, or one for each step.',
  ),
  ...chainOptions,
};
export type PlaneOptions = OptionValues<typeof options>;

const METHODS_BY_OPTION = {
  domain: ['bondell', 'liu-wu', 'he', 'bernstein'],
  domainPoints: ['bondell', 'liu-wu', 'he', 'bernstein'],
  box: ['bondell', 'liu-wu', 'he', 'bernstein', 'muggeo', 'cai-jiang'],
  shift: ['muggeo', 'cai-jiang'],
  reflect: ['muggeo', 'cai-jiang'],
  startLevel: ['muggeo', 'liu-wu'],
  averaged: ['muggeo', 'liu-wu'],
  levelWeights: ['bondell', 'cai-jiang', 'parallel', 'bernstein'],
  gap: ['bondell', 'muggeo', 'liu-wu', 'cai-jiang', 'parallel'],
  degree: ['bernstein'],
  spline: ['bondell', 'muggeo'],
  sampler: ['cai-jiang'],
} satisfies MethodsByOption<PlaneOptions>;

const withSpline = { spline: true };
const withSampler = { sampler: true };

export const conditions = {
  ...methodConditions(METHODS_BY_OPTION),
  segments: withSpline,
  lambda: withSpline,
  criterion: withSpline,
  folds: withSpline,
  differences: { spline: ['cubic'] },
  priorScale: withSampler,
  priorDf: withSampler,
  iterations: withSampler,
  burnIn: withSampler,
  thin: withSampler,
  chains: withSampler,
  replicates: { inference: ['bootstrap'] },
  level: [{ inference: ['iid', 'nid', 'bounded', 'kernel', 'bootstrap'] }, withSampler],
};

export function checkOptions(given: PlaneOptions): void {
  const { tau, spline, sampler, levelWeights, startLevel, degree, priorDf, inference } = given;
  checkMethod(given, METHODS_BY_OPTION);
  const need = requirementsOf(given);
  need(spline, '"spline"', 'segments', 'lambda', 'criterion', 'folds');
  need(spline === 'cubic', 'the spline "cubic"', 'differences');
  need(!spline, 'planes, not a "spline"', 'domain', 'domainPoints', 'box', 'shift', 'reflect');
  need(given.lambda?.length !== 1, 'several values of "lambda"', 'criterion', 'folds');
  need(given.criterion !== 'sic', 'the criterion "cv"', 'folds');
  need(given.domain !== 'box', 'the domain "hull"', 'domainPoints');
  need(given.domain !== 'hull' && !given.domainPoints, 'the domain "box"', 'box');
  need(!given.box && !given.reflect, '"box" and "reflect" to be left out', 'shift');
  need(sampler, '"sampler"', 'priorScale', 'priorDf', 'iterations', 'burnIn', 'thin', 'chains');
  need(!sampler, '"sampler" to be left out', 'gap', 'levelWeights');
  need(!sampler || inference === 'none', '"sampler" to be left out, as that gives its own intervals', 'inference');
  need(inference === 'bootstrap' || inference === 'none', 'the inference "bootstrap"', 'replicates');
  if (inference && inference !== 'none' && inference !== 'bootstrap' && !hasSeparateLimit(given))
    refuseOption('inference', `can be "${inference}" only for the planes of "bondell" and "liu-wu". Use "bootstrap"`);
  if (levelWeights && levelWeights.length !== tau.length)
    refuseOption(
      'levelWeights',
      `needs one weight for each of the ${tau.length} levels, but has ${levelWeights.length}`,
    );
  if (priorDf && priorDf.length !== 1 && priorDf.length !== tau.length - 1)
    refuseOption('priorDf', `needs one number, or ${tau.length - 1}, but has ${priorDf.length}`);
  if (startLevel !== undefined && !tau.some((level) => Math.abs(level - startLevel) < 1e-12))
    refuseOption('startLevel', `must be one of the levels in "tau", but is ${startLevel}`);
  if (degree !== undefined && degree >= tau.length)
    refuseOption('degree', `must be less than the number of levels, ${tau.length}`);
}

/** Whether the estimator has the limit law of the separate fits. */
export function hasSeparateLimit({ method, spline }: PlaneOptions): boolean {
  return (method === 'bondell' || method === 'liu-wu') && !spline;
}
