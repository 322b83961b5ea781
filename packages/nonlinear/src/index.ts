import { definePlugin } from '@tauline/core';
import { solvers } from '@tauline/solvers';
import { bootstrapTask } from './inference';
import { nonlinearModel } from './model';

/** Quantile regression on curves that are nonlinear in their parameters. */
export const nonlinear = definePlugin({
  name: 'nonlinear',
  module: import.meta.url,
  requires: [solvers],
  models: [nonlinearModel],
  tasks: [bootstrapTask],
});

export type * from './results';
