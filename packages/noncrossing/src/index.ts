import { definePlugin } from '@tauline/core';
import { solvers } from '@tauline/solvers';
import { bayesianModel } from './bayes/model';
import { densityModel } from './density/model';
import { bootstrapTask, foldTask } from './planes/estimate';
import { noncrossingModel } from './planes/model';
import { rearrangedModel } from './rearranged';

export const noncrossing = definePlugin({
  name: 'noncrossing',
  module: import.meta.url,
  requires: [solvers],
  models: [noncrossingModel, rearrangedModel, bayesianModel, densityModel],
  tasks: [bootstrapTask, foldTask],
});

export type * from './results';
