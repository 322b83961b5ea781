import { defineModel } from '@tauline/core';
import { levelList } from '@tauline/core/internal';
import { readCovariates } from '../covariates';
import { contributions } from '../options';
import { contributionColumns, treeViews } from '../views';
import { forestContributions } from './contributions';
import { fitForest, warnOfUnreachedLevels } from './fit';
import { options } from './options';
import { forestQuantiles } from './predict';

export const forestModel = defineModel({
  name: 'forest',
  description: 'A calibrated quantile regression forest, which predicts at any level.',
  capabilities: ['quantiles', 'any-level', 'scale-equivariant', 'missing-covariates', 'piecewise-constant'],
  options,
  predictOptions: { tau: levelList().help('The levels to predict; those of the fit unless told.'), contributions },
  mainOptions: ['time', 'trees', 'nodeSize'],
  conditions: { cluster: { calibrate: ['held-out'] }, time: { calibrate: ['held-out'] } },
  fit: fitForest,

  predict(state, data, wanted, context) {
    const tau = wanted.tau ?? state.tau;
    if (wanted.tau && state.heldOut) warnOfUnreachedLevels(tau, state.heldOut, context.warn);
    const values = readCovariates(state, data, context);
    const quantiles = forestQuantiles(state, tau, values, data.rowCount);
    const parts = wanted.contributions && forestContributions(state, tau, values, data.rowCount);
    return { tau, quantiles, columns: parts ? contributionColumns(state, tau, quantiles, parts) : {} };
  },

  views: (fit, data, context) =>
    treeViews(fit, data, context, (values, count) => forestQuantiles(fit.state, fit.state.tau, values, count)),
});
