import { definePlugin } from '@tauline/core';
import { solvers } from '@tauline/solvers';
import { additiveModel } from './additive';
import { warpBatch } from './alignment/group';
import { alignmentModel } from './alignment/model';
import { fpcaModel } from './fpca';
import { functionalModel } from './functional/model';
import { additiveDraw } from './regression/bootstrap';
import { totalVariationModel } from './variation/model';

export { alignPair } from './alignment/align-pair';

/** Additive and functional quantile regression, functional principal components, and the alignment of curves. */
export const functional = definePlugin({
  name: 'functional',
  module: import.meta.url,
  requires: [solvers],
  models: [additiveModel, totalVariationModel, functionalModel, fpcaModel, alignmentModel],
  tasks: [additiveDraw, warpBatch],
});

export type * from './results';
