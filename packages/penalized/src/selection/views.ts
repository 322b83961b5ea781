import { Frame, type Chart, type Context, type Fit, type Views } from '@tauline/core';
import { range } from '@tauline/numeric';
import type { Packed } from '@tauline/numeric/internal';
import { correlationChart, LAMBDA_AXIS, traceChart } from '../charts';
import { sampleOf, Scaled } from '../engine/sample';
import type { Planes } from '../planes';
import { compareLeastSquares } from './least-squares';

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
  const marks = levels.flatMap(({ frequency: { at, values } }, k): Chart['marks'] => {
    const top = range(at.length)
      .sort((a, b) => values[b] - values[a])
      .slice(0, 25);
    return [
      {
        type: 'bars',
        x: top.map((m) => schema.names[at[m]]),
        y: top.map((m) => values[m]),
        panel: tau.length > 1 ? `τ = ${tau[k]}` : undefined,
      },
    ];
  });
  return {
    title: 'Selection frequencies',
    x: { label: 'Term' },
    y: { label: 'Share of resamples', domain: [0, 1] },
    marks: [...marks, { type: 'rules', y: [threshold ?? 0], dashed: true }],
  };
}

export function views({ state, options, tables }: Fit<State>, data: Frame | undefined, context: Context): Views {
  const { schema, tau, levels, union } = state;
  const traces = levels.map(({ lambdas = [], path }, k) => ({
    x: lambdas,
    points: path,
    panel: tau.length > 1 ? `τ = ${tau[k]}` : undefined,
  }));
  const rebuild = (from: Frame): [Scaled, Int32Array] => {
    const design = context.design(from, {
      formula: String(options.formula),
      weights: options.weights as string | undefined,
      keepAliased: true,
      sparse: 'auto',
    });
    return [new Scaled(sampleOf(design), true), design.rows];
  };
  const diagnostics = (from: Frame): Frame => {
    const [scaled, rows] = rebuild(from);
    return compareLeastSquares(scaled, union)?.diagnostics(rows) ?? Frame.from({});
  };
  const slopes = union.filter((j) => j >= Number(schema.intercept));
  return {
    charts: {
      frequencies: () => frequencyChart(state),
      ...(traces[0].x.length > 1 && {
        path: () => traceChart(schema, LAMBDA_AXIS, traces, { title: 'Stability paths', y: 'Share of resamples' }),
      }),
      ...(data &&
        slopes.length > 1 && {
          correlation: () => correlationChart(rebuild(data)[0], slopes.slice(0, 30), schema.names),
        }),
    },
    rowTables: data && 'leastSquares' in tables ? { diagnostics: () => diagnostics(data) } : {},
  };
}
