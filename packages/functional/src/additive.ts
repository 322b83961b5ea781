import { defineModel, described } from '@tauline/core';
import * as v from 'valibot';
import { checkOptions, fitRead, furtherColumns } from './regression/fit';
import { fitOptions, predictOptions } from './regression/options';
import { additiveCoder, predictWith } from './regression/predict';
import { readFormula } from './regression/read';
import { additiveViews } from './regression/views';

export const additiveModel = defineModel({
  name: 'additive',
  description: 'Additive quantile regression: smooth terms and random effects, with smoothness chosen automatically.',
  capabilities: ['quantiles', 'scale-equivariant'],
  options: {
    formula: described(v.string(), 'The model, such as "y ~ s(x1) + s(x2, x3) + z + (1 | id)".', 'formula'),
    ...fitOptions,
  },
  predictOptions,

  fit(data, options, context) {
    checkOptions(options);
    const { formula, weights, cluster } = options;
    return fitRead(
      readFormula(data, { formula, weights, cluster, columns: furtherColumns(options, data) }, context),
      options,
      context,
    );
  },

  predict: (state, data, options, context) => predictWith(state, data, options, context, additiveCoder(state, context)),

  views: (fit, data, context) => additiveViews(fit, data, context),
});
