import { described, formerName, oneOrMany, option, values, type Condition, type OptionValues } from '@tauline/core';
import { choice, columnName, finite, flag, optional, requirementsOf, sideFormula } from '@tauline/core/internal';
import { CENSORING_MODELS } from '@tauline/survival/internal';
import * as v from 'valibot';

const pathLevels = v.pipe(
  oneOrMany(finite),
  v.check(
    (levels) => levels.length > 1 && levels.every((level, k) => level >= 0 && level < 1 && !(level <= levels[k - 1])),
    'must hold two or more increasing levels, from 0 up to but not including 1.',
  ),
);

export const options = {
  formula: described(v.string(), 'The model, such as "Surv(log(time), event) ~ x" or "Curv(hours, 0) ~ x".', 'formula'),
  tau: option.tau,
  weights: option.weights,
  cluster: option.cluster,
  method: choice(['portnoy', 'peng-huang', 'ipcw', 'powell', 'depth']).help(
    'The estimator: portnoy unless told, or peng-huang for recurrent gap times.',
  ),
  pathLevels: optional(pathLevels).help('The levels that portnoy, peng-huang and depth step through.', 'levels'),
  grid: formerName('pathLevels', pathLevels),
  path: choice(['grid', 'levels', 'exact']).help(
    "Portnoy: R's evenly spaced grid (unless told), those of pathLevels and tau themselves, or every breakpoint.",
  ),
  labels: choice(['true', 'lagged']).help('Peng-Huang: lagged labels each fit one step early, as R does.'),
  interpolation: choice(['linear', 'step']).help(
    'How a path is read between its levels: linear on a grid and step on the exact path, unless told.',
  ),
  censoring: choice(CENSORING_MODELS).help('IPCW: the model of the censoring time; marginal unless told.'),
  censoringFormula: sideFormula().help(
    'IPCW: the covariates or strata of the censoring model, such as "~ site"; those of the formula unless told.',
  ),
  censoringSurvival: columnName().help("IPCW: the column with each row's chance of escaping censoring up to its time."),
  bandwidth: optional(oneOrMany(values.positive)).help(
    "IPCW: Beran's bandwidth, one for all numeric covariates or one for each.",
  ),
  leftLimit: flag().help('IPCW: read the censoring curve just before each time (unless told), not at it.'),
  floor: optional(values.fraction).help('IPCW: the least chance of escaping censoring, which caps the weights.'),
  untruncated: flag().help('IPCW: use the equation that stays unbiased when follow-up ends early.'),
  search: choice(['updating', 'basic', 'global']).help(
    'Depth: the planes tried at each level; updating unless told. Powell: global tries every plane.',
  ),
  starts: optional(values.whole(1, 1e6)).help('Powell: the number of starts; 20, or 3 past 5,000 rows, unless told.'),
  start: optional(oneOrMany(finite)).help('Powell: the coefficients of the first start.'),
  startRows: optional(oneOrMany(values.whole(1))).help(
    'Powell: the rows, counted from 1, that the first start passes through.',
  ),
  maxIterations: optional(values.whole(1)).help('Powell: the most steps from one start; 500 unless told.'),
  candidates: optional(values.whole(1, 1e6)).help(
    'Depth: the number of random planes, 500 unless told. Updating tries a fifth as many at each level.',
  ),
  directions: optional(values.whole(1, 1e5)).help(
    'Depth: the number of random directions. Unless told, depth is exact for one covariate and uses 500 for more.',
  ),
  recurrent: choice(['weighted', 'first', 'within-cluster']).help(
    'Treat the rows of each cluster as its gap times: weighted risk set, first gap, or within-cluster resampling.',
  ),
  episode: columnName().help("Gap times: the column that orders a subject's rows; the order of the data unless told."),
  clock: choice(['gap', 'calendar']).help(
    'Gap times: calendar if each time counts from the start of follow-up, not from the last event.',
  ),
  withinDraws: optional(values.whole(2, 1e6)).help('Gap times: the number of within-cluster draws; 50 unless told.'),
  lackOfFit: flag().help('Peng-Huang: test the linear model at the levels up to the highest tau.'),
  probe: sideFormula().help('The non-linear function that the lack-of-fit test looks along, such as "~ I(age^2)".'),
  coxEffect: flag().help('Add the quantile effects that a Cox model implies, as a table and on the chart.'),
  inference: choice(['jackknife', 'bootstrap', 'none']).help(
    'Unless told: the bootstrap for IPCW, Powell, depth and clusters, else the jackknife. Past 5,000 rows, paths take a bootstrap with a subsample.',
  ),
  scheme: choice(['pairs', 'multiplier']).help(
    'What the bootstrap draws. Unless told: multipliers for IPCW and for paths with clusters, else pairs.',
  ),
  replicates: optional(values.whole(2, 1e7), 100).help('The number of resampling draws.'),
  subsample: optional(values.whole(2)).help(
    'The rows or clusters in each pairs draw, if fewer than all. Past 5,000 rows a path takes 2,000 or more, unless inference or scheme is set.',
  ),
  interval: choice(['normal', 'percentile', 'quartile'], 'normal').help(
    "Intervals from the draws' standard deviation, their percentiles, or their quartiles as in R.",
  ),
  level: option.level,
};

export type Options = OptionValues<typeof options>;
export type Method = NonNullable<Options['method']>;

export function methodOf({ method, recurrent }: Options): Method {
  return method ?? (recurrent ? 'peng-huang' : 'portnoy');
}

export function inferenceOf(given: Options): 'jackknife' | 'pairs' | 'multiplier' | 'none' {
  const method = methodOf(given);
  if (given.inference && given.inference !== 'bootstrap') return given.inference;
  if (given.scheme) return given.scheme;
  if (given.subsample || method === 'powell' || method === 'depth') return 'pairs';
  if (method === 'ipcw' || given.cluster) return 'multiplier';
  return given.inference ? 'pairs' : 'jackknife';
}

/** The options that belong to some methods only. */
const METHOD_OPTIONS: readonly (readonly [Method[], (keyof Options)[]])[] = [
  [['portnoy'], ['path']],
  [['peng-huang'], ['labels', 'recurrent', 'lackOfFit']],
  [
    ['portnoy', 'peng-huang', 'depth'],
    ['pathLevels', 'interpolation'],
  ],
  [['ipcw'], ['censoring', 'censoringFormula', 'censoringSurvival', 'bandwidth', 'leftLimit', 'floor', 'untruncated']],
  [['powell'], ['starts', 'start', 'startRows', 'maxIterations']],
  [['depth'], ['candidates', 'directions']],
];

const resampled = { inference: ['jackknife', 'bootstrap'] };

export const conditions: Record<string, Condition | Condition[]> = {
  ...Object.fromEntries(METHOD_OPTIONS.flatMap(([method, names]) => names.map((name) => [name, { method }]))),
  search: { method: ['powell', 'depth'] },
  starts: { method: ['powell'], search: false },
  candidates: { method: ['depth'], search: ['updating', 'basic'] },
  bandwidth: { censoring: ['beran'] },
  leftLimit: { censoring: ['marginal', 'stratified', 'beran', 'cox', 'aalen'] },
  episode: { recurrent: true },
  clock: { recurrent: true },
  withinDraws: { recurrent: ['within-cluster'] },
  probe: { lackOfFit: true },
  scheme: { inference: ['bootstrap'] },
  subsample: { scheme: ['pairs'] },
  replicates: [resampled, { lackOfFit: true }],
  interval: [
    { ...resampled, recurrent: false },
    { ...resampled, recurrent: ['weighted', 'first'] },
  ],
  level: resampled,
};

/** What the model chooses where the options are silent. */
export function settledOptions(given: Options): Partial<Options> {
  const method = methodOf(given);
  const kind = inferenceOf(given);
  return {
    method,
    ...(kind === 'pairs' || kind === 'multiplier' ? { inference: 'bootstrap', scheme: kind } : { inference: kind }),
    ...(method === 'ipcw' && { censoring: censoringOf(given) }),
    ...(method === 'depth' && { search: given.search ?? 'updating' }),
  };
}

function censoringOf({ censoring, censoringSurvival }: Options): NonNullable<Options['censoring']> {
  return censoring ?? (censoringSurvival ? 'supplied' : 'marginal');
}

/** Refuses options that contradict the others. */
export function checkOptions(given: Options): void {
  const method = methodOf(given);
  const need = requirementsOf(given);
  const only = (methods: Method[], ...names: (keyof Options)[]): void =>
    need(
      methods.includes(method),
      `the method ${methods.map((each) => `"${each}"`).join(' or ')}, not "${method}"`,
      ...names,
    );
  for (const [methods, names] of METHOD_OPTIONS) only(methods, ...names);
  only(given.search === 'global' ? ['powell', 'depth'] : ['depth'], 'search');
  const censoring = censoringOf(given);
  need(given.path !== 'exact', 'a path other than "exact"', 'pathLevels');
  need(censoring === 'beran', 'censoring "beran"', 'bandwidth');
  need(censoring === 'supplied', 'censoring "supplied"', 'censoringSurvival');
  need(censoring !== 'supplied' || given.censoringSurvival, 'the column "censoringSurvival"', 'censoring');
  need(censoring !== 'supplied' && censoring !== 'marginal', 'a "censoring" model with covariates', 'censoringFormula');
  need(!given.startRows, '"startRows" to be left out', 'start');
  need(given.cluster, '"cluster", the column of subjects', 'recurrent');
  need(given.recurrent, '"recurrent"', 'episode', 'clock');
  need(given.recurrent === 'within-cluster', 'recurrent "within-cluster"', 'withinDraws');
  need(given.recurrent !== 'within-cluster', 'recurrent "weighted" or "first"', 'lackOfFit');
  need(given.lackOfFit, '"lackOfFit"', 'probe');
  need(inferenceOf(given) === 'pairs', 'the scheme "pairs"', 'subsample');
  need((given.inference ?? 'bootstrap') === 'bootstrap', 'inference "bootstrap"', 'scheme');
}
