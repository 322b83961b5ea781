import { definePlugin } from '@tauline/core';
import { additiveModel } from './additive';
import { additiveDraw } from './regression/bootstrap';

/** Additive and functional quantile regression. */
export const functional = definePlugin({
  name: 'functional',
  module: import.meta.url,
  models: [additiveModel],
  tasks: [additiveDraw],
});
