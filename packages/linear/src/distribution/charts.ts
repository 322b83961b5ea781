import type { Chart, Mark } from '@tauline/core';
import { extent } from '@tauline/numeric';
import { evenly } from '@tauline/numeric/internal';
import { quantileDensity, type DensitySettings } from './density';
import { levelMasses, levelOf, type CdfSample } from './samples';

export interface Curves {
  readonly tau: readonly number[];
  readonly response: string;
  readonly samples: readonly CdfSample[];
  readonly density: DensitySettings;
}

/** More curves than this cannot be told apart. */
const MOST_CURVES = 8;

export function densityCurve({ tau, density }: Curves, { quantiles }: CdfSample): { x: Float64Array; y: Float64Array } {
  const { support, at } = quantileDensity(quantiles, levelMasses(tau), density);
  const x = evenly(...support, 256);
  return { x, y: x.map(at) };
}

export function distributionCharts(curves: Curves, hidden: readonly string[]): Record<string, () => Chart> {
  const { tau, response, density } = curves;
  const samples = curves.samples.slice(0, MOST_CURVES);
  /** Marks where a sample's response lies on its curve. */
  const located = ({ label: series, response: x }: CdfSample, y: number): Mark[] => {
    const labels = hidden.includes('numbers') ? undefined : [y.toPrecision(2)];
    const line: Mark = {
      type: 'segments',
      label: 'Response',
      series,
      dashed: true,
      x: [x],
      xEnd: [x],
      y: [0],
      yEnd: [y],
    };
    const dot: Mark = { type: 'points', label: 'Response', series, x: [x], y: [y], labels };
    return Number.isFinite(x + y)
      ? [...(hidden.includes('drop-lines') ? [] : [line]), ...(hidden.includes('dots') ? [] : [dot])]
      : [];
  };
  const chart = (title: string, x: string, y: string, marks: Mark[]): Chart => ({
    title,
    x: { label: x },
    y: { label: y },
    legend: 'Distribution',
    marks,
  });
  const level = (value: number, { quantiles }: CdfSample): number => levelOf(value, quantiles, (k) => tau[k]);
  const [reference, ...others] = samples;
  return {
    cdf: () =>
      chart(
        `Distribution functions of ${response}`,
        response,
        'Cumulative probability',
        samples.flatMap((sample): Mark[] => [
          { type: 'line', series: sample.label, x: sample.quantiles, y: tau },
          ...located(sample, level(sample.response, sample)),
        ]),
      ),
    density: () =>
      chart(
        `Densities of ${response}`,
        response,
        'Density',
        samples.flatMap((sample): Mark[] => [
          { type: 'line', series: sample.label, ...densityCurve(curves, sample) },
          ...located(sample, quantileDensity(sample.quantiles, levelMasses(tau), density).at(sample.response)),
        ]),
      ),
    pp: () =>
      chart('P-P plot', `Probability under ${reference.label}`, 'Probability', [
        { type: 'line', series: reference.label, dashed: true, x: extent(tau), y: extent(tau) },
        ...others.map((sample): Mark => ({
          type: 'line',
          series: sample.label,
          x: tau,
          y: reference.quantiles.map((value) => level(value, sample)),
        })),
      ]),
  };
}
