import type { Column, FactorColumn, NumericColumn } from '@tauline/core';
import type { Table } from './read';

const TYPES = { number: 'number', boolean: 'boolean', date: 'date', factor: 'category' } as const;

export interface ColumnDescription {
  readonly name: string;
  readonly type: (typeof TYPES)[Column['kind']] | 'unreadable';
  readonly missing?: number;
  /** Dates and infinite numbers are given as text. */
  readonly min?: number | string;
  readonly max?: number | string;
  /** In the order that a fit takes them, so that the first is the reference. */
  readonly levels?: readonly string[];
  /** The number of rows at each level. */
  readonly counts?: readonly number[];
  readonly code?: string;
  readonly reason?: string;
}

function levelsOf({ codes, levels }: FactorColumn): Partial<ColumnDescription> {
  const counts = levels.map(() => 0);
  let missing = 0;
  for (const code of codes) {
    if (code < 0) missing++;
    else counts[code]++;
  }
  return { missing, levels, counts };
}

function rangeOf({ kind, values }: NumericColumn): Partial<ColumnDescription> {
  let missing = 0;
  let min = Infinity;
  let max = -Infinity;
  for (const value of values) {
    if (Number.isNaN(value)) missing++;
    if (value < min) min = value;
    if (value > max) max = value;
  }
  if (missing === values.length) return { missing };
  const shown = (value: number): number | string => {
    const date = kind === 'date' ? new Date(value).toJSON() : undefined;
    if (date) return date.replace('T00:00:00.000Z', '').replace('.000Z', 'Z');
    return Number.isFinite(value) ? value : String(value);
  };
  return { missing, min: shown(min), max: shown(max) };
}

/** The type, the missing cells and the values of each column of a file. */
export function describeColumns({ frame, header, unreadable }: Table): ColumnDescription[] {
  return [...new Set([...header, ...frame.names, ...unreadable.keys()])].flatMap((name): ColumnDescription[] => {
    const error = unreadable.get(name);
    if (error) return [{ name, type: 'unreadable', code: error.code, reason: error.message }];
    if (!frame.has(name)) return [];
    const column = frame.column(name);
    const details = column.kind === 'number' || column.kind === 'date' ? rangeOf(column) : levelsOf(frame.factor(name));
    return [{ name, type: TYPES[column.kind], ...details }];
  });
}
