import { defineModel, Frame, refuseLag, refuseOption, warnOfCrossing } from '@tauline/core';
import type { FitResult, RunContext } from '@tauline/core';
import { chainUncertainty, coefficientTraces, type Traces } from '@tauline/likelihood/internal';
import { multiply } from '@tauline/numeric';
import { argMin, sequence, throughQuantiles } from '@tauline/numeric/internal';
import { distributionColumns } from '../curve';
import { flagOutside, scaled, unscaled } from '../domain';
import { formerNames, predictOptions } from '../options';
import { viewsOf } from '../views';
import { fitPlanes, type PlaneState } from './fit';
import { lagNames, withLags } from './lags';
import { checkOptions, conditions, options, type PlaneOptions } from './options';
import { splineBasis } from './spline';

/** Fits each number of lags to the same rows, and then the one whose coverage errs least (Cai and Jiang 2015) to all it can. */
async function fitAutoregression(
  data: Frame,
  orders: readonly number[],
  given: PlaneOptions,
  context: RunContext,
): Promise<FitResult<PlaneState>> {
  refuseLag(given.formula, 'the option "lags"');
  const { runtime, settings } = context;
  const { schema } = runtime.context().design(data, { formula: given.formula });
  const { response = '' } = schema;
  const most = Math.max(...orders);
  const taken = lagNames(most).find((name) => data.has(name));
  if (taken) refuseOption('lags', `makes a column "${taken}", but the data have one. Rename it`);
  if (most >= data.rowCount) refuseOption('lags', `must be less than the number of rows, ${data.rowCount}`);
  const withOrder = (lags: number): PlaneOptions => ({
    ...given,
    formula: [given.formula, ...lagNames(lags)].join(' + '),
  });
  const errors: number[] = [];
  for (const lags of orders.length > 1 ? orders : []) {
    const trial = await fitPlanes(
      withLags(data, response, most, context),
      { ...withOrder(lags), inference: 'none' },
      runtime.runContext(settings),
      lagNames(most).slice(lags),
    );
    errors.push(Number(trial.statistics[0].shareBelowMse));
  }
  const lags = orders[Math.max(0, argMin(errors))];
  const later = sequence(data.rowCount - lags, lags);
  const result = await fitPlanes(withLags(data, response, lags, context).take(later), withOrder(lags), context);
  return {
    ...result,
    rowsDropped: result.rowsDropped + lags,
    statistics: result.statistics.map((row) => ({ ...row, lags })),
    tables: {
      ...result.tables,
      ...(errors.length > 0 && { lags: Frame.from({ lags: orders, shareBelowMse: errors, coverageMse: errors }) }),
    },
    state: { ...result.state, lags },
  };
}

/** The state as format version 1 saved it, with a sampler's draws inside. */
type FirstState = PlaneState & { readonly traces?: Traces };

export const noncrossingModel = defineModel({
  name: 'noncrossing',
  description: 'Planes or growth curves at several levels, constrained to keep their order on a stated domain.',
  capabilities: ['quantiles'],
  options,
  predictOptions: { at: predictOptions.at },
  mainOptions: ['domain', 'spline', 'lags'],
  conditions,
  formerNames,

  fit(data, given, context) {
    checkOptions(given);
    return given.lags ? fitAutoregression(data, given.lags, given, context) : fitPlanes(data, given, context);
  },

  predict({ schema, tau, domain, planes, spline, lags = 0 }: PlaneState, data, { at }, context) {
    const complete = lagNames(lags).every((name) => data.has(name))
      ? data
      : withLags(data, schema.response ?? '', lags, context);
    const { x, rows } = context.code(complete, schema);
    const covariates = scaled(domain, x);
    const z = spline ? splineBasis(spline, covariates) : covariates;
    const quantiles = planes.map((plane) => multiply(z, plane));
    const outside = flagOutside(domain, covariates, rows, context);
    warnOfCrossing(tau, quantiles, rows, context.warn, 'Widen the domain with "box" or "domainPoints".');
    return {
      tau,
      rows,
      quantiles,
      columns: {
        outside,
        ...distributionColumns(at, x.rows, (i) => throughQuantiles(tau, quantiles, i), context.warn),
      },
      gradients: () => Object.fromEntries(tau.map((level) => [`q${level}`, spline ? z : x])),
    };
  },
  readsOtherRows: ({ lags }) => Boolean(lags),
  predictor: ({ schema, tau, domain, planes, spline, lags }) =>
    spline || lags ? undefined : { schema, tau, coefficients: planes.map((plane) => unscaled(domain, plane)) },

  views(fit, data, context) {
    const { schema, chainCount, spline, lags } = fit.state;
    const lagged = data && lags ? withLags(data, schema.response ?? '', lags, context) : data;
    return viewsOf(fit, lagged, context, {
      schema,
      traces: coefficientTraces(fit, chainCount),
      planes: !spline,
      series: Boolean(lags),
      window: fit.options.window as number | undefined,
    });
  },

  hold: ({ state: { domain, spline } }) => spline && { domain, spline },
  migrations: [({ traces, ...state }: FirstState): PlaneState => ({ ...state, chainCount: traces?.chains.length })],
  recoverUncertainty: ({ state: { traces, tau } }: FitResult<FirstState>) =>
    traces && chainUncertainty(traces.chains, tau.length),
});
