import { definePlugin } from '@tauline/core';
import { solvers } from '@tauline/solvers';
import { survival } from '@tauline/survival';
import { lackOfFitDraw } from './lack-of-fit';
import { censoredModel } from './model';
import { censoredDraw } from './resampling';
import { curvTerm } from './response';
import { sequentialDraw } from './sequential/bootstrap';
import { sequentialModel } from './sequential/model';
import { sequentialSimulation } from './sequential/simulation';
import { varyingDraws } from './varying/inference';
import { varyingModel } from './varying/model';
import { bandwidthTuning } from './varying/tuning';
import { withinClusterDraw } from './within-cluster';

export { regressionDepth } from './regression-depth';

export const censored = definePlugin({
  name: 'censored',
  module: import.meta.url,
  requires: [solvers, survival],
  models: [censoredModel, varyingModel, sequentialModel],
  simulations: [sequentialSimulation],
  terms: [curvTerm],
  tasks: [censoredDraw, withinClusterDraw, lackOfFitDraw, varyingDraws, bandwidthTuning, sequentialDraw],
});

export type * from './results';
