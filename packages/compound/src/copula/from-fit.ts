import { listSome, refuseOption, type Context } from '@tauline/core';
import { rowsOf } from '@tauline/numeric/internal';
import { fitIn } from '../fitted';
import { correlationsIn } from './fit/families';
import type { CopulaState } from './fit/state';
import type { CopulaOptions } from './options';

const DEFINING = ['correlation', 'df', 'theta', 'kendall', 'copulas', 'columns'] as const;

/** The options of a simulation, with the family, parameters and variables of the copula in `fit`. */
export function withFittedCopula(options: CopulaOptions, context: Context): CopulaOptions {
  if (options.fit === undefined) return options;
  const found = fitIn(options.fit, 'copula', context, 'fit');
  if (!found || found.family) refuseOption('fit', 'must be a fit of the model "copula"');
  if (found.fit.groups) refuseOption('fit', 'has a copula for each "by" group. Fit one group, with "subset"');
  const { family, estimates, names } = found.fit.state as CopulaState;
  const isOther = options.family !== 'normal' && options.family !== family;
  const clash = isOther ? 'family' : DEFINING.find((name) => options[name] !== undefined);
  if (clash) refuseOption(clash, `cannot be used with "fit", which sets it. Its family is "${family}"`);
  if (options.lines && String(Object.keys(options.lines).sort()) !== String(names.toSorted()))
    refuseOption('lines', `must name the variables of the fit: ${listSome(names)}`);
  const shared = { ...options, family, columns: [...names] };
  if (family !== 'normal' && family !== 't') return { ...shared, theta: estimates[0] };
  const correlation = rowsOf(correlationsIn(estimates, names.length)).map((row) => [...row]);
  return { ...shared, correlation, df: family === 't' ? estimates.at(-1) : undefined };
}
