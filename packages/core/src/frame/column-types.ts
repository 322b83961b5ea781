// What each column was when a fit was made, so that new rows are read in the same way and never guessed at again.
import type { Warn } from '../errors';
import {
  renameLevels,
  spellsTruths,
  toDeclaredFactor,
  TRUTH_WORDS,
  truthOf,
  type Column,
  type FactorColumn,
} from './column';
import type { Frame } from './frame';
import { parseNumber, parseText } from './typed-text';

export interface ColumnType {
  readonly name: string;
  readonly kind: Column['kind'];
  /** Those of a factor's levels that a table with no others would give as false and true, such as "no" and "yes". */
  readonly truths?: readonly string[];
}

export function columnTypeOf(name: string, column: Column): ColumnType {
  const truths = column.kind === 'factor' ? column.levels.filter((level) => spellsTruths([level])) : [];
  return { name, kind: column.kind, ...(truths.length > 0 && { truths }) };
}

/** A column that others have as categories, with false and true in their words. */
export function asCategories(column: Column, truths: readonly string[] = []): Column {
  if (column.kind !== 'boolean') return (column.kind !== 'factor' && column.text) || column;
  const factor = toDeclaredFactor(column);
  // A word that the others lack takes the spelling that goes with the one they have.
  const pair = TRUTH_WORDS.find((words) => words.includes(truths[0]?.toLowerCase())) ?? factor.levels;
  const spelt = pair.map((level, truth) => truths.find((word) => truthOf(word) === truth) ?? level);
  return renameLevels(factor, spelt);
}

function fromText(text: FactorColumn, kind: Column['kind']): Column | undefined {
  if (kind === 'boolean') return parseText(text, kind, truthOf);
  return kind === 'number' ? parseText(text, kind, parseNumber) : undefined;
}

function conform(column: Column, { name, kind, truths }: ColumnType, warn: Warn): Column {
  if (column.kind === kind) return column;
  if (kind === 'factor') return asCategories(column, truths);
  if (column.kind === 'factor') return fromText(column, kind) ?? column;
  if ((kind === 'date' || column.kind === 'date') && !column.values.every(Number.isNaN)) {
    const change = kind === 'date' ? 'dates at the fit and numbers here' : 'numbers at the fit and dates here';
    warn('mixed-column', `"${name}" holds ${change}. A date counts as its days since 1970.`);
  }
  return column;
}

/** The data, with each column that the fit used in the type that it had then. */
export function conformColumns(data: Frame, types: readonly ColumnType[], warn: Warn): Frame {
  return data.mapColumns(
    new Map(types.map((type) => [type.name, (column: Column): Column => conform(column, type, warn)])),
  );
}
