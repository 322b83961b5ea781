import { createRequire } from 'node:module';
import type { Chart } from '@tauline/core';
import { parseHTML } from 'linkedom';
import { drawChart, type DrawOptions } from './draw';
import type { Report } from './report';
import { reportMarkup, REPORT_STYLE } from './report-markup';
import { escapeMarkup, serialise } from './serialise';

export { reportOf } from './report';

/** A chart as the text of an SVG file. */
export function renderSvg(chart: Chart, options: DrawOptions = {}): string {
  return serialise(drawChart(chart, { ...options, document: parseHTML('<html></html>').document }));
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
export function renderReport(report: Report): string {
  return [
    '<!doctype html>',
    '<html lang="en"><head><meta charset="utf-8">',
    '<meta name="viewport" content="width=device-width, initial-scale=1">',
    `<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">`,
    `<title>${escapeMarkup(report.title)}</title>`,
    `<style>body { max-width: 62rem; margin: 0 auto; padding: 1rem; }${REPORT_STYLE}</style></head>`,
    `<body><main class="tauline-report">${reportMarkup(report, 1, renderSvg)}</main></body></html>\n`,
  ].join('\n');
}
