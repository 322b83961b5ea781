import { definePlugin } from '@tauline/core';
import { solvers } from '@tauline/solvers';
import { distributionModel } from './distribution/model';
import { lossDifferenceTask } from './hypothesis/loss-difference';
import { bootstrapTask } from './inference/bootstrap';
import { mcmbTask } from './inference/mcmb';
import { multiplierTask } from './inference/smoothed';
import { linearModel } from './model';
import { smoothedModel } from './smoothed';

export const linear = definePlugin({
  name: 'linear',
  module: import.meta.url,
  requires: [solvers],
  models: [linearModel, smoothedModel, distributionModel],
  tasks: [bootstrapTask, mcmbTask, multiplierTask, lossDifferenceTask],
});

export type * from './results';
