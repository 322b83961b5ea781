import {
  defineModel,
  described,
  Frame,
  listSome,
  TaulineError,
  warnOfCrossing,
  type Schema,
  type Warn,
} from '@tauline/core';
import { multiply } from '@tauline/numeric';
import * as v from 'valibot';
import { predictOptions, sortRows } from '../predict';
import { UNBOUNDED } from '../sample';
import { sequentialDraw, type Draw } from './bootstrap';
import { coefficientChart, martingaleChart, normalityChart, survivalChart } from './charts';
import { GAPS, martingaleCurves, sampleKendall, survivalCurves } from './describe';
import { fitMargins, LARGEST_PHI, type Margins } from './margins';
import { makePlan, schemas, type Options } from './options';
import { prepareGaps } from './prepare';
import { condition, estimateGaps, METHODS, sandwich } from './quantiles';
import { comparisonRows, marginRows, normalityRows, quantileRows } from './report';

export interface SequentialState {
  readonly schemas: readonly Schema[];
  readonly tau: readonly number[];
  /** By gap, and then by level. */
  readonly estimates: readonly (readonly (Float64Array | null)[])[];
}

function checkMargins({ converged, phi }: Margins, warn: Warn): void {
  if (!converged)
    throw new TaulineError(
      'not-converged',
      'The parametric stage has no maximum in reach, as happens with few events or tied gaps. Use fewer terms, another "family", or a fixed "sigma".',
      { kind: 'failure' },
    );
  if (phi < 1e-6)
    warn(
      'at-boundary',
      'The gaps show no positive dependence, so the fit takes them as independent. The Clayton copula cannot show negative dependence.',
    );
  if (phi > 0.999 * LARGEST_PHI)
    warn(
      'at-boundary',
      'The second gap is nearly a function of the first. If its time counts from the start, set "clock" to "calendar".',
    );
}

function warnOfLevels(
  estimates: Draw['estimates'],
  attempts: readonly (Draw | null)[],
  tau: readonly number[],
  warn: Warn,
): void {
  GAPS.forEach((gap, g) => {
    const lost = tau.filter((_, k) => !estimates[g][k]);
    if (lost.length > 0)
      warn('not-estimable', `The ${gap} gap has no estimate at tau = ${listSome(lost)}: ${UNBOUNDED}.`);
    const failures = tau.flatMap((level, k) => {
      const count = attempts.filter((draw) => !draw?.estimates[g][k]).length;
      return estimates[g][k] && count > 0 ? [`${count} at tau = ${level}`] : [];
    });
    if (failures.length > 0)
      warn(
        'failed-replicates',
        `Of ${attempts.length} draws, some had no estimate for the ${gap} gap and were left out, which can make intervals too narrow: ${listSome(failures)}.`,
      );
  });
}

export const sequentialModel = defineModel({
  name: 'sequential-gaps',
  description: 'Marginal quantiles of two successive, dependent durations under one censoring time.',
  capabilities: ['quantiles'],
  options: schemas,
  predictOptions: {
    gap: described(v.optional(v.picklist(GAPS), 'second'), 'The gap whose length to predict.'),
    sort: predictOptions.sort,
  },

  async fit(data, options, context) {
    const { tau, method, inference } = options;
    const plan = makePlan(options);
    const prepared = prepareGaps(data, options, context);
    const { first, second, owners, designs, excluded } = prepared;
    const margins = await fitMargins(prepared, plan, context.checkpoint);
    checkMargins(margins, context.warn);
    const gaps = condition(prepared, margins);
    const fits: Draw['estimates'][] = [];
    for (const each of METHODS) {
      await context.checkpoint();
      fits.push(estimateGaps(gaps, each, plan, context.runtime));
    }
    const estimates = fits[METHODS.indexOf(method)];
    const inputs = new Array<null>(options.replicates).fill(null);
    const attempts =
      inference === 'bootstrap'
        ? await context.map(sequentialDraw, { gaps: { first, second, owners }, plan }, inputs, 'bootstrap')
        : [];
    const draws = attempts.filter((draw) => draw !== null);
    warnOfLevels(estimates, attempts, tau, context.warn);
    const covariances = (inference === 'sandwich' ? gaps : undefined)?.map((gap, g) =>
      estimates[g].map((found, k) => {
        const covariance = found ? sandwich(gap, tau[k], found) : undefined;
        if (found && !covariance)
          context.warn(
            'singular',
            `The sandwich of the ${GAPS[g]} gap is singular at tau = ${tau[k]}. Use the bootstrap.`,
          );
        return covariance;
      }),
    );

    const state: SequentialState = { schemas: designs.map(({ schema }) => schema), tau, estimates };
    const { summaries, tests } = survivalCurves(prepared, options);
    const { phi, logLikelihoods } = margins;
    const lists = {
      comparison: comparisonRows(state.schemas, tau, fits),
      margins: marginRows(state.schemas, margins, draws, options.level),
      dependence: [
        {
          phi,
          kendall: phi / (phi + 2),
          ...sampleKendall(prepared),
          firstLogLikelihood: logLikelihoods[0],
          secondLogLikelihood: logLikelihoods[1],
        },
      ],
      gaps: summaries,
      logRank: tests,
      martingale: martingaleCurves(gaps),
      normality: normalityRows(state.schemas, tau, draws),
    };
    const shared = {
      subjects: first.y.length,
      secondGaps: owners.length,
      excluded,
      logLikelihood: logLikelihoods[0] + logLikelihoods[1],
    };
    return {
      coefficients: quantileRows(state.schemas, options, estimates, draws, covariances),
      statistics: tau.map((level) => ({ tau: level, ...shared })),
      rowsUsed: first.y.length,
      rowsDropped: data.rowCount - first.y.length,
      tables: Object.fromEntries(
        Object.entries(lists).flatMap(([name, rows]) => (rows.length > 0 ? [[name, Frame.from(rows)]] : [])),
      ),
      state,
    };
  },

  predict({ schemas: designs, tau, estimates }, data, { gap, sort }, context) {
    const found = estimates[GAPS.indexOf(gap)];
    const { x, rows } = context.code(data, designs[GAPS.indexOf(gap)]);
    const quantiles = found.map((b) => (b ? multiply(x, b).map(Math.exp) : new Float64Array(x.rows).fill(NaN)));
    const lost = tau.filter((_, k) => !found[k]);
    if (lost.length > 0) context.warn('not-estimable', `The ${gap} gap has no estimate at tau = ${listSome(lost)}.`);
    if (sort)
      sortRows(
        quantiles.filter((_, k) => found[k]),
        x.rows,
      );
    else warnOfCrossing(tau, quantiles, rows, context.warn);
    return { tau, rows, quantiles };
  },

  views({ coefficients, tables, options: saved }, data, context) {
    const options = saved as Options;
    const curves = data && ((): Frame => survivalCurves(prepareGaps(data, options, context), options).curves);
    return {
      charts: {
        coefficients: () => coefficientChart(coefficients, tables.comparison, options.method),
        ...(curves && { survival: () => survivalChart(curves()) }),
        martingale: () => martingaleChart(tables.martingale),
        ...(tables.normality && { normality: () => normalityChart(tables.normality) }),
      },
      rowTables: curves && { survival: curves },
    };
  },
});
