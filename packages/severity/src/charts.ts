import type { Chart, Mark } from '@tauline/core';
import { bandedLine, histogramBars, probabilityLimits } from '@tauline/core/internal';
import { binnedDensity, findRoot, sortedQuantile } from '@tauline/numeric';
import { evenly, tabulatedQuantile, times } from '@tauline/numeric/internal';
import { normalQuantile } from '@tauline/numeric/special';
import { type Edf } from '@tauline/survival/internal';

const CURVE_POINTS = 150;

/** A fitted distribution, on the same condition as the empirical one. */
export interface Curve {
  readonly name: string;
  mass(lower: number, upper: number): number;
}

function jumpsOf({ cdf }: Edf): Float64Array {
  return cdf.map((value, k) => value - (cdf[k - 1] ?? 0));
}

/** A histogram with the fitted densities. In a `panel` they are conditional on its range. */
function densityMarks(edf: Edf, curves: readonly Curve[], from: number, to: number, panel?: string): Mark[] {
  const { x, cdf } = edf;
  const jumps = jumpsOf(edf);
  const at = evenly(from, to, CURVE_POINTS);
  const half = (to - from) / 2000;
  const share = panel
    ? jumps.reduce((sum, jump, k) => sum + (x[k] >= from && x[k] <= to ? jump : 0), 0)
    : cdf[cdf.length - 1] ** -1;
  const middles = edf.kind === 'turnbull' ? x.map((value, k) => (value + (x[k - 1] ?? value)) / 2) : x;
  const bins = Math.max(5, Math.min(40, Math.round(Math.sqrt(x.length) * 1.5)));
  const scale = (panel ? cdf[cdf.length - 1] : 1) / share;
  const lines = curves.map(({ name, mass }): Mark => {
    const whole = panel ? mass(from, to) : 1;
    const y = at.map((point) => (point > from ? mass(point - half, point + half) / (2 * half * whole) : NaN));
    return { type: 'line', panel, series: name, x: at, y };
  });
  return [histogramBars(middles, [from, to], bins, { weights: jumps, scale, panel }), ...lines];
}

/** A panel for each curve, of its values against the empirical ones. */
function agreementMarks(
  curves: readonly Curve[],
  across: readonly number[],
  fitted: (curve: Curve) => number[],
): Mark[] {
  return [
    { type: 'line', label: 'Equality', x: across, y: across, dashed: true },
    ...curves.map((curve): Mark => ({
      type: 'points',
      label: 'Observed loss',
      panel: curve.name,
      x: across,
      y: fitted(curve),
    })),
  ];
}

/** @param curves the selected one first */
export function severityCharts(
  edf: Edf,
  curves: readonly Curve[],
  label: string,
  level: number,
): Record<'cdf' | 'density' | 'pp' | 'qq' | 'regions', () => Chart> {
  const { x, cdf } = edf;
  const jumps = jumpsOf(edf);
  const quantile = (share: number): number => tabulatedQuantile(x, cdf, share, 'lower');
  // A long right tail would squeeze everything else into a corner.
  const log = x[0] > 0 && x[x.length - 1] > 8 * quantile(0.5);
  const axis = { label, scale: log ? 'log' : 'linear' } as const;
  const shown = Array.from(evenly(0, x.length - 1, Math.min(300, Math.max(2, x.length))), Math.round).filter(
    (k) => cdf[k] > 0,
  );
  const levels = shown.map((k) => cdf[k] - jumps[k] / 2);
  return {
    cdf() {
      const limits = probabilityLimits(cdf, edf.stdError(), normalQuantile((1 + level) / 2));
      const at = log
        ? evenly(Math.log(x[0]), Math.log(x[x.length - 1]), CURVE_POINTS).map(Math.exp)
        : evenly(x[0], x[x.length - 1], CURVE_POINTS);
      const lines = curves.map(({ name, mass }): Mark => ({
        type: 'line',
        series: name,
        x: at,
        y: at.map((point) => mass(-Infinity, point)),
      }));
      const marks = [...bandedLine({ label: 'Empirical', x, y: cdf, step: edf.kind !== 'turnbull' }, limits), ...lines];
      return {
        title: curves.length > 0 ? 'Fitted distributions against the empirical one' : 'The empirical distribution',
        x: axis,
        y: { label: 'Cumulative probability' },
        marks,
      };
    },
    density() {
      const range = [x[0], log ? quantile(0.95) : x[x.length - 1]] as const;
      const bandwidth = (0.67 * (quantile(0.75) - quantile(0.25)) || range[1] - range[0]) * x.length ** -0.2;
      const kernel = binnedDensity(x, range, bandwidth, { weights: jumps });
      const smooth: Mark = {
        type: 'line',
        label: 'Kernel estimate',
        dashed: true,
        x: kernel.x,
        y: times(kernel.y, cdf[cdf.length - 1]),
      };
      return {
        title: curves.length > 0 ? 'Fitted densities against the empirical one' : 'The empirical density',
        x: { label },
        y: { label: 'Density' },
        marks: [...densityMarks(edf, curves, ...range), smooth],
      };
    },
    pp: () => ({
      title: 'P-P plots',
      x: { label: 'Empirical probability' },
      y: { label: 'Fitted probability' },
      marks: agreementMarks(curves, levels, ({ mass }) => shown.map((k) => mass(-Infinity, x[k]))),
    }),
    qq() {
      const width = sortedQuantile(x, 0.75) - sortedQuantile(x, 0.25) || 1;
      const fitted = ({ mass }: Curve): number[] =>
        shown.map((k, j) => findRoot((at) => mass(-Infinity, at) - levels[j], x[k], width));
      const observed = shown.map((k) => x[k]);
      const scale = log ? 'log' : undefined;
      return {
        title: 'Q-Q plots',
        x: { label: `Observed ${label}`, scale },
        y: { label: 'Fitted quantile', scale },
        marks: agreementMarks(curves, observed, fitted),
      };
    },
    regions() {
      const cuts = [x[0], quantile(0.25), quantile(0.75), x[x.length - 1]];
      const marks = ['Lowest quarter', 'Middle half', 'Highest quarter'].flatMap((panel, k) =>
        k === 1 || x.filter((value) => value >= cuts[k] && value <= cuts[k + 1]).length >= 5
          ? densityMarks(edf, curves, cuts[k], cuts[k + 1], panel)
          : [],
      );
      return { title: 'Conditional densities', x: { label }, y: { label: 'Density' }, marks };
    },
  };
}
