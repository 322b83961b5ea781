import { definePlugin } from '@tauline/core';
import { solvers } from '@tauline/solvers';
import { glmFold, glmModel } from './glm/model';
import { globalModel } from './global/model';
import { dantzigModel } from './joint/dantzig';
import { jointFold } from './joint/dantzig-fit';
import { pathModel } from './knots/model';
import { penalizedModel } from './quantile/model';
import { foldPaths } from './quantile/tuning';
import { lassoDraw } from './selection/draws';
import { selectionModel } from './selection/model';

export { gaussianRisk, selectionErrors, type SelectionErrors, type SupportErrors } from './measures';

export const penalized = definePlugin({
  name: 'penalized',
  module: import.meta.url,
  requires: [solvers],
  models: [penalizedModel, pathModel, selectionModel, glmModel, dantzigModel, globalModel],
  tasks: [foldPaths, lassoDraw, glmFold, jointFold],
});
