import { described, Frame, type Chart, type Mark, type Views } from '@tauline/core';
import {
  binnedDensity,
  bSplineBasis,
  Cholesky,
  column,
  differencePenalty,
  evenKnots,
  extent,
  gram,
  mean,
  multiply,
  multiplyTransposed,
  stackRows,
  standardDeviation,
  type DenseMatrix,
} from '@tauline/numeric';
import * as v from 'valibot';
import { autocorrelations } from './chain-diagnostics';
import { traceChart } from './chain-summary';

const flag = v.optional(v.boolean());

export const chainChartsOption = described(
  v.optional(v.strictObject({ smooth: flag, fringe: flag, separate: flag })),
  'Whether the traces get a "smooth" curve, the densities a "fringe" of draws, and each parameter "separate" charts.',
);

/** A cubic P-spline through a trace, with a penalty in proportion to its length. */
function smoothTrace(draws: Float64Array): { x: Float64Array; y: Float64Array } {
  const x = draws.map((_, i) => i + 1);
  const basis = bSplineBasis(x, evenKnots(0, draws.length + 1, 20, 3), 3);
  const system = gram(basis);
  const penalty = gram(differencePenalty([basis.cols], 2));
  const centre = mean(draws);
  penalty.data.forEach((entry, k) => (system.data[k] += (entry * draws.length) / 20));
  const weights = new Cholesky(system).solve(
    multiplyTransposed(
      basis,
      draws.map((value) => value - centre),
    ),
  );
  return { x, y: multiply(basis, weights).map((value) => value + centre) };
}

/** The densities, traces and autocorrelations of chains with a column for each name, and the table of their draws. */
export function chainViews(
  chains: readonly DenseMatrix[],
  names: readonly string[],
  { smooth, fringe, separate }: NonNullable<v.InferOutput<typeof chainChartsOption>> = {},
): Views {
  const pooled = stackRows(chains[0], ...chains.slice(1));
  const moving = names.filter((_, j) => column(pooled, j).some((value, _i, all) => value !== all[0]));
  const of = (draws: DenseMatrix, name: string): Float64Array => column(draws, names.indexOf(name));
  const density = (panels: readonly string[]): Chart => {
    const marks = panels.flatMap((panel): Mark[] => {
      const draws = of(pooled, panel);
      const { x, y } = binnedDensity(draws, extent(draws), 1.06 * standardDeviation(draws) * draws.length ** -0.2);
      const ticks = draws.filter((_, i) => i % Math.ceil(draws.length / 500) === 0);
      const edge: Mark = {
        type: 'segments',
        label: 'Draws',
        panel,
        x: ticks,
        xEnd: ticks,
        y: ticks.map(() => 0),
        yEnd: ticks.slice().fill(extent(y)[1] / 25),
      };
      return [{ type: 'line', panel, x, y }, ...(fringe ? [edge] : [])];
    });
    return { title: 'Posterior densities', x: { label: 'Value' }, y: { label: 'Density' }, marks };
  };
  const trace = (panels: readonly string[]): Chart => {
    const chart = traceChart(chains, names);
    const curves = smooth
      ? panels.flatMap((panel) =>
          chains.map((chain): Mark => ({ type: 'line', panel, ...smoothTrace(of(chain, panel)) })),
        )
      : [];
    return { ...chart, marks: [...chart.marks.filter(({ panel = '' }) => panels.includes(panel)), ...curves] };
  };
  const autocorrelation = (panels: readonly string[]): Chart => {
    const marks = panels.flatMap((panel) =>
      chains.map((chain, k): Mark => {
        const y = autocorrelations(of(chain, panel), Math.min(50, chain.rows - 1));
        return { type: 'line', panel, series: `chain ${k + 1}`, x: y.map((_, lag) => lag), y };
      }),
    );
    return {
      title: 'Autocorrelations of the draws',
      x: { label: 'Lag' },
      y: { label: 'Autocorrelation' },
      shared: 'both',
      marks: [{ type: 'rules', y: [0] }, ...marks],
    };
  };
  const charts = Object.entries({ density, trace, autocorrelation }).flatMap(([kind, draw]) =>
    separate ? moving.map((name) => [`${kind}-${name}`, () => draw([name])]) : [[kind, () => draw(moving)]],
  );
  const draws = (): Frame =>
    Frame.from({
      '(chain)': Float64Array.from({ length: pooled.rows }, (_, i) => 1 + Math.floor(i / chains[0].rows)),
    }).with(new Map(names.map((name, j) => [name, column(pooled, j)])));
  return { charts: moving.length > 0 ? Object.fromEntries(charts) : {}, rowTables: { draws } };
}
