import type { Chart, Coefficient, Mark } from '@tauline/core';

/** Each coefficient across the levels, with its pointwise band; at one level, the intervals side by side. */
export function coefficientChart(coefficients: readonly Coefficient[]): Chart {
  const known = coefficients.filter(({ estimate }) => estimate !== null);
  const terms = [...new Set(known.map(({ term }) => term))].slice(0, 16);
  const rows = known.filter(({ term }) => terms.includes(term));
  const read = (some: readonly Coefficient[], field: 'tau' | 'estimate' | 'lower' | 'upper'): number[] =>
    some.map((row) => row[field] ?? NaN);
  const bounded = rows.some(({ lower }) => typeof lower === 'number');
  if (new Set(read(rows, 'tau')).size === 1) {
    const intervals: Mark[] = bounded
      ? [{ type: 'segments', x: read(rows, 'lower'), xEnd: read(rows, 'upper'), y: terms, yEnd: terms }]
      : [];
    const marks: Mark[] = [
      { type: 'rules', x: [0], dashed: true },
      ...intervals,
      { type: 'points', x: read(rows, 'estimate'), y: terms },
    ];
    return { title: `Coefficients at level ${rows[0].tau}`, x: { label: 'Estimate' }, y: { label: 'Term' }, marks };
  }
  const marks = terms.flatMap((panel): Mark[] => {
    const own = rows.filter(({ term }) => term === panel);
    const [x, y] = [read(own, 'tau'), read(own, 'estimate')];
    const band: Mark[] = bounded
      ? [{ type: 'band', panel, x, lower: read(own, 'lower'), upper: read(own, 'upper') }]
      : [];
    return [...band, { type: 'line', panel, x, y }, { type: 'points', panel, x, y }];
  });
  return { title: 'Coefficients by level', x: { label: 'Level' }, y: { label: 'Estimate' }, marks, shared: 'x' };
}
