import { described, formerName, oneOrMany, option, refuseOption, values, type OptionValues } from '@tauline/core';
import * as v from 'valibot';
import { evenLevels, mergeLevels, SAME_LEVEL } from '../sample';
import { FAMILIES, type MarginPlan } from './margins';
import { METHODS, type Method } from './quantiles';

const families = Object.keys(FAMILIES) as (keyof typeof FAMILIES)[];

export const schemas = {
  formula: described(
    v.string(),
    'The first gap, such as "Surv(t1, d1) ~ x". The model takes the logarithm itself.',
    'formula',
  ),
  secondFormula: described(v.string(), 'The second gap, such as "Surv(t2, d2) ~ x".', 'formula'),
  tau: option.tau,
  clock: described(
    v.optional(v.picklist(['gap', 'calendar']), 'gap'),
    'calendar if the second time counts from the start of follow-up, not from the first event.',
  ),
  method: described(
    v.optional(v.picklist(METHODS), 'copula'),
    'The Peng-Huang recursion with the hazards of the copula, one equation with parametric hazards, or no correction.',
  ),
  family: described(
    v.optional(v.pipe(oneOrMany(v.picklist(families)), v.maxLength(2)), 'loglogistic'),
    'The law of the gaps in the parametric stage: one for both, or one for each.',
  ),
  sigma: described(
    v.optional(v.pipe(oneOrMany(v.pipe(v.number(), v.minValue(1e-3), v.maxValue(1e3))), v.maxLength(2))),
    'A fixed scale of the log gaps, for both or for each; estimated unless told.',
  ),
  joint: described(v.optional(v.boolean(), false), "Maximise both gaps' likelihood at once, not in two stages."),
  pathLevels: described(
    v.optional(values.levels),
    'The levels that the recursion steps through, besides tau; steps of 0.01 unless told.',
    'levels',
  ),
  grid: formerName('pathLevels', values.levels),
  compareBy: described(
    v.optional(v.string()),
    'The column of groups for Kaplan-Meier curves and log-rank tests.',
    'column',
  ),
  compare: formerName('compareBy', v.string()),
  inference: described(
    v.optional(v.picklist(['bootstrap', 'sandwich', 'none']), 'bootstrap'),
    'The bootstrap draws subjects and repeats every stage. The sandwich is for the method plug-in.',
  ),
  replicates: described(v.optional(values.whole(2, 1e7), 100), 'The number of resampling draws.'),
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
