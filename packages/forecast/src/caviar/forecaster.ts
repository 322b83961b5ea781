import { parseOptions, refuseOption } from '@tauline/core';
import { sortAcross } from '@tauline/core/internal';
import { countUpTo, gather } from '@tauline/numeric';
import { sequence } from '@tauline/numeric/internal';
import { noForecasts, refitOrigins, responseOfTarget, type Forecaster } from '@tauline/resample/internal';
import { caviarOptions, fitTail, quantilePath, requireNoCovariates } from './fit';

/** Unless told, a fit serves this share of as many origins as it has rows. */
const REFIT_SHARE = 0.05;

/** The recursion runs on between refits. It passes over the slots that have no response, such as holidays. */
export const caviarForecaster: Forecaster = {
  name: 'caviar',
  async roll({ z, target }, given, schedule, context) {
    const options = parseOptions(caviarOptions, given, 'the model "caviar"');
    const { tau, leads, first, origins, window = Infinity } = schedule;
    requireNoCovariates(options.formula);
    if (leads.at(-1) !== 1) refuseOption('horizon', 'must be 1, with no "gap", since "caviar" forecasts one step');
    const { refitEvery = Math.ceil(REFIT_SHARE * (first + 1)) } = schedule;
    const { undo = (value: number): number => value } = responseOfTarget(target);
    const observed = sequence(z.length).filter((slot) => !Number.isNaN(z[slot]));
    const y = gather(z, observed);
    const quantiles = noForecasts(tau.length, origins);
    const refits = refitOrigins(schedule, refitEvery);
    for (const [done, origin] of refits.entries()) {
      const known = countUpTo(observed, origin);
      const start = Math.max(0, known - window);
      const end = Math.min(origin + refitEvery, first + origins);
      for (const [k, level] of tau.entries()) {
        await context.checkpoint();
        const tail = fitTail(context.runtime, y.subarray(start, known), level, options);
        const path = quantilePath(tail, y.subarray(start, countUpTo(observed, end)), tail.first);
        for (let slot = origin; slot < end; slot++)
          quantiles[k][slot - first] = undo(path[countUpTo(observed, slot) - start]);
      }
      context.progress('refits', done + 1, refits.length);
    }
    return { forecasts: [sortAcross(quantiles)], refitEvery, choices: { method: options.method } };
  },
};
