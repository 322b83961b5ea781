import { createRuntime, type Model, type Plugin, type Runtime, type Simulation } from '@tauline/core';
import { linear } from '@tauline/linear';
import { survival } from '@tauline/survival';
import { censored } from '@tauline/censored';
import { penalized } from '@tauline/penalized';
import { severity } from '@tauline/severity';
import { econometric } from '@tauline/econometric';
import { compound } from '@tauline/compound';
import { noncrossing } from '@tauline/noncrossing';
import { kernel } from '@tauline/kernel';
import { mixed } from '@tauline/mixed';
import { longitudinal } from '@tauline/longitudinal';
import { neural } from '@tauline/neural';
import { functional } from '@tauline/functional';
import { distributed } from '@tauline/distributed';
import { effects } from '@tauline/effects';
import { trees } from '@tauline/trees';
import { nonlinear } from '@tauline/nonlinear';
import { forecast } from '@tauline/forecast';
import { resample } from '@tauline/resample';
import { solvers } from '@tauline/solvers';

type BuiltIn =
  | typeof solvers
  | typeof resample
  | typeof linear
  | typeof survival
  | typeof censored
  | typeof penalized
  | typeof severity
  | typeof econometric
  | typeof effects
  | typeof compound
  | typeof noncrossing
  | typeof kernel
  | typeof mixed
  | typeof longitudinal
  | typeof neural
  | typeof trees
  | typeof forecast
  | typeof functional
  | typeof nonlinear
  | typeof distributed;
type Models<Each> = Each extends Plugin<infer Own, Simulation> ? Own : never;
type Simulations<Each> = Each extends Plugin<Model, infer Own> ? Own : never;

/** A runtime with every built-in plugin. */
export const tauline: Runtime<Models<BuiltIn>, Simulations<BuiltIn>> = createRuntime()
  .use(solvers)
  .use(resample)
  .use(linear)
  .use(survival)
  .use(censored)
  .use(penalized)
  .use(severity)
  .use(econometric)
  .use(effects)
  .use(compound)
  .use(noncrossing)
  .use(kernel)
  .use(mixed)
  .use(longitudinal)
  .use(neural)
  .use(trees)
  .use(forecast)
  .use(functional)
  .use(nonlinear)
  .use(distributed);
