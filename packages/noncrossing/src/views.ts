import { coefficientChart, Frame } from '@tauline/core';
import type { Chart, Context, Fit, Mark, Schema, Views } from '@tauline/core';
import { chartByLevel, codeObserved, hasLag, parseExpression } from '@tauline/core/internal';
import { traceChart } from '@tauline/likelihood';
import type { Traces } from '@tauline/likelihood/internal';
import { extent, gather, median, takeColumns, type DenseMatrix } from '@tauline/numeric';
import { distinct } from '@tauline/numeric/internal';
import { localCoverage } from '@tauline/resample/internal';

const MOST_PANELS = 12;
const MOST_CURVES = 11;
const GRID = 101;

/** The positions of up to `most` of some things, evenly spread. */
function some(count: number, most: number): number[] {
  const length = Math.min(count, most);
  return Array.from({ length }, (_, k) => Math.round((k * (count - 1)) / Math.max(1, length - 1)));
}

function curves(tau: readonly number[], x: ArrayLike<number>, ys: readonly Float64Array[], panel?: string): Mark[] {
  return some(tau.length, MOST_CURVES).map((k) => ({
    type: 'line',
    panel,
    series: String(Number(tau[k].toPrecision(4))),
    x,
    y: ys[k],
  }));
}

/** The curves along each numeric input, with the others at their medians, and factors as in the first row. */
function fanChart(fit: Fit, data: Frame, y: Float64Array, response: string, along: readonly string[]): Chart {
  const typical = data
    .take(new Int32Array(GRID))
    .with(new Map(along.map((name) => [name, new Float64Array(GRID).fill(median(data.numbers(name)))])));
  const alone = data.names.length === 1;
  const marks = along.slice(0, MOST_PANELS).flatMap((name) => {
    const [low, high] = extent(data.numbers(name));
    const seen = distinct(data.numbers(name));
    // An input with few values may be inside `factor()`, which takes no others.
    const grid = new Float64Array(GRID).map((_, k) =>
      seen.length <= 12
        ? seen[Math.floor((k * seen.length) / GRID)]
        : Math.min(high, low + ((high - low) * k) / (GRID - 1)),
    );
    const { tau, quantiles } = fit.predict(typical.with(new Map([[name, grid]])));
    return curves(tau, grid, quantiles, alone ? undefined : name);
  });
  const title = `Fitted quantiles of ${response}`;
  if (alone)
    return chartByLevel(title, along[0], response, [{ type: 'points', x: data.numbers(along[0]), y }, ...marks]);
  return chartByLevel(`${title}, with the other covariates held fixed`, 'Covariate', response, marks, 'y');
}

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
    const shown = some(traces.names.length, MOST_PANELS);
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
      ...curves(tau, row, residuals),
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
      { type: 'points', x: numbers, y },
      ...curves(tau, numbers, quantiles),
    ]);
  };
  return { charts: planes && !series && inputs.length !== 1 ? { ...charts, fan } : { fan, ...charts }, rowTables };
}
