// Which rows are held out, to stop boosting and to calibrate.
import { TaulineError, type FactorColumn, type RunContext } from '@tauline/core';
import { gather } from '@tauline/numeric';
import { makeFolds, type Fold } from '@tauline/resample';
import { copiesOf, hasManyCopies } from '@tauline/resample/internal';
import type { Sample, Training } from './sample';

const USUAL_PARTS = 5;
/** Unless told, parts are held out in turn only until they add up to this many rows. */
const ENOUGH_HELD_OUT = 1000;

/** The copies of each row as a cluster, if there are many. One among the training rows would flatter its twin. */
export function copiesAmong({ y, covariates }: Sample): FactorColumn | undefined {
  // Equal rows get equal keys, and others all but never do.
  const keys = new Float64Array(y.length);
  for (let i = 1; i < y.length; i++) keys[i] = keys[i - 1] + (y[i] > y[i - 1] ? 1 : 0);
  const mostValues = Math.max(keys[y.length - 1] + 1, ...covariates.map(({ binCount }) => binCount - 1));
  covariates.forEach(({ bins }, j) => {
    const factor = Math.sin(j + 1);
    for (let i = 0; i < keys.length; i++) keys[i] += factor * bins[i];
  });
  const sorted = keys.slice().sort();
  let originals = 1;
  for (let i = 1; i < sorted.length; i++) if (sorted[i] > sorted[i - 1]) originals++;
  return hasManyCopies(y.length, originals, mostValues) ? copiesOf([keys]) : undefined;
}

/** The codes of some rows' clusters, counted anew in order of appearance. */
function clustersAmong({ codes, levels }: FactorColumn, rows: Int32Array): FactorColumn {
  const positions = new Map<number, number>();
  for (const row of rows) if (!positions.has(codes[row])) positions.set(codes[row], positions.size);
  const own = rows.map((row) => positions.get(codes[row]) ?? 0);
  return { kind: 'factor', codes: own, levels: Array.from(positions.keys(), (code) => levels[code]) };
}

/**
 * Cuts some rows into parts, and holds out each in turn. With `time` only the last part is held out. There are fewer
 * parts if there are fewer rows, clusters or times.
 */
export function holdOut(
  rows: Int32Array,
  units: Training['units'],
  parts: number | undefined,
  context: RunContext,
): Fold[] {
  const cluster = units.cluster && clustersAmong(units.cluster, rows);
  const time = units.time && gather(units.time, rows);
  const available = time ? new Set(time).size : (cluster?.levels.length ?? rows.length);
  if (available < 2) {
    const unit = (time && 'time') ?? (cluster && 'cluster') ?? 'row';
    const cure = 'Set "calibrate" to "none", and for "boosted" give "rounds".';
    throw new TaulineError('too-few-rows', `No rows can be held out, since there is only one ${unit}. ${cure}`);
  }
  const count = Math.min(parts ?? USUAL_PARTS, available);
  const folds = makeFolds(rows.length, { folds: time ? count - 1 : count, cluster, time }, context.random());
  const originals = (positions: Int32Array): Int32Array => positions.map((position) => rows[position]);
  const needed = parts ?? Math.ceil((ENOUGH_HELD_OUT * count) / rows.length);
  return (time ? folds.slice(-1) : folds.slice(0, needed)).map(({ train, test }) => ({
    train: originals(train),
    test: originals(test),
  }));
}
