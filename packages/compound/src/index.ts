import { definePlugin } from '@tauline/core';
import { compoundSimulation } from './compound';
import { copulaModel } from './copula/fit/model';
import { copulaSimulation } from './copula/simulation';
import { periodsTask } from './periods';

export type { CompoundResult, CompoundSample } from './compound';
export type { CopulaResult, CopulaSample } from './copula/simulation';
export type { Adjustment, LossEvent, Policy } from './policy';

/** Adds the simulations `compound` and `copula`, and the model `copula`. */
export const compound = definePlugin({
  name: 'compound',
  module: import.meta.url,
  models: [copulaModel],
  simulations: [compoundSimulation, copulaSimulation],
  tasks: [periodsTask],
});

export type * from './results';
