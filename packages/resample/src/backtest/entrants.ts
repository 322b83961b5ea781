// The models of a backtest, each with its forecaster and its options.
import { refuseOption, TaulineError, type Runtime } from '@tauline/core';
import { refuseOptions } from '@tauline/core/internal';
import { readContenders, requireTaken, type Contender } from '../contenders';
import type { Options } from '../refit';
import { seriesOptions } from '../series/series';
import { NAIVE } from './figures';
import { FORECASTERS, type Forecaster } from './forecaster';

export const AVERAGE = 'average';
/** The model that makes a forecaster of any other. */
const GENERAL = 'forecast';
/** The options that decide the targets or the loss, and so cannot differ between models. */
const COMMON = ['tau', 'by', 'subset', ...Object.keys(seriesOptions).filter((name) => name !== 'seasons')];

export interface Entrant {
  readonly label: string;
  readonly forecaster: Forecaster;
  readonly options: Options & { readonly formula?: unknown };
}

function optionNames(runtime: Runtime, model: string): string[] {
  return runtime.describe('model', model).map(({ name }) => name);
}

function only(options: Options, test: (name: string) => boolean): Options {
  return Object.fromEntries(Object.entries(options).filter(([name]) => test(name)));
}

/** The forecaster of a model, and the names of the options that it takes. */
function forecasterOf(runtime: Runtime, model: string): { forecaster: Forecaster; own: string[]; ofBase: string[] } {
  const forecasters = runtime.extensions<Forecaster>(FORECASTERS);
  const forecaster = forecasters.get(model) ?? forecasters.get(GENERAL);
  if (!forecaster) throw new TaulineError('missing-plugin', 'A backtest needs the plugin of "@tauline/forecast".');
  const own = optionNames(runtime, forecaster.name);
  const isBase = forecaster.name !== model && (runtime.hasModel(model) || model !== 'linear');
  return { forecaster, own, ofBase: isBase ? optionNames(runtime, model).filter((name) => !own.includes(name)) : [] };
}

/** A model that has no forecaster of its own becomes the base of the general one. Each option goes where it is taken. */
export function entrantsOf(runtime: Runtime, contenders: readonly Contender[], common: Options): Entrant[] {
  const known = new Set(Object.keys(seriesOptions));
  const entrants = readContenders(contenders, COMMON, 'backtest').map(({ model, label, options }): Entrant => {
    if (label === NAIVE || label === AVERAGE) refuseOptions(`"${label}" is a label that the backtest gives by itself.`);
    const { forecaster, own, ofBase } = forecasterOf(runtime, model);
    for (const name of [...own, ...ofBase]) known.add(name);
    const all = { ...only(common, (name) => own.includes(name) || ofBase.includes(name)), ...options };
    if (forecaster.name === model) return { label, forecaster, options: all };
    if (all.base !== undefined) refuseOption('base', `is for the model "${GENERAL}". Here "${model}" is the base`);
    const baseOptions = { ...(all.baseOptions as Options), ...only(all, (name) => !own.includes(name)) };
    return { label, forecaster, options: { ...only(all, (name) => own.includes(name)), base: model, baseOptions } };
  });
  requireTaken(Object.keys(common), known);
  return entrants;
}
