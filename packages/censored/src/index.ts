import { definePlugin } from '@tauline/core';
import { solvers } from '@tauline/solvers';
import { survival } from '@tauline/survival';
import { lackOfFitTask } from './lack-of-fit';
import { censoredModel } from './model';
import { replicateTask } from './resampling';
import { curvTerm } from './response';
import { sequentialDraw } from './sequential/bootstrap';
import { sequentialModel } from './sequential/model';
import { sequentialSimulation } from './sequential/simulation';
import { varyingDraws } from './varying/inference';
import { varyingModel } from './varying/model';
import { withinClusterTask } from './within-cluster';

export { regressionDepth } from './regression-depth';

export const censored = definePlugin({
  name: 'censored',
  module: import.meta.url,
  requires: [solvers, survival],
  models: [censoredModel, varyingModel, sequentialModel],
  simulations: [sequentialSimulation],
  terms: [curvTerm],
  tasks: [replicateTask, withinClusterTask, lackOfFitTask, varyingDraws, sequentialDraw],
});
