// The tables that a result offers.
import type { Fit, Frame, Warning } from '@tauline/core';
import { presentStatistics } from '@tauline/core/internal';
import { margins } from '@tauline/inference';
import { headingOf } from '@tauline/plot/internal';
import type { Outcome } from './outcomes';

export interface Content {
  /** What a data file gets. */
  readonly rows: Frame | readonly object[];
  /** Present if the table sets their coefficients side by side. */
  readonly fits?: Fit | Record<string, Fit>;
  /** The user's columns, whose names are not made into headings. */
  readonly ownNames?: readonly string[];
  readonly warnings?: readonly Warning[];
}

type Entry = [heading: string, make: () => Content];

function averageEffects(fit: Fit, data: Frame): Content {
  const level = typeof fit.options.level === 'number' ? fit.options.level : undefined;
  const fitted = fit.runtime.trainingRows(fit.model, data, fit.options, () => {}).data;
  const rows = margins(fit, fitted, { level });
  return { rows: [...rows], warnings: rows.warnings };
}

/** They are read only when asked for, since a table of rows may be long. */
function entriesOf(frames: Readonly<Record<string, Frame>>): Entry[] {
  return Object.keys(frames).map((name) => [headingOf(name), () => ({ rows: frames[name] })]);
}

/** Each table by its heading, with the main one first. */
export function tablesOf({ result, table }: Outcome): Map<string, () => Content> {
  const fit = 'model' in result ? result : undefined;
  const entries: Entry[] = [];
  if (fit?.coefficients.length) {
    entries.push(['Coefficients', () => ({ rows: fit.coefficients, fits: fit })]);
    entries.push(['Coefficients in full', () => ({ rows: fit.coefficients })]);
  }
  // A table that bears the model's name is what the model is for.
  if (fit && Object.hasOwn(fit.tables, fit.model)) entries.push(...entriesOf({ [fit.model]: fit.tables[fit.model] }));
  const statistics = fit ? presentStatistics(fit) : result.statistics;
  if (statistics.length > 0) entries.push(['Statistics', () => ({ rows: statistics })]);
  entries.push(...entriesOf(result.tables), ...entriesOf(result.rowTables));
  if (fit && table && fit.runtime.model(fit.model).capabilities.includes('quantiles'))
    entries.push(['Average effects', () => averageEffects(fit, table.frame)]);
  return new Map(entries);
}
