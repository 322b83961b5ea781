import { counted, described, Frame, option, TaulineError, type OptionValues, type Warn } from '@tauline/core';
import { mean } from '@tauline/numeric';
import * as v from 'valibot';

/** The options that weigh the rows of a likelihood. */
export const weightOptions = {
  weights: option.weights,
  normalizeWeights: described(
    v.optional(v.boolean(), true),
    'Rescale the weights to a mean of 1, so that they leave the sample size as it is.',
  ),
  frequency: described(v.optional(v.string()), 'The column of how many observations each row stands for.', 'column'),
};

type WeightOptions = OptionValues<typeof weightOptions>;

/** The data with each frequency cut to a whole number, and made missing where that is under 1, so that a design drops the row. */
export function withWholeFrequencies(data: Frame, { frequency }: WeightOptions, warn: Warn): Frame {
  if (frequency === undefined) return data;
  const given = data.numbers(frequency);
  if (given.includes(Infinity)) throw new TaulineError('bad-weights', `"${frequency}" holds an infinite frequency.`);
  const odd = given.filter((value) => value < 1 || value % 1 > 0).length;
  if (odd > 0)
    warn(
      'frequencies-cut',
      `"${frequency}" is fractional or under 1 in ${counted(odd, 'row')}. Fractions are cut off, and rows under 1 count as missing.`,
    );
  return data.with(Frame.from(new Map([[frequency, given.map((value) => (value >= 1 ? Math.floor(value) : NaN))]])));
}

/** The weights and frequencies of a design's rows. The design must have asked for both columns. */
export function rowWeights(
  design: { readonly data: Frame; readonly weights?: Float64Array },
  options: WeightOptions,
): { weights?: Float64Array; frequencies?: Float64Array } {
  const frequencies = options.frequency === undefined ? undefined : design.data.numbers(options.frequency);
  const size = design.weights && options.normalizeWeights ? mean(design.weights, frequencies) : 1;
  return { weights: design.weights?.map((weight) => weight / size), frequencies };
}
