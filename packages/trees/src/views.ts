// What both models show: importance, partial dependence, calibration, and the columns of contributions.
import { Frame, refuseOption, suggest } from '@tauline/core';
import type { Chart, Context, Fit, Mark, Views } from '@tauline/core';
import { chartByLevel, DAY, groupRows, numbersOf } from '@tauline/core/internal';
import { gather, mean, Random, range, sortedQuantile, sum } from '@tauline/numeric';
import { ascending, evenly } from '@tauline/numeric/internal';
import { calibrationChart } from '@tauline/resample/internal';
import { readCovariates, type Coding, type Covariate } from './covariates';

const CHARTED_COVARIATES = 6;
const RANKED_COVARIATES = 25;
/** Partial dependence averages over so many rows, at so many values of a number or commonest levels of a factor. */
const DEPENDENCE = { rows: 200, values: 25, levels: 12 };

type TreeFit = Fit<Coding & { readonly tau: readonly number[] }>;
/** The quantiles at the fit's levels, from the covariates' values. */
type Predictor = (columns: readonly Float64Array[], rowCount: number) => Float64Array[];

export function checkChartTerms({ covariates }: Coding, terms: readonly string[] = []): void {
  const labels = covariates.map(({ label }) => label);
  for (const term of terms.filter((each) => !labels.includes(each)))
    refuseOption('chartTerms', `names "${term}", which is no covariate of the formula. ${suggest(term, labels)}`);
}

/** Each covariate's share of the gain of all the splits, the greatest first. */
export function importanceTable({ covariates }: Coding, gains: Float64Array): Frame {
  const total = sum(gains) || 1;
  const order = range(gains.length).sort((a, b) => gains[b] - gains[a]);
  return Frame.from({ term: order.map((j) => covariates[j].label), importance: order.map((j) => gains[j] / total) });
}

/**
 * The columns that `contributions` adds to a prediction. The baseline is what the covariates leave of the quantile.
 * @param parts by level, then by covariate
 */
export function contributionColumns(
  { covariates }: Coding,
  tau: readonly number[],
  quantiles: readonly Float64Array[],
  parts: readonly (readonly Float64Array[])[],
): Record<string, Float64Array> {
  const entries = tau.flatMap((level, k) => [
    [`baseline${level}`, quantiles[k].map((quantile, i) => parts[k].reduce((rest, own) => rest - own[i], quantile))],
    ...covariates.map(({ label }, j) => [`q${level}:${label}`, parts[k][j]]),
  ]);
  return Object.fromEntries(entries);
}

function importanceChart({ tables }: TreeFit): Chart {
  const rows = tables.importance.toRows().slice(0, RANKED_COVARIATES);
  const y = rows.map(({ term }) => String(term));
  const x = numbersOf(rows, 'importance');
  return {
    title: 'Importance',
    x: { label: 'Share of the gain of all splits' },
    y: { label: 'Covariate' },
    marks: [
      { type: 'segments', x: y.map(() => 0), xEnd: x, y, yEnd: y },
      { type: 'points', x, y },
    ],
  };
}

function heldOutCalibration({ statistics, options }: TreeFit): Chart {
  const shares = (field: string): { tau: number; shareBelow: number }[] =>
    statistics.map((row) => ({ tau: Number(row.tau), shareBelow: Number(row[field]) }));
  const series = new Map([['Raw', shares('rawShareBelow')]]);
  if (options.calibrate !== 'none') series.set('Calibrated', shares('shareBelow'));
  return { ...calibrationChart(series), title: 'Calibration on held-out rows' };
}

/** The values at which a covariate's dependence is shown: quantiles of a number, or a factor's commonest levels. */
function gridOf({ levels }: Covariate, values: Float64Array): number[] {
  const present = values.filter((value) => !Number.isNaN(value));
  if (present.length === 0) return [];
  if (!levels) {
    present.sort();
    return ascending(evenly(0.01, 0.99, DEPENDENCE.values).map((level) => sortedQuantile(present, level, 1)));
  }
  const counts = new Int32Array(levels.length);
  for (const level of present) counts[level]++;
  const commonest = range(levels.length).sort((a, b) => counts[b] - counts[a]);
  return ascending(commonest.slice(0, DEPENDENCE.levels));
}

/** The mean quantile of some training rows when one covariate is set to a value in all of them (Friedman 2001). */
function dependenceTable(
  { state, seed }: TreeFit,
  shown: readonly number[],
  columns: Float64Array[],
  predict: Predictor,
): Frame {
  const chosen = new Random(seed).sample(columns[0].length, DEPENDENCE.rows);
  const background = columns.map((values) => gather(values, chosen));
  const rows = shown.flatMap((j) => {
    const { label: term, levels } = state.covariates[j];
    return gridOf(state.covariates[j], columns[j]).flatMap((value) => {
      const quantiles = predict(background.with(j, new Float64Array(chosen.length).fill(value)), chosen.length);
      const place = { value: levels ? null : value, category: levels?.[value] ?? null };
      return state.tau.map((tau, k) => ({ term, ...place, tau, estimate: mean(quantiles[k]) }));
    });
  });
  return Frame.from(rows);
}

/** A date in years, which an axis of numbers can show. */
function inYears(days: number): number {
  const year = new Date(days * DAY).getUTCFullYear();
  return year + (days * DAY - Date.UTC(year, 0)) / (Date.UTC(year + 1, 0) - Date.UTC(year, 0));
}

function dependenceChart({ state }: TreeFit, table: Frame, ofFactors: boolean): Chart {
  const response = `Mean quantile of ${state.schema.response}`;
  const marks = groupRows(table, 'term', 'tau').flatMap((rows): Mark[] => {
    const kind = state.covariates.find(({ label }) => label === rows[0].term)?.kind;
    if ((kind === 'factor') !== ofFactors) return [];
    const place = { panel: String(rows[0].term), series: String(rows[0].tau) };
    const estimates = numbersOf(rows, 'estimate');
    if (ofFactors) return [{ type: 'points', ...place, x: estimates, y: rows.map(({ category }) => String(category)) }];
    const x = numbersOf(rows, 'value');
    return [{ type: 'line', ...place, x: kind === 'date' ? x.map(inYears) : x, y: estimates }];
  });
  return ofFactors
    ? chartByLevel('Partial dependence on categories', response, 'Category', marks, 'x')
    : chartByLevel('Partial dependence', 'Value of the covariate', response, marks, 'y');
}

/** The covariates of `chartTerms`, or else the most important that any tree uses. */
function chartedCovariates({ state, tables, options }: TreeFit): number[] {
  const used = tables.importance.toRows().filter(({ importance }) => Number(importance) > 0);
  const terms =
    (options.chartTerms as string[] | undefined) ?? used.slice(0, CHARTED_COVARIATES).map(({ term }) => term);
  return terms.map((term) => state.covariates.findIndex(({ label }) => label === term));
}

export function treeViews(fit: TreeFit, data: Frame | undefined, context: Context, predict: Predictor): Views {
  const { state, statistics } = fit;
  const shown = data ? chartedCovariates(fit) : [];
  const kinds = shown.map((j) => state.covariates[j].kind);
  let table: Frame | undefined;
  const dependence = (): Frame => {
    table ??= dependenceTable(fit, shown, readCovariates(state, data as Frame, context), predict);
    return table;
  };
  return {
    charts: {
      ...(kinds.some((kind) => kind !== 'factor') && { dependence: () => dependenceChart(fit, dependence(), false) }),
      ...(kinds.includes('factor') && { categories: () => dependenceChart(fit, dependence(), true) }),
      ...(state.covariates.length > 0 && { importance: () => importanceChart(fit) }),
      ...('rawShareBelow' in statistics[0] && { calibration: () => heldOutCalibration(fit) }),
    },
    rowTables: shown.length > 0 ? { dependence } : {},
  };
}
