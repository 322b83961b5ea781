import {
  coefficientRows,
  defineModel,
  described,
  refuseOption,
  TaulineError,
  warnOfCrossing,
  type Schema,
} from '@tauline/core';
import type { DenseMatrix } from '@tauline/numeric';
import * as v from 'valibot';
import { gapTable, levelStatistics } from '../calibration';
import { summarise, type Traces } from '../chains';
import { distributionColumns } from '../curve';
import { domainTable, flagOutside, scaled, type Domain } from '../domain';
import { predictOptions } from '../options';
import { fromUnits, type Units } from '../standard';
import { viewsOf } from '../views';
import { fitDasGhosal, readDasGhosal, type DasGhosalState } from './das-ghosal';
import { checkOptions, options } from './options';
import type { Posterior, Reading } from './posterior';
import { fitLaplace, readLaplace, type LaplaceState } from './rodrigues-fan';
import { fitYangTokdar, readYangTokdar, type YangTokdarState } from './yang-tokdar';

type MethodState = LaplaceState | YangTokdarState | DasGhosalState;

export interface BayesState {
  readonly schema: Schema;
  readonly tau: readonly number[];
  readonly domain: Domain;
  readonly units: Units;
  readonly traces: Traces;
  readonly posterior: MethodState;
}

const FITS = {
  'yang-tokdar': fitYangTokdar,
  'rodrigues-fan': fitLaplace,
  'asymmetric-laplace': fitLaplace,
  'das-ghosal': fitDasGhosal,
};

function read(posterior: MethodState, z: DenseMatrix, tau: readonly number[]): Reading {
  if ('grid' in posterior) return readYangTokdar(posterior, z, tau);
  if ('form' in posterior) return readDasGhosal(posterior, z, tau);
  if (tau.join() !== posterior.tau.join())
    refuseOption('tau', 'needs the method "yang-tokdar" or "das-ghosal". This fit has its own levels only');
  return readLaplace(posterior, z);
}

export const bayesianModel = defineModel({
  name: 'bayesian',
  description:
    'Bayesian quantile regression at many levels together, with credible bands and diagnostics of the sampler.',
  capabilities: ['quantiles'],
  options,
  predictOptions: {
    ...predictOptions,
    interval: described(v.optional(v.boolean(), false), 'Add credible limits for the quantiles.'),
    level: options.level,
  },

  async fit(data, given, context) {
    checkOptions(given);
    const { formula, tau, method, level } = given;
    const design = context.design(data, { formula });
    const { schema, x, y, rowsUsed, rowsDropped } = design;
    if (x.rows < x.cols + 3)
      throw new TaulineError(
        'too-few-rows',
        `A posterior for ${x.cols} columns needs at least ${x.cols + 3} rows, but there are ${x.rows}.`,
      );
    const distinct = new Set(y).size;
    const found: Posterior<MethodState> = await FITS[method](design, given, context);
    if (distinct < y.length / 10)
      context.warn(
        'tied-response',
        `The response has only ${distinct} distinct values, but the model takes it to be continuous. Its intervals may be far too narrow.`,
      );
    const { domain, units, traces, coefficient, statistics, state: posterior } = found;
    const { summaries, worst } = summarise(traces, level, context);
    const fitted = read(posterior, scaled(domain, x), tau).quantiles.map((each) => fromUnits(each, units));
    const state: BayesState = { schema, tau, domain, units, traces, posterior };
    return {
      coefficients: coefficient
        ? tau.flatMap((each, k) => coefficientRows(schema, each, (j) => coefficient(summaries, k, j)))
        : [],
      statistics: levelStatistics(tau, y, fitted).map((row) => ({
        ...row,
        domain: domain.kind,
        ...statistics,
        ...worst,
      })),
      rowsUsed,
      rowsDropped,
      tables: { ...domainTable(domain), ...gapTable(tau, fitted), ...found.tables },
      state,
    };
  },

  predict(state, data, { tau = [...state.tau], at, interval, level }, context) {
    const { schema, domain, units, posterior } = state;
    const { x, rows } = context.code(data, schema);
    const z = scaled(domain, x);
    const reading = read(posterior, z, tau);
    const quantiles = reading.quantiles.map((each) => fromUnits(each, units));
    const columns: Record<string, Float64Array> = { outside: flagOutside(domain, z, rows, context) };
    warnOfCrossing(tau, quantiles, rows, context.warn);
    if (interval) {
      const limits = reading.limits(level);
      tau.forEach((each, k) => {
        const ends = Array.from(rows, (_, i) => limits(i, k));
        ['lower', 'upper'].forEach(
          (side, s) =>
            (columns[`${side}${each}`] = fromUnits(
              ends.map((end) => end[s]),
              units,
            )),
        );
      });
    }
    const distribution = distributionColumns(at, z.rows, (i) => {
      const curve = reading.curve(i);
      return { levels: curve.levels, values: fromUnits(curve.values, units) };
    });
    return { tau, rows, quantiles, columns: { ...columns, ...distribution } };
  },

  views: (fit, data, context) => viewsOf(fit, data, context, { ...fit.state, planes: fit.coefficients.length > 0 }),
});
