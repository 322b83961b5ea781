import type { PlotOptions, ScaleOptions } from '@observablehq/plot';
import type { Axis, Mark, Positions } from '@tauline/core';
import { extent } from '@tauline/numeric';
import { isCategorical, plotMark, type Styling } from './marks';

/** About the width of a character, in pixels. */
export const LETTER = 6.6;

export function shorten(text: string, letters: number): string {
  return text.length > letters ? `${text.slice(0, Math.max(1, Math.floor(letters) - 1))}…` : text;
}

function positions(marks: readonly Mark[], axis: 'x' | 'y'): Positions[] {
  const fields = axis === 'x' ? ['x', 'xEnd'] : ['y', 'yEnd', 'lower', 'upper'];
  return marks.flatMap((mark) => [
    ...Object.entries(mark).flatMap(([field, values]) =>
      fields.includes(field) && values ? [values as Positions] : [],
    ),
    ...(mark.type === 'bars' && axis === 'y' ? [[0]] : []),
  ]);
}

/** Short, and without the grouping that would make a year look like an amount. */
export function tickText(value: number): string {
  const size = Math.abs(value);
  const rounded = Number(value.toPrecision(10));
  return (
    size >= 1e7 || (size < 1e-4 && size > 0) ? rounded.toExponential().replace('+', '') : String(rounded)
  ).replace(/^-/, '−');
}

/** The scale of one axis, and the length of its longest label. */
function scaleFor(
  axis: Axis,
  all: Positions[],
  marks: readonly Mark[],
  fixed: boolean,
): { scale: ScaleOptions; letters: number; count: number } {
  const names = [...new Set(all.filter(isCategorical).flat())];
  if (names.length > 0) {
    const type = marks.some((mark) => mark.type === 'bars' || mark.type === 'heatmap') ? 'band' : 'point';
    const every = Math.ceil(names.length / 45);
    const scale = {
      type,
      domain: names,
      ticks: names.filter((_, k) => k % every === 0),
      tickFormat: (name: string) => shorten(name, 24),
    } as const;
    return {
      scale,
      letters: names.reduce((most, name) => Math.max(most, Math.min(24, name.length)), 0),
      count: scale.ticks.length,
    };
  }
  const usable = (value: number): boolean => Number.isFinite(value) && (axis.scale !== 'log' || value > 0);
  const [low, high] =
    axis.domain ??
    extent(
      all.flatMap((values) => extent(Float64Array.from(values as ArrayLike<number>).filter(usable))).filter(usable),
    );
  const flat = !(high - low > 1e-9 * Math.abs(high));
  const around =
    axis.scale === 'log' ? [low / 2, 2 * low] : [low - (Math.abs(low) / 10 || 1), low + (Math.abs(low) / 10 || 1)];
  let domain = axis.domain || fixed ? [low, high] : undefined;
  if (flat && !axis.domain) domain = low > high ? [1, 2] : around;
  if (axis.scale === 'time') return { scale: { type: 'utc', domain, inset: 6 }, letters: 7, count: 0 };
  const step = 10 ** Math.floor(Math.log10(((flat ? Math.abs(low) : high - low) || 1) / 5));
  const longest =
    axis.scale === 'log'
      ? 6
      : Math.max(...[low, high].map((end) => tickText((Math.round(end / step) + 0.1) * step).length - 1));
  // A log scale picks for itself which ticks to label, if it is left to format them.
  const tickFormat = axis.scale === 'log' ? '~g' : tickText;
  return {
    scale: { type: axis.scale ?? 'linear', domain, tickFormat, inset: 6 },
    letters: Math.min(11, longest || 3),
    count: 0,
  };
}

/** The Observable Plot options of one panel. */
export function panelOptions(panel: string | undefined, width: number, height: number, styling: Styling): PlotOptions {
  const { chart } = styling;
  const marks = chart.marks.filter((mark) => mark.panel === undefined || mark.panel === panel);
  const [x, y] = (['x', 'y'] as const).map((axis) => {
    const shared = chart.shared === axis || chart.shared === 'both';
    return scaleFor(
      chart[axis],
      positions(shared ? chart.marks : marks, axis),
      marks,
      shared && !marks.some(({ type }) => type === 'heatmap'),
    );
  });
  const marginLeft = 14 + LETTER * y.letters;
  const slanted = x.count * (x.letters + 1) * LETTER > width - marginLeft;
  // The labels of times take two lines.
  const labelHeight = chart.x.scale === 'time' ? 36 : 24;
  const marginBottom = slanted ? 24 + 0.72 * LETTER * x.letters : labelHeight;
  return {
    width,
    height: Math.max(height + marginBottom - 24, 14 * y.count + marginBottom),
    marginLeft: slanted ? Math.max(marginLeft, marginBottom - 40) : marginLeft,
    marginBottom,
    marginTop: 10,
    marginRight: 18,
    x: {
      ...x.scale,
      label: null,
      line: true,
      // Asked for fewer than three ticks, the scale may give just one.
      tickSpacing: Math.min(Math.max(60, 11 * x.letters), (width - marginLeft - 30) / 3.2),
      tickRotate: slanted ? -45 : 0,
    },
    y: { ...y.scale, label: null, line: true, grid: y.count === 0, tickSpacing: 42 },
    marks: marks.map((mark) => plotMark(mark, styling)),
  };
}
