import { definePlugin } from '@tauline/core';
import { FORECASTERS } from '@tauline/resample/internal';
import { solvers } from '@tauline/solvers';
import { caviarForecaster } from './caviar/forecaster';
import { caviarModel } from './caviar/model';
import { extrapolationDraw, indexDraw, subsampleDraw } from './extreme/draws';
import { extremeModel } from './extreme/model';
import { forecastModel, generalForecaster } from './forecaster/model';
import { stageTask } from './forecaster/roll';
import { shortfallModel } from './shortfall/model';

export { updateForecast } from './forecaster/update';

export const forecast = definePlugin({
  name: 'forecast',
  module: import.meta.url,
  requires: [solvers],
  models: [forecastModel, caviarModel, shortfallModel, extremeModel],
  tasks: [stageTask, extrapolationDraw, indexDraw, subsampleDraw],
  extensions: { [FORECASTERS]: [generalForecaster, caviarForecaster] },
});

export type * from './results';
