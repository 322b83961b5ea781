import { described, oneOrMany, option, type OptionValues } from '@tauline/core';
import { choice, columnName, flag, optional } from '@tauline/core/internal';
import { likelihoodOptions } from '@tauline/likelihood';
import * as v from 'valibot';
import { countOptions } from '../count/options';

export const panelOptions = {
  formula: option.formula,
  cluster: described(v.string(), 'The column of panel units.', 'column'),
  time: columnName().help('The column of periods.'),
  effects: choice(['fixed', 'random', 'between', 'pooled'], 'fixed').help(
    'Fixed or random effects, least squares on the group means, or least squares on all rows.',
  ),
  effectsOf: choice(['cluster', 'time', 'both'], 'cluster').help(
    'Whether the units, the periods or both have effects.',
  ),
  varianceMethod: choice(['wansbeek-kapteyn', 'fuller-battese', 'wallace-hussain', 'nerlove']).help(
    'How the variances of random effects are estimated: wansbeek-kapteyn unless told.',
  ),
  effectTable: flag(false).help('Add a table of the fixed effects and their standard errors.'),
  referenceLevel: described(
    countOptions.referenceLevel,
    'The level of each factor, and the unit and period, that get no coefficient.',
  ),
  inference: choice(['iid', 'sandwich', 'none'], 'iid').help(
    'The covariance of the estimates. The sandwich allows any correlation within a unit.',
  ),
  level: option.level,
  restrict: described(likelihoodOptions.restrict, 'Linear equalities among the coefficients, such as "a + b = 1".'),
  test: likelihoodOptions.test,
  testMethod: optional(oneOrMany(v.picklist(['f', 'wald', 'lagrange', 'likelihood-ratio'])), 'wald').help(
    'The tests to make of each hypothesis.',
  ),
  covariance: likelihoodOptions.covariance,
};

export type PanelOptions = OptionValues<typeof panelOptions>;
