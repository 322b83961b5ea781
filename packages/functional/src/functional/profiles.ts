// The coefficient functions, and the quantiles of an average subject with some typical curves.
import { asNumbers, Frame, type Column, type Context } from '@tauline/core';
import { extent, fromColumns, gather, quantile, type DenseMatrix } from '@tauline/numeric';
import { argMax, columnsOf, distinct, evenly, interpolate, sideBySide, sumOf, times } from '@tauline/numeric/internal';
import { crossed, repeated } from '../arrays';
import { widthOf } from '../curves/components';
import { additiveCoder } from '../regression/predict';
import type { AdditiveState } from '../regression/state';
import { padded, type Profile } from '../regression/targets';
import { curveColumns, overTime, type CurveTerm } from './term';

const TIMES = 25;

export interface FunctionalState extends AdditiveState {
  readonly curves: readonly CurveTerm[];
  readonly time?: string;
  readonly curveLevels: readonly number[];
  /** For each term, the mean training curve and the pointwise quantile curves. */
  readonly typical: readonly { readonly mean: Float64Array; readonly quantiles: readonly Float64Array[] }[];
  /** The columns before the curves' at some times, with every other covariate at its middle value. */
  readonly base: { readonly times: Float64Array; readonly x: DenseMatrix };
}

/** The median of numbers, or the commonest category. */
function middle(column: Column, length: number): Column {
  if (column.kind !== 'factor')
    return {
      ...column,
      values: new Float64Array(length).fill(quantile(column.values.filter(Number.isFinite), 0.5, 1)),
    };
  const counts = new Float64Array(column.levels.length);
  for (const code of column.codes) if (code >= 0) counts[code]++;
  return { ...column, codes: new Int32Array(length).fill(argMax(counts)) };
}

export function baseOf(
  state: AdditiveState,
  data: Frame,
  time: string | undefined,
  context: Context,
): FunctionalState['base'] {
  const seen = time === undefined ? Float64Array.of(0) : distinct(data.numbers(time));
  const values = seen.length > TIMES ? evenly(...extent(seen), TIMES) : seen;
  const columns = new Map([...data.toColumns()].map(([name, column]) => [name, middle(column, values.length)]));
  const clock = { kind: time !== undefined && data.column(time).kind === 'date' ? 'date' : 'number', values } as const;
  if (time !== undefined) columns.set(time, clock);
  const { x, rows } = additiveCoder(state, context)(Frame.from(columns), []);
  return { x, times: gather(asNumbers(clock, '', values.length), rows) };
}

/** α(t), Q⁰(t) at each quantile curve of each term, and ΔQ(t) between the outermost two. Other curves are at their means. */
export function targetProfiles({ curves, typical, base, curveLevels }: FunctionalState): Profile[] {
  const { times: x } = base;
  if (x.length === 0) return [];
  const at = (chosen: readonly Float64Array[]): DenseMatrix =>
    sideBySide([
      base.x,
      ...curves.map((term, c) => curveColumns(term, fromColumns(chosen[c].length, repeated(chosen[c], x.length)), x)),
    ]);
  const means = typical.map(({ mean }) => mean);
  const ofCurves = curves.flatMap(({ label }, t) => {
    const prefix = curves.length > 1 ? `${label}: ` : '';
    const own = typical[t].quantiles.map((curve, k) => ({
      label: `${prefix}quantile curve ${curveLevels[k]}`,
      x,
      c: at(means.with(t, curve)),
    }));
    const last = own.length - 1;
    const gap = {
      label: `${prefix}${curveLevels[last]} less ${curveLevels[0]}`,
      x,
      c: sumOf(own[last].c, own[0].c, -1),
    };
    return last > 0 ? [...own, gap] : own;
  });
  return [...ofCurves, { label: 'intercept', x, c: at(means.map((mean) => times(mean, 0))) }];
}

/** β of one term at some pairs of a position and a time. */
export function effectAt(
  { spans, estimates }: AdditiveState,
  term: CurveTerm,
  positions: Float64Array,
  at: Float64Array,
): DenseMatrix {
  const { grid } = term.smoother;
  const inPosition = fromColumns(
    positions.length,
    columnsOf(term.loadings).map((values) => times(interpolate(grid, values, positions), 1 / widthOf(grid))),
  );
  const start = spans.find(({ label }) => label === term.label)?.start ?? 0;
  return padded(overTime(term, inPosition, at), start, estimates[0].coefficients.length);
}

/** β(s), β(t), or β(s, t) with its slices at the first, middle and last time. */
export function effectProfiles(state: FunctionalState): Profile[] {
  return state.curves.flatMap((term): Profile[] => {
    const { label, varies, smoother, time } = term;
    const { grid } = smoother;
    const along = (t: number): DenseMatrix => effectAt(state, term, grid, new Float64Array(grid.length).fill(t));
    if (!time) return varies === 'none' ? [] : [{ label, x: grid, c: along(0) }];
    const ts = evenly(...time.limits[0], 31);
    if (varies === 'time') {
      const anywhere = ts.map(() => grid[0]);
      return [{ label: `${label} over ${state.time}`, x: ts, c: effectAt(state, term, anywhere, ts) }];
    }
    const [x, y] = crossed(evenly(...extent(grid), 40), ts);
    const slices = [ts[0], ts[15], ts[30]].map((t) => ({
      label: `${label}, ${state.time} = ${Number(t.toPrecision(6))}`,
      x: grid,
      c: along(t),
    }));
    return [...slices, { label, x, y, c: effectAt(state, term, x, y) }];
  });
}
