import type { Chart } from '@tauline/core';
import { parseHTML } from 'linkedom';
import { renderSvg as svgIn, type DrawOptions } from './draw';
import { fontFiles, OTHER_SCRIPTS } from './node/fonts';
import { pdfOf } from './node/pdf';
import { reportPage } from './report/markup';
import type { Report } from './report/report';

export { reportOf } from './report/report';

/** A chart as the text of an SVG file. */
export function renderSvg(chart: Chart, options: DrawOptions = {}): string {
  return svgIn(chart, { ...options, document: parseHTML('<html></html>').document });
}

/** A chart as the bytes of a PNG file, with two pixels for each of `width`. */
export async function renderPng(chart: Chart, options: DrawOptions = {}): Promise<Uint8Array> {
  const { Resvg } = await import('@resvg/resvg-js');
  const svg = renderSvg(chart, options);
  // Searching the system's fonts is slow, so it is kept for scripts that the bundled font lacks.
  const font = {
    fontFiles: Object.values(fontFiles()),
    defaultFontFamily: 'DejaVu Sans',
    loadSystemFonts: OTHER_SCRIPTS.test(svg),
  };
  return new Resvg(svg, { font, fitTo: { mode: 'zoom', value: 2 } }).render().asPng();
}

/** A chart as the bytes of a PDF file of its own size, drawn in vectors. */
export async function renderPdf(chart: Chart, options: DrawOptions = {}): Promise<Uint8Array> {
  return pdfOf(renderSvg(chart, options), options.title || chart.title);
}

/** A report as the text of an HTML page, which loads nothing and has no script. */
export function renderReport(report: Report, options: DrawOptions = {}): string {
  return reportPage(report, (chart) => renderSvg(chart, options));
}
