import { oneOrMany, type Condition } from '@tauline/core';
import { finite, levelList, optional, requirementsOf } from '@tauline/core/internal';

export const tauOption = levelList([0.1, 0.25, 0.5, 0.75, 0.9]).help('The quantile levels, between 0 and 1.');

export const predictOptions = {
  tau: levelList().help('Levels other than those of the fit.'),
  at: optional(oneOrMany(finite)).help('Responses at which to give the conditional distribution function and density.'),
};

/** For each option that only some methods take, those methods. */
export type MethodsByOption<Options extends { readonly method: string }> = {
  readonly [Name in keyof Options]?: readonly Options['method'][];
};

export function methodConditions(byOption: Readonly<Record<string, readonly string[]>>): Record<string, Condition> {
  return Object.fromEntries(Object.entries(byOption).map(([name, method]) => [name, { method }]));
}

/** Refuses an option that was given to a method which does not take it. */
export function checkMethod<Options extends { readonly method: string }>(
  given: Options,
  byOption: Readonly<Record<string, readonly string[]>>,
): void {
  const need = requirementsOf(given);
  for (const [name, methods] of Object.entries(byOption)) {
    const wanted = `the method "${methods.join('" or "')}", not "${given.method}"`;
    need(methods.includes(given.method), wanted, name as keyof Options & string);
  }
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
