import { coefficientChart, type Axis, type Chart, type Coefficient, type Mark, type Schema } from '@tauline/core';
import { gram } from '@tauline/numeric';
import type { Packed } from '@tauline/numeric/internal';
import type { Scaled } from './engine/sample';

/** Curves beyond this many are drawn in grey, without a legend entry. */
const NAMED = 6;
const DRAWN = 150;

export const LAMBDA_AXIS: Axis = { label: 'λ', scale: 'log' };
export const NORM_AXIS: Axis = { label: 'L1 norm of the slopes' };

export interface Trace {
  readonly panel?: string;
  readonly x: readonly number[];
  readonly points: readonly Packed[];
  readonly chosen?: number;
}

/** A curve for each column, along a path. */
export function traceChart(
  { names, intercept }: Schema,
  x: Axis,
  traces: readonly Trace[],
  { title = 'Coefficient paths', y = 'Coefficient' } = {},
): Chart {
  const first = Number(intercept);
  const mass = new Map<number, number>();
  for (const { points } of traces)
    for (const { at, values } of points)
      at.forEach((j, k) => j >= first && mass.set(j, (mass.get(j) ?? 0) + Math.abs(values[k])));
  const ranked = [...mass]
    .sort((a, b) => b[1] - a[1])
    .slice(0, DRAWN)
    .map(([j]) => j);
  const logarithmic = x.scale === 'log' && traces.every((trace) => trace.x.every((value) => value > 0));
  const marks = traces.flatMap(({ panel, x: along, points, chosen }): Mark[] => [
    { type: 'rules', y: [0], panel },
    ...[...ranked.slice(NAMED), ...ranked.slice(0, NAMED)].map((j): Mark => ({
      type: along.length > 1 ? 'line' : 'points',
      x: along,
      y: points.map(({ at, values }) => values[at.indexOf(j)] ?? 0),
      series: ranked.indexOf(j) < NAMED ? names[j] : undefined,
      label: ranked.indexOf(j) < NAMED ? undefined : 'Other terms',
      panel,
    })),
    ...(chosen === undefined ? [] : [{ type: 'rules', label: 'Chosen', x: [chosen], dashed: true, panel } as const]),
  ]);
  return { title, x: { ...x, scale: logarithmic ? 'log' : 'linear' }, y: { label: y }, legend: 'Term', marks };
}

/** The terms that are selected at some level. */
export function levelChart(coefficients: readonly Coefficient[]): Chart {
  const selected = new Set(coefficients.filter(({ estimate }) => estimate !== 0).map(({ term }) => term));
  return coefficientChart(coefficients.filter(({ term }) => selected.has(term) || selected.size === 0));
}

export function correlationChart(scaled: Scaled, set: readonly number[], names: readonly string[]): Chart {
  const { data } = gram(scaled.take(set), scaled.weights);
  const x = set.flatMap((j) => set.map(() => j));
  const y = set.flatMap(() => set);
  const value = data.map((product, k) => product / (scaled.size[x[k]] * scaled.size[y[k]]));
  const marks: Mark[] = [{ type: 'heatmap', x: x.map((j) => names[j]), y: y.map((j) => names[j]), value }];
  return {
    title: 'Correlations of the leading columns',
    x: { label: 'Term' },
    y: { label: 'Term' },
    legend: 'Correlation',
    marks,
  };
}
