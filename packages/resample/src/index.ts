import { definePlugin } from '@tauline/core';
import { bootstrapDraw } from './bootstrap';
import { conformalModel } from './conformal';
import { validationFold } from './cross-validate';

export { bootstrap, type Bootstrap } from './bootstrap';
export { crossValidate, type Candidate, type CrossValidation } from './cross-validate';
export {
  drawCovariance,
  drawWeights,
  summariseDraws,
  wildWeight,
  type DrawSummary,
  type IntervalKind,
  type WeightScheme,
} from './draws';
export { makeFolds, type Fold, type FoldPlan } from './folds';
export { attemptDraw, collectDraws, requireRank, warnOfStillDraws } from './lost-draws';
export { coverage, crossing, intervalScore, pinballLoss } from './scores';

export const resample = definePlugin({
  name: 'resample',
  module: import.meta.url,
  models: [conformalModel],
  tasks: [bootstrapDraw, validationFold],
});
