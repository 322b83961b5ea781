import type { Chart, Fit, Run, Warning } from '@tauline/core';
import { presentStatistics, spreadPositions } from '@tauline/core/internal';
import { headingOf, keepingNames } from '../headings';
import { modelName } from '../methods';
import { columnsOf, termsOf } from '../tables/columns';
import { cellTexts, firstRows, keysOf, type Row } from '../tables/plain-table';
import { sideBySide, type PublicationTableOptions } from '../tables/publication-table';
import { checkDigits, type PublicationTable, type TableOptions } from '../tables/table';
import { factsOf, type Fact } from './facts';
import { sentencesOf } from './sentences';

interface ReportTable {
  readonly name: string;
  readonly columns: readonly {
    readonly name: string;
    /** What a reader sees in place of the name. */
    readonly heading?: string;
    readonly numeric: boolean;
    readonly cells: readonly string[];
  }[];
  /** What was left out of a large table. */
  readonly note?: string;
}

/** What a report shows, as plain data, which a worker can send to a page. */
export interface Report {
  readonly title: string;
  readonly summary: string;
  /** What was fitted, to which data and with which options. A page shows them in place of the summary. */
  readonly facts?: readonly Fact[];
  /** The coefficients side by side. */
  readonly mainTable?: PublicationTable;
  /** What the main coefficients mean. */
  readonly sentences?: readonly string[];
  readonly warnings: readonly Warning[];
  readonly tables: readonly ReportTable[];
  /** Each chart, or the reason that it cannot be made. */
  readonly charts: readonly { readonly name: string; readonly chart: Chart | string }[];
  readonly command?: string;
}

/** The title is the report's. The other options of a table shape its main one, and `digits` and `labels` all of them. */
export interface ReportOptions extends PublicationTableOptions {
  /** The command that repeats the result. */
  readonly command?: string;
  /** By default those of the result. */
  readonly warnings?: readonly Warning[];
  /** Where the data came from, such as a file's name. */
  readonly source?: string;
}

/** A result that is no fit and no simulation, such as a comparison of models, under a title of its own. */
interface Findings extends Pick<Fit, 'statistics' | 'tables' | 'charts' | 'warnings'> {
  readonly title: string;
  readonly summary: string;
}

const MOST = { rows: 1000, columns: 60 };
const MOST_IN_MAIN = { levels: 5, terms: 25, columns: 30 };

function tableOf(name: string, rows: readonly Row[], options: TableOptions, rowCount = rows.length): ReportTable {
  const shown = rows.slice(0, MOST.rows);
  const keys = keysOf(shown);
  const columns = keys.slice(0, MOST.columns).map((key) => {
    const values = shown.map((row) => row[key]);
    const numeric = values.some((value) => typeof value === 'number');
    return { name: key, heading: headingOf(key, options.labels), numeric, cells: cellTexts(key, values, options) };
  });
  const whole = rowCount === shown.length && keys.length === columns.length;
  const note = `Shown: ${shown.length} of ${rowCount} rows, and ${columns.length} of ${keys.length} columns.`;
  return { name, columns, ...(!whole && { note }) };
}

/** Of several families, the one that the fit selected. */
function withSelectedFamily(fit: Fit): Fit {
  const selected = fit.statistics.filter((row) => row.family !== undefined && row.selected === true);
  const coefficients = fit.coefficients.filter((row) =>
    selected.some(({ group, family }) => group === row.group && family === row.family),
  );
  return coefficients.length > 0 && coefficients.length < fit.coefficients.length ? fit.with({ coefficients }) : fit;
}

/** Of many levels, a few at even steps from the first to the last. Of many terms, the first that are not zero. */
function mainTableOf(whole: Fit, options: PublicationTableOptions): PublicationTable | undefined {
  const fit = withSelectedFamily(whole);
  const columns = columnsOf(fit, '', undefined);
  const levels = [...new Set(columns.flatMap(({ tau }) => tau ?? []))];
  const count = Math.min(levels.length, MOST_IN_MAIN.levels);
  const some = spreadPositions(levels.length, count).map((k) => levels[k]);
  if (columns.length === 0 || (columns.length * (count || 1)) / (levels.length || 1) > MOST_IN_MAIN.columns)
    return undefined;
  const all = termsOf(columns, undefined);
  const used = all.filter((term) => columns.some(({ rows }) => rows.get(term)?.estimate));
  const first = all.length > MOST_IN_MAIN.terms ? used.slice(0, MOST_IN_MAIN.terms) : all;
  const { tau = count < levels.length ? some : undefined, terms = first } = options;
  const table = sideBySide([['', fit]], { ...options, title: undefined, tau, terms });
  const isWhole = fit === whole && tau === undefined && terms === all;
  return isWhole ? table : { ...table, notes: [...table.notes, 'Further coefficients are under Details.'] };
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

function openingOf(
  result: Fit | Run | Findings,
  options: ReportOptions,
): Omit<Report, 'warnings' | 'tables' | 'charts'> {
  if ('simulation' in result) return { title: `Simulation ${result.simulation}`, summary: `Seed: ${result.seed}.` };
  if (!('model' in result)) return { title: result.title, summary: result.summary };
  const formula = typeof result.options.formula === 'string' ? `: ${result.options.formula}` : '';
  return {
    title: modelName(result) + formula,
    summary: `Rows: ${result.rowsUsed} used, ${result.rowsDropped} dropped. Seed: ${result.seed}.`,
    facts: factsOf(result, options.source),
    mainTable: mainTableOf(result, options),
    sentences: sentencesOf(result, options.labels),
  };
}

/** Gathers the tables, charts and warnings of a fit or a simulation. */
export function reportOf(result: Fit | Run | Findings, options: ReportOptions = {}): Report {
  const { command, warnings = result.warnings, digits } = options;
  checkDigits(digits);
  const isFit = 'model' in result;
  const opening = openingOf(result, options);
  const ofTables = { digits, labels: keepingNames(isFit ? result : {}, options.labels) };
  return {
    ...opening,
    title: options.title || opening.title,
    warnings: warnings.filter(({ aliasOf }) => !aliasOf),
    tables: [
      tableOf('coefficients', isFit ? result.coefficients : [], options),
      tableOf('statistics', isFit ? presentStatistics(result) : result.statistics, options),
      ...Object.entries(result.tables).map(([name, frame]) =>
        tableOf(name, firstRows(frame, MOST.rows), ofTables, frame.rowCount),
      ),
    ].filter(({ columns }) => columns.length > 0),
    charts: Object.keys(result.charts).map((name) => ({ name, chart: chartOf(result, name) })),
    command,
  };
}
