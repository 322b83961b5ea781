import { suggest, type Coefficient, type Fit } from '@tauline/core';
import { refuseOptions } from '@tauline/core/internal';
import { headingOf, termLabel } from '../headings';
import { confidenceOf, methodNote, uncertaintyNote } from '../methods';
import { atLevels, columnsOf, termsOf, type Column } from './columns';
import { NO_FIGURE, pValueText, termFormats, type Format } from './digits';
import { cellTexts, keysOf } from './plain-table';
import { checkDigits, joinHeadings, type PublicationTable, type TableOptions } from './table';

export const BENEATH = ['errors', 'limits', 'p-values', 'none'] as const;
type Beneath = (typeof BENEATH)[number];

export interface PublicationTableOptions extends TableOptions {
  /** What stands under each estimate: `'errors'` by default, or `'limits'` if there are only limits. */
  readonly beneath?: Beneath | readonly Beneath[];
  /** The terms to show, in order. A factor's name stands for all its levels. */
  readonly terms?: readonly string[];
  /** The levels to show. */
  readonly tau?: number | readonly number[];
  /** Marks p values under 0.05, 0.01 and 0.001 with one, two and three stars. */
  readonly stars?: boolean;
  /** The fields of `statistics`, or `rowsUsed`, to show at the foot. */
  readonly statistics?: readonly string[];
}

const OPTIONS = ['title', 'digits', 'labels', 'notes', 'beneath', 'terms', 'tau', 'stars', 'statistics'];
const SIGNIFICANT = 3;
const STAR_LEVELS = [0.05, 0.01, 0.001];
const FOOT = ['rowsUsed', 'clusters', 'events', 'r1', 'rSquared'];
/** At a quantile level these rest on a working likelihood, so they are shown only if asked for. */
const FOOT_WITHOUT_LEVELS = ['logLikelihood', 'aic'];

const FIGURES = { errors: 'standard errors', limits: 'limits', 'p-values': 'p values', none: '' };
const LINES: Record<Beneath, (row: Coefficient, format: Format) => string> = {
  errors: ({ stdError }, format) => (typeof stdError === 'number' ? `(${format(stdError)})` : ''),
  limits: ({ lower, upper }, format) =>
    typeof (lower ?? upper) === 'number' ? `[${format(lower ?? NaN)}, ${format(upper ?? NaN)}]` : '',
  'p-values': ({ pValue }) => (typeof pValue === 'number' ? `p = ${pValueText(pValue)}`.replace('= <', '< ') : ''),
  none: () => '',
};

function isFit(value: unknown): value is Fit {
  return Array.isArray((value as Fit | undefined)?.coefficients) && typeof (value as Fit).predict === 'function';
}

/** The kinds of line that are asked for and that some coefficient has. */
function linesBeneath(rows: readonly Coefficient[], asked: PublicationTableOptions['beneath']): Beneath[] {
  const kinds = [asked ?? ['errors', 'limits']].flat() as Beneath[];
  for (const kind of kinds.filter((each) => !BENEATH.includes(each)))
    refuseOptions(`"${kind}" cannot stand beneath the estimates. ${suggest(String(kind), BENEATH)}`);
  const present = kinds.filter((kind) => rows.some((row) => LINES[kind](row, String)));
  return asked === undefined ? present.slice(0, 1) : [...new Set(present)];
}

function estimateText(row: Coefficient, format: Format, hasStars: boolean | undefined): string {
  const stars = hasStars ? STAR_LEVELS.filter((level) => (row.pValue ?? 1) < level).length : 0;
  return format(row.estimate ?? NaN) + '*'.repeat(stars);
}

function footerOf(columns: readonly Column[], options: PublicationTableOptions): string[][] {
  const statistics = columns.map((column) => column.statistics());
  const present = keysOf(statistics);
  for (const key of options.statistics?.filter((each) => !present.includes(each)) ?? [])
    refuseOptions(`There is no statistic "${key}" to show. ${suggest(key, present)}`);
  const usual = columns.some(({ tau }) => tau !== undefined) ? FOOT : [...FOOT, ...FOOT_WITHOUT_LEVELS];
  return (options.statistics ?? usual.filter((key) => present.includes(key))).map((key) => {
    const values = statistics.map((row) => row[key]);
    const cells = cellTexts(key, values, options, key === 'r1' || key === 'rSquared' ? SIGNIFICANT : undefined);
    const heading = headingOf(key, { rowsUsed: 'Observations', ...options.labels });
    return [heading, ...cells.map((text, j) => (values[j] === undefined ? '' : text))];
  });
}

/** What the brackets, stars and dashes mean. */
function keyNote(fits: readonly Fit[], lines: readonly Beneath[], rows: readonly Coefficient[], stars = false): string {
  const levels = [...new Set(fits.flatMap((fit) => confidenceOf(fit) ?? []))].join(' or ');
  const sentences = [
    lines.includes('errors') && 'Standard errors are in parentheses.',
    lines.includes('limits') && `${levels ? `${levels} limits` : 'Limits'} are in brackets.`,
    rows.some(({ estimate }) => estimate === null) && `${NO_FIGURE} could not be estimated.`,
    stars && `${STAR_LEVELS.map((level, k) => `${'*'.repeat(k + 1)} p < ${level}`).join(', ')}.`,
  ];
  return sentences.filter(Boolean).join(' ');
}

/** A note for each method, after the headings of its fits if the methods differ. */
function methodNotes(
  columns: readonly Column[],
  lines: readonly Beneath[],
  options: PublicationTableOptions,
): string[] {
  const users = new Map<string, string[]>();
  for (const [fit, heading] of new Map(columns.map((column) => [column.fit, column.headings[0]]))) {
    const kinds = [...new Set<Beneath>(options.stars ? [...lines, 'p-values'] : lines)];
    const figures = kinds.filter((kind) => fit.coefficients.some((row) => LINES[kind](row, String)));
    const uncertainty = uncertaintyNote(
      fit,
      figures.map((kind) => FIGURES[kind]),
    );
    const note = `${methodNote(fit, (name) => termLabel(name, options.labels))} ${uncertainty}`.trim();
    users.set(note, [...(users.get(note) ?? []), heading]);
  }
  return [...users].map(([note, headings]) => (users.size > 1 ? `${headings.join(', ')}: ${note}` : note));
}

function headerOf(columns: readonly Column[]): PublicationTable['header'] {
  const rows = columns[0].headings.map((_, depth) => ['', ...columns.map(({ headings }) => headings[depth])]);
  const used = rows.filter((row) => row.some(Boolean));
  return joinHeadings(used.length > 0 ? used : [['', ...columns.map(() => 'Estimate')]]);
}

/** @param significant the digits of an estimate, unless the options fix the decimals */
export function sideBySide(
  fits: readonly (readonly [heading: string, fit: Fit])[],
  options: PublicationTableOptions,
  significant = SIGNIFICANT,
): PublicationTable {
  checkDigits(options.digits);
  const all = fits.flatMap(([heading, fit]) => columnsOf(fit, heading, options.labels));
  const columns = options.tau === undefined ? all : atLevels(all, [options.tau].flat());
  if (columns.length === 0) refuseOptions('"tau" is empty. Name a level that was fitted.');
  const terms = termsOf(columns, options.terms && [options.terms].flat());
  const cells = terms.map((term) => columns.map(({ rows }) => rows.get(term)));
  const shown = cells.flat().filter((row) => row !== undefined);
  const lines = linesBeneath(shown, options.beneath);
  const body = cells.flatMap((rows, i) => {
    const known = rows.filter((row) => row !== undefined);
    const formatOf = termFormats(known, significant, options.digits);
    const estimates = rows.map((row) => (row ? estimateText(row, formatOf(row), options.stars) : ''));
    const beneath = lines.map((kind) => ['', ...rows.map((row) => (row ? LINES[kind](row, formatOf(row)) : ''))]);
    return [[termLabel(terms[i], options.labels), ...estimates], ...beneath.filter((line) => line.some(Boolean))];
  });
  const key = keyNote([...new Set(columns.map(({ fit }) => fit))], lines, shown, options.stars);
  return {
    ...(options.title !== undefined && { title: options.title }),
    header: headerOf(columns),
    body,
    footer: footerOf(columns, options),
    align: ['left', ...columns.map(() => 'center' as const)],
    notes: options.notes ?? [...methodNotes(columns, lines, options), key].filter(Boolean),
  };
}

/**
 * Coefficients for a paper: a row for each term, and a column for each fit, group and level.
 * @param results a fit, or fits by their headings
 */
export function publicationTable(
  results: Fit | Readonly<Record<string, Fit>>,
  options: PublicationTableOptions = {},
): PublicationTable {
  for (const name of Object.keys(options).filter((each) => !OPTIONS.includes(each)))
    refuseOptions(`A table has no option "${name}". ${suggest(name, OPTIONS)}`);
  const fits = isFit(results) ? [['', results] as const] : Object.entries(results ?? {});
  if (fits.length === 0 || !fits.every(([, fit]) => isFit(fit)))
    refuseOptions('A table needs a fit, or fits by their headings, as in { Simple: first, Adjusted: second }.');
  const numbered = fits.map(([heading, fit], k) => [Array.isArray(results) ? `(${k + 1})` : heading, fit] as const);
  requireCoefficients(numbered);
  return sideBySide(numbered, options);
}

export function requireCoefficients(fits: readonly (readonly [heading: string, fit: Fit])[]): void {
  for (const [heading, fit] of fits.filter(([, each]) => each.coefficients.length === 0)) {
    const isSlim = fit.warnings.some(({ code }) => code === 'slim-fit');
    const reason = isSlim ? 'it is slim. Use the whole fit' : `the model ${fit.model} gave none. Show its statistics`;
    refuseOptions(`${heading ? `The fit "${heading}"` : 'The fit'} has no coefficients: ${reason} instead.`);
  }
}
