import { defineModel, described, type Fit, type FitResult } from '@tauline/core';
import * as v from 'valibot';
import { checkOptions, fitRead, furtherColumns } from './regression/fit';
import { fitConditions, fitOptions, predictOptions } from './regression/options';
import { additiveCoder, predictWith } from './regression/predict';
import { readFormula } from './regression/read';
import { uncertaintyOf, withoutUncertainty, type AdditiveState, type WholeState } from './regression/state';
import { additiveViews } from './regression/views';
import type { Smooth } from './terms/smooth';

export const additiveModel = defineModel({
  name: 'additive',
  description: 'Additive quantile regression: smooth terms and random effects, with smoothness chosen automatically.',
  capabilities: ['quantiles', 'scale-equivariant'],
  options: {
    formula: described(v.string(), 'The model, such as "y ~ s(x1) + s(x2, x3) + z + (1 | id)".', 'formula'),
    ...fitOptions,
  },
  predictOptions,
  mainOptions: ['dispersionFormula', 'lambda', 'loss'],
  conditions: fitConditions,
  migrations: [withoutUncertainty],
  recoverUncertainty: ({ state }: FitResult<WholeState>) => uncertaintyOf(state),
  hold: ({ state }: Fit<AdditiveState>) => state.smooths,

  async fit(data, options, context) {
    checkOptions(options);
    const { formula, weights, cluster } = options;
    const request = { formula, weights, cluster, columns: furtherColumns(options, data) };
    const read = readFormula(data, request, context, context.held as Smooth[] | undefined);
    const { state, ...fit } = await fitRead(read, options, context);
    return { ...fit, state: withoutUncertainty(state), uncertainty: uncertaintyOf(state) };
  },

  predict: (state, data, options, context) => predictWith(state, data, options, context, additiveCoder(state, context)),

  views: (fit, data, context) => additiveViews(fit, data, context),
});
