// How the series of a chart are told apart.
import type { Chart, Mark } from '@tauline/core';

export const INK = 'currentColor';
/** The palette of Okabe and Ito, which stays distinct under the common kinds of colour blindness. */
const DISTINCT = ['#0072b2', '#d55e00', '#009e73', '#cc79a7', '#e69f00', '#56b4e9', INK];
/** Lightness rises along each, so that its order survives colour blindness and grey print. */
const RAMPS = {
  colour: [
    [95, 55, 165],
    [50, 105, 170],
    [30, 145, 140],
    [85, 180, 100],
    [210, 180, 25],
  ],
  grey: [
    [20, 20, 20],
    [195, 195, 195],
  ],
};
const DASHED = '5,4';
const DASHES = [undefined, '7,3', '1.5,2.5', '9,3,2,3', '3,2', '14,3', '8,2,2,2,2,2'];
const SYMBOLS = ['circle', 'triangle', 'square', 'diamond', 'cross', 'star', 'wye'] as const;
/** More series than this are shown as a ramp, with the names of its ends. */
export const MOST_NAMED = 20;

export interface SeriesStyle {
  readonly colour: string;
  readonly dash?: string;
  readonly symbol: (typeof SYMBOLS)[number];
  /** The opacity of bars. */
  readonly shade: number;
}

/** What the marks of one chart share. */
export interface Styling {
  readonly chart: Chart;
  readonly series: ReadonlyMap<string, SeriesStyle>;
  readonly monochrome: boolean;
  /** The range of the heat maps' values. */
  readonly heat: readonly [number, number];
  readonly maxPoints: number;
}

/** @param position from 0 to 1 */
export function ramp(position: number, monochrome: boolean): string {
  const stops = monochrome ? RAMPS.grey : RAMPS.colour;
  const scaled = Math.min(1, Math.max(0, position || 0)) * (stops.length - 1);
  const below = Math.min(stops.length - 2, Math.floor(scaled));
  return `rgb(${stops[below].map((value, k) => Math.round(value + (scaled - below) * (stops[below + 1][k] - value))).join()})`;
}

export function isStroke({ type }: Mark): boolean {
  return type === 'line' || type === 'rules' || type === 'segments';
}

function namesOf(marks: readonly Mark[]): string[] {
  return [...new Set(marks.flatMap(({ series }) => series ?? []))];
}

/** The style of each series, in order of first appearance. */
export function seriesStyles({ marks, ordered }: Chart, monochrome: boolean): Map<string, SeriesStyle> {
  const names = namesOf(marks);
  const stroked = namesOf(marks.filter(isStroke));
  const solid = namesOf(marks.filter((mark) => isStroke(mark) && !mark.dashed));
  const lines = [...new Set([...solid, ...stroked, ...namesOf(marks.filter(({ type }) => type === 'band'))])];
  const dotted = namesOf(marks.filter(({ type }) => type === 'points'));
  const barred = namesOf(marks.filter(({ type }) => type === 'bars'));
  const hasHeat = marks.some(({ type }) => type === 'heatmap');
  const styleOf = (name: string, k: number): SeriesStyle => {
    const along = k / (names.length - 1);
    const plain = { symbol: SYMBOLS[0], shade: 0.65 };
    if (names.length > MOST_NAMED) return { ...plain, colour: ramp(along, monochrome) };
    if (monochrome)
      return {
        colour: names.length > DASHES.length ? ramp(0.75 * along, true) : INK,
        dash: DASHES[Math.max(0, lines.indexOf(name)) % DASHES.length],
        symbol: SYMBOLS[Math.max(0, dotted.indexOf(name)) % SYMBOLS.length],
        shade: 0.7 - (0.6 * Math.max(0, barred.indexOf(name))) / barred.length,
      };
    if (ordered && names.length > 1) return { ...plain, colour: ramp(along, false) };
    // The first colour is lost on a heat map.
    if (hasHeat) return { ...plain, colour: DISTINCT[(k + 1) % DISTINCT.length] };
    const round = Math.floor(k / DISTINCT.length);
    return { ...plain, colour: DISTINCT[k % DISTINCT.length], dash: DASHES[2 * round], symbol: SYMBOLS[round] };
  };
  return new Map(names.map((name, k) => [name, styleOf(name, k)]));
}

/** How a mark is painted, in the chart and in its legend. A mark without a series is grey. */
export function paintOf(mark: Mark, { series, monochrome }: Styling): SeriesStyle & { readonly opacity: number } {
  const own = mark.series === undefined ? undefined : series.get(mark.series);
  const style = own ?? { colour: INK, symbol: SYMBOLS[0], shade: 0.3 };
  const neutral = mark.type === 'rules' || (monochrome && series.size > 0 && isStroke(mark)) ? 0.5 : 0.8;
  return { ...style, dash: own?.dash ?? (mark.dashed ? DASHED : undefined), opacity: own ? 1 : neutral };
}

/** In monochrome a band is lighter, and is edged in the dashes of its series, so that two can be told apart. */
export function bandPaint(mark: Mark, styling: Styling): { fillOpacity: number; edge: number } {
  if (!styling.monochrome) return { fillOpacity: mark.dashed ? 0.1 : 0.2, edge: 0 };
  return paintOf(mark, styling).dash ? { fillOpacity: 0.05, edge: 0.6 } : { fillOpacity: 0.16, edge: 0 };
}
