import type { Chart, Mark, Views } from '@tauline/core';
import { bandedLine, histogramBars, probabilityLimits } from '@tauline/core/internal';
import { binnedDensity, countUpTo, sum } from '@tauline/numeric';
import { cumulativeSum, evenly, tabulatedQuantile, times } from '@tauline/numeric/internal';
import { normalQuantile } from '@tauline/numeric/special';
import type { SummaryOptions } from './options';
import type { Outcome } from './outcome';

/** An outcome in ascending order, with the probability up to each value. */
interface Curve {
  readonly name: string;
  readonly outcome: Outcome;
  readonly values: Float64Array;
  readonly weights: Float64Array;
  readonly below: Float64Array;
}

function curveOf(name: string, outcome: Outcome): Curve {
  const values = outcome.probabilities ? outcome.values : outcome.values.slice().sort();
  const weights = outcome.probabilities ?? values.map(() => 1 / values.length);

  return { name, outcome, values, weights, below: cumulativeSum(weights) };
}

function quantileOf({ values, below }: Curve, level: number): number {
  return tabulatedQuantile(values, below, level);
}

function percent(share: number): string {
  return `${Number((100 * share).toPrecision(4))}%`;
}

/** The histogram and kernel density between two levels. The atom at zero is named in the panel's title, not smoothed over. */
function densityMarks(curve: Curve, from: number, to: number, panel: string, conditional: boolean): Mark[] {
  const start = from > 0 ? countUpTo(curve.values, quantileOf(curve, from)) : 0;
  const end = countUpTo(curve.values, quantileOf(curve, to));
  const values = curve.values.subarray(start, end);
  const weights = curve.weights.slice(start, end).map((weight, k) => (values[k] === 0 ? 0 : weight));
  const mass = sum(weights);
  const all = conditional ? sum(curve.weights.subarray(start, end)) : 1;
  const atom = (sum(curve.weights.subarray(start, end)) - mass) / all;
  const title = atom > 5e-4 ? `${panel}${panel && ': '}${percent(atom)} at zero` : panel;
  const place = title ? { panel: title } : {};
  const inner = (level: number): number => quantileOf(curve, from + (to - from) * level);
  const range = [inner(1e-5), inner(to === 1 ? 0.99 : 1 - 1e-9)] as const;
  if (!(range[1] > range[0] && mass > 0)) return [{ type: 'rules', label: 'The only value', x: [range[0]], ...place }];
  // On a grid, a bin holds a whole number of points.
  const step = curve.outcome.summary.step;
  const width = step ? step * Math.ceil((range[1] - range[0]) / 60 / step) : (range[1] - range[0]) / 60;
  const left = range[0] + (step ?? 0) / 2;
  const bars = histogramBars(values, [left, left + 60 * width], 60, { weights, scale: mass / all, ...place });
  if (curve.outcome.probabilities) return [bars];
  const bandwidth = ((range[1] - range[0]) / 8) * (mass * curve.values.length) ** -0.2;
  const { x, y } = binnedDensity(values, range, bandwidth, { weights, reflect: true });
  // The kernel loses half its mass at a cut, so the line stops short of one.
  const whole = x.findLastIndex((point) => to === 1 || point < range[1] - 2 * bandwidth) + 1;
  const heights = times(y.subarray(0, whole), mass / all);
  return [bars, { type: 'line', x: x.slice(0, whole), y: heights, series: 'kernel density', ...place }];
}

function distributionMarks(curve: Curve, series: string | undefined, level: number): Mark[] {
  const x = evenly(quantileOf(curve, 1e-4), quantileOf(curve, 0.999), 401);
  const y = x.map((point) => Math.min(1, curve.below[countUpTo(curve.values, point) - 1] ?? 0));
  const errors = y.map((share) => Math.sqrt((share * (1 - share)) / curve.values.length));
  const limits = curve.outcome.probabilities ? {} : probabilityLimits(y, errors, normalQuantile((1 + level) / 2));
  return bandedLine({ x, y, step: true, series, label: series ? undefined : 'Total' }, limits);
}

const MOST_PANELS = 12;

/** @param outcomes by the name that tells each from the others */
export function totalCharts(
  outcomes: ReadonlyMap<string, Outcome>,
  options: SummaryOptions,
): NonNullable<Views['charts']> {
  const curves = (): Curve[] => [...outcomes].slice(0, MOST_PANELS).map(([name, outcome]) => curveOf(name, outcome));
  const some = outcomes.size > MOST_PANELS ? ` (the first ${MOST_PANELS} of ${outcomes.size})` : '';
  const x = { label: 'total' };
  const top = options.tau[options.tau.length - 1];
  const cuts = [0, ...options.splitAt, 1];
  return {
    density: (): Chart => ({
      title: `Density of the total${some}`,
      x,
      y: { label: 'density' },
      marks: curves().flatMap((curve) => {
        const marks = densityMarks(curve, 0, Math.max(0.999, top), curve.name, false);
        const at = curve.outcome.risks[options.tau.length - 1].valueAtRisk ?? NaN;
        return [
          ...marks,
          { type: 'rules', x: [at], dashed: true, series: `VaR at ${percent(top)}`, panel: marks[0].panel },
        ];
      }),
    }),
    distribution: (): Chart => ({
      title: `Distribution of the total${some}`,
      x,
      y: { label: 'probability', domain: [0, 1] },
      marks: curves().flatMap((curve) => distributionMarks(curve, curve.name || undefined, options.level)),
    }),
    conditional: (): Chart => ({
      title: `Conditional densities of the total${some}`,
      x,
      y: { label: 'density' },
      marks: curves().flatMap((curve) =>
        cuts.slice(1).flatMap((to, k) => {
          const panel = `${curve.name}${curve.name && ', '}${percent(cuts[k])} to ${percent(to)}`;
          return densityMarks(curve, cuts[k], to, panel, true);
        }),
      ),
    }),
  };
}
