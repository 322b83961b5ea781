import { formatColumn, type Chart, type Fit, type Frame, type Run, type Warning } from '@tauline/core';
import { presentStatistics } from '@tauline/core/internal';

type Row = Readonly<Record<string, unknown>>;

interface ReportTable {
  readonly name: string;
  readonly columns: readonly { readonly name: string; readonly numeric: boolean; readonly cells: readonly string[] }[];
  /** What was left out of a large table. */
  readonly note?: string;
}

/** What a report shows, as plain data, which a worker can send to a page. */
export interface Report {
  readonly title: string;
  readonly summary: string;
  readonly warnings: readonly Warning[];
  readonly tables: readonly ReportTable[];
  /** Each chart, or the reason that it cannot be made. */
  readonly charts: readonly { readonly name: string; readonly chart: Chart | string }[];
  readonly command?: string;
}

export interface ReportOptions {
  /** The command that repeats the result. */
  readonly command?: string;
  /** By default those of the result. */
  readonly warnings?: readonly Warning[];
}

/** A result that is no fit and no simulation, such as a comparison of models, under a title of its own. */
interface Findings extends Pick<Fit, 'statistics' | 'tables' | 'charts' | 'warnings'> {
  readonly title: string;
  readonly summary: string;
}

const MOST_ROWS = 1000;
const MOST_COLUMNS = 60;

function tableOf(name: string, rows: readonly Row[], rowCount = rows.length): ReportTable {
  const shown = rows.slice(0, MOST_ROWS);
  const names = [...new Set(shown.flatMap(Object.keys))];
  const columns = names.slice(0, MOST_COLUMNS).map((column) => {
    const cells = shown.map((row) => row[column]);
    return {
      name: column,
      numeric: cells.some((cell) => typeof cell === 'number'),
      cells: formatColumn(column, cells),
    };
  });
  const whole = rowCount === shown.length && names.length === columns.length;
  const note = `Shown: ${shown.length} of ${rowCount} rows, and ${columns.length} of ${names.length} columns.`;
  return { name, columns, ...(!whole && { note }) };
}

function head(frame: Frame): Row[] {
  return frame.take(Array.from({ length: Math.min(frame.rowCount, MOST_ROWS) }, (_, i) => i)).toRows();
}

function chartOf({ charts }: Pick<Fit, 'charts'>, name: string): Chart | string {
  try {
    return charts[name];
  } catch (error) {
    // Some charts exist only for some data, as a fitted curve does for one regressor.
    if (error instanceof Error && error.name === 'TaulineError') return error.message;
    throw error;
  }
}

function headingOf(result: Fit | Run | Findings): Pick<Report, 'title' | 'summary'> {
  if ('simulation' in result) return { title: `Simulation ${result.simulation}`, summary: `Seed: ${result.seed}.` };
  if (!('model' in result)) return { title: result.title, summary: result.summary };
  const formula = typeof result.options.formula === 'string' ? `: ${result.options.formula}` : '';
  const summary = `Rows: ${result.rowsUsed} used, ${result.rowsDropped} dropped. Seed: ${result.seed}.`;
  return { title: `Model ${result.model}${formula}`, summary };
}

/** Gathers the tables, charts and warnings of a fit or a simulation. */
export function reportOf(
  result: Fit | Run | Findings,
  { command, warnings = result.warnings }: ReportOptions = {},
): Report {
  const isFit = 'model' in result;
  return {
    ...headingOf(result),
    warnings: warnings.filter(({ aliasOf }) => !aliasOf),
    tables: [
      tableOf('coefficients', isFit ? result.coefficients.map((row) => ({ ...row })) : []),
      tableOf('statistics', isFit ? presentStatistics(result) : result.statistics),
      ...Object.entries(result.tables).map(([name, frame]) => tableOf(name, head(frame), frame.rowCount)),
    ].filter(({ columns }) => columns.length > 0),
    charts: Object.keys(result.charts).map((name) => ({ name, chart: chartOf(result, name) })),
    command,
  };
}
