import { oneOrMany } from '@tauline/core';
import { finite, levelList, optional, requirementsOf } from '@tauline/core/internal';

export const tauOption = levelList([0.1, 0.25, 0.5, 0.75, 0.9]).help('The quantile levels, between 0 and 1.');

export const predictOptions = {
  tau: levelList().help('Levels other than those of the fit.'),
  at: optional(oneOrMany(finite)).help('Responses at which to give the conditional distribution function and density.'),
};

/** Checks that refuse the named options where they would have no effect. */
export function requirements<Options extends { readonly method: string }>(
  given: Options,
): {
  need(met: unknown, what: string, ...names: (keyof Options & string)[]): void;
  only(methods: Options['method'][], ...names: (keyof Options & string)[]): void;
} {
  const need = requirementsOf(given);
  return {
    need,
    only: (methods, ...names) =>
      need(methods.includes(given.method), `the method "${methods.join('" or "')}", not "${given.method}"`, ...names),
  };
}

export const formerNames = {
  statistics: {
    coverage: 'shareBelow',
    coverageMse: 'shareBelowMse',
    coverageLower: 'shareBelowLower',
    coverageUpper: 'shareBelowUpper',
    intervals: 'segments',
  },
  warnings: { 'outside-domain': 'extrapolation', 'tied-response': 'ties' },
} as const;
