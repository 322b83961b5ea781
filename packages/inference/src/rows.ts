// What the functions on fits have in common: the shape of their results, and fits with `by`.
import {
  counted,
  listSome,
  splitRows,
  TaulineError,
  type Fit,
  type Frame,
  type Warn,
  type Warning,
} from '@tauline/core';

/** The rows of a result, with what the user should know about them. */
export type Rows<Row> = Row[] & { readonly warnings: readonly Warning[] };

/** A fit of any model. */
export type AnyFit = Fit<unknown, never>;

/** Runs some work on a fit, and attaches its warnings to its rows. */
export function collect<Row>(given: AnyFit, work: (fit: Fit, warn: Warn) => Row[]): Rows<Row> {
  if (typeof given?.predict !== 'function')
    throw new TaulineError(
      'bad-option',
      'The first argument must be a fit. Await it, or open a saved one with load().',
    );
  const warnings: Warning[] = [];
  const rows = work(given as Fit, given.runtime.context(warnings).warn);
  return Object.defineProperty(rows, 'warnings', { value: warnings, enumerable: warnings.length > 0 }) as Rows<Row>;
}

function within(label: string, warn: Warn): Warn {
  return (code, message) => warn(code, `${label}: ${message}`);
}

/** The rows for a fit, or those for each of its groups with the group's label. */
export function forGroups<Row>(
  fit: Fit,
  warn: Warn,
  work: (fit: Fit, warn: Warn) => Row[],
): (Row & { group?: string })[] {
  if (!fit.groups) return work(fit, warn) as (Row & { group?: string })[];
  return fit.groups.flatMap(({ label, fit: own }) => {
    if (!own) warn('group-failed', `No result for ${label}, which has no fit.`);
    return own ? work(own, within(label, warn)).map((row) => ({ group: label, ...row })) : [];
  });
}

/** A fit with the rows of some data that belong to it. */
export interface Share {
  readonly group?: string;
  readonly fit: Fit;
  readonly data: Frame;
  /** Their positions in the data, if they are not all of it. */
  readonly rows?: readonly number[];
  readonly warn: Warn;
}

export function shareOut(fit: Fit, data: Frame, warn: Warn): Share[] {
  const { groups } = fit;
  if (!groups) return [{ fit, data, warn }];
  const split = splitRows(data, fit.options.by as string[]);
  const ungrouped = split.reduce((left, { rows }) => left - rows.length, data.rowCount);
  if (ungrouped > 0) warn('missing-inputs', `No result for ${counted(ungrouped, 'row')} with no value for "by".`);
  return split.flatMap(({ label, rows }) => {
    const group = groups.find((each) => each.label === label);
    if (!group) {
      const labels = listSome(groups.map((each) => `"${each.label}"`));
      throw new TaulineError('unseen-level', `The fit has not seen the group "${label}". Its groups are: ${labels}.`);
    }
    if (!group.fit) warn('group-failed', `No result for ${counted(rows.length, 'row')} in ${label}, which has no fit.`);
    return group.fit ? [{ group: label, fit: group.fit, data: data.take(rows), rows, warn: within(label, warn) }] : [];
  });
}
