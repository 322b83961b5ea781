// The charts and marks that several models build alike.
import { histogram } from '@tauline/numeric';
import type { Axis, Chart, Mark } from './chart';
import type { Frame } from './frame/frame';
import { groupRows, numbersOf } from './table-rows';

/** A chart whose series are quantile levels. An axis may be given by its label alone. */
export function chartByLevel(
  title: string,
  x: string | Axis,
  y: string | Axis,
  marks: readonly Mark[],
  shared?: Chart['shared'],
): Chart {
  const axisOf = (axis: string | Axis): Axis => (typeof axis === 'string' ? { label: axis } : axis);
  return { title, x: axisOf(x), y: axisOf(y), legend: 'Level', ordered: true, ...(shared && { shared }), marks };
}

/** A line, over its band if it has limits. */
export function bandedLine(
  line: Omit<Extract<Mark, { type: 'line' }>, 'type'>,
  { lower, upper }: { readonly lower?: ArrayLike<number>; readonly upper?: ArrayLike<number> } = {},
): Mark[] {
  const { y, ...place } = line;
  const band: Mark[] = lower && upper ? [{ type: 'band', ...place, label: 'Pointwise limits', lower, upper }] : [];
  return [...band, { type: 'line', ...place, y }];
}

/** From a table of estimates along the column `along`: a panel for each term, and in it a curve for each `series`. */
export function termCurves(table: Frame, along: string, series: string): Mark[] {
  return groupRows(table, 'term', series).flatMap((rows) => {
    const [x, y, lower, upper] = [along, 'estimate', 'lower', 'upper'].map((name) => numbersOf(rows, name));
    const name = rows[0][series]?.toString();
    const line = { panel: String(rows[0].term), series: name, label: name ? undefined : 'Estimate', x, y };
    return bandedLine(line, table.has('lower') ? { lower, upper } : {});
  });
}

/** One column of a table against another, as points that a line joins, for each level or other `series`. */
export function joinedPoints(table: Frame, x: string, y: string, series = 'tau'): Mark[] {
  return groupRows(table, series).flatMap((rows): Mark[] => {
    const place = { series: String(rows[0][series]), x: numbersOf(rows, x), y: numbersOf(rows, y) };
    return [
      { type: 'line', ...place },
      { type: 'points', ...place },
    ];
  });
}

/** A histogram of the density over a range, whose bars are `scale` times as high. */
export function histogramBars(
  values: ArrayLike<number>,
  range: readonly [number, number],
  count: number,
  { weights, scale = 1, panel }: { weights?: ArrayLike<number>; scale?: number; panel?: string } = {},
): Mark {
  const { edges, density } = histogram(values, range, count, weights);
  const y = density.map((height) => height * scale);
  return { type: 'bars', label: 'Histogram', x: edges.slice(0, -1), xEnd: edges.slice(1), y, ...(panel && { panel }) };
}

/** The pointwise band of a probability, from its standard errors and a critical value. */
export function probabilityLimits(
  shares: Float64Array,
  errors: Float64Array,
  critical: number,
): Record<'lower' | 'upper', Float64Array> {
  const edge = (reach: number): Float64Array =>
    shares.map((share, k) => Math.min(1, Math.max(0, share + reach * errors[k])));
  return { lower: edge(-critical), upper: edge(critical) };
}
