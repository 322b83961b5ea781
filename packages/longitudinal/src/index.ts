import { definePlugin } from '@tauline/core';
import { solvers } from '@tauline/solvers';
import { equationsDraw } from './equations/estimate';
import { equationsModel } from './equations/model';
import { lmsModel } from './lms/model';
import { simulation } from './simulation';
import { calibrationFold } from './trajectory/calibration';
import { trajectoryDraw, trajectoryModel } from './trajectory/model';
import { visitsDraw } from './visits/estimate';
import { visitsModel } from './visits/model';

export const longitudinal = definePlugin({
  name: 'longitudinal',
  module: import.meta.url,
  requires: [solvers],
  models: [equationsModel, trajectoryModel, lmsModel, visitsModel],
  simulations: [simulation],
  tasks: [equationsDraw, trajectoryDraw, calibrationFold, visitsDraw],
});

export type * from './results';
