import { Frame, type Chart, type Context, type Fit, type Mark, type Views } from '@tauline/core';
import { sortOrder } from '@tauline/numeric';
import { times, type Packed } from '@tauline/numeric/internal';
import { correlationChart, LAMBDA_AXIS, traceChart } from '../charts';
import type { Planes } from '../planes';
import { trainingRows } from '../shared';
import { compareLeastSquares } from './least-squares';

const MOST_BARS = 25;

export interface State extends Planes {
  readonly threshold?: number;
  /** The columns selected at any level, with the intercept. */
  readonly union: readonly number[];
  readonly levels: readonly {
    readonly frequency: Packed;
    readonly lambdas?: readonly number[];
    readonly path: readonly Packed[];
  }[];
}

function frequencyChart({ schema, tau, levels, threshold }: State): Chart {
  const marks = levels.map(({ frequency: { at, values } }, k): Mark => {
    const top = [...sortOrder(times(values, -1))].slice(0, MOST_BARS);
    const panel = tau.length > 1 ? `τ = ${tau[k]}` : undefined;
    return {
      type: 'bars',
      label: 'Frequency',
      panel,
      x: top.map((m) => schema.names[at[m]]),
      y: top.map((m) => values[m]),
    };
  });
  return {
    title: 'Selection frequencies',
    x: { label: 'Term' },
    y: { label: 'Share of resamples', domain: [0, 1] },
    marks: [...marks, { type: 'rules', label: 'Threshold', y: [threshold ?? 0], dashed: true }],
  };
}

export function views(fit: Fit<State>, data: Frame | undefined, context: Context): Views {
  const { state, tables } = fit;
  const { schema, tau, levels, union } = state;
  const traces = levels.map(({ lambdas = [], path }, k) => ({
    x: lambdas,
    points: path,
    panel: tau.length > 1 ? `τ = ${tau[k]}` : undefined,
  }));
  const diagnostics = (from: Frame): Frame => {
    const { scaled, rows } = trainingRows(fit, from, context);
    return compareLeastSquares(scaled, union)?.diagnostics(rows) ?? Frame.from({});
  };
  const slopes = union.filter((j) => j >= Number(schema.intercept));
  const correlation = (from: Frame): Chart =>
    correlationChart(trainingRows(fit, from, context).scaled, slopes.slice(0, 30), schema.names);
  return {
    charts: {
      frequencies: () => frequencyChart(state),
      ...(traces[0].x.length > 1 && {
        path: () => traceChart(schema, LAMBDA_AXIS, traces, { title: 'Stability paths', y: 'Share of resamples' }),
      }),
      ...(data && slopes.length > 1 && { correlation: () => correlation(data) }),
    },
    rowTables: data && 'leastSquares' in tables ? { diagnostics: () => diagnostics(data) } : {},
  };
}
