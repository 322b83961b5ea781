import { coefficientRows, type Chart, type Coefficient, type Frame, type Schema } from '@tauline/core';
import {
  chartByLevel,
  drawCovariance,
  joinedPoints,
  orNull,
  summariseDraws,
  tablesOver,
  termCurves,
  type DrawSummary,
} from '@tauline/core/internal';
import { covarianceCells, supremumTest } from '@tauline/inference/internal';
import { gather, range } from '@tauline/numeric';
import { centred } from '@tauline/numeric/internal';
import { tabulate, type Point, type Tabulated } from './curve';
import { termAt } from './inference';
import type { Loss } from './window';

export interface Fitted {
  /** The level as text, or composite, or leastSquares. */
  readonly name: string;
  readonly tau?: number;
  readonly loss: Loss;
  readonly bandwidth: number;
  readonly curve: readonly Point[];
}

export interface Layout {
  readonly schema: Schema;
  readonly points: readonly number[];
  /** The points of the coefficient table. */
  readonly at: readonly number[];
  /** The range of the modifier that tests and simultaneous bands cover. */
  readonly central: readonly number[];
  readonly level: number;
}

/** A coefficient at one point. */
type Summary = { estimate: number | null; derivative: number | null } & DrawSummary;

/** One curve, with the summary of term j at point k in place k·p + j. */
interface Summarised extends Fitted {
  readonly estimates: Float64Array;
  readonly draws: readonly Float64Array[];
  readonly summaries: readonly Summary[];
}

function summarise(fitted: Fitted, draws: readonly Float64Array[], { schema, level }: Layout): Summarised {
  const { estimates, derivatives } = tabulate(fitted.curve, schema.kept.length);
  const summaries = Array.from(estimates, (estimate, place) => {
    const own = draws.map((draw) => draw[place]);
    return {
      estimate: orNull(estimate),
      ...(draws.length > 0 && summariseDraws(estimate, own, level, 'normal')),
      derivative: orNull(derivatives[place]),
    };
  });
  return { ...fitted, estimates, draws, summaries };
}

/** The rows at the points `at`, term by term. */
function coefficientsOf({ tau, summaries }: Summarised, { schema, points, at }: Layout): Coefficient[] {
  const byPoint = at.map((point) =>
    coefficientRows(schema, tau, (j) => summaries[points.indexOf(point) * schema.kept.length + j]),
  );
  return schema.names.flatMap((term, j) => at.map((point, m) => ({ ...byPoint[m][j], term: termAt(term, point) })));
}

/** One term's rows of the tables `tests` and `curves`. The simultaneous band comes from the test of zero. */
function describeTerm(
  { name: fit, curve, estimates, draws, summaries }: Summarised,
  j: number,
  { schema, points, central, level }: Layout,
): { tests: object[]; curves: object[] } {
  const term = schema.names[schema.kept[j]];
  const placeOf = (k: number): number => k * schema.kept.length + j;
  const inner = range(points.length).filter((k) => curve[k].fit && points[k] >= central[0] && points[k] <= central[1]);
  const places = inner.map(placeOf);
  const own = gather(estimates, places);
  const others = draws.map((draw) => gather(draw, places));
  const isTested = draws.length > 0 && inner.length > 0;
  const zero = isTested ? supremumTest(own, others, level) : undefined;
  const constant = isTested ? supremumTest(centred(own), others.map(centred), level) : undefined;
  const test = {
    fit,
    term,
    zeroStatistic: orNull(zero?.statistic),
    zeroPValue: orNull(zero?.pValue),
    constantStatistic: orNull(constant?.statistic),
    constantPValue: orNull(constant?.pValue),
    coversZero: places.every((place) => Number(summaries[place].lower) <= 0 && Number(summaries[place].upper) >= 0),
  };
  const curves = points.map((at, k) => {
    const { estimate, derivative, stdError, lower, upper } = summaries[placeOf(k)];
    const reach = inner.includes(k) ? Number(zero?.critical) * Number(stdError) : NaN;
    const [bandLower, bandUpper] = [-reach, reach].map((by) => orNull(estimates[placeOf(k)] + by));
    const limits = draws.length > 0 && { stdError, lower, upper, bandLower, bandUpper };
    return { fit, term, at, estimate, derivative, ...limits };
  });
  return { tests: isTested ? [test] : [], curves };
}

/** One curve's rows of each table. */
function describeCurve(summarised: Summarised, layout: Layout): Record<string, object[]> {
  const { name: fit, tau, curve, loss, draws } = summarised;
  const { schema, points } = layout;
  const names = schema.kept.map((position) => schema.names[position]);
  const p = names.length;
  const terms = names.map((_, j) => describeTerm(summarised, j, layout));
  const shown = layout.at.map((point) => points.indexOf(point));
  return {
    ...(tau === undefined && { [fit]: coefficientsOf(summarised, layout) }),
    tests: terms.flatMap(({ tests }) => tests),
    curves: terms.flatMap(({ curves }) => curves),
    levels: shown.flatMap((k) =>
      Array.from(curve[k].fit?.intercepts ?? [], (intercept, m) => ({
        at: points[k],
        tau: loss.levels[m],
        weight: loss.shares[m],
        intercept,
      })),
    ),
    covariance: shown.flatMap((k) => {
      if (draws.length === 0 || !curve[k].fit) return [];
      const covariance = drawCovariance(draws.map((draw) => draw.subarray(k * p, (k + 1) * p)));
      return covarianceCells(covariance, names).map((cell) => ({ fit, at: points[k], ...cell }));
    }),
    windows: curve.map(({ bandwidth, events, fit: local, fault }, k) => ({
      fit,
      at: points[k],
      bandwidth,
      events,
      objective: orNull(local?.objective),
      iterations: orNull(local?.iterations),
      status: fault ?? (local?.converged ? 'converged' : 'not converged'),
    })),
  };
}

/** @param draws for each draw, a curve for each of `fits` */
export function report(
  fits: readonly Fitted[],
  draws: readonly Tabulated[][],
  layout: Layout,
): { coefficients: Coefficient[]; tables: Record<string, Frame> } {
  const drawsOf = (c: number): Float64Array[] => draws.map((draw) => draw[c].estimates);
  const summarised = fits.map((fit, c) => summarise(fit, drawsOf(c), layout));
  const described = summarised.map((each) => describeCurve(each, layout));
  const names = ['composite', 'levels', 'leastSquares', 'tests', 'curves', 'covariance', 'windows'];
  return {
    coefficients: summarised.filter(({ tau }) => tau !== undefined).flatMap((each) => coefficientsOf(each, layout)),
    tables: tablesOver(described, names),
  };
}

export function curveChart(curves: Frame, response: string, modifier: string): Chart {
  return {
    title: `Coefficient curves for ${response}`,
    x: { label: modifier },
    y: { label: 'Coefficient' },
    legend: 'Fit',
    shared: 'x',
    marks: termCurves(curves, 'at', 'fit'),
  };
}

export function bandwidthChart(scores: Frame): Chart {
  const x = { label: 'Bandwidth', scale: 'log' } as const;
  return chartByLevel('Cross-validated check loss', x, 'Loss', joinedPoints(scores, 'bandwidth', 'loss'));
}
