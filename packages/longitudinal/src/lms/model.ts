import { defineModel, Frame, oneOrMany, option, refuseOption } from '@tauline/core';
import type { OptionValues, Schema, Uncertainty } from '@tauline/core';
import { choice, columnName, levelList, optional } from '@tauline/core/internal';
import { multiply, product, range, takeRows, type DenseMatrix } from '@tauline/numeric';
import { joined, rowLengths } from '@tauline/numeric/internal';
import { waldAt } from '@tauline/numeric/special';
import * as v from 'valibot';
import { calibrate } from '../trajectory/calibration';
import { codeSeries, curveChart, curveTimes, fromUnit, quantileChart, readSeries } from '../trajectory/series';
import { seriesOptions } from '../trajectory/series';
import { maximiseLms } from './estimate';
import { PARTS, quantileGradient, quantilesOf, SPLINES, splinesAt, type LmsState } from './law';

const schemas = {
  ...seriesOptions,
  cluster: columnName().help('The column that names the subject of each row, if subjects are measured more than once.'),
  df: optional(oneOrMany(v.pipe(v.number(), v.minValue(2), v.maxValue(SPLINES - 1))), [2, 5, 3]).help(
    'The degrees of freedom of the curves of lambda, mu and sigma; 2 is a straight line.',
  ),
  inference: choice(['sandwich', 'none'], 'sandwich').help('How standard errors and intervals are found.'),
  level: option.level,
};

/** The names of all the parts' coefficients. Only the slopes are in the coefficient table. */
function parameterNames({ names, kept }: Schema): string[] {
  const own = [...range(SPLINES).map((j) => `(spline ${j + 1})`), ...kept.slice(1).map((position) => names[position])];
  return PARTS.flatMap((part) => own.map((name) => `${part}:${name}`));
}

/** Each part along time at the mean covariates, with its limits if there is a covariance. */
function curveTable(state: LmsState, root: DenseMatrix | undefined, summarise: ReturnType<typeof waldAt>): Frame {
  const t = curveTimes();
  const splines = splinesAt(t);
  const rows = state.parts.flatMap((part, k) => {
    const own = range(SPLINES).map((j) => k * part.length + j);
    const errors = root && rowLengths(product(splines, takeRows(root, own)));
    return Array.from(multiply(splines, part.subarray(0, SPLINES)), (estimate, i) => {
      const { stdError, lower, upper } = summarise(estimate, errors?.[i]);
      return { term: PARTS[k], time: fromUnit(t[i], state.range), estimate, ...(errors && { stdError, lower, upper }) };
    });
  });
  return Frame.from(rows);
}

export const lmsModel = defineModel({
  name: 'lms',
  description: 'Centile curves of a positive response from the LMS model with a gamma law. They never cross.',
  capabilities: ['quantiles', 'any-level'],
  options: schemas,
  predictOptions: {
    tau: levelList().help('The levels to predict; those of the fit unless told.'),
  },
  mainOptions: ['df', 'shift', 'calibrateBy'],
  conditions: { folds: { calibrateBy: true }, level: { inference: ['sandwich'] } },

  async fit(data, options, context) {
    if (options.df.length !== 3) refuseOption('df', 'must hold three numbers, for lambda, mu and sigma');
    const { design, series, state: shared } = readSeries(data, options, { positive: true }, context);
    const fit = await maximiseLms(series, shared.centre, options.df, context);
    const { parts, logLikelihood } = fit;
    const state: LmsState = { ...shared, parts };
    const subjects = design.cluster?.levels.length;
    const df = subjects && subjects > 1 ? subjects - 1 : undefined;
    const isWanted = options.inference !== 'none';
    const root = isWanted && subjects !== 1 ? fit.root(subjects) : undefined;
    if (isWanted && !root)
      context.warn('no-inference', 'No standard errors: the data are too few to determine the curves. Lower "df".');
    const parameters = [{ terms: parameterNames(design.schema), estimates: joined(parts) }];
    const uncertainty: Uncertainty | undefined = root && { method: 'sandwich', roots: [root], parameters, df };
    const { names, kept } = design.schema;
    return {
      coefficients: parts.flatMap((part, k) =>
        names.slice(1).map((name, position) => ({
          term: `${PARTS[k]}:${name}`,
          estimate: kept.includes(position + 1) ? part[SPLINES - 1 + kept.indexOf(position + 1)] : null,
        })),
      ),
      statistics: [{ logLikelihood }],
      rowsUsed: design.rowsUsed,
      rowsDropped: design.rowsDropped,
      tables: {
        ...(await calibrate('lms', data, design, { ...options, inference: 'none' }, context)),
        curves: curveTable(state, root, waldAt(options.level, df)),
      },
      state,
      uncertainty,
    };
  },

  predict(state, data, { tau = state.tau }, context) {
    const { x, t, rows } = codeSeries(state, data, context);
    const quantiles = quantilesOf(state, x, t, tau);
    const lost = quantiles[0].findIndex((value) => !(value > -state.shift));
    if (lost >= 0)
      context.warn(
        'outside-range',
        `The model leaves the positive range, first in row ${rows[lost] + 1}, and gives its limit.`,
      );
    // Quantiles are far from linear in the draws of the parts, so a bootstrap must keep the state of each draw.
    if (context.uncertainty && 'draws' in context.uncertainty) return { tau, rows, quantiles };
    const gradients = (): Record<string, DenseMatrix> =>
      Object.fromEntries(tau.map((level) => [`q${level}`, quantileGradient(state, x, t, level)]));
    return { tau, rows, quantiles, gradients };
  },

  views: ({ state, tables, options }, data, context) => ({
    charts: {
      quantiles: () =>
        quantileChart(
          state,
          (x, t) => quantilesOf(state, x, t, state.tau),
          data && readSeries(data, options as OptionValues<typeof schemas>, { positive: false }, context).design,
        ),
      curves: () => curveChart(tables.curves, 'LMS curves at the mean covariates', state.time),
    },
  }),
});
