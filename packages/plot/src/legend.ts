import type { Chart, Mark } from '@tauline/core';
import { bandPaint, INK, isStroke, MOST_NAMED, paintOf, ramp, type Styling } from './styles';
import { BOLD, FONT_SIZE, shorten, textWidth, tickText } from './text';

/** Adds an element to the picture. */
export type Add = (tag: string, attributes: Record<string, string | number>, text?: string) => Element;

export const MARGIN = 16;
const LINE_HEIGHT = 18;
const KEY_WIDTH = 24;
const RAMP_STEPS = 30;
const GAP = 16;

/** The outlines of the points' symbols, about their centres. */
const SYMBOL_PATHS = {
  circle: 'm-3.2,0a3.2,3.2 0 1 0 6.4,0a3.2,3.2 0 1 0 -6.4,0',
  triangle: 'm0,-4.8l4.2,7.2h-8.4z',
  square: 'm-2.8,-2.8h5.6v5.6h-5.6z',
  diamond: 'm0,-5.2l3,5.2l-3,5.2l-3,-5.2z',
  cross: 'm-3.9,-1.3h2.6v-2.6h2.6v2.6h2.6v2.6h-2.6v2.6h-2.6v-2.6h-2.6z',
  star: 'm0,-5.3l3.1,9.6l-8.1,-5.9h10l-8.1,5.9z',
  wye: 'm1.4,0.8v2.9h-2.8v-2.9l-2.6,-1.4l1.5,-2.5l2.5,1.4l2.5,-1.4l1.5,2.5z',
};

/** A mark's own label, or what can be read off a reference line that has none. */
function labelOf(mark: Mark, chart: Chart): string | undefined {
  if (mark.label !== undefined || mark.series !== undefined) return mark.label;
  if (mark.type === 'line' && mark.x.length === 2 && [0, 1].every((i) => mark.x[i] === mark.y[i])) return 'Equality';
  if (mark.type !== 'rules') return undefined;
  const values = [...Array.from(mark.x ?? []), ...Array.from(mark.y ?? [])];
  if (values.length > 0 && values.every((value) => value === 0)) return 'Zero';
  if (values.length !== 1 || mark.panel !== undefined) return undefined;
  return `${chart[mark.x ? 'x' : 'y'].label} = ${tickText(Number(values[0].toPrecision(4)))}`;
}

/** The marks of each label. Those of several series are shown in grey. */
function labelledMarks(chart: Chart): Map<string, Mark[]> {
  const entries = new Map<string, Mark[]>();
  const isRule = ({ type }: Mark): number => Number(type === 'rules');
  for (const mark of chart.marks.toSorted((a, b) => isRule(a) - isRule(b))) {
    const label = labelOf(mark, chart);
    if (label && !entries.get(label)?.push(mark)) entries.set(label, [mark]);
  }
  for (const [label, marks] of entries) {
    if (marks.every(({ series }) => series === marks[0].series)) continue;
    const grey = marks.map((mark) => ({ ...mark, series: undefined }));
    entries.set(label, grey);
  }
  return entries;
}

function drawKey(add: Add, marks: readonly Mark[], styling: Styling, x: number, y: number): void {
  const area = marks.find(({ type }) => type === 'band' || type === 'bars');
  const line = marks.find(isStroke);
  const point = marks.find(({ type }) => type === 'points');
  if (area) {
    const { colour, shade, dash = 'none' } = paintOf(area, styling);
    const { fillOpacity, edge } = area.type === 'band' ? bandPaint(area, styling) : { fillOpacity: shade, edge: 0 };
    const outline = { stroke: edge > 0 ? colour : 'none', 'stroke-width': edge, 'stroke-dasharray': dash };
    add('rect', { x, y: y - 5, width: KEY_WIDTH, height: 10, fill: colour, 'fill-opacity': fillOpacity, ...outline });
  }
  if (line) {
    const { colour, dash = 'none', opacity } = paintOf(line, styling);
    const pen = { stroke: colour, 'stroke-width': line.type === 'rules' ? 1 : 1.8, 'stroke-opacity': opacity };
    add('path', { d: `M${x},${y}h${KEY_WIDTH}`, ...pen, 'stroke-dasharray': dash });
  }
  if (point) {
    const { colour, symbol, opacity } = paintOf(point, styling);
    add('path', { d: `M${x + KEY_WIDTH / 2},${y}${SYMBOL_PATHS[symbol]}`, fill: colour, 'fill-opacity': opacity });
  }
}

/** Draws the legend under `top`, and returns where it ends. */
export function drawLegend(add: Add, styling: Styling, width: number, top: number): number {
  const { chart, series, heat, monochrome } = styling;
  const room = width - 2 * MARGIN;
  let next = Infinity;
  let y = top;
  const place = (length: number): number => {
    if (next + length > MARGIN + room) {
      next = MARGIN;
      y += LINE_HEIGHT;
    }
    next += length + GAP;
    return next - length - GAP;
  };
  const drawEntry = (name: string, marks: readonly Mark[]): void => {
    const text = shorten(name, room - KEY_WIDTH - 5);
    const x = place(KEY_WIDTH + 5 + textWidth(text));
    drawKey(add, marks, styling, x, y - 4);
    add('text', { x: x + KEY_WIDTH + 5, y }, text);
  };
  const drawRamp = (ends: readonly string[], isReversed: boolean): void => {
    const step = Math.min(4, room / 3 / RAMP_STEPS);
    const [first, last] = ends.map((name) => shorten(name, room / 3 - 6));
    const left = place(textWidth(first + last) + RAMP_STEPS * step + 12) + textWidth(first) + 6;
    add('text', { x: left - 6, y, 'text-anchor': 'end' }, first);
    for (let k = 0; k < RAMP_STEPS; k++) {
      const fill = ramp(Math.abs(Number(isReversed) - k / (RAMP_STEPS - 1)), monochrome);
      add('rect', { x: left + step * k, y: y - 9, width: step + 0.5, height: 10, fill });
    }
    add('text', { x: left + RAMP_STEPS * step + 6, y }, last);
  };

  const names = [...series.keys()];
  const hasHeat = heat[0] <= heat[1];
  const hasTitle = Boolean(chart.legend) && (hasHeat || names.length > 0);
  if (chart.legend && hasTitle) {
    const text = shorten(chart.legend, room, BOLD * FONT_SIZE);
    const x = place(textWidth(text, BOLD * FONT_SIZE) - GAP / 2);
    add('text', { x, y, 'font-weight': 'bold', fill: INK }, text);
  }
  // In grey, more ink means more.
  if (hasHeat)
    drawRamp(
      heat.map((end) => tickText(Number(end.toPrecision(3)))),
      monochrome,
    );
  if (names.length > MOST_NAMED) drawRamp([names[0], names[names.length - 1]], false);
  const labelled = labelledMarks(chart);
  for (const name of names.length > MOST_NAMED ? [] : names) {
    const marks = chart.marks.filter((mark) => mark.series === name);
    const plain = marks.filter(({ label }) => label === undefined);
    drawEntry(name, plain.length > 0 ? plain : marks);
  }
  // The legend's title is that of the series alone.
  if (hasTitle) next += 1.5 * GAP;
  for (const [label, marks] of labelled) drawEntry(label, marks);
  return y;
}
