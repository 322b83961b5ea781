import { definePlugin } from '@tauline/core';
import { countModel } from './count/model';
import { limitedModel } from './limited/model';
import { panelModel } from './panel/model';

export const econometric = definePlugin({
  name: 'econometric',
  module: import.meta.url,
  models: [countModel, panelModel, limitedModel],
});
