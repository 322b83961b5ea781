import type { Chart, Mark } from './chart';
import type { Coefficient } from './model';

const MOST_TERMS = 16;

/** Each coefficient across the levels, with its pointwise band; at one level, the intervals side by side. */
export function coefficientChart(coefficients: readonly Coefficient[]): Chart {
  const known = coefficients.filter(({ estimate }) => estimate !== null);
  const all = [...new Set(known.map(({ term }) => term))];
  const terms = all.slice(0, MOST_TERMS);
  const cut = all.length > MOST_TERMS ? ` (the first ${MOST_TERMS} of ${all.length})` : '';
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
    return {
      title: `Coefficients at level ${rows[0].tau}${cut}`,
      x: { label: 'Estimate' },
      y: { label: 'Term' },
      marks,
    };
  }
  const marks = terms.flatMap((panel): Mark[] => {
    const own = rows.filter(({ term }) => term === panel);
    const [x, y] = [read(own, 'tau'), read(own, 'estimate')];
    const band: Mark[] = bounded
      ? [{ type: 'band', panel, x, lower: read(own, 'lower'), upper: read(own, 'upper') }]
      : [];
    return [...band, { type: 'line', panel, x, y }, { type: 'points', panel, x, y }];
  });
  return {
    title: `Coefficients by level${cut}`,
    x: { label: 'Quantile level' },
    y: { label: 'Estimate' },
    marks,
    shared: 'x',
  };
}
