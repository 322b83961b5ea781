import { definePlugin } from '@tauline/core';
import { solvers } from '@tauline/solvers';
import { survival } from '@tauline/survival';
import { bootstrapRun } from './bootstrap';
import { splitRun } from './evaluation';
import { neuralModel } from './model';
import { tuningRun } from './tuning';

export const neural = definePlugin({
  name: 'neural',
  module: import.meta.url,
  requires: [solvers, survival],
  models: [neuralModel],
  tasks: [tuningRun, splitRun, bootstrapRun],
});

export type * from './results';
