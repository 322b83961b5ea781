import { coefficientChart, Frame } from '@tauline/core';
import type { Chart, Context, Fit, Schema, Views } from '@tauline/core';
import { chartByLevel, codeObserved, fanChart, hasLag, levelCurves } from '@tauline/core/internal';
import { parseExpression, spreadPositions } from '@tauline/core/internal';
import { traceChart } from '@tauline/likelihood';
import type { Traces } from '@tauline/likelihood/internal';
import { gather, takeColumns, type DenseMatrix } from '@tauline/numeric';
import { localCoverage } from '@tauline/resample/internal';

const MOST_PANELS = 12;

export interface ViewSettings {
  readonly schema?: Schema;
  readonly traces?: Traces;
  /** Whether the coefficients are worth a chart. */
  readonly planes?: boolean;
  /** Whether the rows are a time series. */
  readonly series?: boolean;
  readonly window?: number;
}

/** The views of every model here. They are drawn from `fit.predict`. */
export function viewsOf(
  fit: Fit,
  data: Frame | undefined,
  context: Context,
  { schema, traces, planes, series, window }: ViewSettings,
): Views {
  const charts: Record<string, () => Chart> = {};
  if (planes) charts.coefficients = () => coefficientChart(fit.coefficients);
  if (traces) {
    const shown = spreadPositions(traces.names.length, MOST_PANELS);
    const names = shown.map((j) => traces.names[j]);
    const ofShown = (chain: DenseMatrix): DenseMatrix => takeColumns(chain, shown);
    charts.traces = () => traceChart(traces.chains.map(ofShown), names);
  }
  if (!data || !schema) return { charts };
  const { response = '', inputs } = schema;
  const weights = fit.options.weights as string | undefined;
  const observe = (): { y: Float64Array; rows: Int32Array; used: Frame; numbers: Float64Array } => {
    const { y, rows } = codeObserved(data, schema, { weights, sparse: 'auto' }, context);
    return { y, rows, used: data.select(inputs).take(rows), numbers: Float64Array.from(rows, (row) => row + 1) };
  };
  const fitted = (rows: Int32Array): { tau: readonly number[]; quantiles: Float64Array[] } => {
    const { tau, quantiles } = fit.predict(data);
    return { tau, quantiles: quantiles.map((values) => gather(values, rows)) };
  };
  const local = (): { tau: readonly number[]; row: Float64Array; residuals: Float64Array[] } => {
    const { y, rows, numbers } = observe();
    const { tau, quantiles } = fitted(rows);
    const { middles, residuals } = localCoverage(tau, y, quantiles, window ?? Math.max(30, Math.round(y.length / 10)));
    return { tau, row: middles.map((i) => numbers[i]), residuals };
  };
  charts.localCoverage = () => {
    const { tau, row, residuals } = local();
    return chartByLevel('Quantiles of the residuals in a moving window', 'Row', 'Residual', [
      { type: 'rules', y: [0] },
      ...levelCurves(tau, row, residuals),
    ]);
  };
  const rowTables = {
    fitted() {
      const { rows, numbers } = observe();
      return Frame.from({ row: numbers }).with(fit.predict(data).toFrame().take(rows));
    },
    localCoverage() {
      const { tau, row, residuals } = local();
      return Frame.from({ row, ...Object.fromEntries(tau.map((level, k) => [`residual${level}`, residuals[k]])) });
    },
  };
  const fan = (): Chart => {
    const { y, rows, used, numbers } = observe();
    const along = inputs.filter((name) => used.column(name).kind === 'number');
    // A lagged input has no single value in a row to plot it against.
    const isSeries = series || schema.variables.some(({ text }) => hasLag(parseExpression(text)));
    if (!isSeries && along.length > 0) return fanChart(fit, used, y, response, along);
    const { tau, quantiles } = fitted(rows);
    return chartByLevel(`Fitted quantiles of ${response}`, 'Row', response, [
      { type: 'points', label: 'Observed', x: numbers, y },
      ...levelCurves(tau, numbers, quantiles),
    ]);
  };
  return { charts: planes && !series && inputs.length !== 1 ? { ...charts, fan } : { fan, ...charts }, rowTables };
}
