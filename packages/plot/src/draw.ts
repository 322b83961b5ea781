import { plot, type PlotOptions } from '@observablehq/plot';
import { TaulineError, type Chart } from '@tauline/core';
import { extent } from '@tauline/numeric';
import { drawLegend, MARGIN, type Add } from './legend';
import { panelOptions } from './panels';
import { reworded, type Wording } from './relabel';
import { serialise } from './serialise';
import { INK, seriesStyles, type Styling } from './styles';
import { BOLD, FONT_SIZE, shorten, wrap } from './text';

export interface DrawOptions extends Wording {
  /** In pixels, 96 to the inch (720). */
  readonly width?: number;
  /** In pixels. By default it follows from the panels. */
  readonly height?: number;
  /** Tells series apart by dashes, symbols and greys. */
  readonly monochrome?: boolean;
  /** The most points that one mark draws (5000). Beyond that, overlapping ones are thinned. */
  readonly maxPoints?: number;
  /** Gets each panel's Observable Plot options, and returns those to draw. */
  readonly edit?: (options: PlotOptions, panel: string | undefined) => PlotOptions;
}

export type InDocument = DrawOptions & { readonly document?: Document };

const SVG = 'http://www.w3.org/2000/svg';
const MAX_PANELS = 60;
const PIXELS = { width: 200, height: 120, most: 10_000, panelWidth: 220, panelHeight: 60 };
const TITLE = { size: 14, line: 18 };
const AXIS_LABEL = { size: 12, line: 15 };
const PANEL_TITLE_HEIGHT = 20;

function checkSize(side: 'width' | 'height', pixels: number | undefined): void {
  if (pixels === undefined || (pixels >= PIXELS[side] && pixels <= PIXELS.most)) return;
  const range = `from ${PIXELS[side]} to ${PIXELS.most} pixels`;
  throw new TaulineError('bad-option', `A chart's ${side} must be ${range}, but is ${pixels}.`);
}

function set(element: Element, attributes: Record<string, string | number>): void {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
}

function stylingOf(chart: Chart, { monochrome = false, maxPoints = 5000 }: DrawOptions): Styling {
  const heat = extent(
    chart.marks.flatMap((mark) => (mark.type === 'heatmap' ? Array.from(mark.value).filter(Number.isFinite) : [])),
  );
  return { chart, series: seriesStyles(chart, monochrome), monochrome, heat, maxPoints };
}

/** Where the panels go. Without a `bottom`, each is as high as suits it. */
interface Area {
  readonly left: number;
  readonly right: number;
  readonly top: number;
  readonly bottom?: number;
}

/** Draws the panels in a grid, and returns where they end. */
function drawPanels(
  root: Element,
  add: Add,
  panels: readonly (string | undefined)[],
  area: Area,
  styling: Styling,
  { edit, document, height }: InDocument,
): number {
  const fitting = Math.max(1, Math.floor((area.right - area.left + MARGIN) / PIXELS.panelWidth));
  const columns = Math.min(panels.length, panels.length <= 4 && panels.length !== 3 ? 2 : 4, fitting);
  const rows = Math.ceil(panels.length / columns);
  const width = Math.floor((area.right - area.left) / columns);
  const heading = panels[0] === undefined ? 0 : PANEL_TITLE_HEIGHT;
  const fixed = area.bottom === undefined ? undefined : Math.floor((area.bottom - area.top) / rows - heading);
  const natural = Math.round(width * (columns === 1 ? 0.58 : 0.78));
  let top = area.top;
  for (let row = 0; row < rows; row++) {
    const inRow = panels.slice(row * columns, (row + 1) * columns);
    const heights = inRow.map((panel, k) => {
      const own = panelOptions(panel, { width, height: fixed ?? natural, isFixed: fixed !== undefined }, styling);
      const lack = PIXELS.panelHeight - (Number(own.height) - Number(own.marginBottom) + 24);
      if (lack > 0) {
        const cure = `Give it at least ${Math.ceil(Number(height) + rows * (lack + 1))}, or more width.`;
        throw new TaulineError('bad-option', `A height of ${height} pixels leaves no room for the chart. ${cure}`);
      }
      const left = area.left + k * width;
      if (panel !== undefined) {
        const centre = left + (width + Number(own.marginLeft) - Number(own.marginRight)) / 2;
        const text = shorten(panel, 2 * (left + width - centre) - 4, BOLD * FONT_SIZE);
        add('text', { x: centre, y: top + heading - 2, 'text-anchor': 'middle', 'font-weight': 'bold' }, text);
      }
      const drawn = plot({ ...(edit?.(own, panel) ?? own), document, figure: false });
      // The style sheet would apply to a whole page, and the font comes from the root.
      drawn.querySelector('style')?.remove();
      ['class', 'font-family'].forEach((name) => drawn.removeAttribute(name));
      set(root.appendChild(drawn), { x: left, y: top + heading, overflow: 'visible', 'font-size': 10.5 });
      return Number(drawn.getAttribute('height'));
    });
    top += heading + Math.max(...heights);
  }
  return top;
}

/** A chart in dark ink on white paper. */
function drawFixed(given: Chart, options: InDocument): SVGSVGElement {
  const { width = 720, height, document = globalThis.document } = options;
  checkSize('width', width);
  checkSize('height', height);
  const chart = reworded(given, options);
  const root = document.createElementNS(SVG, 'svg');
  const add: Add = (tag, attributes, text) => {
    const element = root.appendChild(document.createElementNS(SVG, tag));
    set(element, attributes);
    if (text !== undefined) element.textContent = text;
    return element;
  };
  const styling = stylingOf(chart, options);
  const named = [...new Set(chart.marks.flatMap(({ panel }) => panel ?? []))];
  const cut = named.length > MAX_PANELS ? ` (first ${MAX_PANELS} of ${named.length} panels)` : '';

  add('title', {}, (chart.title || given.title) + cut);
  add('rect', { width: '100%', height: '100%', fill: 'white' });
  const titleLines = wrap(chart.title + cut, width - 2 * MARGIN, BOLD * TITLE.size, 3);
  titleLines.forEach((line, k) =>
    add('text', { x: MARGIN, y: 4 + TITLE.line * (k + 1), 'font-size': TITLE.size, 'font-weight': 'bold' }, line),
  );
  const top = 4 + drawLegend(add, styling, width, titleLines.length > 0 ? 7 + TITLE.line * titleLines.length : 0);

  const xLines = wrap(chart.x.label, width - 5 * MARGIN, AXIS_LABEL.size, 2);
  const foot = 8 + AXIS_LABEL.line * xLines.length;
  const yRoom = (height === undefined ? top + Math.min(0.36 * width, 400) + 20 : height - foot) - top / 2;
  const yLines = wrap(chart.y.label, yRoom, AXIS_LABEL.size, 2);
  const left = 8 + AXIS_LABEL.line * yLines.length;
  const area = { left, right: width, top, bottom: height === undefined ? undefined : height - foot };
  const panels = named.length > 0 ? named.slice(0, MAX_PANELS) : [undefined];
  const bottom = drawPanels(root, add, panels, area, styling, { ...options, document });
  // A screen reader takes the chart as one picture, by its title.
  for (const panel of root.querySelectorAll('svg')) panel.setAttribute('aria-hidden', 'true');

  const centred = { 'text-anchor': 'middle', 'font-size': AXIS_LABEL.size };
  xLines.forEach((line, k) =>
    add('text', { x: width / 2 + 24, y: bottom + 13 + AXIS_LABEL.line * k, ...centred }, line),
  );
  yLines.forEach((line, k) => {
    const transform = `translate(${17 + AXIS_LABEL.line * k},${(top + bottom) / 2 - 6}) rotate(-90)`;
    add('text', { transform, ...centred }, line);
  });
  const whole = height ?? Math.ceil(bottom + foot);
  set(root, {
    xmlns: SVG,
    width,
    height: whole,
    viewBox: `0 0 ${width} ${whole}`,
    role: 'img',
    fill: INK,
    color: '#222',
  });
  set(root, { 'font-family': "'DejaVu Sans', Verdana, sans-serif", 'font-size': FONT_SIZE });
  return root;
}

/**
 * A chart as one SVG element, with its title, legend and panels. A page gives it a dark theme through the CSS variables
 * `--tauline-ink` and `--tauline-paper`.
 */
export function drawChart(chart: Chart, options: DrawOptions & { readonly document?: Document } = {}): SVGSVGElement {
  const root = drawFixed(chart, options);
  // Greys are made for white paper.
  if (options.monochrome) return root;
  root.setAttribute('style', 'color: var(--tauline-ink, #222)');
  root.querySelector('rect')?.setAttribute('style', 'fill: var(--tauline-paper, white)');
  return root;
}

/** A chart as the text of an SVG file, which is dark on white whatever the page's theme. */
export function renderSvg(chart: Chart, options: DrawOptions & { readonly document?: Document } = {}): string {
  return serialise(drawFixed(chart, options));
}
