import { described, option, values, type OptionValues } from '@tauline/core';
import { choice, finite, flag, optional } from '@tauline/core/internal';
import { dependenceOptions } from '@tauline/inference/internal';
import * as v from 'valibot';

const ends = v.pipe(
  v.array(finite),
  v.check((list) => list.length === 2 && list[0] < list[1], 'must be two numbers, the lower one first.'),
);

export const instrumentalOptions = {
  formula: described(
    option.formula,
    'The regressors, a bar, and the instruments with the controls, such as "y ~ d + x | z + x".',
    'formula',
  ),
  tau: option.tau,
  weights: option.weights,
  cluster: option.cluster,
  ...dependenceOptions,
  method: choice(['inverse', 'smoothed'], 'inverse').help(
    'Inverse quantile regression, for one or two endogenous columns, or smoothed estimating equations, for any number.',
  ),
  bandwidth: optional(values.positive).help(
    "That of the smoothed equations, in the response's units; a plug-in by default.",
  ),
  searchRange: optional(ends).help(
    'The least and greatest effect to try first; by default 10 standard errors about two-stage least squares.',
  ),
  steps: optional(values.whole(2, 100_000), 100).help('The number of equal steps across that range.'),
  inference: choice(['kernel', 'none'], 'kernel').help('How standard errors and intervals are found.'),
  robustSet: flag(true).help('Find the confidence set that holds even if the instruments are weak.'),
  level: option.level,
};

export type InstrumentalOptions = OptionValues<typeof instrumentalOptions>;

const WITH_INFERENCE = { inference: ['kernel'] };
/** The model settles "endogenous columns" as their number. */
const WITH_ONE = { 'endogenous columns': [1] };
const WHEN_SEARCHED = [
  { ...WITH_ONE, method: ['inverse'] },
  { ...WITH_ONE, ...WITH_INFERENCE, robustSet: true },
];

export const instrumentalConditions = {
  bandwidth: { method: ['smoothed'] },
  searchRange: WHEN_SEARCHED,
  steps: WHEN_SEARCHED,
  robustSet: { ...WITH_INFERENCE, 'endogenous columns': [1, 2] },
  level: WITH_INFERENCE,
  lonelyPsu: [{ strata: true }, { fpc: true }],
};
