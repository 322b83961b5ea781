import { plot, type PlotOptions } from '@observablehq/plot';
import { TaulineError, type Chart } from '@tauline/core';
import { extent } from '@tauline/numeric';
import { ramp, seriesColours } from './colours';
import type { Styling } from './marks';
import { LETTER, panelOptions, shorten, tickText } from './panels';

export interface DrawOptions {
  /** In pixels (720). The height follows from the panels. */
  readonly width?: number;
  /** The most points that one mark draws (5000). Beyond that, overlapping ones are thinned. */
  readonly maxPoints?: number;
  /** Gets each panel's Observable Plot options, and returns those to draw. */
  readonly edit?: (options: PlotOptions, panel: string | undefined) => PlotOptions;
}

const SVG = 'http://www.w3.org/2000/svg';
const MAX_PANELS = 60;
const MAX_LEGEND = 20;

/** Adds an element to the picture. */
type Add = (tag: string, attributes: Record<string, string | number>, text?: string) => Element;

/** Draws the legend from `top` down, and returns where it ends. */
function drawLegend(add: Add, { chart, colours, heat }: Styling, width: number, top: number): number {
  let x = 16;
  let y = top;
  const place = (length: number): number => {
    if (x > 16 && x + length > width) {
      x = 16;
      y = y + 18;
    }
    return (x += length) - length;
  };
  const write = (text: string, more = {}): unknown =>
    add('text', { x: place((text.length + 1.5) * LETTER), y, ...more }, text);
  const hasHeat = heat[0] <= heat[1];
  if (colours.size === 0 && !hasHeat) return top - 12;
  if (chart.legend) write(chart.legend, { 'font-weight': 'bold' });
  if (chart.legend) x += chart.legend.length;
  const series = [...colours];
  if (hasHeat || series.length > MAX_LEGEND) {
    write(hasHeat ? tickText(Number(heat[0].toPrecision(3))) : series[0][0]);
    const left = place(130);
    for (let k = 0; k < 30; k++) add('rect', { x: left + 4 * k, y: y - 9, width: 4.5, height: 10, fill: ramp(k / 29) });
    write(hasHeat ? tickText(Number(heat[1].toPrecision(3))) : series[series.length - 1][0]);
  }
  for (const [name, colour] of series.length > MAX_LEGEND ? [] : series) {
    const marks = chart.marks.filter((mark) => mark.series === name);
    const label = shorten(name, 48);
    const left = place(34 + label.length * LETTER);
    const line = marks.find(({ type }) => type === 'line' || type === 'rules' || type === 'segments');
    if (marks.some(({ type }) => type === 'band' || type === 'bars'))
      add('rect', { x: left, y: y - 9, width: 18, height: 10, fill: colour, opacity: 0.3 });
    if (line)
      add('path', {
        d: `M${left},${y - 4}h18`,
        stroke: colour,
        'stroke-width': 2,
        'stroke-dasharray': line.dashed ? '5,3' : 'none',
      });
    if (marks.some(({ type }) => type === 'points')) add('circle', { cx: left + 9, cy: y - 4, r: 3.2, fill: colour });
    add('text', { x: left + 23, y }, label);
  }
  return y + 6;
}

/** A chart as one SVG element, with its title, legend and panels. */
export function drawChart(chart: Chart, options: DrawOptions & { readonly document?: Document } = {}): SVGSVGElement {
  const { width = 720, maxPoints = 5000, edit, document = globalThis.document } = options;
  if (!(width >= 200 && width <= 10_000))
    throw new TaulineError('bad-option', `A chart's width must be from 200 to 10000 pixels, but is ${width}.`);
  const root = document.createElementNS(SVG, 'svg');
  const set = (element: Element, attributes: Record<string, string | number>): void =>
    Object.entries(attributes).forEach(([name, value]) => element.setAttribute(name, String(value)));
  const add: Add = (tag, attributes, text) => {
    const element = root.appendChild(document.createElementNS(SVG, tag));
    set(element, attributes);
    if (text !== undefined) element.textContent = text;
    return element;
  };
  const heat = extent(
    chart.marks.flatMap((mark) => (mark.type === 'heatmap' ? Array.from(mark.value).filter(Number.isFinite) : [])),
  );
  const styling: Styling = { chart, colours: seriesColours(chart), heat, maxPoints };
  const named = [...new Set(chart.marks.flatMap(({ panel }) => panel ?? []))];
  const panels = named.length > 0 ? named.slice(0, MAX_PANELS) : [undefined];
  const title =
    named.length > MAX_PANELS ? `${chart.title} (first ${MAX_PANELS} of ${named.length} panels)` : chart.title;

  add('title', {}, title);
  add('rect', { width: '100%', height: '100%', fill: 'white' });
  add(
    'text',
    {
      x: 16,
      y: 24,
      'font-size': Math.max(9, Math.min(15, (width - 24) / (0.68 * title.length))),
      'font-weight': 'bold',
    },
    title,
  );
  const first = drawLegend(add, styling, width, 46);
  const columns = Math.min(panels.length, panels.length <= 4 ? 2 : 3, Math.max(1, Math.floor(width / 220)));
  const panelWidth = Math.floor((width - 26) / columns);
  let top = first;
  let rowHeight = 0;
  panels.forEach((panel, k) => {
    if (k % columns === 0) {
      top = top + rowHeight + (panel === undefined ? 0 : 20);
      rowHeight = 0;
    }
    const left = 26 + (k % columns) * panelWidth;
    if (panel !== undefined)
      add(
        'text',
        { x: left + panelWidth / 2 + 12, y: top, 'text-anchor': 'middle', 'font-weight': 'bold' },
        shorten(panel, panelWidth / 7.6),
      );
    const own = panelOptions(panel, panelWidth, Math.round(panelWidth * (columns === 1 ? 0.58 : 0.72)), styling);
    const drawn = plot({ ...(edit?.(own, panel) ?? own), document, figure: false });
    // The style sheet would apply to a whole page, and the font comes from the root.
    drawn.querySelector('style')?.remove();
    ['class', 'font-family'].forEach((name) => drawn.removeAttribute(name));
    set(root.appendChild(drawn), { x: left, y: top, overflow: 'visible', 'font-size': 10.5 });
    rowHeight = Math.max(rowHeight, Number(drawn.getAttribute('height')));
  });
  const bottom = top + rowHeight;
  add('text', { x: width / 2 + 24, y: bottom + 14, 'text-anchor': 'middle', 'font-size': 12 }, chart.x.label);
  add(
    'text',
    { transform: `translate(18,${(first + bottom) / 2 - 8}) rotate(-90)`, 'text-anchor': 'middle', 'font-size': 12 },
    chart.y.label,
  );
  const height = Math.ceil(bottom + 26);
  set(root, { xmlns: SVG, width, height, viewBox: `0 0 ${width} ${height}`, role: 'img', fill: '#222', color: '#222' });
  set(root, { 'font-family': "'DejaVu Sans', Verdana, sans-serif", 'font-size': 11 });
  return root;
}
