import { definePlugin } from '@tauline/core';
import { solvers } from '@tauline/solvers';
import { countModel } from './count/model';
import { jitteredDraw } from './jittered/estimate';
import { countQuantileModel } from './jittered/model';
import { limitedModel } from './limited/model';
import { panelModel } from './panel/model';
import { portfolioModel } from './portfolio/model';
import { portfolioDraw } from './portfolio/solve';

export const econometric = definePlugin({
  name: 'econometric',
  module: import.meta.url,
  requires: [solvers],
  models: [countModel, countQuantileModel, panelModel, limitedModel, portfolioModel],
  tasks: [jitteredDraw, portfolioDraw],
});

export type * from './results';
