import { dot } from './products';

export interface SearchPoint {
  readonly at: Float64Array;
  readonly value: number;
  readonly gradient: Float64Array;
}

interface Pair {
  readonly move: Float64Array;
  readonly change: Float64Array;
  readonly curvature: number;
}

const MEMORY = 12;
/** The search rests when this many iterations together gain less than `LEAST_GAIN`. */
const WINDOW = 10;
const LEAST_GAIN = 1e-5;

function addTo(target: Float64Array, factor: number, values: Float64Array): Float64Array {
  for (let j = 0; j < target.length; j++) target[j] += factor * values[j];
  return target;
}

/** The two-loop recursion of Nocedal (1980). */
function ascent(gradient: Float64Array, pairs: readonly Pair[]): Float64Array {
  const direction = gradient.slice();
  const shares = pairs.map(() => 0);
  for (let k = pairs.length - 1; k >= 0; k--) {
    shares[k] = dot(pairs[k].move, direction) / pairs[k].curvature;
    addTo(direction, -shares[k], pairs[k].change);
  }
  const last = pairs.at(-1);
  const scale = last ? last.curvature / dot(last.change, last.change) : 0.1 / Math.sqrt(dot(gradient, gradient));
  for (let j = 0; j < direction.length; j++) direction[j] *= scale;
  pairs.forEach(({ move, change, curvature }, k) =>
    addTo(direction, shares[k] - dot(change, direction) / curvature, move),
  );
  return direction;
}

/** Brackets a step that meets the weak Wolfe conditions, which suit a loss with corners (Lewis and Overton 2013). */
function searchLine(
  visit: (at: Float64Array) => SearchPoint,
  from: SearchPoint,
  up: Float64Array,
): SearchPoint | undefined {
  const fall = dot(from.gradient, up);
  let low = 0;
  let high = Infinity;
  let best: SearchPoint | undefined = undefined;
  for (let trial = 0, step = 1; trial < 20 && fall > 0; trial++) {
    const point = visit(addTo(from.at.slice(), -step, up));
    if (!(point.value < from.value - 1e-4 * step * fall)) high = step;
    else if (dot(point.gradient, up) > 0.9 * fall) {
      low = step;
      best = point;
    } else return point;
    step = high < Infinity ? (low + high) / 2 : 2 * step;
  }
  return best;
}

/**
 * Limited-memory BFGS for a loss of about unit size. It needs no matrix of the parameters, so there may be
 * very many. Yields the start and each better point, and ends when it comes to rest.
 */
export function* lbfgs(visit: (at: Float64Array) => SearchPoint, start: Float64Array): Generator<SearchPoint> {
  const pairs: Pair[] = [];
  const values: number[] = [];
  for (let point: SearchPoint | undefined = visit(start); point;) {
    yield point;
    values.push(point.value);
    if (values.length > WINDOW && values[values.length - 1 - WINDOW] - point.value < LEAST_GAIN) return;
    const next = searchLine(visit, point, ascent(point.gradient, pairs));
    if (next) {
      const move = addTo(next.at.slice(), -1, point.at);
      const change = addTo(next.gradient.slice(), -1, point.gradient);
      const curvature = dot(move, change);
      if (curvature > 0 && pairs.push({ move, change, curvature }) > MEMORY) pairs.shift();
    }
    point = next;
  }
}
