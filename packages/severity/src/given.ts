// A severity model whose parameters are all given, so that rows can be scored without any losses.
import { listSome, suggest, TaulineError, type Context, type FitResult } from '@tauline/core';
import type { Frame } from '@tauline/core';
import { refuseOptions } from '@tauline/core/internal';
import { findFamily, parameterProblem } from '@tauline/distributions';
import type { SeverityOptions } from './options';
import type { State } from './state';

/** The options without a default that only losses give a meaning to. */
const OF_LOSSES = [
  'weights',
  'frequency',
  'leftTruncation',
  'rightTruncation',
  'criterion',
  'start',
  'startFrom',
  'restrict',
  'test',
  'edfSample',
  'history',
  'summary',
  'covariance',
] as const;

/** Whether the options name no loss, neither as a response nor as an interval, but give parameters. */
export function isGiven({ formula, leftCensoring, rightCensoring, fixed }: SeverityOptions): boolean {
  return /^\s*~/.test(formula) && (leftCensoring ?? rightCensoring) === undefined && fixed !== undefined;
}

/** The data serve only to lay out the regressors' columns. */
export function givenModel(data: Frame, options: SeverityOptions, context: Context): FitResult<State> {
  const { formula, referenceLevel, tau, fixed = {} } = options;
  const [name, ...others] = options.family;
  if (others.length > 0 || ['standard', 'all', 'none'].includes(name))
    refuseOptions('Without losses, "fixed" holds the parameters of one family. Name it in "family".');
  for (const idle of OF_LOSSES.filter((option) => options[option] !== undefined && options[option] !== false))
    context.warn('unused-option', `The option "${idle}" has no effect here: it needs a loss in the formula.`);
  const family = findFamily(context.runtime, name);
  const design = context.design(data, { formula, referenceLevel, response: 'none', offset: 'keep', keepAliased: true });
  const { schema, rowsUsed, rowsDropped } = design;
  if (!schema.intercept)
    throw new TaulineError('bad-formula', "The family's scale is the intercept, so the formula cannot remove it.");
  if (family.scale === 'none' && (design.x.cols > 1 || design.offset))
    throw new TaulineError('unsuitable-family', `The family ${name} has no scale for the regressors to act on.`);

  const terms = [...family.parameters.map((parameter) => parameter.name), ...design.names.slice(1)];
  const unknown = Object.keys(fixed).find((term) => !terms.includes(term));
  if (unknown !== undefined) {
    const hint = unknown.includes('[') ? " A factor's levels must all be in the data." : '';
    refuseOptions(`There is no parameter "${unknown}" to fix. ${suggest(unknown, terms)}${hint}`);
  }
  const lacking = terms.filter((term) => !Number.isFinite(fixed[term])).map((term) => `"${term}"`);
  if (lacking.length > 0)
    refuseOptions(`The formula has no loss to estimate from, so "fixed" needs a value for ${listSome(lacking)}.`);
  const estimates = Float64Array.from(terms, (term) => fixed[term]);
  const problem = parameterProblem(family, estimates);
  if (problem) refuseOptions(`In "fixed", ${problem}.`);
  return {
    coefficients: terms.map((term, j) => ({ family: family.name, term, estimate: estimates[j] })),
    statistics: [{ family: family.name, status: 'given', selected: true }],
    rowsUsed,
    rowsDropped,
    state: { schema, tau, severities: [{ family: family.name, estimates }] },
  };
}
