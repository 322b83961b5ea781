import { definePlugin } from '@tauline/core';
import { solvers } from '@tauline/solvers';
import { decompositionDraw } from './decomposition/estimate';
import { decompositionModel } from './decomposition/model';
import { instrumentalModel } from './instrumental/model';
import { locationScaleModel } from './location-scale/model';
import { momentsDraw } from './location-scale/moments';
import { treatmentDraw } from './treatment/estimate';
import { treatmentModel } from './treatment/model';
import { unconditionalDraw, unconditionalModel } from './unconditional';

export const effects = definePlugin({
  name: 'effects',
  module: import.meta.url,
  requires: [solvers],
  models: [instrumentalModel, treatmentModel, unconditionalModel, decompositionModel, locationScaleModel],
  tasks: [treatmentDraw, unconditionalDraw, decompositionDraw, momentsDraw],
});

export type * from './results';
