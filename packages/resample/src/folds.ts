import { counted, TaulineError, type FactorColumn } from '@tauline/core';
import { isSparse, multiply, range, sortOrder, type Matrix, type Random } from '@tauline/numeric';
import { columnsOf } from '@tauline/numeric/internal';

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
  /** The rows themselves. Where many are copies of others, the copies share a fold. */
  readonly sample?: { readonly x: Matrix; readonly y: ArrayLike<number> };
}

/** Copies matter once they are this share of the rows. */
const MANY_COPIES = 0.05;
/** Rows are taken to be copies, and not equal by chance, if a column tells this share of the different rows apart. */
const NEARLY_CONTINUOUS = 0.5;
/** Fewer different rows than this are the cells of a table, whatever their columns. */
const FEWEST_ORIGINALS = 20;

/**
 * Whether rows that are equal are to be taken for copies.
 * @param originals the number of different rows
 * @param mostValues the number of different values in the column that has most
 */
export function hasManyCopies(rows: number, originals: number, mostValues: number): boolean {
  const isTable = originals < FEWEST_ORIGINALS || mostValues < NEARLY_CONTINUOUS * originals;
  return originals <= (1 - MANY_COPIES) * rows && !isTable;
}

/**
 * The copies of each row as a cluster, if there are many. A copy among the training rows would make its twin look
 * well predicted, and so favour overfitting.
 */
export function copiesOf(columns: readonly ArrayLike<number>[]): FactorColumn | undefined {
  const rows = columns[0].length;
  const codes = new Int32Array(rows);
  let originals = 1;
  let mostValues = 0;
  for (const values of columns) {
    const numbers = new Map<number, number>();
    const pairs = new Map<number, number>();
    for (let i = 0; i < rows; i++) {
      if (!numbers.has(values[i])) numbers.set(values[i], numbers.size);
      const pair = codes[i] * rows + (numbers.get(values[i]) as number);
      if (!pairs.has(pair)) pairs.set(pair, pairs.size);
      codes[i] = pairs.get(pair) as number;
    }
    originals = pairs.size;
    mostValues = Math.max(mostValues, numbers.size);
    if (originals > (1 - MANY_COPIES) * rows) return undefined;
  }
  if (!hasManyCopies(rows, originals, mostValues)) return undefined;
  return { kind: 'factor', codes, levels: Array.from({ length: originals }, (_, k) => String(k)) };
}

/** The same for the rows of a design and its response. */
export function copiesIn({ x, y }: NonNullable<FoldPlan['sample']>): FactorColumn | undefined {
  // Of a sparse design, one combination of the columns serves to tell rows apart.
  if (isSparse(x)) return copiesOf([y, multiply(x, range(x.cols).map(Math.sin))]);
  return copiesOf([y, ...columnsOf(x)]);
}

/** The unit that each row belongs to, and what a unit is called. */
function unitsOf(rows: number, plan: FoldPlan): { codes: Int32Array; count: number; noun: string } {
  const { folds, cluster, time, sample } = plan;
  if (time) {
    const positions = new Map([...new Set(Array.from(sortOrder(time), (i) => time[i]))].map((value, k) => [value, k]));
    return {
      codes: Int32Array.from(time, (value) => positions.get(value) ?? 0),
      count: positions.size,
      noun: 'distinct time',
    };
  }
  if (cluster) return { codes: cluster.codes, count: cluster.levels.length, noun: 'cluster' };
  const copies = sample && copiesIn(sample);
  if (copies && copies.levels.length >= folds) return { codes: copies.codes, count: copies.levels.length, noun: 'row' };
  return { codes: Int32Array.from(range(rows)), count: rows, noun: 'row' };
}

/** Splits rows for cross-validation: at random, by cluster, or in order of time. */
export function makeFolds(rows: number, plan: FoldPlan, random: Random): Fold[] {
  const { folds, cluster, time } = plan;
  if (cluster && time) throw new TaulineError('bad-option', 'Folds can follow "cluster" or "time", but not both.');
  const { codes, count, noun } = unitsOf(rows, plan);
  const parts = time ? folds + 1 : folds;
  if (count < parts) {
    throw new TaulineError(
      'too-few-rows',
      `${folds} folds need at least ${counted(parts, noun)}, but there are ${count}. Lower "folds".`,
    );
  }
  const partOfUnit = Int32Array.from({ length: count }, (_, k) => Math.floor((k * parts) / count));
  if (!time) random.shuffle(partOfUnit);
  const all = Int32Array.from(range(rows));
  const part = codes.map((unit) => partOfUnit[unit]);
  return Array.from({ length: folds }, (_, k) => ({
    train: all.filter((i) => (time ? part[i] <= k : part[i] !== k)),
    test: all.filter((i) => part[i] === (time ? k + 1 : k)),
  }));
}
