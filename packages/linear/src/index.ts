import { definePlugin } from '@tauline/core';
import { solvers } from '@tauline/solvers';
import { linearModel } from './model';

export const linear = definePlugin({
  name: 'linear',
  module: import.meta.url,
  requires: [solvers],
  models: [linearModel],
});
