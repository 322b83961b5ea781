import { createRequire } from 'node:module';
import type { Chart } from '@tauline/core';
import { parseHTML } from 'linkedom';
import { renderSvg as svgIn, type DrawOptions } from './draw';
import type { Report } from './report';
import { reportPage } from './report-markup';

export { reportOf } from './report';

/** A chart as the text of an SVG file. */
export function renderSvg(chart: Chart, options: DrawOptions = {}): string {
  return svgIn(chart, { ...options, document: parseHTML('<html></html>').document });
}

/** A chart as the bytes of a PNG file, with two pixels for each of `width`. */
export async function renderPng(chart: Chart, options: DrawOptions = {}): Promise<Uint8Array> {
  const { Resvg } = await import('@resvg/resvg-js');
  const svg = renderSvg(chart, options);
  const { resolve } = createRequire(import.meta.url);
  const fontFiles = ['DejaVuSans', 'DejaVuSans-Bold'].map((name) => resolve(`dejavu-fonts-ttf/ttf/${name}.ttf`));
  // Searching the system's fonts is slow, so it is kept for scripts that the bundled font lacks.
  const font = {
    fontFiles,
    defaultFontFamily: 'DejaVu Sans',
    loadSystemFonts: /[\u0700-\u1cff\u2e80-\uffff]/.test(svg),
  };
  return new Resvg(svg, { font, fitTo: { mode: 'zoom', value: 2 } }).render().asPng();
}

/** A report as the text of an HTML page, which loads nothing and has no script. */
export function renderReport(report: Report, options: DrawOptions = {}): string {
  return reportPage(report, (chart) => renderSvg(chart, options));
}
