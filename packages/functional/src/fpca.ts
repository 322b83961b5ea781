import { defineModel, Frame, type Chart, type Mark, type Views, type Warn } from '@tauline/core';
import { choice, levelList } from '@tauline/core/internal';
import { range, rowOf, sum, type DenseMatrix } from '@tauline/numeric';
import { columnsOf, times } from '@tauline/numeric/internal';
import { meanWeights, modeOf, scoresOf, widthOf, type Components } from './curves/components';
import { byRow, curveLines, curveNames, longTable, named, readSample, sampleOptions } from './curves/sample';
import { scoreColumns, sourceOf, varianceRows, warnOfFewer } from './curves/sample';
import { componentsOf, learnSmoother, quantileCurves, requireVariation, smoothCurves } from './curves/smoother';
import { SMOOTHING_HELP, SMOOTHINGS, type Smoother } from './curves/smoother';
import type { Found } from './curves/source';

export interface FpcaState {
  readonly smoother: Smoother;
  readonly components: Components;
  readonly id?: readonly string[];
  readonly curveLevels: readonly number[];
  readonly quantiles: readonly Float64Array[];
}

const MOST_SHOWN = 4;

function score(
  { smoother, components }: FpcaState,
  data: Frame,
  warn: Warn,
): { found: Found; curves: DenseMatrix; scores: DenseMatrix } {
  const found = readSample(smoother.source, data, warn);
  const curves = smoothCurves(smoother, found.series, warn);
  const scores = scoresOf(components, meanWeights(smoother.grid), curves);
  return { found, curves, scores: { ...scores, data: times(scores.data, Math.sqrt(widthOf(smoother.grid))) } };
}

function views(state: FpcaState, data: Frame | undefined, warn: Warn): Views {
  const { smoother, components, curveLevels, quantiles } = state;
  const { grid, source } = smoother;
  let scored: ReturnType<typeof score> | undefined;
  const training = (given: Frame): ReturnType<typeof score> => (scored ??= score(state, given, warn));
  const names = (given: Frame): Frame => curveNames(given, training(given).found, state.id);
  const functions = columnsOf(components.functions).map((own) => times(own, widthOf(grid) ** -0.5));
  const shown = range(Math.min(MOST_SHOWN, functions.length));
  const title = (k: number): string => `Component ${k + 1} (${(100 * components.shares[k]).toPrecision(3)}%)`;
  const long = source.kind === 'long' ? source : undefined;
  const chart = (heading: string, legend: string, marks: Mark[]): Chart => ({
    title: heading,
    x: { label: long?.position ?? 'Position' },
    y: { label: long?.value ?? 'Value' },
    legend,
    marks,
    shared: 'both',
  });
  return {
    charts: {
      modes: () =>
        chart(
          'Modes of variation',
          'Standard deviations',
          shown.flatMap((k) =>
            [-1, 0, 1].map((amount): Mark => ({
              type: 'line',
              panel: title(k),
              series: String(amount),
              x: grid,
              y: modeOf(components, k, amount),
            })),
          ),
        ),
      curves: () =>
        chart('Smoothed curves and pointwise quantiles', 'Level', [
          ...(data
            ? curveLines(grid, training(data).curves, () => ({ panel: 'Curves', label: 'Smoothed curve' }))
            : []),
          ...quantiles.map((y, k): Mark => ({
            type: 'line',
            x: grid,
            y,
            panel: 'Quantiles',
            series: String(curveLevels[k]),
          })),
        ]),
      eigenfunctions: () =>
        chart(
          'Eigenfunctions',
          'Component',
          shown.map((k) => ({ type: 'line', x: grid, y: functions[k], series: title(k) })),
        ),
      ...(data &&
        functions.length > 1 && {
          scores: () => ({
            title: 'Scores',
            x: { label: title(0) },
            y: { label: title(1) },
            marks: [{ type: 'points', x: rowOf(training(data).scores, 0), y: rowOf(training(data).scores, 1) }],
          }),
        }),
    },
    rowTables: {
      functions: () =>
        Frame.from({
          position: grid,
          mean: components.mean,
          ...Object.fromEntries(quantiles.map((own, k) => [`q${curveLevels[k]}`, own])),
          ...Object.fromEntries(functions.map((own, k) => [`component${k + 1}`, own])),
        }),
      ...(data && {
        scores: () => named(names(data), scoreColumns(training(data).scores)),
        curves: () => longTable(names(data), grid, { smoothed: training(data).curves }),
      }),
    },
  };
}

export const fpcaModel = defineModel({
  name: 'fpca',
  description: 'Smooths curves, and finds their functional principal components and pointwise quantiles.',
  capabilities: [],
  options: {
    ...sampleOptions,
    smoothing: choice(SMOOTHINGS, 'face').help(SMOOTHING_HELP),
    curveLevels: levelList([0.2, 0.5, 0.8]).help('The levels of the pointwise quantile curves.'),
  },
  mainOptions: ['id', 'position', 'components', 'smoothing'],
  conditions: { explained: { components: false } },

  async fit(data, options, { warn, checkpoint }) {
    const { smoothing, curveLevels, id } = options;
    const source = sourceOf(options, data);
    const { series, rowsUsed, rowsDropped } = readSample(source, data, warn);
    const smoother = learnSmoother(source, series, smoothing, options, warn);
    await checkpoint();
    const curves = smoothCurves(smoother, series, warn);
    requireVariation(curves);
    const components = componentsOf(smoother, curves, options);
    warnOfFewer(options.components, components, warn);
    const { grid, face } = smoother;
    const state: FpcaState = { smoother, components, id, curveLevels, quantiles: quantileCurves(curves, curveLevels) };
    const counts = { curves: series.length, positions: grid.length, components: components.shares.length };
    return {
      coefficients: varianceRows(components, widthOf(grid)),
      statistics: [{ ...counts, explained: sum(components.shares), ...(face && { noiseVariance: face.noise ** 2 }) }],
      rowsUsed,
      rowsDropped,
      state,
    };
  },

  readsOtherRows: ({ smoother }) => smoother.source.kind === 'long',
  predict(state, data, _options, { warn }) {
    const { found, scores } = score(state, data, warn);
    return byRow(found, scoreColumns(scores));
  },

  views: ({ state }, data, { warn }) => views(state, data, warn),
});
