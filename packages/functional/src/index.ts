import { definePlugin } from '@tauline/core';
import { additiveModel } from './additive';
import { warpBatch } from './alignment/group';
import { alignmentModel } from './alignment/model';
import { fpcaModel } from './fpca';
import { functionalModel } from './functional/model';
import { additiveDraw } from './regression/bootstrap';

export { alignPair } from './alignment/align-pair';

/** Additive and functional quantile regression, functional principal components, and the alignment of curves. */
export const functional = definePlugin({
  name: 'functional',
  module: import.meta.url,
  models: [additiveModel, functionalModel, fpcaModel, alignmentModel],
  tasks: [additiveDraw, warpBatch],
});
