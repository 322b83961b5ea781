import { coefficientRows, Frame, type Chart, type Coefficient, type Mark, type Schema } from '@tauline/core';
import { gather } from '@tauline/numeric';
import { drawCovariance, summariseDraws } from '@tauline/resample';
import { groupRows, numbersOf } from '../table-rows';
import { tabulate, type Point } from './curve';
import { centred, supremumTest } from './inference';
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

function orNull(value: number | undefined): number | null {
  return value === undefined || Number.isNaN(value) ? null : value;
}

/** One curve's rows of each table. */
function describe(
  { name: fit, tau, curve, loss }: Fitted,
  draws: readonly Float64Array[],
  { schema, points, at, central, level }: Layout,
): { chosen: Coefficient[]; lists: Record<string, object[]> } {
  const names = schema.kept.map((position) => schema.names[position]);
  const p = names.length;
  const { estimates, derivatives } = tabulate(curve, p);
  const summaries = Array.from(estimates, (estimate, place) => ({
    estimate: orNull(estimate),
    ...(draws.length > 0 &&
      summariseDraws(
        estimate,
        draws.map((draw) => draw[place]),
        level,
        'normal',
      )),
    derivative: orNull(derivatives[place]),
  }));
  const inner = new Set(
    [...points.keys()].filter((k) => curve[k].fit && points[k] >= central[0] && points[k] <= central[1]),
  );
  const tests = (draws.length > 0 && inner.size > 0 ? names : []).map((_, j) => {
    const places = [...inner].map((k) => k * p + j);
    const own = gather(estimates, places);
    const others = draws.map((draw) => gather(draw, places));
    return {
      zero: supremumTest(own, others, level),
      constant: supremumTest(centred(own), others.map(centred), level),
      coversZero: places.every((place) => Number(summaries[place].lower) <= 0 && Number(summaries[place].upper) >= 0),
    };
  });
  const shown = at.map((point) => points.indexOf(point));
  const chosen = shown
    .flatMap((k) =>
      coefficientRows(schema, tau, (j) => summaries[k * p + j]).map((row, j) => ({
        j,
        row: { ...row, term: `${row.term} @ ${Number(points[k].toPrecision(12))}` },
      })),
    )
    .sort((a, b) => a.j - b.j)
    .map(({ row }) => row);
  const lists = {
    tests: tests.map(({ zero, constant, coversZero }, j) => ({
      fit,
      term: names[j],
      zeroStatistic: orNull(zero?.statistic),
      zeroPValue: orNull(zero?.pValue),
      constantStatistic: orNull(constant?.statistic),
      constantPValue: orNull(constant?.pValue),
      coversZero,
    })),
    ...(tau === undefined && { [fit]: chosen }),
    levels: shown.flatMap((k) =>
      Array.from(curve[k].fit?.intercepts ?? [], (intercept, m) => ({
        at: points[k],
        tau: loss.levels[m],
        weight: loss.shares[m],
        intercept,
      })),
    ),
    curves: names.flatMap((term, j) =>
      points.map((point, k) => {
        const { estimate, derivative, stdError, lower, upper } = summaries[k * p + j];
        const reach = inner.has(k) ? Number(tests[j]?.zero?.critical) * Number(stdError) : NaN;
        const [bandLower, bandUpper] = [-reach, reach].map((by) => orNull(estimates[k * p + j] + by));
        return {
          fit,
          term,
          at: point,
          estimate,
          derivative,
          ...(draws.length > 0 && { stdError, lower, upper, bandLower, bandUpper }),
        };
      }),
    ),
    covariance: shown.flatMap((k) => {
      if (draws.length === 0 || !curve[k].fit) return [];
      const { data } = drawCovariance(draws.map((draw) => draw.subarray(k * p, (k + 1) * p)));
      return Array.from(data, (covariance, m) => ({
        fit,
        at: points[k],
        term: names[Math.floor(m / p)],
        other: names[m % p],
        covariance,
      }));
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
  return { chosen, lists };
}

/** @param draws for each draw, one array for each of `fits` */
export function report(
  fits: readonly Fitted[],
  draws: readonly Float64Array[][],
  layout: Layout,
): { coefficients: Coefficient[]; tables: Record<string, Frame> } {
  const parts = fits.map((fit, c) =>
    describe(
      fit,
      draws.map((draw) => draw[c]),
      layout,
    ),
  );
  const tables = ['composite', 'levels', 'leastSquares', 'tests', 'curves', 'covariance', 'windows'].flatMap((name) => {
    const rows = parts.flatMap(({ lists }) => lists[name] ?? []);
    return rows.length > 0 ? [[name, Frame.from(rows)]] : [];
  });
  return {
    coefficients: parts.flatMap(({ chosen }, c) => (fits[c].tau === undefined ? [] : chosen)),
    tables: Object.fromEntries(tables),
  };
}

export function curveChart(curves: Frame, response: string, modifier: string): Chart {
  const marks = groupRows(curves, 'term', 'fit').flatMap((rows): Mark[] => {
    const [x, y, lower, upper] = ['at', 'estimate', 'lower', 'upper'].map((name) => numbersOf(rows, name));
    const place = { panel: String(rows[0].term), series: String(rows[0].fit), x };
    const line: Mark = { type: 'line', ...place, y };
    return curves.has('lower') ? [{ type: 'band', ...place, lower, upper }, line] : [line];
  });
  return {
    title: `Coefficient curves for ${response}`,
    x: { label: modifier },
    y: { label: 'Coefficient' },
    legend: 'Fit',
    shared: 'x',
    marks,
  };
}

export function bandwidthChart(scores: Frame): Chart {
  const marks = groupRows(scores, 'tau').flatMap((rows): Mark[] => {
    const place = { series: String(rows[0].tau), x: numbersOf(rows, 'bandwidth'), y: numbersOf(rows, 'loss') };
    return [
      { type: 'line', ...place },
      { type: 'points', ...place },
    ];
  });
  const x = { label: 'Bandwidth', scale: 'log' } as const;
  return { title: 'Cross-validated check loss', x, y: { label: 'Loss' }, legend: 'Level', ordered: true, marks };
}
