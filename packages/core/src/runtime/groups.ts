import { findMissing, unskipped } from '../design/rows';
import { counted, listSome, TaulineError, type Warn, type Warning } from '../errors';
import { Frame } from '../frame/frame';
import type { PredictionResult, Views } from '../model';
import type { Fit, FitGroup, FitParts } from './fit';
import { amongRows, renumberRows } from './training-rows';

interface RowGroup {
  readonly label: string;
  readonly levels: string[];
  readonly rows: number[];
}

/** The rows of each combination of levels, in level order. Rows that miss a `by` value are in none. */
export function splitRows(data: Frame, by: readonly string[]): RowGroup[] {
  const factors = by.map((name) => data.factor(name));
  const groups = new Map<string, number[]>();
  for (const i of unskipped(findMissing(data, by).skip)) {
    const key = factors.map(({ codes }) => codes[i]).join();
    const rows = groups.get(key);
    if (rows) rows.push(i);
    else groups.set(key, [i]);
  }
  return [...groups.values()]
    .sort(([a], [b]) => factors.reduce((order, { codes }) => order || codes[a] - codes[b], 0))
    .map((rows) => {
      const levels = factors.map((factor) => factor.levels[factor.codes[rows[0]]]);
      return { label: levels.map((level, k) => `${by[k]}=${level}`).join(', '), levels, rows };
    });
}

/** The rows of a group, without the `by` columns: they are constant there, and "." should not pick them up. */
export function groupData(data: Frame, by: readonly string[], rows: readonly number[]): Frame {
  return data.select(data.names.filter((name) => !by.includes(name))).take(rows);
}

function fitted(groups: readonly FitGroup[]): { label: string; fit: Fit }[] {
  return groups.flatMap(({ label, fit }) => (fit ? [{ label, fit }] : []));
}

function stackTables(
  groups: readonly FitGroup[],
  pick: (fit: Fit) => Readonly<Record<string, Frame>>,
): Record<string, () => Frame> {
  const names = new Set(fitted(groups).flatMap(({ fit }) => Object.keys(pick(fit))));
  const stack = (name: string): Frame =>
    Frame.concat(
      fitted(groups)
        .filter(({ fit }) => name in pick(fit))
        .map(({ label, fit }) => {
          const table = pick(fit)[name];
          const group = new Array<string>(table.rowCount).fill(label);
          return Frame.from({ [table.has('group') ? 'byGroup' : 'group']: group }).with(table);
        }),
    );
  return Object.fromEntries([...names].map((name) => [name, () => stack(name)]));
}

/** The groups' results as one. */
export function combineGroups(
  groups: readonly FitGroup[],
  rowCount: number,
  ungrouped: number,
): Omit<FitParts, 'options' | 'seed'> {
  const rowsUsed = fitted(groups).reduce((sum, { fit }) => sum + fit.rowsUsed, 0);
  const warnings: Warning[] = groups.flatMap(({ label, fit, error }): Warning[] =>
    fit
      ? fit.warnings.map((warning) => ({ ...warning, message: `${label}: ${warning.message}` }))
      : [{ code: 'group-failed', message: `${label} has no fit: ${error?.message}` }],
  );
  if (ungrouped > 0)
    warnings.unshift({
      code: 'rows-dropped',
      message: `Left out ${counted(ungrouped, 'row')} with no value for "by".`,
    });
  return {
    coefficients: fitted(groups).flatMap(({ label, fit }) => fit.coefficients.map((row) => ({ group: label, ...row }))),
    statistics: fitted(groups).flatMap(({ label, fit }) => fit.statistics.map((row) => ({ group: label, ...row }))),
    tables: Object.fromEntries(
      Object.entries(stackTables(groups, (fit) => fit.tables)).map(([name, make]) => [name, make()]),
    ),
    rowsUsed,
    rowsDropped: rowCount - rowsUsed,
    warnings,
    state: undefined,
    groups,
  };
}

export function groupViews(groups: readonly FitGroup[]): Views {
  const charts = fitted(groups).flatMap(({ label, fit }) =>
    Object.keys(fit.charts).map((name) => [
      `${name} (${label})`,
      () => ({ ...fit.charts[name], title: `${fit.charts[name].title} (${label})` }),
    ]),
  );
  return { charts: Object.fromEntries(charts), rowTables: stackTables(groups, (fit) => fit.rowTables) };
}

/** Sends each row to its group's fit. */
export function predictGroups(
  groups: readonly FitGroup[],
  by: readonly string[],
  data: Frame,
  options: Readonly<Record<string, unknown>>,
  warn: Warn,
): PredictionResult {
  const known = new Map(groups.map((group) => [JSON.stringify(group.levels), group]));
  const split = splitRows(data, by);
  const ungrouped = split.reduce((left, { rows }) => left - rows.length, data.rowCount);
  if (ungrouped > 0) warn('missing-inputs', `No result for ${counted(ungrouped, 'row')} with no value for "by".`);
  const unseen = { count: 0, message: '' };
  const parts = split.flatMap(({ label, levels, rows }) => {
    const group = known.get(JSON.stringify(levels));
    if (!group) {
      const labels = listSome(groups.map((each) => `"${each.label}"`));
      const message = `Row ${rows[0] + 1} is in the group "${label}", which the fit has not seen. Its groups are: ${labels}.`;
      if (options.badRows !== 'missing') throw new TaulineError('unseen-level', message);
      if (unseen.count === 0) unseen.message = message;
      unseen.count += rows.length;
      return [];
    }
    if (!group.fit) warn('group-failed', `No result for ${counted(rows.length, 'row')} in ${label}, which has no fit.`);
    const prediction = amongRows(rows, () => group.fit?.predict(data.take(rows), options));
    for (const { code, message, aliasOf } of prediction?.warnings ?? [])
      if (!aliasOf) warn(code, `${label}: ${renumberRows(message, rows)}`);
    return prediction ? [{ rows, prediction }] : [];
  });
  if (unseen.count > 0) warn('unseen-level', `No result for ${counted(unseen.count, 'row')}. ${unseen.message}`);
  // Even if no row is in a group, the result has its columns.
  if (parts.length === 0) parts.push({ rows: [], prediction: fitted(groups)[0].fit.predict(data.take([]), options) });
  const tau = [...new Set(parts.flatMap(({ prediction }) => prediction.tau))].sort((a, b) => a - b);
  const all = Frame.concat(parts.map(({ prediction }) => prediction.toFrame()));
  const levelNames = tau.map((level) => `q${level}`);
  return {
    tau,
    rows: Int32Array.from(parts.flatMap(({ rows }) => rows)),
    quantiles: levelNames.map((name) => all.numbers(name)),
    columns: Object.fromEntries([...all.toColumns()].filter(([name]) => !levelNames.includes(name))),
  };
}

/** The fit itself, or those of its groups. */
export function fitsOf(fit: Fit): Fit[] {
  return fit.groups ? fit.groups.flatMap((group) => group.fit ?? []) : [fit];
}
