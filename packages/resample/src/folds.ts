import { counted, TaulineError, type FactorColumn } from '@tauline/core';
import { sortOrder, type Random } from '@tauline/numeric';

/** Row positions, ascending. */
export interface Fold {
  readonly train: Int32Array;
  readonly test: Int32Array;
}

export interface FoldPlan {
  readonly folds: number;
  /** Keeps the rows of each cluster together. */
  readonly cluster?: FactorColumn;
  /** Cuts the rows into `folds` + 1 periods, and tests each but the first on a fit to all before it. */
  readonly time?: Float64Array;
}

/** Splits rows for cross-validation: at random, by cluster, or in order of time. */
export function makeFolds(rows: number, { folds, cluster, time }: FoldPlan, random: Random): Fold[] {
  if (cluster && time) throw new TaulineError('bad-option', 'Folds can follow "cluster" or "time", but not both.');
  const times =
    time && new Map([...new Set(Array.from(sortOrder(time), (i) => time[i]))].map((value, k) => [value, k]));
  const units = times?.size ?? cluster?.levels.length ?? rows;
  const parts = time ? folds + 1 : folds;
  if (units < parts) {
    const noun = time ? 'distinct time' : cluster ? 'cluster' : 'row';
    throw new TaulineError(
      'too-few-rows',
      `${folds} folds need at least ${counted(parts, noun)}, but there are ${units}. Lower "folds".`,
    );
  }
  const partOfUnit = Int32Array.from({ length: units }, (_, k) => Math.floor((k * parts) / units));
  if (!time) random.shuffle(partOfUnit);
  const all = Int32Array.from({ length: rows }, (_, i) => i);
  const part = all.map((i) => partOfUnit[time ? (times?.get(time[i]) ?? 0) : cluster ? cluster.codes[i] : i]);
  return Array.from({ length: folds }, (_, k) => ({
    train: all.filter((i) => (time ? part[i] <= k : part[i] !== k)),
    test: all.filter((i) => part[i] === (time ? k + 1 : k)),
  }));
}
