import { definePlugin } from '@tauline/core';
import { solvers } from '@tauline/solvers';
import { clusterDraw } from './clustered/bootstrap';
import { penaltyFold } from './clustered/koenker';
import { mixedModel } from './clustered/model';
import { unitDraw } from './mixture/inference';
import { mixtureModel } from './mixture/model';
import { graphModel, nodeSelection } from './selection/graph';
import { selectionModel } from './selection/model';
import { mQuantileModel } from './single/m-quantile';
import { qremModel, rowDraw } from './single/qrem';

export { residualBalance } from '@tauline/inference/internal';

/** Quantile regression for clustered data, M-quantiles, finite mixtures and empirical-Bayes selection. */
export const mixed = definePlugin({
  name: 'mixed',
  module: import.meta.url,
  requires: [solvers],
  models: [mixedModel, qremModel, mQuantileModel, mixtureModel, selectionModel, graphModel],
  tasks: [clusterDraw, penaltyFold, rowDraw, unitDraw, nodeSelection],
});

export type * from './results';
