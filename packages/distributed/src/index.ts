import { definePlugin, type FitOf, type FitOptions } from '@tauline/core';
import { solvers } from '@tauline/solvers';
import { model } from './model';
import { levelsTask, momentsTask, roundTask, sampleTask, surveyTask } from './shards/tasks';
import { study } from './study';

export type DistributedOptions = FitOptions<typeof model>;
export type DistributedFit = FitOf<typeof model>;

export const distributed = definePlugin({
  name: 'distributed',
  module: import.meta.url,
  requires: [solvers],
  models: [model],
  simulations: [study],
  tasks: [sampleTask, surveyTask, levelsTask, momentsTask, roundTask],
});

export type * from './results';
