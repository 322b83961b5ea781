import { described, formerName, oneOrMany, option, refuseOption, values, type OptionValues } from '@tauline/core';
import { choice, columnName, flag, levelList, optional } from '@tauline/core/internal';
import { LOG_TIME_ERRORS } from '@tauline/distributions/internal';
import * as v from 'valibot';
import { evenLevels, mergeLevels, SAME_LEVEL } from '../sample';
import { type MarginPlan } from './margins';
import { METHODS, type Method } from './quantiles';

const families = Object.keys(LOG_TIME_ERRORS) as (keyof typeof LOG_TIME_ERRORS)[];

export const schemas = {
  formula: described(
    v.string(),
    'The first gap, such as "Surv(t1, d1) ~ x". The model takes the logarithm itself.',
    'formula',
  ),
  secondFormula: described(v.string(), 'The second gap, such as "Surv(t2, d2) ~ x".', 'formula'),
  tau: option.tau,
  clock: choice(['gap', 'calendar'], 'gap').help(
    'calendar if the second time counts from the start of follow-up, not from the first event.',
  ),
  method: choice(METHODS, 'copula').help(
    'The Peng-Huang recursion with the hazards of the copula, one equation with parametric hazards, or no correction.',
  ),
  family: optional(v.pipe(oneOrMany(v.picklist(families)), v.maxLength(2)), 'loglogistic').help(
    'The law of the gaps in the parametric stage: one for both, or one for each.',
  ),
  sigma: optional(v.pipe(oneOrMany(v.pipe(v.number(), v.minValue(1e-3), v.maxValue(1e3))), v.maxLength(2))).help(
    'A fixed scale of the log gaps, for both or for each; estimated unless told.',
  ),
  joint: flag(false).help("Maximise both gaps' likelihood at once, not in two stages."),
  pathLevels: levelList().help('The levels that the recursion steps through, besides tau; steps of 0.01 unless told.'),
  grid: formerName('pathLevels', values.levels),
  compareBy: columnName().help('The column of groups for Kaplan-Meier curves and log-rank tests.'),
  compare: formerName('compareBy', v.string()),
  inference: choice(['bootstrap', 'sandwich', 'none'], 'bootstrap').help(
    'The bootstrap draws subjects and repeats every stage. The sandwich is for the method plug-in.',
  ),
  replicates: optional(values.whole(2, 1e7), 100).help('The number of resampling draws.'),
  subsample: optional(values.whole(2)).help(
    'The subjects in each draw. Unless told: all, or past 5,000 subjects about 2,000.',
  ),
  level: option.level,
};
export type Options = OptionValues<typeof schemas>;

export interface Plan extends MarginPlan {
  readonly method: Method;
  readonly tau: readonly number[];
  readonly grid: readonly number[];
}

export function makePlan({ method, tau, pathLevels, family, sigma, joint, inference }: Options): Plan {
  if (inference === 'sandwich' && method !== 'plug-in')
    refuseOption('inference', 'can be "sandwich" only for the method "plug-in"');
  const pair = <Item>(list: Item[]): Item[] => [list[0], list[1] ?? list[0]];
  const levels = mergeLevels(pathLevels ?? evenLevels(0.01), tau).filter(
    (level) => level <= tau[tau.length - 1] + SAME_LEVEL,
  );
  return { method, tau, grid: levels, families: pair(family), sigma: sigma && pair(sigma), joint };
}
