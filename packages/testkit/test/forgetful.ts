// A faulty plugin: it predicts the mean, which it keeps in this module and not in the fit's state.
import { defineModel, definePlugin, described, option } from '@tauline/core';
import { mean } from '@tauline/numeric';
import * as v from 'valibot';

const means = new Map();

const model = defineModel({
  name: 'forgetful',
  description: 'The mean.',
  capabilities: [],
  options: { formula: option.formula, key: described(v.string(), 'What the mean is kept under.') },
  fit(data, { formula, key }, context) {
    const { y, rowsUsed, rowsDropped } = context.design(data, { formula });
    const state = { key: { formula, text: `#${y[0]}`, number: y[0] }[key] };
    means.set(state.key, mean(y));
    return { coefficients: [], statistics: [], rowsUsed, rowsDropped, state };
  },
  predict({ key }, data) {
    if (!means.has(key)) throw new Error('Nothing is kept under this key.');
    return { tau: [0.5], quantiles: [new Float64Array(data.rowCount).fill(means.get(key))] };
  },
});

export const forgetful = definePlugin({ name: 'forgetful', module: import.meta.url, models: [model] });
