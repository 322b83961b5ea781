// Mu and Wei (2009): Q_τ(Λ(Y, λ(t)) | x, t) = x'β(t). The power is found in bins of time and smoothed, and then β(t)
// is fitted on B-splines.
import { requireSolved, TaulineError, type Runtime } from '@tauline/core';
import { closing, withSolver } from '@tauline/core/internal';
import { bSplineBasis, columnBasis, countUpTo, mean, multiply, sortedQuantile, takeRows } from '@tauline/numeric';
import { constantSpline, distinct, rowTensor, smoothingSpline, splineAt } from '@tauline/numeric/internal';
import type { Smoothing, Spline } from '@tauline/numeric/internal';
import { Cusum } from './cusum';
import { boxCox } from './power';
import { takeSeries, type Series } from './series';

export interface Plan {
  readonly tau: readonly number[];
  /** A fixed power. With 1 the response is left as it is. */
  readonly lambda?: number;
  /** What the response is divided by before it is transformed. */
  readonly unit: number;
  readonly powerRange: readonly number[];
  /** Between the bins, on the scale from 0 to 1. */
  readonly breaks: readonly number[];
  readonly smoothing: Smoothing;
  readonly degree: number;
  readonly knots?: readonly number[];
  readonly maxKnots: number;
  /** Whether the choice of knots pays for every coefficient curve, or for one. */
  readonly countAll: boolean;
}

export interface Bin {
  readonly from: number;
  readonly to: number;
  readonly rows: readonly number[];
}

/** One level's fit. */
export interface Curves {
  readonly power: Spline;
  /** With the boundary knots repeated. */
  readonly knots: Float64Array;
  /** The spline coefficients of each term in turn. */
  readonly coefficients: Float64Array;
}

type Candidate = Omit<Curves, 'power'> & { objective: number; criterion: number };

export interface LevelFit extends Curves {
  readonly objective: number;
  readonly knotScores: { knots: number; objective: number; criterion: number }[];
  readonly raw: ReturnType<Cusum['search']>[];
  readonly smoother?: ReturnType<typeof smoothingSpline>;
}

/** A bin that is too small, or does not determine the coefficients, joins its neighbour. */
export function makeBins({ x, t }: Series, breaks: readonly number[]): Bin[] {
  const members = Array.from({ length: breaks.length + 1 }, (): number[] => []);
  t.forEach((at, i) => members[countUpTo(breaks, at + 1e-9)].push(i));
  const join = (a: Bin, b: Bin): Bin => ({ ...a, to: b.to, rows: [...a.rows, ...b.rows].sort((i, j) => i - j) });
  const bins: Bin[] = [];
  let open: Bin | undefined;
  for (const [k, rows] of members.entries()) {
    const own = { from: breaks[k - 1] ?? 0, to: breaks[k] ?? 1, rows };
    open = open ? join(open, own) : own;
    if (open.rows.length < Math.max(20, 5 * x.cols)) continue;
    if (columnBasis(takeRows(x, open.rows), 1e-9).dependent.length > 0) continue;
    bins.push(open);
    open = undefined;
  }
  const last = open && bins.pop();
  return open ? [...bins, last ? join(last, open) : open] : bins;
}

export function withCusum<Result>(series: Series, bin: Bin, runtime: Runtime, use: (cusum: Cusum) => Result): Result {
  const { x, y } = takeSeries(series, bin.rows);
  return closing(new Cusum(x, y, runtime), use);
}

/** Each term's coefficient at some times. */
export function coefficientCurves({ knots, coefficients }: Curves, degree: number, t: Float64Array): Float64Array[] {
  const basis = bSplineBasis(t, knots, degree);
  return Array.from({ length: coefficients.length / basis.cols }, (_, j) =>
    multiply(basis, coefficients.subarray(j * basis.cols, (j + 1) * basis.cols)),
  );
}

function knotCandidates({ t }: Series, { knots, maxKnots, degree }: Plan): Float64Array[] {
  const seen = distinct(t);
  const counts = Math.max(0, Math.min(maxKnots, seen.length - degree - 1)) + 1;
  const spaced = (_: unknown, count: number): number[] =>
    Array.from({ length: count }, (_, k) => sortedQuantile(seen, (k + 1) / (count + 1)));
  const ends = (value: number): number[] => new Array<number>(degree + 1).fill(value);
  return (knots ? [knots] : Array.from({ length: counts }, spaced)).map((inner) =>
    Float64Array.of(...ends(0), ...inner, ...ends(1)),
  );
}

/** Pauses after each bin and each set of knots. */
export function* estimate(
  series: Series,
  bins: readonly Bin[],
  plan: Plan,
  runtime: Runtime,
): Generator<void, LevelFit[]> {
  const { tau, lambda, degree } = plan;
  const searches: LevelFit['raw'][] = [];
  for (const bin of lambda === undefined ? bins : []) {
    searches.push(withCusum(series, bin, runtime, (cusum) => tau.map((level) => cusum.search(level, plan.powerRange))));
    yield;
  }
  const middles = Float64Array.from(bins, ({ from, to }) => (from + to) / 2);
  const levels = tau.map((_, k) => {
    const raw = searches.map((found) => found[k]);
    const powers = Float64Array.from(raw, (each) => each.lambda);
    const smoother = raw.length >= 4 ? smoothingSpline(middles, powers, plan.smoothing) : undefined;
    const power = smoother?.spline ?? constantSpline(lambda ?? mean(powers));
    const y =
      lambda === 1
        ? series.y
        : series.y.map((value, i) => boxCox(Math.log(value / plan.unit), splineAt(power, series.t[i])));
    // A large negative λ·log y rounds every value to −1/λ.
    const flat = (value: number, i: number): boolean => Math.abs(1 + splineAt(power, series.t[i]) * value) < 1e-10;
    if (!y.every(Number.isFinite) || (lambda !== 1 && y.filter(flat).length > y.length / 10))
      throw new TaulineError(
        'overflow',
        'The transformed response is too large or too small to compute with. Set "unit" to a typical response.',
        { kind: 'failure' },
      );
    return { raw, smoother, power, y, fits: [] as Candidate[] };
  });

  const n = series.y.length;
  for (const knots of knotCandidates(series, plan)) {
    const x = rowTensor(bSplineBasis(series.t, knots, degree), series.x);
    if (x.cols > n || columnBasis(x, 1e-9).dependent.length > 0) continue;
    const size = plan.countAll ? x.cols : knots.length - degree - 1;
    withSolver(runtime, { x }, (session) => {
      levels.forEach(({ y, fits }, k) => {
        const { coefficients, objective } = requireSolved(session.solve({ y, weights: series.weights, tau: tau[k] }));
        const criterion = Math.log(Math.max(objective, 1e-300)) + (size * Math.log(n)) / (2 * n);
        fits.push({ knots, coefficients, objective, criterion });
      });
    });
    yield;
  }
  if (levels[0].fits.length === 0)
    throw new TaulineError(
      'singular',
      'The data do not determine a curve for every term. Lower "degree", give fewer "knots", or drop a term that depends on time alone.',
      { kind: 'failure' },
    );
  return levels.map(({ raw, smoother, power, fits }) => ({
    ...fits.reduce((a, b) => (b.criterion < a.criterion ? b : a)),
    power,
    raw,
    smoother,
    knotScores: fits.map(({ knots, objective, criterion }) => ({
      knots: knots.length - 2 * degree - 2,
      objective,
      criterion,
    })),
  }));
}
