import { described, oneOrMany, option, type OptionValues } from '@tauline/core';
import { likelihoodOptions } from '@tauline/likelihood';
import * as v from 'valibot';
import { countOptions } from '../count/options';

export const panelOptions = {
  formula: option.formula,
  cluster: described(v.string(), 'The column of panel units.', 'column'),
  time: described(v.optional(v.string()), 'The column of periods.', 'column'),
  effects: described(
    v.optional(v.picklist(['fixed', 'random', 'between', 'pooled']), 'fixed'),
    'Fixed or random effects, least squares on the group means, or least squares on all rows.',
  ),
  effectsOf: described(
    v.optional(v.picklist(['cluster', 'time', 'both']), 'cluster'),
    'Whether the units, the periods or both have effects.',
  ),
  varianceMethod: described(
    v.optional(v.picklist(['wansbeek-kapteyn', 'fuller-battese', 'wallace-hussain', 'nerlove'])),
    'How the variances of random effects are estimated: wansbeek-kapteyn unless told.',
  ),
  effectTable: described(v.optional(v.boolean(), false), 'Add a table of the fixed effects and their standard errors.'),
  referenceLevel: described(
    countOptions.referenceLevel,
    'The level of each factor, and the unit and period, that get no coefficient.',
  ),
  inference: described(
    v.optional(v.picklist(['iid', 'sandwich', 'none']), 'iid'),
    'The covariance of the estimates. The sandwich allows any correlation within a unit.',
  ),
  level: option.level,
  restrict: described(likelihoodOptions.restrict, 'Linear equalities among the coefficients, such as "a + b = 1".'),
  test: likelihoodOptions.test,
  testMethod: described(
    v.optional(oneOrMany(v.picklist(['f', 'wald', 'lagrange', 'likelihood-ratio'])), 'wald'),
    'The tests to make of each hypothesis.',
  ),
  covariance: likelihoodOptions.covariance,
};

export type PanelOptions = OptionValues<typeof panelOptions>;
