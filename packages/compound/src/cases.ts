import { counted, Frame, splitRows, usableRows, type Context, type Fit } from '@tauline/core';
import { refuseOptions } from '@tauline/core/internal';
import { range } from '@tauline/numeric';
import { fitIn, fittedCount, fittedSeverities } from './fitted';
import type { CountModel, SeverityModel } from './loss-model';
import type { CompoundOptions } from './options';
import { policyColumns } from './policy';
import { typedCount, typedSeverity } from './typed-in';

/** One total to compute: a group's rows under one severity model. */
export interface Case {
  readonly group?: string;
  /** The severity's family, numbered if several models share it. */
  readonly name: string;
  readonly severity: SeverityModel;
  /** Absent with external counts. */
  readonly count?: CountModel;
  /** The complete rows, and their positions in the user's table. */
  readonly data: Frame;
  readonly rows: Int32Array;
  readonly rowsGiven: number;
}

function checkSources(
  { count, counts, replication, data, policy, adjust, by }: CompoundOptions,
  context: Context,
): void {
  if (!count && !counts) refuseOptions('Give the number of losses: a "count" model, or a column of "counts".');
  if (count && counts) context.warn('count-ignored', `The counts come from "${counts}", so "count" is not used.`);
  if (replication && !counts) refuseOptions('"replication" needs "counts".');
  if (by && !data) refuseOptions('"by" needs "data".');
  if (policy && adjust) refuseOptions('Give "policy" or "adjust", not both.');
}

function completeRows(data: Frame, rows: Int32Array, columns: string[], label: string, context: Context): Int32Array {
  const absent = columns.find((name) => !data.has(name));
  if (absent !== undefined && data.names.length === 0)
    refuseOptions(`The column "${absent}" is needed. Give a scenario in "data", with a row for each entity.`);
  const complete = usableRows(data.take(rows), columns, undefined, (code, message) =>
    context.warn(code, label + message),
  );
  return complete.map((k) => rows[k]);
}

/** Pairs each group of the scenario with its models. */
export function casesOf(options: CompoundOptions, context: Context): Case[] {
  checkSources(options, context);
  const data = options.data ?? Frame.from({ row: [1] }).select([]);
  const countSpec = options.counts ? undefined : options.count;
  const countFit = countSpec && fitIn(countSpec, 'count', context)?.fit;
  const severityFits = options.severity.map((spec) => fitIn(spec, 'severity', context));
  const grouped = [countFit, ...severityFits.map((each) => each?.fit)].filter((fit): fit is Fit => !!fit?.groups);
  const byOf = (fit: Fit): string[] => fit.options.by as string[];
  const by = [...new Set([...(options.by ?? []), ...grouped.flatMap(byOf)])];
  if (grouped.some((fit) => !options.data && byOf(fit).join() !== by.join()))
    refuseOptions('The fits have different "by" columns, so "data" must say which groups go together.');

  const all = range(data.rowCount);
  let groups: { label?: string; levels: readonly string[]; rows: readonly number[] }[];
  if (by.length === 0) groups = [{ levels: [], rows: all }];
  else if (options.data) groups = splitRows(data, by);
  else groups = (grouped[0].groups ?? []).map(({ label, levels }) => ({ label, levels, rows: all }));
  const ungrouped = groups.reduce((left, { rows }) => left - rows.length, data.rowCount);
  if (ungrouped > 0) context.warn('rows-dropped', `Left out ${counted(ungrouped, 'row')} with no value for "by".`);

  const cases = groups.flatMap(({ label: group, levels, rows: given }) => {
    const own = (fit: Fit): Fit | undefined =>
      fit.groups
        ? fit.groups.find((each) => byOf(fit).every((name, k) => each.levels[k] === levels[by.indexOf(name)]))?.fit
        : fit;
    if (!grouped.every(own)) {
      context.warn('group-skipped', `Skipped ${group}, which has no fitted model.`);
      return [];
    }
    const count = countFit ? fittedCount(own(countFit) as Fit, context) : countSpec && typedCount(countSpec, context);
    const severities = severityFits.flatMap((found, k) =>
      found
        ? fittedSeverities(own(found.fit) as Fit, found.family ?? options.family, context)
        : [typedSeverity(options.severity[k], context)],
    );
    return severities.map((severity, k): Case => {
      for (const model of count ? [count, severity] : [severity]) {
        const problem = model.problem(model.estimates);
        if (problem) refuseOptions(`In the ${model.name} model, ${problem}.`);
      }
      const named = [options.counts, options.replication].filter((name) => name !== undefined);
      const columns = [...severity.inputs, ...(count?.inputs ?? []), ...policyColumns(options.policy), ...named];
      const rows = completeRows(data, Int32Array.from(given), columns, group ? `${group}: ` : '', context);
      const earlier = severities.slice(0, k).filter(({ name }) => name === severity.name).length;
      const name = earlier > 0 ? `${severity.name} ${earlier + 1}` : severity.name;
      return { group, name, severity, count, data: data.take(rows), rows, rowsGiven: given.length };
    });
  });
  if (cases.length > 0) return cases;
  return refuseOptions(
    options.family || severityFits.some((each) => each?.family)
      ? 'The severity fit has none of the families asked for.'
      : 'No group of "data" has a fitted model.',
  );
}
