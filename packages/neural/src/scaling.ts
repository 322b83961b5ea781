import { column, extent, fromColumns, mean, sortOrder, sum, type DenseMatrix } from '@tauline/numeric';
import type { Events } from './sample';

/** A scale of 0 marks a constant. */
export interface Scale {
  readonly centre: number;
  readonly scale: number;
}

export interface Scaling {
  readonly columns: readonly Scale[];
  readonly response: Scale;
}

/** For each of some ascending levels, a value that minimises the weighted check loss. */
export function weightedQuantiles(values: Float64Array, weights: Float64Array, levels: readonly number[]): number[] {
  const order = sortOrder(values);
  const total = sum(weights);
  let k = 0;
  let below = weights[order[0]];
  return levels.map((level) => {
    while (below < level * total && k < order.length - 1) below += weights[order[++k]];
    return values[order[k]];
  });
}

function byMoments(values: Float64Array): Scale {
  const [least, most] = extent(values);
  if (least === most) return { centre: least, scale: 0 };
  const centre = mean(values);
  const range = most - least;
  let squares = 0;
  for (let i = 0; i < values.length; i++) squares += ((values[i] - centre) / range) ** 2;
  return { centre, scale: range * Math.sqrt(squares / values.length) };
}

/** The median, and the median distance from it of the other values: neither outliers nor ties upset them. */
function byMedians({ y, weights }: Events): Scale {
  const [centre] = weightedQuantiles(y, weights, [0.5]);
  const distances = y.map((value) => Math.abs(value - centre));
  const others = weights.map((weight, i) => (distances[i] > 0 ? weight : 0));
  return { centre, scale: 1.4826 * weightedQuantiles(distances, others, [0.5])[0] };
}

export function learnScaling(events: Events): Scaling {
  const columns = Array.from({ length: events.x.cols }, (_, j) => byMoments(column(events.x, j)));
  return { columns, response: byMedians(events) };
}

export function standardise(value: number, { centre, scale }: Scale): number {
  // The limit keeps the sums of a wild row finite.
  return scale > 0 ? Math.max(-1e100, Math.min(1e100, (value - centre) / scale)) : 0;
}

export function standardInputs(x: DenseMatrix, { columns }: Scaling): DenseMatrix {
  return fromColumns(
    x.rows,
    columns.map((scale, j) => column(x, j).map((value) => standardise(value, scale))),
  );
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
