import type { Chart, Mark } from '@tauline/core';
import type { ComparedModel } from './compare';
import type { Figures } from './score';

/** A chart of each series' shares below its quantiles, less their levels. */
export function calibrationChart(series: ReadonlyMap<string, readonly { tau: number; shareBelow: number }[]>): Chart {
  const curves = [...series].flatMap(([name, levels]) => {
    const x = levels.map(({ tau }) => tau);
    const y = levels.map(({ tau, shareBelow }) => shareBelow - tau);
    return (['line', 'points'] as const).map((type) => ({ type, series: name, x, y }));
  });
  return {
    title: 'Calibration',
    x: { label: 'Level', domain: [0, 1] },
    y: { label: 'Share at or below the quantile, less its level' },
    marks: [{ type: 'rules', y: [0], dashed: true }, ...curves],
  };
}

/** A panel for each figure, with the models down the side. A loss has a bar of one standard error of its excess. */
export function comparisonChart(rows: readonly ComparedModel[], level: number | null): Chart {
  const y = rows.map(({ model }) => model);
  const points = (panel: string, field: keyof Figures | 'seconds'): Mark => ({
    type: 'points',
    panel,
    x: rows.map((row) => row[field] ?? NaN),
    y,
  });
  const fromZero = (panel: string, field: keyof Figures | 'seconds'): Mark[] => [
    { type: 'segments', panel, x: y.map(() => 0), xEnd: rows.map((row) => row[field] ?? NaN), y, yEnd: y },
    points(panel, field),
  ];
  const x = rows.map(({ loss, stdError }) => loss - (stdError ?? 0));
  const xEnd = rows.map(({ loss, stdError }) => loss + (stdError ?? 0));
  const loss = 'Loss';
  const band: Mark[] = [
    points('Coverage', 'coverage'),
    { type: 'rules', label: 'Promised coverage', panel: 'Coverage', x: [level ?? NaN], dashed: true },
    ...fromZero('Width', 'width'),
    // Zeros alone would get an axis from −1 to 1.
    ...(rows.some(({ crossing }) => crossing) ? fromZero('Share of rows crossed', 'crossing') : []),
  ];
  return {
    title: `Models on held-out rows${rows.every(({ crossing }) => crossing === 0) ? ', where none crosses' : ''}`,
    x: { label: 'Value' },
    y: { label: 'Model' },
    shared: 'y',
    marks: [
      { type: 'segments', series: 'One standard error of the excess over the best', panel: loss, x, xEnd, y, yEnd: y },
      points(loss, 'loss'),
      ...(level === null ? [] : band),
      ...fromZero('Seconds for a fit', 'seconds'),
    ],
  };
}
