import type { Chart, Mark } from '@tauline/core';

/** The scores along one path of candidates. */
export interface TuningCurve {
  readonly panel?: string;
  readonly series?: string;
  readonly x: readonly number[];
  readonly score: readonly number[];
  readonly error?: readonly number[];
  readonly chosen?: number;
}

/** A tuning criterion, with a band of one standard error and a rule at the choice. */
export function criterionChart(x: string, y: string, curves: readonly TuningCurve[]): Chart {
  const marks = curves.flatMap(({ panel, series, x: along, score, error, chosen }): Mark[] => {
    const shown = score.map((value) => (Number.isFinite(value) ? value : NaN));
    const edge = (side: number): number[] => shown.map((value, k) => value + side * (error?.[k] ?? 0));
    return [
      ...(error
        ? [
            {
              type: 'band',
              label: 'One standard error',
              x: along,
              lower: edge(-1),
              upper: edge(1),
              panel,
              series,
            } as const,
          ]
        : []),
      {
        type: along.length > 1 ? 'line' : 'points',
        x: along,
        y: shown,
        panel,
        series,
        ...(series === undefined && { label: y }),
      },
      ...(chosen === undefined ? [] : [{ type: 'rules', label: 'Chosen', x: [chosen], dashed: true, panel } as const]),
    ];
  });
  const scale = curves.every((curve) => curve.x.every((value) => value > 0)) ? 'log' : 'linear';
  return { title: `The choice of ${x}`, x: { label: x, scale }, y: { label: y }, marks };
}
