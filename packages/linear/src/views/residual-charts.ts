import type { Chart, Frame, Mark } from '@tauline/core';
import { histogramBars, planeValues } from '@tauline/core/internal';
import { positiveSpread, silvermanBandwidth } from '@tauline/inference/internal';
import { binnedDensity, extent, mean, sortedQuantile, sortOrder, standardDeviation } from '@tauline/numeric';
import { normalDensity, normalQuantile } from '@tauline/numeric/special';
import type { Diagnostics } from './diagnostics';
import { levelName, someLevels } from './fit-charts';

/** Unless all rows are to be named, only this many of the most extreme are. */
const MOST_LABELS = 8;
/** Q-Q plots are drawn from this many quantiles. */
const MOST_QUANTILES = 2000;
const MOST_BINS = 100;

function byLevel({ state }: Diagnostics, marks: (k: number) => Mark[]): Mark[] {
  return someLevels(state.tau, 6).flatMap((k) => marks(k).map((mark) => ({ ...mark, panel: levelName(state.tau[k]) })));
}

/** @param outlying each row's standardised residual, if the chart shows them */
function labelsOf(
  { options, regression, leverage }: Diagnostics,
  data: Frame,
  outlying?: Float64Array,
): (string | null)[] {
  const { chartLabels, id, outlierCutoff } = options;
  const ids = id === undefined ? undefined : data.factor(id);
  const excess = leverage.robust.map((distance, i) =>
    Math.max(
      (chartLabels !== 'outliers' && distance / leverage.cutoff) || 0,
      (chartLabels !== 'leverage' && outlying && Math.abs(outlying[i]) / outlierCutoff) || 0,
    ),
  );
  const least = Math.max(1, excess[sortOrder(excess).at(-MOST_LABELS - 1) ?? -1] ?? 1);
  return Array.from(regression.design.rows, (row, i) =>
    chartLabels === 'all' || (chartLabels !== 'none' && excess[i] > least)
      ? (ids?.levels[ids.codes[row]] ?? String(row + 1))
      : null,
  );
}

/** Residuals against robust distances, or against fitted values where there are no such distances. */
export function diagnosticsChart(diagnostics: Diagnostics, data: Frame): Chart {
  const { leverage, options, regression, state } = diagnostics;
  const marks = byLevel(diagnostics, (k) => {
    const { standardised, residuals, scale } = diagnostics.outliers(k);
    const x = leverage.note
      ? planeValues(regression.x, state.coefficients[k], regression.design.offset)
      : leverage.robust;
    const cutoffs = scale > 0 ? [-options.outlierCutoff, options.outlierCutoff] : [];
    return [
      { type: 'rules', label: 'Cutoff', dashed: true, x: leverage.note ? [] : [leverage.cutoff], y: cutoffs },
      {
        type: 'points',
        label: 'Row',
        x,
        y: scale > 0 ? standardised : residuals,
        labels: labelsOf(diagnostics, data, standardised),
      },
    ];
  });
  return {
    title: 'Outliers and leverage points',
    x: { label: leverage.note ? 'Fitted quantile' : 'Robust distance' },
    y: { label: 'Standardised residual' },
    marks,
  };
}

export function leverageChart(diagnostics: Diagnostics, data: Frame): Chart {
  const { mahalanobis, robust, cutoff, note } = diagnostics.leverage;
  const diagonal = [0, Math.max(1, extent(mahalanobis)[1])];
  return {
    title: note ?? 'Robust against classical distances',
    x: { label: 'Mahalanobis distance' },
    y: { label: 'Robust distance' },
    marks: [
      { type: 'rules', label: 'Cutoff', dashed: true, x: [cutoff], y: [cutoff] },
      { type: 'line', x: diagonal, y: diagonal },
      { type: 'points', label: 'Row', x: mahalanobis, y: robust, labels: labelsOf(diagnostics, data) },
    ],
  };
}

export function histogramChart(diagnostics: Diagnostics): Chart {
  const marks = byLevel(diagnostics, (k) => {
    const sorted = diagnostics.outliers(k).residuals.sort();
    const { length } = sorted;
    const span = [sorted[0], sorted[length - 1] > sorted[0] ? sorted[length - 1] : sorted[0] + 1] as const;
    const range = span[1] - span[0];
    const centre = mean(sorted);
    const deviation = standardDeviation(sorted) || range;
    const spread = positiveSpread(sorted) || range;
    // Freedman and Diaconis's width, 2·IQR·n^(−1/3).
    const bins = Math.min(MOST_BINS, Math.ceil(range / (2.7 * spread * length ** (-1 / 3))));
    const { x, y } = binnedDensity(sorted, span, Math.max(silvermanBandwidth(sorted) || 0, range / MOST_BINS / 2));
    const normal = x.map((at) => normalDensity((at - centre) / deviation) / deviation);
    return [
      histogramBars(sorted, span, bins),
      { type: 'line', series: 'Kernel', x, y },
      { type: 'line', series: 'Normal', dashed: true, x, y: normal },
    ];
  });
  return { title: 'Distribution of the residuals', x: { label: 'Residual' }, y: { label: 'Density' }, marks };
}

export function qqChart(diagnostics: Diagnostics): Chart {
  const marks = byLevel(diagnostics, (k) => {
    const sorted = diagnostics.outliers(k).residuals.sort();
    const stride = Math.ceil(sorted.length / MOST_QUANTILES);
    const ranks = [...sorted.keys()].filter((i) => i % stride === 0 || Math.min(i, sorted.length - i) < 200);
    const x = ranks.map((i) => normalQuantile((i + 0.5) / sorted.length));
    const low = sortedQuantile(sorted, 0.25);
    const high = sortedQuantile(sorted, 0.75);
    const ends = extent(x);
    return [
      {
        type: 'line',
        label: 'Normal through the quartiles',
        dashed: true,
        x: ends,
        y: ends.map((z) => (low + high + ((high - low) * z) / normalQuantile(0.75)) / 2),
      },
      { type: 'points', label: 'Row', x, y: ranks.map((i) => sorted[i]) },
    ];
  });
  return {
    title: 'Normal Q-Q plot of the residuals',
    x: { label: 'Normal quantile' },
    y: { label: 'Residual' },
    marks,
  };
}
