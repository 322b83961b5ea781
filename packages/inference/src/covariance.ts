import { TaulineError, type Fit } from '@tauline/core';
import { cureFor, isSameLevel, requireEstimates } from '@tauline/core/internal';
import type { DenseMatrix } from '@tauline/numeric';
import { gradientsOf, parameterAt } from './quantities';
import type { AnyFit } from './rows';

export interface Covariance {
  /** What each row and column stands for. */
  readonly parameters: readonly { readonly tau?: number; readonly term: string }[];
  readonly matrix: DenseMatrix;
}

/** The covariance of a fit's estimates: at one level, or at all of them together. Those without an error are left out. */
export function covariance(fit: AnyFit, tau?: number): Covariance {
  if (fit.groups)
    throw new TaulineError('bad-option', 'A fit with "by" has a covariance for each group. Pass fit.groups[k].fit.');
  const estimates = requireEstimates(fit as Fit, 'covariance matrix');
  const all = estimates.levels.flatMap(({ tau: own, terms }, level) =>
    tau === undefined || isSameLevel(own, tau) ? terms.map((term, index) => ({ own, term, level, index })) : [],
  );
  const unsupported = [estimates.uncertainty.unsupported ?? []].flat(2);
  const chosen = all.filter(({ term }) => !unsupported.includes(term));
  if (all.length === 0) throw new TaulineError('unknown-term', `The fit has no estimates at tau = ${tau}.`);
  const each = chosen.map(({ level, index }) => parameterAt(estimates, level, index));
  const matrix = estimates.covarianceOf(gradientsOf(estimates, each));
  if (!matrix) throw new TaulineError('not-estimable', `Some level has no covariance. ${cureFor(fit as Fit)}`);
  return { parameters: chosen.map(({ own, term }) => (own === undefined ? { term } : { tau: own, term })), matrix };
}
