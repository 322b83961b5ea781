// What the models of curves alone, `fpca` and `alignment`, have in common: their input, and their tables.
import { counted, described, formerName, Frame, oneOrMany, refuseOption, TaulineError, values } from '@tauline/core';
import type { Coefficient, Mark, OptionValues, PredictionResult, Warn } from '@tauline/core';
import { columnName, optional } from '@tauline/core/internal';
import { gather, range, rowOf, sum, type DenseMatrix } from '@tauline/numeric';
import { columnsOf } from '@tauline/numeric/internal';
import * as v from 'valibot';
import type { Components } from './components';
import { readCurves, wideSource, type Found, type Source } from './source';

const MOST_DRAWN = 40;

const columnPositions = optional(oneOrMany(v.number())).help(
  'The position of each wide column, or the ends of an even grid. By default they are the numbers that end the names.',
);

export const sampleOptions = {
  columns: described(
    oneOrMany(v.string()),
    'The columns of the curves, as names, "first:last" or "prefix*". For a long table, the one column of values.',
    'column',
  ),
  id: optional(oneOrMany(v.string())).help('The columns that say which curve a row belongs to.', 'column'),
  position: columnName().help(
    "A long table's column of positions. By default each curve's rows are in order and evenly spaced.",
  ),
  columnPositions,
  grid: formerName('columnPositions', columnPositions),
  components: optional(values.whole(1)).help('The number of components to keep. By default "explained" sets it.'),
  explained: optional(values.fraction, 0.99).help('The share of the variance that the components must explain.'),
};

export function sourceOf(options: OptionValues<typeof sampleOptions>, data: Frame): Source {
  const { columns, id, position, columnPositions: positions } = options;
  const long = id && columns.length === 1 && (data.has(columns[0]) || !/[:*]/.test(columns[0]));
  if (!long && position !== undefined)
    refuseOption('position', 'is for a long table, which needs "id" and one name in "columns"');
  if (long && positions) refuseOption('columnPositions', 'is for wide columns. A long table has "position"');
  return long
    ? { kind: 'long', value: columns[0], id, position }
    : wideSource(columns, data, positions, 'columnPositions');
}

/** The curves, and the count of the rows that hold them. The other rows are warned of. */
export function readSample(source: Source, data: Frame, warn: Warn): Found & { rowsUsed: number; rowsDropped: number } {
  if (data.rowCount === 0) throw new TaulineError('no-rows', 'The data have no rows.');
  const found = readCurves(source, data);
  const rowsDropped = found.curveOf.filter((curve) => curve < 0).length;
  const lack = source.kind === 'wide' ? 'no observed point' : 'a missing value, position or id';
  if (rowsDropped > 0) warn('rows-dropped', `Left out ${counted(rowsDropped, 'row')} with ${lack}.`);
  return { ...found, rowsDropped, rowsUsed: data.rowCount - rowsDropped };
}

export function warnOfFewer(wanted: number | undefined, { shares }: Components, warn: Warn): void {
  if (wanted !== undefined && shares.length < wanted)
    warn('fewer-components', `The curves have only ${counted(shares.length, 'component')}, not ${wanted}.`);
}

/** The variance of each component, on a domain of some width. */
export function varianceRows({ spreads, shares }: Components, width = 1): Coefficient[] {
  return range(shares.length).map((k) => ({
    term: `component${k + 1}`,
    estimate: width * spreads[k] ** 2,
    share: shares[k],
    cumulative: sum(shares.subarray(0, k + 1)),
    shareOfKept: shares[k] / sum(shares),
  }));
}

/** From a matrix with a column for each curve. */
export function scoreColumns(scores: DenseMatrix): Record<string, Float64Array> {
  return Object.fromEntries(range(scores.rows).map((k) => [`score${k + 1}`, rowOf(scores, k)]));
}

/** Gives each row the results of its curve. */
export function byRow({ curveOf }: Found, results: Readonly<Record<string, Float64Array>>): PredictionResult {
  const rows = curveOf.map((_, i) => i).filter((i) => curveOf[i] >= 0);
  const curves = rows.map((i) => curveOf[i]);
  return {
    rows,
    columns: Object.fromEntries(Object.entries(results).map(([name, own]) => [name, gather(own, curves)])),
  };
}

/** A row for each curve, with its `id` columns or else its row number. */
export function curveNames(data: Frame, { firstRows }: Found, id: readonly string[] | undefined): Frame {
  return id ? data.select(id).take(firstRows) : Frame.from({ row: Float64Array.from(firstRows, (i) => i + 1) });
}

/** Results beside the names of their curves. A name that a result takes is put in brackets. */
export function named(names: Frame, results: Readonly<Record<string, Float64Array>>): Frame {
  return Frame.from(
    new Map([...names.toColumns()].map(([name, column]) => [name in results ? `(${name})` : name, column])),
  ).with(results);
}

/** A row for each point of each curve. */
export function longTable(names: Frame, grid: Float64Array, curves: Readonly<Record<string, DenseMatrix>>): Frame {
  const cells = new Float64Array(grid.length * names.rowCount);
  return named(names.take(cells.map((_, i) => Math.floor(i / grid.length))), {
    position: cells.map((_, i) => grid[i % grid.length]),
    ...Object.fromEntries(Object.entries(curves).map(([name, { data }]) => [name, data])),
  });
}

/** Lines for an even selection of the curves. */
export function curveLines(
  x: Float64Array,
  curves: DenseMatrix,
  style: (curve: number) => Pick<Mark, 'panel' | 'series' | 'label'> = () => ({}),
): Mark[] {
  const stride = Math.ceil(curves.cols / MOST_DRAWN);
  return columnsOf(curves).flatMap((y, m) => (m % stride === 0 ? [{ type: 'line', x, y, ...style(m) } as const] : []));
}
