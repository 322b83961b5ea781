import { countUpTo, range, SparseBuilder, transpose, type DenseMatrix, type SparseMatrix } from '@tauline/numeric';
import { evenly } from '@tauline/numeric/internal';
import type { Solvers, Steps } from '../sample';
import { Window, type Events, type LocalFit, type Loss, type Smoother } from './window';

/** The factor by which a window without a fit grows. */
const WIDENING = 1.25;

/** What every curve of a fit is estimated from. */
export interface Smoothing extends Smoother {
  readonly events: Events;
  /** Each event's censoring weight. */
  readonly omega: Float64Array;
  readonly widen: boolean;
  readonly names: readonly string[];
}

/** One point of a curve. It has a fit or a fault. */
export interface Point {
  readonly bandwidth: number;
  readonly events: number;
  readonly fit?: LocalFit;
  readonly fault?: string;
}

/** `count` even steps over some distinct values, or all of them if there are no more than that. */
export function evenPoints(all: Float64Array, count: number): number[] {
  return [...(all.length <= count ? all : evenly(all[0], all[all.length - 1], count))];
}

/** Pauses after each point. Each fit starts from the last one, carried along its slopes. */
export function* traceCurve(
  smoothing: Smoothing,
  loss: Loss,
  bandwidth: number,
  points: readonly number[],
  solvers: Solvers,
): Steps<Point[]> {
  const { events, omega, widen, names } = smoothing;
  const { u, x } = events;
  const curve: Point[] = [];
  for (const [k, point] of points.entries()) {
    let window = new Window(events, point, bandwidth, smoothing, solvers);
    let fault = window.fault(names);
    while (fault && widen && window.events < u.length) {
      window = new Window(events, point, WIDENING * window.bandwidth, smoothing, solvers);
      fault = window.fault(names);
    }
    const last = curve[k - 1]?.fit;
    const coefficients = last?.start.coefficients.map((value, j, { length }) => {
      const term = Math.max(0, j - (length - 2 * x.cols));
      const slope = last.derivatives[term % x.cols] || 0;
      return term < x.cols ? value + slope * (point - points[k - 1]) : slope * window.bandwidth;
    });
    try {
      const fit = fault ? undefined : window.fit(loss, omega, coefficients && { coefficients });
      curve.push({ bandwidth: window.bandwidth, events: window.events, fit, fault });
    } finally {
      window.close();
    }
    yield (k + 1) / points.length;
  }
  return curve;
}

/** The coefficients and their derivatives at each point in turn, with NaN where there is no fit. */
export interface Tabulated {
  readonly estimates: Float64Array;
  readonly derivatives: Float64Array;
}

export function tabulate(curve: readonly Pick<Point, 'fit'>[], terms: number): Tabulated {
  const [estimates, derivatives] = (['estimates', 'derivatives'] as const).map((name) => {
    const all = new Float64Array(curve.length * terms).fill(NaN);
    curve.forEach(({ fit }, k) => fit && all.set(fit[name], k * terms));
    return all;
  });
  return { estimates, derivatives };
}

/** The last point up to a value, and the share of the way to the next. Beyond the ends, the share is the distance. */
function locate(
  points: readonly number[],
  at: number,
): { k: number; between: boolean; share: number; isPast: boolean } {
  const k = Math.max(0, countUpTo(points, at) - 1);
  const past = at - points[k];
  const between = past > 0 && k + 1 < points.length;
  return { k, between, share: between ? past / (points[k + 1] - points[k]) : past, isPast: past > 0 };
}

/** x'a(u), with a(u) interpolated between the points, and continued along its derivative beyond them. */
export function evaluate(points: readonly number[], curve: Tabulated, x: DenseMatrix, u: Float64Array): Float64Array {
  const { estimates, derivatives } = curve;
  const { rows, cols, data } = x;
  return u.map((at, i) => {
    const { k, between, share, isPast } = locate(points, at);
    const end = isPast ? derivatives.length - cols : 0;
    let total = 0;
    for (let j = 0; j < cols; j++) {
      const near = estimates[k * cols + j];
      const change = between ? estimates[(k + 1) * cols + j] - near : derivatives[end + j];
      if (data[j * rows + i] !== 0) total += data[j * rows + i] * (share === 0 ? near : near + share * change);
    }
    return total;
  });
}

/** All that predictions depend on: for each term, its value at each point, and then its derivatives at both ends. */
export function curveParameters({ estimates, derivatives }: Tabulated, terms: number): Float64Array {
  const points = range(estimates.length / terms);
  const ofTerm = (j: number): number[] => [
    ...points.map((k) => estimates[k * terms + j]),
    derivatives[j],
    derivatives[derivatives.length - terms + j],
  ];
  return Float64Array.from(range(terms).flatMap(ofTerm));
}

/**
 * The derivatives of `evaluate` by the `curveParameters`, in which it is linear.
 * @param places the column of each parameter among `width`, or −1 for one that has no estimate
 */
export function curveGradient(
  points: readonly number[],
  { rows, cols, data }: DenseMatrix,
  u: Float64Array,
  places: readonly number[],
  width: number,
): SparseMatrix {
  const { length } = points;
  const builder = new SparseBuilder(width, 2 * rows * cols);
  u.forEach((at, i) => {
    const { k, between, share, isPast } = locate(points, at);
    const other = between ? k + 1 : length + Number(isPast);
    for (let j = 0; j < cols; j++) {
      const near = places[j * (length + 2) + k];
      const far = places[j * (length + 2) + other];
      if (near >= 0) builder.push(near, data[j * rows + i] * (between ? 1 - share : 1));
      if (far >= 0) builder.push(far, data[j * rows + i] * share);
    }
    builder.endColumn();
  });
  return transpose(builder.finish());
}
