import { mean, type DenseMatrix } from '@tauline/numeric';
import { columnScalings, mapColumns, weightedQuantiles, type Scaling as Scale } from '@tauline/numeric/internal';
import type { Events } from './sample';

/** Turns the median distance from the median into a normal law's standard deviation. */
const MAD_TO_SD = 1.4826;

/** A scale of 0 marks a constant. */
export interface Scaling {
  readonly columns: readonly Scale[];
  readonly response: Scale;
}

/** The median, and the median distance from it of the other values: neither outliers nor ties upset them. */
function byMedians({ y, weights }: Events): Scale {
  const [centre] = weightedQuantiles(y, weights, [0.5]);
  const distances = y.map((value) => Math.abs(value - centre));
  const others = weights.map((weight, i) => (distances[i] > 0 ? weight : 0));
  return { centre, scale: MAD_TO_SD * weightedQuantiles(distances, others, [0.5])[0] };
}

export function learnScaling(events: Events): Scaling {
  return { columns: columnScalings(events.x), response: byMedians(events) };
}

export function standardise(value: number, { centre, scale }: Scale): number {
  // The limit keeps the sums of a wild row finite.
  return scale > 0 ? Math.max(-1e100, Math.min(1e100, (value - centre) / scale)) : 0;
}

export function standardInputs(x: DenseMatrix, { columns }: Scaling): DenseMatrix {
  return mapColumns(x, (values, j) => values.map((value) => standardise(value, columns[j])));
}

/** A response this far out pulls as hard as any farther one, which would drown the other rows' loss in rounding. */
const FARTHEST = 1e6;

export function standardEvents({ x, y, weights }: Events, scaling: Scaling): Events {
  const average = mean(weights);
  return {
    x: standardInputs(x, scaling),
    y: y.map((value) => Math.max(-FARTHEST, Math.min(FARTHEST, standardise(value, scaling.response)))),
    weights: weights.map((weight) => weight / average),
  };
}
