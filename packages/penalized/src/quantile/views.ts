import { Frame, type Chart, type Context, type Fit, type Views } from '@tauline/core';
import { column, range } from '@tauline/numeric';
import { criterionChart } from '@tauline/resample/internal';
import { correlationChart, LAMBDA_AXIS, levelChart, NORM_AXIS, traceChart } from '../charts';
import { Scaled, type Sample } from '../engine/sample';
import { trainingRows } from '../shared';
import { responseOf, type ResponsePlanes } from './responses';
import type { Search } from './tuning';

export interface State extends ResponsePlanes {
  readonly searches: readonly Search[];
  readonly criterion?: string;
  readonly sample?: Sample;
}

function pathChart(state: State, along: 'lambda' | 'norm'): Chart {
  const { schema, searches, tau, responses } = state;
  const traces = searches.flatMap(({ spec, paths, path, point }) => {
    const { points } = paths[path];
    const panelOf = (level: number, plane: number): string | undefined => {
      if (responses) return `${responseOf(state, plane)}, τ = ${level}`;
      return tau.length > 1 && !spec.composite ? `τ = ${level}` : undefined;
    };
    return (spec.composite ? spec.tau.slice(0, 1) : spec.tau).map((level, k) => ({
      panel: panelOf(level, k),
      x: points.map((each) => each[along]),
      points: points.map(({ coefficients }) => coefficients[k]),
      chosen: points[point][along],
    }));
  });
  return traceChart(schema, along === 'lambda' ? LAMBDA_AXIS : NORM_AXIS, traces);
}

function tuningChart({ searches, criterion = '' }: State): Chart {
  const curves = searches.flatMap(({ spec, paths, path, point }) =>
    paths.map(({ variant, points, score = [], error }, m) => ({
      panel: searches.length > 1 ? `τ = ${spec.tau[0]}` : undefined,
      series: paths.length > 1 ? Object.entries(variant)[0].join(' ') : undefined,
      x: points.slice(0, score.length).map(({ lambda }) => lambda),
      score,
      error,
      chosen: m === path ? points[point].lambda : undefined,
    })),
  );
  return criterionChart('λ', criterion.startsWith('cv') ? 'Held-out loss' : criterion.toUpperCase(), curves);
}

/** The training rows, and the 30 columns with the largest coefficients on the scale of the fit. */
function leading(
  fit: Fit<State>,
  data: Frame,
  context: Context,
): { scaled: Scaled; beta: Float64Array; set: number[] } {
  const { scaled } = trainingRows(fit, data, context);
  const beta = fit.state.coefficients[0].map((value, j) => value / scaled.factor[j] || 0);
  const ranked = range(scaled.cols)
    .slice(scaled.first)
    .filter((j) => scaled.size[j] > 0)
    .sort((a, b) => Math.abs(beta[b]) - Math.abs(beta[a]));
  return { scaled, beta, set: ranked.slice(0, 30).sort((a, b) => a - b) };
}

/** In a plain net, two coefficients differ by at most max(τ, 1 − τ)·mean|xⱼ − xₗ|/λ₂, on the scale of the fit. */
function groupingBounds(fit: Fit<State>, data: Frame, ridge: number, context: Context): Frame {
  const { scaled, beta, set } = leading(fit, data, context);
  const { names } = fit.state.schema;
  const [tau] = fit.state.tau;
  const x = scaled.take(set);
  const distance = (k: number, m: number): number =>
    column(x, k).reduce((total, value, i) => total + scaled.weights[i] * Math.abs(value - x.data[m * x.rows + i]), 0);
  return Frame.from(
    set.flatMap((j, k) =>
      set.slice(0, k).map((l, m) => ({
        tau,
        term: names[l],
        other: names[j],
        difference: Math.abs(beta[j] - beta[l]),
        bound: (Math.max(tau, 1 - tau) * distance(k, m)) / ridge,
      })),
    ),
  );
}

export function views(fit: Fit<State>, data: Frame | undefined, context: Context): Views {
  const { state } = fit;
  const [{ spec, paths, path, point }] = state.searches;
  const { variant, points } = paths[path];
  const several = data && state.coefficients[0].filter((value) => value !== 0).length > 2;
  const plain =
    ['ridge', 'elastic-net'].includes(spec.penalty) &&
    spec.factors.every((factor, j) => factor === 1 || j === 0) &&
    !spec.composite &&
    !spec.screen &&
    !fit.options.refit;
  const ridge = plain ? (variant.ridge ?? points[point].lambda * (1 - (variant.alpha ?? 1))) : 0;
  const correlation = (rows: Frame): Chart => {
    const { scaled, set } = leading(fit, rows, context);
    return correlationChart(scaled, set, state.schema.names);
  };
  return {
    charts: {
      path: () => pathChart(state, 'lambda'),
      norm: () => pathChart(state, 'norm'),
      ...(state.criterion && { tuning: () => tuningChart(state) }),
      ...(state.tau.length > 1 && { levels: () => levelChart(fit.coefficients) }),
      ...(several && { correlation: () => correlation(data) }),
    },
    rowTables: several && ridge > 0 ? { pairs: () => groupingBounds(fit, data, ridge, context) } : {},
  };
}
