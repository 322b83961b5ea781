// The training rows as both models grow trees on them: binned, and in ascending order of the response.
import { TaulineError, type FactorColumn, type Frame, type RunContext } from '@tauline/core';
import { extent, gather, mean, sortedQuantile, sortOrder, sum } from '@tauline/numeric';
import { makeFolds, type Fold } from '@tauline/resample';
import { copiesOf } from '@tauline/resample/internal';
import { chooseCuts } from './bins';
import { learnCoding, type Coding, type CodingRequest } from './covariates';
import { createHeap } from './kernels/heap';
import { BINS } from './kernels/kernels';

/** Plain data, which tasks can be sent. */
export interface Sample {
  readonly y: Float64Array;
  /** Absent if all are equal. */
  readonly weights?: Float64Array;
  /** A spread of the response that outliers do not move. Trees are grown in units of it. */
  readonly scale: number;
  readonly covariates: readonly BinnedCovariate[];
}

export interface BinnedCovariate {
  /** Each row's bin: 0 if its value is missing, and for a factor 1 plus the position of its level. */
  readonly bins: Uint16Array;
  readonly binCount: number;
  /** Absent for a factor. */
  readonly cuts?: Float64Array;
}

export interface Training {
  readonly coding: Coding;
  readonly sample: Sample;
  readonly rowsUsed: number;
  readonly rowsDropped: number;
  /** What keeps the sample's rows together when some are held out. */
  readonly units: { readonly cluster?: FactorColumn; readonly time?: Float64Array };
  /** The covariates' values in some rows of the sample. */
  valuesAt(rows: Int32Array): Float64Array[];
}

const USUAL_PARTS = 5;
/** Unless told, parts are held out in turn only until they add up to this many rows. */
const ENOUGH_HELD_OUT = 1000;
/** Among more rows than this, copies are not looked for: the search would take more memory than the fit. */
const MOST_ROWS_WITH_COPIES = 200_000;
/** The weights of all the rows stay under this, so that their sums are exact in 32 bits. */
const MOST_WEIGHT = 2 ** 30;
/** Standardised responses are cut off here, to be finite in single precision. */
const FARTHEST = 1e30;

function scaleOf(ascending: Float64Array): number {
  const centre = sortedQuantile(ascending, 0.5, 1);
  const spread = sortedQuantile(ascending, 0.9, 1) - sortedQuantile(ascending, 0.1, 1);
  return spread || mean(ascending.map((value) => Math.abs(value - centre))) || 1;
}

/** A deviation of the response in units of its scale. */
export function standardised(deviation: number, scale: number): number {
  return Math.max(-FARTHEST, Math.min(FARTHEST, deviation / scale));
}

/**
 * The weights as whole numbers of at least 1, in which the mean weight is `unit`.
 * @param multiple the most times that a weight is counted in a sum
 */
export function wholeWeights({ y, weights }: Sample, multiple: number): { whole: Int32Array; unit: number } {
  const whole = new Int32Array(y.length).fill(1);
  const room = Math.floor(MOST_WEIGHT / multiple / y.length);
  if (room < 1) throw new TaulineError('too-large', 'There are too many rows for so many levels. Use fewer of either.');
  if (!weights) return { whole, unit: 1 };
  const average = mean(weights);
  for (let i = 0; i < whole.length; i++) whole[i] = Math.max(1, Math.round((weights[i] / average) * room));
  return { whole, unit: room };
}

/** How many rows of equal weight would tell as much as these (Kish 1965). */
export function effectiveRows(weights: Float64Array): number {
  const average = mean(weights);
  return Math.round(weights.length ** 2 / sum(weights.map((weight) => (weight / average) ** 2)));
}

function binFactor(values: Float64Array, levels: number, order: Int32Array): BinnedCovariate {
  const bins = new Uint16Array(order.length);
  for (let i = 0; i < bins.length; i++) bins[i] = values[order[i]] + 1 || 0;
  return { bins, binCount: levels + 1 };
}

/** A function that bins a covariate of numbers, and puts its rows in order. */
function numberBinner(order: Int32Array): (values: Float64Array) => BinnedCovariate {
  const count = order.length;
  const heap = createHeap({ values: ['doubles', count], cuts: ['doubles', BINS], bins: ['shorts', count] });
  const { at, doubles, shorts } = heap;
  return (values) => {
    const cuts = chooseCuts(values, order);
    doubles.set(values, at.values);
    doubles.fill(Infinity, at.cuts, at.cuts + BINS).set(cuts, at.cuts);
    heap.kernels.binValues(count, at.values, at.cuts, at.bins);
    const bins = new Uint16Array(count);
    for (let i = 0; i < count; i++) bins[i] = shorts[at.bins + order[i]];
    return { bins, binCount: cuts.length + 2, cuts };
  };
}

export async function prepareTraining(data: Frame, request: CodingRequest, context: RunContext): Promise<Training> {
  const { coding, design, columns } = learnCoding(data, request, context);
  const order = sortOrder(design.y);
  const y = gather(design.y, order);
  const binNumbers = numberBinner(order);
  const covariates: BinnedCovariate[] = [];
  for (const [j, { levels }] of coding.covariates.entries()) {
    await context.checkpoint();
    covariates.push(levels ? binFactor(columns[j], levels.length, order) : binNumbers(columns[j]));
    context.progress('binning', j + 1, columns.length);
  }
  const [lightest, heaviest] = extent(design.weights ?? [1]);
  const weights = design.weights && lightest < heaviest ? gather(design.weights, order) : undefined;
  const { cluster, rowsUsed, rowsDropped } = design;
  return {
    coding,
    sample: { y, weights, scale: scaleOf(y), covariates },
    rowsUsed,
    rowsDropped,
    units: {
      cluster: cluster && { ...cluster, codes: order.map((row) => cluster.codes[row]) },
      time: request.time === undefined ? undefined : gather(design.data.numbers(request.time), order),
    },
    valuesAt(rows) {
      const originals = rows.map((row) => order[row]);
      return columns.map((values) => gather(values, originals));
    },
  };
}

/** The copies of each row as a cluster, if there are many. One among the training rows would flatter its twin. */
export function copiesAmong({ y, covariates }: Sample): FactorColumn | undefined {
  return y.length > MOST_ROWS_WITH_COPIES ? undefined : copiesOf([y, ...covariates.map(({ bins }) => bins)]);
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
export function holdOut(rows: Int32Array, units: Training['units'], parts: number | undefined, context: RunContext): Fold[] {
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
  return (time ? folds.slice(-1) : folds.slice(0, needed)).map(({ train, test }) => ({ train: originals(train), test: originals(test) }));
}
