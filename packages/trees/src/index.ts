import { definePlugin } from '@tauline/core';
import { boostedModel } from './boosted/model';
import { trialTask } from './boosted/train';
import { growTask } from './forest/grow';
import { forestModel } from './forest/model';

export const trees = definePlugin({
  name: 'trees',
  module: import.meta.url,
  models: [boostedModel, forestModel],
  tasks: [trialTask, growTask],
});

export type * from './results';
