import { described, oneOrMany, refuseOption, values } from '@tauline/core';
import * as v from 'valibot';

export const finite = v.pipe(v.number(), v.finite());
export const notNegative = v.pipe(finite, v.minValue(0));

export const tauOption = described(
  v.optional(values.levels, [0.1, 0.25, 0.5, 0.75, 0.9]),
  'The quantile levels, between 0 and 1.',
  'levels',
);

export const predictOptions = {
  tau: described(v.optional(values.levels), 'Levels other than those of the fit.', 'levels'),
  at: described(
    v.optional(oneOrMany(finite)),
    'Responses at which to give the conditional distribution function and density.',
  ),
};

/** Checks that refuse the named options where they would have no effect. */
export function requirements<Options extends { readonly method: string }>(
  given: Options,
): {
  need(met: unknown, what: string, ...names: (keyof Options & string)[]): void;
  only(methods: Options['method'][], ...names: (keyof Options & string)[]): void;
} {
  const need = (met: unknown, what: string, ...names: (keyof Options & string)[]): void => {
    const idle = met ? undefined : names.find((name) => given[name] !== undefined && given[name] !== false);
    if (idle) refuseOption(idle, `needs ${what}`);
  };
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
