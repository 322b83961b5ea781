import type { Chart } from '@tauline/core';
import { drawChart, renderSvg, type DrawOptions } from './draw';
import type { Report } from './report';
import { escapeMarkup, serialise } from './serialise';

export const REPORT_STYLE = `
.tauline-report { font: 15px/1.45 system-ui, sans-serif; color: var(--tauline-ink, #222); overflow-wrap: anywhere; }
.tauline-report > :first-child { font-size: 1.35rem; margin-top: 0; }
.tauline-report .heading { font-size: 1.05rem; margin: 1.6rem 0 0.4rem; }
.tauline-report svg[role='img'] { display: block; max-width: 100%; height: auto; margin: 1.4rem 0; }
.tauline-report .warnings { background: #b874001f; border-left: 4px solid #b87400; padding: 0.6rem 1rem 0.6rem 1.8rem; }
.tauline-report .table { max-height: 30rem; overflow: auto; }
.tauline-report table { border-collapse: collapse; font-variant-numeric: tabular-nums; white-space: nowrap; }
.tauline-report th { position: sticky; top: 0; background: var(--tauline-paper, white); }
.tauline-report th, .tauline-report td { padding: 0.15rem 0.7rem; text-align: left; border-bottom: 1px solid #8884; }
.tauline-report .number { text-align: right; }
.tauline-report pre { background: #8882; padding: 0.7rem; white-space: pre-wrap; }
@media print { .tauline-report .table { max-height: none; } }
`;

function tag(name: string, text: string, attributes = ''): string {
  return `<${name}${attributes}>${escapeMarkup(text)}</${name}>`;
}

function tableMarkup({ name, columns, note }: Report['tables'][number]): string {
  const row = (cell: string, pick: (column: (typeof columns)[number]) => string): string =>
    `<tr>${columns.map((column) => tag(cell, pick(column), column.numeric ? ' class="number"' : '')).join('')}</tr>`;
  const body = columns[0].cells.map((_, i) => row('td', ({ cells }) => cells[i])).join('\n');
  const table = `<table><thead>${row('th', (column) => column.name)}</thead><tbody>${body}</tbody></table>`;
  return `<div class="table" tabindex="0" role="region" aria-label="${escapeMarkup(name)}">${table}</div>${note ? tag('p', note) : ''}`;
}

/** @param level that of the first heading */
export function reportMarkup(report: Report, level: number, svgOf: (chart: Chart) => string): string {
  const heading = (text: string): string => tag(`h${level + 1}`, text, ' class="heading"');
  const [main, ...others] = report.charts.flatMap(({ chart }) => (typeof chart === 'string' ? [] : [svgOf(chart)]));
  const absent = report.charts.flatMap(({ name, chart }) =>
    typeof chart === 'string' ? [`No chart "${name}": ${chart}`] : [],
  );
  const warnings = report.warnings.map(({ message }) => tag('li', message)).join('');
  return [
    tag(`h${level}`, report.title),
    tag('p', report.summary),
    warnings && `<ul class="warnings" aria-label="Warnings">${warnings}</ul>`,
    main,
    ...report.tables.map((table) => heading(table.name) + tableMarkup(table)),
    others.length + absent.length > 0 && heading('More charts'),
    ...others,
    ...absent.map((text) => tag('p', text)),
    report.command && heading('To repeat this') + tag('pre', report.command),
  ]
    .filter(Boolean)
    .join('\n');
}

/** A report as an element of a page, with its own styles. */
export function drawReport(report: Report, options: DrawOptions = {}): HTMLElement {
  const section = document.createElement('section');
  section.className = 'tauline-report';
  section.innerHTML = `${reportMarkup(report, 2, (chart) => serialise(drawChart(chart, options)))}<style>${REPORT_STYLE}</style>`;
  return section;
}

export function reportPage(report: Report, svgOf: (chart: Chart) => string): string {
  return [
    '<!doctype html>',
    '<html lang="en"><head><meta charset="utf-8">',
    '<meta name="viewport" content="width=device-width, initial-scale=1">',
    `<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">`,
    `<title>${escapeMarkup(report.title)}</title>`,
    `<style>body { max-width: 62rem; margin: 0 auto; padding: 1rem; }${REPORT_STYLE}</style></head>`,
    `<body><main class="tauline-report">${reportMarkup(report, 1, svgOf)}</main></body></html>\n`,
  ].join('\n');
}

/** A report as the text of an HTML page, which loads nothing and has no script. */
export function renderReport(report: Report, options: DrawOptions = {}): string {
  return reportPage(report, (chart) => renderSvg(chart, options));
}
