import type { Chart } from '@tauline/core';
import { drawChart, renderSvg, type DrawOptions } from '../draw';
import { headingOf } from '../headings';
import { escapeMarkup, serialise } from '../serialise';
import { turnedIfWide } from '../tables/plain-table';
import { htmlTable } from '../tables/render';
import { joinHeadings, splitToFit, type PublicationTable } from '../tables/table';
import type { Report } from './report';

/** The letters of a table that fit across a printed page. */
const PAGE_LETTERS = 108;
/** A longer table scrolls on a screen, and may break between pages. */
const PAGE_ROWS = 30;

const STYLE = `
.tauline-report { font: 15px/1.45 system-ui, sans-serif; color: var(--tauline-ink, #222); overflow-wrap: anywhere; }
.tauline-report > :first-child { font-size: 1.35rem; margin-top: 0; }
.tauline-report .heading { font-size: 1.15rem; margin: 1.8rem 0 0.5rem; break-after: avoid; }
.tauline-report .subheading { font-size: 1rem; margin: 1.3rem 0 0.3rem; break-after: avoid; }
.tauline-report dl { display: grid; grid-template-columns: max-content 1fr; gap: 0.15rem 1rem; }
.tauline-report dt { font-weight: bold; }
.tauline-report dd { margin: 0; }
.tauline-report svg[role='img'] { display: block; max-width: 100%; height: auto; margin: 1.4rem 0; break-inside: avoid; }
.tauline-report .warnings { background: #b874001f; border-left: 4px solid #b87400; padding: 0.6rem 1rem 0.6rem 1.8rem; }
.tauline-report .table { overflow: auto; margin: 0.6rem 0; break-inside: avoid; }
.tauline-report .table.long { max-height: 34rem; break-inside: auto; }
.tauline-report .long thead { position: sticky; top: 0; background: var(--tauline-paper, white); }
.tauline-report .note { font-size: 0.85em; margin: 0.2rem 0; break-before: avoid; }
.tauline-report li, .tauline-report tr { break-inside: avoid; }
.tauline-report pre { background: #8882; padding: 0.7rem; white-space: pre-wrap; }
@media print {
  .tauline-report { font-size: 10pt; }
  .tauline-report .table, .tauline-report .table.long { max-height: none; overflow: visible; font-size: 8.5pt; }
  .tauline-report .long thead { position: static; }
  .tauline-report svg[role='img'] { max-height: 22cm; }
}
`;

function tag(name: string, text: string, attributes = ''): string {
  return `<${name}${attributes}>${escapeMarkup(text)}</${name}>`;
}

function tableMarkup(name: string, table: PublicationTable): string {
  const long = table.body.length > PAGE_ROWS ? ' long' : '';
  const parts = splitToFit({ ...table, notes: [] }, PAGE_LETTERS).map((part, k) => {
    const label = escapeMarkup(k === 0 ? name : `${name}, part ${k + 1}`);
    return `<div class="table${long}" tabindex="0" role="group" aria-label="${label}">${htmlTable(part)}</div>`;
  });
  return [...parts, ...table.notes.map((note) => tag('p', note, ' class="note"'))].join('\n');
}

function detailMarkup({ name, columns, note }: Report['tables'][number]): string {
  const table: PublicationTable = {
    header: joinHeadings([columns.map((column) => column.heading ?? column.name)]),
    body: columns[0].cells.map((_, i) => columns.map(({ cells }) => cells[i])),
    footer: [],
    align: columns.map(({ numeric }) => (numeric ? 'right' : 'left')),
    notes: note ? [note] : [],
  };
  const keys = columns.map((column) => column.name);
  return tableMarkup(headingOf(name), name === 'statistics' ? turnedIfWide(table, keys) : table);
}

/** @param level that of the first heading */
function reportMarkup(report: Report, level: number, svgOf: (chart: Chart) => string): string {
  const { facts, mainTable, sentences = [], warnings } = report;
  const section = (title: string, parts: readonly string[]): string[] =>
    parts.length > 0 ? [tag(`h${level + 1}`, title, ' class="heading"'), ...parts] : [];
  const subheading = (text: string): string => tag(`h${level + 2}`, text, ' class="subheading"');
  const charts = report.charts.flatMap(({ chart }) => (typeof chart === 'string' ? [] : [svgOf(chart)]));
  const absent = report.charts.flatMap(({ name, chart }) =>
    typeof chart === 'string' ? [tag('p', `No chart "${name}": ${chart}`, ' class="note"')] : [],
  );
  const tables = report.tables.map((table) => subheading(headingOf(table.name)) + detailMarkup(table));
  const main = mainTable ? [tableMarkup('Main table', mainTable)] : tables.splice(0, 1);
  const described = facts?.map(({ label, text }) => tag('dt', label) + tag('dd', text));
  const count = warnings.length === 1 ? 'is a warning' : `are ${warnings.length} warnings`;
  const warned = warnings.map(({ message }) => tag('li', message)).join('');
  return [
    tag(`h${level}`, report.title),
    described ? `<dl>${described.join('')}</dl>` : tag('p', report.summary),
    ...(warned ? [`<p>${tag('strong', `There ${count}, under the results.`)}</p>`] : []),
    ...section('Results', [...charts.slice(0, 1), ...main]),
    ...section(
      'What the coefficients mean',
      sentences.map((sentence) => tag('p', sentence)),
    ),
    ...section('Warnings', warned ? [`<ul class="warnings" aria-label="Warnings">${warned}</ul>`] : []),
    ...section('Details', tables),
    ...section('More charts', [...charts.slice(1), ...absent]),
    ...section('To repeat this', report.command ? [tag('pre', report.command)] : []),
  ].join('\n');
}

/** A report as an element of a page, with its own styles. */
export function drawReport(report: Report, options: DrawOptions = {}): HTMLElement {
  const section = document.createElement('section');
  section.className = 'tauline-report';
  section.innerHTML = `${reportMarkup(report, 2, (chart) => serialise(drawChart(chart, options)))}<style>${STYLE}</style>`;
  return section;
}

export function reportPage(report: Report, svgOf: (chart: Chart) => string): string {
  return [
    '<!doctype html>',
    '<html lang="en"><head><meta charset="utf-8">',
    '<meta name="viewport" content="width=device-width, initial-scale=1">',
    `<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">`,
    `<title>${escapeMarkup(report.title)}</title>`,
    `<style>@page { margin: 16mm; } body { max-width: 58rem; margin: 0 auto; padding: 1rem; }${STYLE}</style></head>`,
    `<body><main class="tauline-report">${reportMarkup(report, 1, svgOf)}</main></body></html>\n`,
  ].join('\n');
}

/** A report as the text of an HTML page, which loads nothing and has no script. */
export function renderReport(report: Report, options: DrawOptions = {}): string {
  return reportPage(report, (chart) => renderSvg(chart, options));
}
