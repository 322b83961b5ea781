import { definePlugin } from '@tauline/core';
import { solvers } from '@tauline/solvers';
import { glmTuning, glmModel } from './glm/model';
import { lackOfFitDraw } from './global/lack-of-fit';
import { globalModel } from './global/model';
import { dantzigModel } from './joint/dantzig';
import { jointTuning } from './joint/dantzig-fit';
import { knotTuning, pathModel } from './knots/model';
import { penalizedModel } from './quantile/model';
import { pathTuning } from './quantile/tuning';
import { lassoDraw } from './selection/draws';
import { selectionModel } from './selection/model';

export { gaussianRisk, selectionErrors, type SelectionErrors, type SupportErrors } from '@tauline/resample/internal';

export const penalized = definePlugin({
  name: 'penalized',
  module: import.meta.url,
  requires: [solvers],
  models: [penalizedModel, pathModel, selectionModel, glmModel, dantzigModel, globalModel],
  tasks: [pathTuning, knotTuning, lassoDraw, glmTuning, jointTuning, lackOfFitDraw],
});

export type * from './results';
