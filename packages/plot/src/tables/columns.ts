// Which coefficients stand in which column of a table.
import { suggest, TaulineError, type Coefficient, type Fit, type Statistics } from '@tauline/core';
import { isSameLevel } from '@tauline/core/internal';
import { ownLabel, type Labels } from '../headings';
import { levelText } from './digits';

/** The coefficients of one fit at one level, in one group and family. */
export interface Column {
  readonly fit: Fit;
  /** From the outermost: the fit's, the group's, any other field's, and the level's. One that it lacks is empty. */
  readonly headings: readonly string[];
  readonly tau?: number;
  readonly rows: Map<string, Coefficient>;
  /** The fit's statistics that belong to this column, with `rowsUsed`. */
  statistics(): Statistics;
}

/** Besides the level and the group, the fields that tell a fit's rows of one term apart, such as `family`. */
function furtherKeys(coefficients: readonly Coefficient[]): string[] {
  const places = new Set(coefficients.map(({ group, tau, term }) => JSON.stringify([group, tau, term])));
  const [first = {}] = coefficients as readonly Partial<Coefficient>[];
  const words = Object.keys(first).filter((key) => typeof first[key] === 'string' && key !== 'term' && key !== 'group');
  return places.size < coefficients.length ? words : words.filter((key) => key === 'family');
}

function statisticsFor(fit: Fit, row: Coefficient, keys: readonly string[]): Statistics {
  const matching = fit.statistics.filter((each) =>
    keys.every((key) => each[key] === undefined || each[key] === row[key]),
  );
  const { rowsUsed } = fit.groups?.find(({ label }) => label === row.group)?.fit ?? fit;
  return { ...(matching.length === 1 && matching[0]), rowsUsed };
}

export function columnsOf(fit: Fit, heading: string, labels: Labels | undefined): Column[] {
  const further = furtherKeys(fit.coefficients);
  const keys = ['group', 'tau', ...further];
  const columns = new Map<string, Column>();
  const repeats = new Map<string, number>();
  for (const row of fit.coefficients) {
    const place = JSON.stringify(keys.map((key) => row[key]));
    // A term that still comes twice opens another column, so that no estimate is lost.
    const repeat = repeats.get(place + row.term) ?? 0;
    repeats.set(place + row.term, repeat + 1);
    let column = columns.get(place + repeat);
    if (!column) {
      const level = row.tau === undefined ? '' : `τ = ${levelText(row.tau)}`;
      const own = [heading, row.group ?? '', further.map((key) => row[key]).join(', '), level];
      const headings = own.map((text) => ownLabel(text, labels) ?? text);
      column = { fit, headings, tau: row.tau, rows: new Map(), statistics: () => statisticsFor(fit, row, keys) };
      columns.set(place + repeat, column);
    }
    column.rows.set(row.term, row);
  }
  return [...columns.values()];
}

/** The columns at some levels, and those that have no level. */
export function atLevels(columns: readonly Column[], levels: readonly number[]): Column[] {
  const fitted = [...new Set(columns.flatMap(({ tau }) => tau ?? []))];
  const stray = levels.find((level) => !fitted.some((tau) => isSameLevel(tau, level)));
  if (stray !== undefined) {
    const choices = fitted.length > 0 ? `Choose from: ${fitted.map(levelText).join(', ')}.` : 'There are no levels.';
    throw new TaulineError('bad-option', `There are no coefficients at the level ${stray}. ${choices}`);
  }
  return columns.filter(({ tau }) => tau === undefined || levels.some((level) => isSameLevel(tau, level)));
}

/** The terms of the rows. The name of a factor stands for all its levels. */
export function termsOf(columns: readonly Column[], wanted: readonly string[] | undefined): string[] {
  const all = [...new Set(columns.flatMap(({ rows }) => [...rows.keys()]))];
  if (!wanted) return all;
  const chosen = wanted.flatMap((name) => {
    const found = all.filter((term) => term === name || term.replace(/\[[^\]]*\]/g, '') === name);
    if (found.length > 0) return found;
    throw new TaulineError('bad-option', `There is no term "${name}" to show. ${suggest(name, all)}`);
  });
  return [...new Set(chosen)];
}
