import { definePlugin } from '@tauline/core';
import { comparisonFold } from './compare';
import { conformalModel } from './conformal';
import { validationFold } from './cross-validate';
import { refitDraw } from './refit-draw';

export { adaptiveConformal, type AdaptiveIntervals } from './adaptive-conformal';
export { backtest, type Backtest } from './backtest/backtest';
export { bootstrap, type Bootstrap } from './bootstrap';
export { compare, type Comparison } from './compare';
export { crossValidate, type Candidate, type CrossValidation } from './cross-validate';
export type { IntervalKind } from '@tauline/core';
export { drawCovariance, summariseDraws, type DrawSummary } from '@tauline/core/internal';
export { dieboldMariano, type DieboldMariano } from './diebold-mariano';
export { drawWeights, wildWeight, type WeightScheme } from './draws';
export { makeFolds, type Fold, type FoldPlan } from './folds';
export { crps, shortfallLoss, weightedIntervalScore, type WeightedIntervalScore } from './forecast-scores';
export { attemptDraw, collectDraws, requireRank, warnOfStillDraws } from './lost-draws';
export { score, type Scores } from './score';
export { coverage, crossing, intervalScore, pinballLoss } from './scores';
export { violationTests, type ViolationTest } from './violations';

export const resample = definePlugin({
  name: 'resample',
  module: import.meta.url,
  models: [conformalModel],
  tasks: [refitDraw, validationFold, comparisonFold],
});

export type * from './results';
