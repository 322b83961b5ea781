// Curves from wide columns or a long table.
import { asNumbers, counted, quoteName, suggest, TaulineError, type Frame, type Warn } from '@tauline/core';
import { extent, gather, mean, median, range, sortOrder } from '@tauline/numeric';
import { distinct, evenly, interpolate } from '@tauline/numeric/internal';

/** Where curves are found. It is saved with a fit. */
export type Source =
  | { readonly kind: 'wide'; readonly columns: readonly string[]; readonly positions: Float64Array }
  | { readonly kind: 'long'; readonly value: string; readonly id: readonly string[]; readonly position?: string };

/** The observed points of one curve, in order. */
export interface Series {
  readonly x: Float64Array;
  readonly y: Float64Array;
}

export interface Found {
  readonly series: readonly Series[];
  /** For each row of the table, its curve; −1 if it has none. */
  readonly curveOf: Int32Array;
  /** For each curve, a row of the table that belongs to it. */
  readonly firstRows: Int32Array;
}

/** The most points of a grid that curves are interpolated to. */
const MOST_POINTS = 200;

function refuseCurves(message: string): never {
  throw new TaulineError('bad-curves', message);
}

/** The columns that `name`, `first:last` or `prefix*` stands for. */
function expand(pattern: string, data: Frame): string[] {
  if (data.has(pattern)) return [pattern];
  if (pattern.endsWith('*')) {
    const found = data.names.filter((name) => name.startsWith(pattern.slice(0, -1)));
    return found.length > 0 ? found : refuseCurves(`No column begins with "${pattern.slice(0, -1)}".`);
  }
  const [first, last = first] = pattern.split(':').map((name) => {
    if (data.has(name)) return data.names.indexOf(name);
    throw new TaulineError('unknown-column', `The data have no column "${name}". ${suggest(name, data.names)}`);
  });
  return data.names.slice(Math.min(first, last), Math.max(first, last) + 1);
}

/** The numbers that end the names, if they differ in nothing else; otherwise 1, 2, 3 and so on. */
function positionsIn(names: readonly string[]): number[] {
  const parts = names.map((name) => /^()(-\d+(?:\.\d+)?)$/.exec(name) ?? /^(.*?)(\d+(?:\.\d+)?)$/.exec(name));
  const numbered = parts.every((part) => part && part[1] === parts[0]?.[1]);
  return parts.map((part, h) => (numbered ? Number(part?.[2]) : h + 1));
}

/**
 * @param grid the position of each column, or the two ends of an even grid
 * @param owner the option or argument that gives it
 */
export function wideSource(
  patterns: readonly string[],
  data: Frame,
  grid: readonly number[] | undefined,
  owner: string,
): Source {
  const names = patterns.flatMap((pattern) => expand(pattern, data));
  if (names.length < 3)
    refuseCurves(
      `A curve needs at least 3 columns, but "${patterns.join(', ')}" gives ${names.length}. For a long table, name "id" and "position".`,
    );
  if (grid && grid.length !== 2 && grid.length !== names.length)
    refuseCurves(
      `"${owner}" must give the two ends, or a position for each of the ${names.length} columns, but has ${grid.length} numbers.`,
    );
  const positions = Float64Array.from(
    grid?.length === 2 ? evenly(grid[0], grid[1], names.length) : (grid ?? positionsIn(names)),
  );
  if (!positions.every(Number.isFinite) || distinct(positions).length < names.length)
    refuseCurves(`The columns of "${patterns.join(', ')}" need different, finite positions. Give them in "${owner}".`);
  const order = sortOrder(positions);
  return { kind: 'wide', columns: Array.from(order, (h) => names[h]), positions: gather(positions, order) };
}

function valuesOf(data: Frame, name: string): Float64Array {
  const values = asNumbers(data.column(name), quoteName(name), data.rowCount);
  const bad = values.findIndex((value) => Math.abs(value) === Infinity);
  if (bad >= 0)
    throw new TaulineError('not-finite', `"${name}" is ${values[bad]} in row ${bad + 1}. Correct or remove it.`);
  return values;
}

/** A text for each row that stands for its values in some columns; none if one is missing. */
export function keysOf(data: Frame, id: readonly string[]): (string | undefined)[] {
  const factors = id.map((name) => data.factor(name));
  const quoted = factors.map(({ levels }) => levels.map((level) => JSON.stringify(level)));
  return range(data.rowCount).map((i) =>
    factors.some(({ codes }) => codes[i] < 0)
      ? undefined
      : factors.map(({ codes }, k) => quoted[k][codes[i]]).join(', '),
  );
}

function readWide({ columns, positions }: Source & { kind: 'wide' }, data: Frame): Found {
  const values = columns.map((name) => valuesOf(data, name));
  const series: Series[] = [];
  const firstRows: number[] = [];
  const curveOf = new Int32Array(data.rowCount).map((_, i) => {
    const y = positions.map((_, h) => values[h][i]);
    const seen = (_: number, h: number): boolean => !Number.isNaN(y[h]);
    if (!y.some(seen)) return -1;
    series.push(y.every(seen) ? { x: positions, y } : { x: positions.filter(seen), y: y.filter(seen) });
    firstRows.push(i);
    return series.length - 1;
  });
  return { series, curveOf, firstRows: Int32Array.from(firstRows) };
}

function readLong({ value, id, position }: Source & { kind: 'long' }, data: Frame): Found {
  const y = valuesOf(data, value);
  const keys = keysOf(data, id);
  const x = position === undefined ? y.map((_, i) => i) : valuesOf(data, position);
  const members = new Map<string, number[]>();
  for (const i of sortOrder(x.map((each) => each || 0))) {
    const key = keys[i];
    if (key === undefined || Number.isNaN(x[i] + y[i])) continue;
    const rows = members.get(key) ?? [];
    if (x[i] === x[rows[rows.length - 1]])
      refuseCurves(
        `The curve ${key} has two values at ${x[i]}; one is in row ${i + 1}. Average them, or add a column to "id".`,
      );
    rows.push(i);
    members.set(key, rows);
  }
  const codes = id.map((name) => data.factor(name).codes);
  const groups = [...members.values()].sort(([a], [b]) => codes.reduce((order, own) => order || own[a] - own[b], 0));
  const curveOf = new Int32Array(data.rowCount).fill(-1);
  groups.forEach((rows, m) => rows.forEach((i) => (curveOf[i] = m)));
  const series = groups.map((rows) => ({
    x: position === undefined ? Float64Array.from(rows.keys()) : gather(x, rows),
    y: gather(y, rows),
  }));
  return { series, curveOf, firstRows: Int32Array.from(groups, ([first]) => first) };
}

export function readCurves(source: Source, data: Frame): Found {
  return source.kind === 'wide' ? readWide(source, data) : readLong(source, data);
}

/** The positions that the curves share, or an even grid if they share too few. */
export function commonGrid(source: Source, series: readonly Series[], warn: Warn): Float64Array {
  if (source.kind === 'wide') return source.positions;
  const seen = new Set<number>();
  for (const { x } of series) x.forEach((position) => seen.add(position));
  const all = distinct(seen);
  const counts = series.map(({ x }) => x.length);
  if (all.length < 3) refuseCurves(`Curves need at least 3 positions, but "${source.value}" has ${all.length}.`);
  if (mean(counts) >= all.length / 2) return all;
  const length = Math.max(10, Math.min(MOST_POINTS, Math.round(median(counts))));
  warn(
    'curves-interpolated',
    `The curves of "${source.value}" are observed at different positions, so they were put on an even grid of ${length}.`,
  );
  return evenly(...extent(all), length);
}

/** A curve at each point of a grid, with NaN in its gaps. One that has other positions is interpolated, and held level for one step past its ends. */
export function onGrid({ x, y }: Series, grid: Float64Array): Float64Array {
  if (x === grid) return y;
  const values = grid.map(() => NaN);
  let found = 0;
  grid.forEach((position, h) => {
    if (x[found] === position) values[h] = y[found++];
  });
  if (found === x.length) return values;
  const distances = grid.map((position) => Math.max(0, x[0] - position, position - x[x.length - 1]));
  const reach = Math.max(extent(distances)[0], (grid[grid.length - 1] - grid[0]) / grid.length);
  return interpolate(x, y, grid).map((value, h) => (distances[h] <= reach ? value : NaN));
}

export function warnBeyondGrid(series: readonly Series[], grid: Float64Array, warn: Warn): void {
  const [from, to] = extent(grid);
  const count = series.filter(({ x }) => x[0] < from || x[x.length - 1] > to).length;
  if (count > 0)
    warn('extrapolation', `Points of ${counted(count, 'curve')} lie outside the fitted positions, ${from} to ${to}.`);
}
