import { TaulineError, type Statistics, type Warn } from '@tauline/core';
import { listQuoted } from '@tauline/core/internal';
import { VARIANCE_METHODS } from './components';
import type { PanelOptions } from './options';
import { regress, type Panel, type Regression } from './regress';
import { fixedEffects, type Effect } from './sweep';

export interface RandomEffects {
  readonly effects: Effect[];
  readonly within: Regression;
  readonly statistics: Statistics;
}

export function absorbed({ kept }: Regression, names: readonly string[]): string {
  return listQuoted(names.filter((_, j) => !kept.includes(j)));
}

/** Estimates the variance components, and gives the penalties that make a sweep generalised least squares. */
export function randomEffects(
  panel: Panel,
  names: readonly string[],
  options: PanelOptions,
  warn: Warn,
): RandomEffects {
  const { varianceMethod = 'wansbeek-kapteyn' } = options;
  const { groupings, floors } = panel;
  const refuse = (reason: string): never => {
    throw new TaulineError('no-variance', `The variances of the random effects cannot be estimated: ${reason}.`);
  };
  const lone = groupings.find(({ sizes }) => sizes.length < 2);
  if (lone) refuse(`"${lone.name}" has only one value`);
  const within = regress(panel, fixedEffects(groupings, panel.intercept));
  if (within.df < 1) refuse('the groups have too few rows. Use the effects "pooled"');
  if (Math.sqrt(within.squares) <= floors[names.length]) refuse('fixed effects fit the response exactly');
  if (within.kept.length < names.length && ['wansbeek-kapteyn', 'nerlove'].includes(varianceMethod)) {
    warn(
      'absorbed',
      `This varianceMethod counts the part of ${absorbed(within, names)} as variance of the effects, which would absorb it if they were fixed. "fuller-battese" does not.`,
    );
  }
  const [error, ...variances] = VARIANCE_METHODS[varianceMethod](panel, within);
  if (!(error > 0)) refuse('that of the error is not positive. Use another "varianceMethod"');
  if (variances.some(Number.isNaN)) refuse('the regressors already tell all the groups apart');
  groupings.forEach(({ name }, k) => {
    if (variances[k] < 0)
      warn(
        'negative-variance',
        `The variance of the effects of "${name}" came out negative (${variances[k].toPrecision(3)}). It is set to 0, so the fit has no such effects.`,
      );
  });
  return {
    within,
    effects: groupings.flatMap((groups, k) =>
      variances[k] > 0 ? [{ ...groups, penalties: groups.sizes.map(() => error / variances[k]) }] : [],
    ),
    statistics: {
      varianceMethod,
      errorVariance: error,
      ...Object.fromEntries(groupings.map(({ role }, k) => [`${role}Variance`, Math.max(0, variances[k])])),
    },
  };
}
