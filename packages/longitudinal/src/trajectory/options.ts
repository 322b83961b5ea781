import { formerName, oneOrMany, option, refuseOption, TaulineError, values, type OptionValues } from '@tauline/core';
import { choice, finite, flag, optional } from '@tauline/core/internal';
import { column, mean } from '@tauline/numeric';
import { ascending } from '@tauline/numeric/internal';
import * as v from 'valibot';
import type { Plan } from './estimate';
import { seriesOptions, toUnit, type Series, type SeriesState } from './series';

const power = v.pipe(v.number(), v.minValue(-10), v.maxValue(10));
const freedom = v.pipe(v.number(), v.minValue(2));

const powerCriterion = v.picklist(['gcv', 'cv', 'gml']);

export const schemas = {
  ...seriesOptions,
  power: optional(power).help('A fixed power. With 1 this is the plain varying-coefficient model.'),
  unit: optional(values.positive).help(
    'What the response is divided by before it is transformed. Unless told: its geometric mean, or 1 for a fixed power.',
  ),
  powerRange: optional(oneOrMany(power)).help('The least and greatest power to try; -2 and 2 unless told.'),
  bins: optional(values.whole(1, 200)).help(
    'The number of equal bins of time; unless told 15 to 50, or fewer to keep 50 rows in each. With 1 the power is constant.',
  ),
  breaks: optional(v.pipe(oneOrMany(finite), v.maxLength(200))).help('The times between the bins.'),
  powerCriterion: optional(powerCriterion).help('How the smoothness of the power is chosen; gcv unless told.'),
  smoothing: formerName('powerCriterion', powerCriterion),
  maxDf: optional(freedom).help('The most degrees of freedom that the power may take; 4 unless told.'),
  df: optional(freedom).help('Fixed degrees of freedom for the power.'),
  degree: optional(values.whole(1, 3), 2).help('The degree of the coefficient splines.'),
  knots: optional(oneOrMany(finite)).help('The times of the inner knots, in place of a search.'),
  maxKnots: optional(values.whole(0, 50)).help('The most inner knots to try; 7 unless told.'),
  criterion: choice(['bic', 'bic-all']).help(
    'For the number of knots: bic (unless told) counts the coefficients of one curve, and bic-all those of every curve.',
  ),
  at: optional(oneOrMany(finite)).help('The times of the coefficient table; both ends and the middle unless told.'),
  lackOfFit: flag().help('Test in each bin whether the response is linear as it stands.'),
  inference: choice(['bootstrap', 'none'], 'none').help('The bootstrap draws subjects and repeats every step.'),
  replicates: option.replicates,
  level: option.level,
};
export type Options = OptionValues<typeof schemas>;

const binned = [{ power: false }, { lackOfFit: true }];

export const conditions = {
  folds: { calibrateBy: true },
  powerRange: { power: false },
  bins: binned,
  breaks: binned,
  powerCriterion: { power: false, df: false },
  maxDf: { power: false, df: false },
  df: { power: false },
  maxKnots: { knots: false },
  criterion: { knots: false },
  replicates: [{ inference: ['bootstrap'] }, { lackOfFit: true }],
  level: { inference: ['bootstrap'] },
};

export function makePlan(options: Options, { x, y }: Series, { range }: SeriesState): Plan {
  const { tau, power: lambda, degree, powerRange = [-2, 2], maxKnots = 7, maxDf = 4, df } = options;
  const excludes = (name: keyof Options, ...others: (keyof Options)[]): void => {
    const clash = options[name] !== undefined && others.find((other) => options[other] !== undefined);
    if (clash) refuseOption(clash, `has no effect together with "${name}"`);
  };
  excludes('power', 'powerRange', 'powerCriterion', 'maxDf', 'df');
  if (!options.lackOfFit) excludes('power', 'bins', 'breaks');
  excludes('df', 'powerCriterion', 'maxDf');
  excludes('breaks', 'bins');
  if (lambda === 1 && options.unit !== undefined) refuseOption('unit', 'has no effect when "power" is 1');
  excludes('knots', 'maxKnots', 'criterion');
  if (powerRange.length !== 2 || !(powerRange[0] < powerRange[1]))
    refuseOption('powerRange', 'must hold two numbers, the lower first');
  if (options.at?.some((at) => at < range[0] || at > range[1]))
    refuseOption('at', `must lie from ${range[0]} to ${range[1]}`);
  const inside = (name: 'breaks' | 'knots'): number[] | undefined => {
    const times = options[name] && ascending(options[name]).map((at) => toUnit(at, range));
    if (times?.some((at) => at <= 0 || at >= 1)) refuseOption(name, `must lie strictly between ${range.join(' and ')}`);
    return times;
  };
  const continuous = Array.from({ length: x.cols }, (_, j) => new Set(column(x, j)).size > 2).includes(true);
  if (lambda === undefined && !continuous)
    throw new TaulineError(
      'not-identified',
      'The power cannot be estimated without a covariate that has more than two values. Fix it with "power".',
    );
  const { bins = Math.max(1, Math.floor(Math.min(x.rows / 50, 50, Math.max(15, x.rows / 500)))) } = options;
  return {
    tau,
    lambda,
    unit: options.unit ?? (lambda === undefined ? Math.exp(mean(y.map(Math.log))) : 1),
    powerRange,
    breaks: inside('breaks') ?? Array.from({ length: bins - 1 }, (_, k) => (k + 1) / bins),
    smoothing: { criterion: options.powerCriterion ?? 'gcv', maxDf, df },
    degree,
    knots: inside('knots'),
    maxKnots,
    countAll: options.criterion === 'bic-all',
  };
}
