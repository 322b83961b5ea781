import { definePlugin } from '@tauline/core';
import { solvers } from '@tauline/solvers';
import { kernelModel } from './model';
import { tubeModel } from './tube';
import { costTuning } from './tuning';

export { pairedTests, quantileCoverage } from '@tauline/resample/internal';

export const kernel = definePlugin({
  name: 'kernel',
  module: import.meta.url,
  requires: [solvers],
  models: [kernelModel, tubeModel],
  tasks: [costTuning],
});

export type * from './results';
