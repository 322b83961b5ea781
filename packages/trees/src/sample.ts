// The training rows as both models grow trees on them: binned, and in ascending order of the response.
import { TaulineError, type FactorColumn, type Frame, type RunContext } from '@tauline/core';
import { extent, gather, mean, sortedQuantile, sortOrder, sum } from '@tauline/numeric';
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
