// Writes the tables, charts and report of a result.
import { suggest, TaulineError, type Chart, type Fit, type FrameInput, type Run } from '@tauline/core';
import { presentStatistics } from '@tauline/core/internal';
import {
  columnsOf,
  keepingNames,
  keysOf,
  plainTable,
  requireCoefficients,
  sideBySide,
  turnedIfWide,
} from '@tauline/plot/internal';
import type { PublicationTable, PublicationTableOptions } from '@tauline/plot/internal';
import { splitRequest, type OutputFlags } from './output-flags';
import { withoutPasswords } from './passwords';
import { warnOfIdleLabels } from './style-flags';
import { writeTableTo } from './table-files';
import { writeInterruptibly, writeWhole } from './writing';

/** A result with tables and charts. */
type Shown = Pick<Fit, 'statistics' | 'tables' | 'charts' | 'warnings'> &
  Partial<Pick<Fit, 'coefficients' | 'rowTables'>>;

function tableNamed(result: Shown, name: string): FrameInput {
  const rows = {
    ...(result.coefficients ? { coefficients: result.coefficients } : {}),
    statistics: result.statistics,
  };
  const sources: Readonly<Record<string, FrameInput>>[] = [result.tables, rows, result.rowTables ?? {}];
  const source = sources.find((each) => Object.hasOwn(each, name));
  if (source) return source[name];
  throw new TaulineError('bad-option', `There is no table "${name}". ${suggest(name, sources.flatMap(Object.keys))}`);
}

function isFit(result: Shown): result is Fit {
  return 'model' in result && 'predict' in result;
}

function tableForReader(result: Shown, name: string, options: PublicationTableOptions): PublicationTable {
  if (name === 'coefficients' && isFit(result)) {
    requireCoefficients([['', result]]);
    return sideBySide([['', result]], options);
  }
  if (name === 'statistics') {
    const rows = isFit(result) ? presentStatistics(result) : result.statistics;
    return turnedIfWide(plainTable(rows, options), keysOf(rows));
  }
  const labels = keepingNames(isFit(result) ? result : {}, options.labels);
  return plainTable(tableNamed(result, name), { ...options, labels });
}

/** The names in a result's tables that a label may replace. */
export function namesIn(result: Shown): string[] {
  const keys = [
    ...keysOf([...result.statistics, ...(result.coefficients ?? [])]),
    ...Object.values(result.tables).flatMap(({ names }) => names),
  ];
  if (!isFit(result)) return keys;
  const terms = result.coefficients.flatMap(({ term }) => [term, ...term.split(':')]);
  const headings = columnsOf(result, '', undefined).flatMap((column) => column.headings);
  const response = String(result.options.formula ?? '')
    .split('~')[0]
    .trim();
  const columns = (result.columnTypes ?? []).map(({ name }) => name);
  return [
    ...columns,
    response,
    ...terms,
    ...terms.map((term) => term.replace(/\[.*/s, '')),
    ...headings,
    ...keys,
    'rowsUsed',
  ].filter(Boolean);
}

function namesInChart({ x, y, legend, marks }: Chart): string[] {
  const texts = marks.flatMap((mark) => Object.values(mark).flat());
  return [x.label, y.label, legend, ...texts].filter((text) => typeof text === 'string');
}

function chartNamed({ charts }: Shown, name: string | undefined = Object.keys(charts)[0]): Chart {
  if (name === undefined) throw new TaulineError('bad-option', 'This result has no chart to draw.');
  if (Object.hasOwn(charts, name)) return charts[name];
  throw new TaulineError('bad-option', `There is no chart "${name}". ${suggest(name, Object.keys(charts))}`);
}

/** The command being run, as a POSIX shell reads it, without the credentials of any address. */
function commandText(): string {
  const quoted = (word: string): string => (/^[\w./:,=@+-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`);
  const words = process.argv.slice(2).map((word) => withoutPasswords(word.replace(/:\/\/[^]*@/, '://')));
  return ['tauline', ...words.map(quoted)].join(' ');
}

/**
 * Writes the tables, charts and report that the flags ask for.
 * @param warnings those of the result, and of reading its files
 * @param source where the data came from
 */
export async function writeOutputs(
  result: Fit | Run | (Shown & { title: string; summary: string }),
  flags: OutputFlags,
  warnings = result.warnings,
  source?: string,
): Promise<void> {
  const { report } = flags;
  const style = flags.pageStyle ?? { table: {}, chart: {} };
  // Names that choose coefficients are checked even if those go only to the screen.
  if (style.table.terms ?? style.table.tau ?? style.table.statistics)
    tableForReader(result, 'coefficients', style.table);
  if (report) {
    const { reportOf, renderReport } = await import('@tauline/plot/node');
    const { width, monochrome, labels } = style.chart;
    const contents = reportOf(result, { ...style.table, command: commandText(), warnings, source });
    const page = renderReport(contents, { width, monochrome, labels });
    await writeWhole(report, page);
  }
  for (const { name = '', path } of (flags.table ?? []).map(splitRequest)) {
    const table = { data: () => tableNamed(result, name), forReader: () => tableForReader(result, name, style.table) };
    await writeInterruptibly((options) => writeTableTo(path, table, options));
  }
  const drawn: Chart[] = [];
  for (const { name = flags.chart, path } of (flags.plot ?? []).map(splitRequest)) {
    const chart = chartNamed(result, name);
    const { renderPdf: pdf, renderPng: png, renderSvg: svg } = await import('@tauline/plot/node');
    const ending = path.slice(-3).toLowerCase() as 'pdf' | 'png' | 'svg';
    const picture = await { pdf, png, svg }[ending](chart, style.chart);
    await writeWhole(path, picture);
    drawn.push(chart);
  }
  warnOfIdleLabels(flags, () => [...namesIn(result), ...drawn.flatMap(namesInChart)]);
}

/** A line that tells what else a result has to offer. */
export function offerText({ rowTables = {}, charts }: Shown): string {
  const offer = (label: string, names: string[]): string => (names.length > 0 ? `${label}: ${names.join(', ')}\n` : '');
  const text =
    offer('More tables (--table NAME=FILE)', Object.keys(rowTables)) +
    offer('Charts (--plot NAME=FILE)', Object.keys(charts));
  return text && `\n${text}`;
}
