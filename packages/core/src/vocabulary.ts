// One name for each concept: how released names live on beside the present ones, and when an option has no effect.
import type { WarningCode } from './codes';
import type { Warn, Warning } from './errors';
import type { Condition, FitResult, Model, Statistics } from './model';
import { aliasesOf } from './options';
import type { Fit } from './runtime/fit';

type Options = Readonly<Record<string, unknown>>;

/** Whether an option's value is what a condition asks of it. */
export function holds(wanted: Condition[string] = [], value: unknown): boolean {
  const isSet = value !== undefined && value !== false;
  if (typeof wanted === 'boolean') return isSet === wanted;
  return [value].flat().some((item) => wanted.some((each) => each === item));
}

export function describeCondition(condition: Condition): string {
  const parts = Object.entries(condition).map(([name, wanted = []]) => {
    if (typeof wanted === 'boolean') return wanted ? `"${name}"` : `no "${name}"`;
    return `"${name}" set to ${wanted.map((each) => JSON.stringify(each)).join(' or ')}`;
  });
  return parts.join(' and ');
}

/**
 * Warns of each option that was given but whose conditions fail.
 * @param settled the options in force, with what the model chose for itself
 */
export function warnOfUnusedOptions(model: Model, given: Options, settled: Options, warn: Warn): void {
  const aliases = aliasesOf(model.options);
  for (const [typed, value] of Object.entries(given)) {
    const conditions = [model.conditions?.[aliases.get(typed) ?? typed] ?? []].flat();
    const isMet = (condition: Condition): boolean =>
      Object.entries(condition).every(([name, wanted]) => holds(wanted, settled[name]));
    if (value === undefined || value === false || conditions.length === 0 || conditions.some(isMet)) continue;
    const needs = conditions.map(describeCondition).join(', or ');
    warn('unused-option', `The option "${typed}" has no effect here: it needs ${needs}.`);
  }
}

/** The warnings, each followed by a copy under the code that the model once gave it. */
export function withFormerCodes(model: Model, warnings: readonly Warning[]): Warning[] {
  const former = Object.entries(model.formerNames?.warnings ?? {});
  return warnings.flatMap((warning) => [
    warning,
    ...former
      .filter(([, present]) => present === warning.code)
      .map(([code]) => ({ ...warning, code: code as WarningCode, aliasOf: warning.code })),
  ]);
}

/** The statistics with each renamed field under both its names. */
export function withFormerFields(model: Model, { statistics }: FitResult<unknown>): readonly Statistics[] {
  const former = Object.entries(model.formerNames?.statistics ?? {});
  if (former.length === 0) return statistics;
  return statistics.map((row) => {
    const copies = former.filter(([, present]) => present in row).map(([name, present]) => [name, row[present]]);
    return { ...row, ...Object.fromEntries(copies) };
  });
}

/** A fit's statistics for showing, with each field under its present name alone. */
export function presentStatistics({ runtime, model, statistics }: Fit): Statistics[] {
  const former = runtime.model(model).formerNames?.statistics ?? {};
  const isRepeat = (row: Statistics, name: string): boolean => Object.hasOwn(former, name) && former[name] in row;
  return statistics.map((row) => Object.fromEntries(Object.entries(row).filter(([name]) => !isRepeat(row, name))));
}
