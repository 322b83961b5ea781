import { coefficientChart, Frame, type Chart, type Context, type Fit, type Mark } from '@tauline/core';
import { bandedLine, planeValues } from '@tauline/core/internal';
import {
  coefficientProcess,
  dependenceColumns,
  PROCESS_DRAWS,
  uniformBand,
  whitenWeighted,
} from '@tauline/inference/internal';
import { deriveSeed, dot, extent, multiply, multiplyTransposed, Random, rowOf } from '@tauline/numeric';
import { evenly } from '@tauline/numeric/internal';
import { studentQuantile } from '@tauline/numeric/special';
import type { ViewOptions } from '../options';
import type { Regression } from '../regression';
import { fittedLimits, type LinearState } from '../state';
import { columnsOf, responseOf } from '../tables';

export function levelName(tau: number): string {
  return `τ = ${Number(tau.toPrecision(4))}`;
}

/** The positions of up to `most` levels, evenly spread. */
export function someLevels(tau: readonly number[], most: number): number[] {
  if (tau.length <= most) return [...tau.keys()];
  return Array.from({ length: most }, (_, k) => Math.floor(((k + 0.5) * tau.length) / most));
}

/** The fitted curves over the data, for a model of one numeric column. */
export function fitChart(
  { state, estimates }: Fit<LinearState>,
  { design }: Regression,
  options: ViewOptions,
  context: Context,
): Chart {
  const { schema, tau } = state;
  const [name] = schema.inputs;
  const observed = design.data.numbers(name);
  const grid = evenly(...extent(observed), 201);
  const column = design.data.column(name);
  const { x, offset } = context.code(
    Frame.from(new Map([[name, column.kind === 'date' ? { ...column, values: grid } : grid]])),
    schema,
  );
  const years = (values: Float64Array): Float64Array =>
    column.kind === 'date' ? values.map((time) => 1970 + time / 31_556_952_000) : values;
  const banded = (tau.length === 1 || options.chartShow?.includes('band')) && !options.chartHide?.includes('band');
  const curves = someLevels(tau, 11).flatMap((k): Mark[] => {
    const series = String(Number(tau[k].toPrecision(4)));
    const y = planeValues(x, state.coefficients[k], offset);
    const limits = banded ? fittedLimits(estimates, k, { x, values: y }, options.level) : undefined;
    return bandedLine({ series, x: years(grid), y }, limits);
  });
  const points: Mark[] = options.chartHide?.includes('data')
    ? []
    : [{ type: 'points', label: 'Observed', x: years(observed), y: responseOf(design) }];
  const response = schema.response ?? '';
  return {
    title: `Fitted quantiles of ${response}`,
    x: { label: name },
    y: { label: response },
    legend: 'Level',
    ordered: true,
    marks: [...points, ...curves],
  };
}

const MOST_PANELS = 24;
/** More levels than this get no points. */
const MOST_POINTS = 20;

/** The band that holds a coefficient at all of some levels at once, as `bands` gives it with the fit's seed. */
function uniformMarks(
  { estimates, seed }: Fit<LinearState>,
  term: string,
  levels: number[],
  confidence: number,
): Mark[] {
  const random = new Random(deriveSeed(seed, 0));
  const process = estimates && coefficientProcess(estimates, [term], levels, PROCESS_DRAWS, random);
  if (!process) return [];
  const { lower, upper } = uniformBand(process, confidence);
  return [lower, upper].map((y) => ({ type: 'line', panel: term, series: 'Uniform band', x: process.tau, y }));
}

/**
 * Least squares, as a function from a column to its lower limit, coefficient and upper limit. With Z = √W·X·B
 * orthonormal, b = B·Z'√W·y, and its covariance is s²·BB'.
 */
function meanFit(regression: Regression, level: number): (column: number) => number[] {
  const { x, y, weights, rows, cols } = regression;
  const roots = weights?.map(Math.sqrt);
  const { z, back } = whitenWeighted(x, roots);
  const b = multiply(back, multiplyTransposed(z, roots ? y.map((value, i) => value * roots[i]) : y));
  const residuals = regression.residuals(b);
  const variance = dot(regression.scaled(residuals), residuals) / (rows - cols);
  const critical = studentQuantile((1 + level) / 2, rows - cols);
  return (j) => {
    const row = rowOf(back, j);
    return [-1, 0, 1].map((side) => b[j] + (side && side * critical * Math.sqrt(variance * dot(row, row))));
  };
}

/** Each coefficient against the level, with its pointwise band and, given the data, its least-squares value and limits. */
export function processChart(fit: Fit<LinearState>, regression: Regression | undefined, options: ViewOptions): Chart {
  const { schema, tau, coefficients } = fit.state;
  const { chartTerms, chartShow = [], chartHide = [], level } = options;
  const all = chartTerms === undefined ? [...schema.kept.keys()] : columnsOf(schema, chartTerms, 'chartTerms');
  const { process } = fit.tables;
  const mean =
    regression && regression.cols <= 1500 && !chartHide.includes('least-squares')
      ? meanFit(regression, level)
      : undefined;
  // The usual errors of least squares hold only for independent rows.
  const hasMeanBand =
    !chartHide.includes('band') &&
    [options.cluster, ...dependenceColumns(options), options.maxLag, options.replicateWeights].every((each) => !each);
  const banded = [...tau.keys()].filter(
    (k) => !chartHide.includes('band') && (chartShow.includes('tails') || Math.abs(tau[k] - 0.5) <= 0.45 + 1e-9),
  );
  const levels = process ? [...process.numbers('tau')] : tau;
  const shown = all.slice(0, MOST_PANELS);
  const terms = shown.map((j) => schema.names[schema.kept[j]]);
  const line = shown.flatMap((j, position) => {
    const own = process?.numbers(process.names[process.names.length - schema.kept.length + j]);
    return levels.map((at, k) => ({ tau: at, term: terms[position], estimate: own ? own[k] : coefficients[k][j] }));
  });
  const band = banded.flatMap((k) => shown.map((j) => fit.coefficients[k * schema.names.length + schema.kept[j]]));
  const more = (panel: string): Mark[] => {
    const x = levels.length > 1 ? extent(levels) : [0, 1];
    const uniform = chartShow.includes('uniform-band') ? uniformMarks(fit, panel, banded, level) : [];
    if (!mean) return uniform;
    const [lower, y, upper] = mean(shown[terms.indexOf(panel)]).map((value) => [value, value]);
    const place = { panel, dashed: true, x };
    const around: Mark[] = hasMeanBand
      ? [{ type: 'band', ...place, label: 'Limits of least squares', lower, upper }]
      : [];
    return [{ type: 'line', ...place, series: 'Least squares', y }, ...around, ...uniform];
  };
  const path = { line, band, step: Boolean(process) };
  const settings = { path, more, series: 'Quantile regression', mostTerms: MOST_PANELS };
  const chart = coefficientChart(levels.length <= MOST_POINTS ? line : [], settings);
  const isBounded = band.some(({ lower }) => typeof lower === 'number');
  const limits = isBounded ? `, with ${Number((100 * level).toPrecision(6))}% limits` : '';
  const cut = all.length > MOST_PANELS ? ` (the first ${MOST_PANELS} of ${all.length})` : '';
  return { ...chart, title: `Coefficients by quantile level${limits}${cut}`, y: { label: 'Coefficient' } };
}
