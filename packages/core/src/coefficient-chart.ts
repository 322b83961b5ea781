import type { Chart, Mark } from './chart';
import type { Coefficient } from './model';
import { numbersOf } from './table-rows';

const MOST_TERMS = 16;

export interface CoefficientChartSettings {
  /** What was fitted; `Coefficients` by default. */
  readonly title?: string;
  /** A field of the rows that holds another fit's estimates, to draw beside these. */
  readonly baseline?: string;
  /** For a fit with a whole path: the rows of the line and of its band, which are at more levels than the points. */
  readonly path?: {
    readonly line: readonly Coefficient[];
    readonly band: readonly Coefficient[];
    readonly step: boolean;
  };
  /** The name of the estimates in a legend; `Estimate` by default. */
  readonly series?: string;
  /** The most terms to draw (16). */
  readonly mostTerms?: number;
  /** Further marks for a term's panel. */
  readonly more?: (term: string) => Mark[];
}

function isBounded(rows: readonly Coefficient[]): boolean {
  return rows.some(({ lower, upper }) => typeof (lower ?? upper) === 'number');
}

/** The lower and the upper limits. One that is empty beside the other is infinite. */
function limitsOf(rows: readonly Coefficient[]): number[][] {
  return [
    rows.map(({ lower, upper }) => lower ?? (upper ?? NaN) - Infinity),
    rows.map(({ lower, upper }) => upper ?? (lower ?? NaN) + Infinity),
  ];
}

/** The intervals of one level, one above another. */
function sideBySide(rows: readonly Coefficient[], { baseline, series = 'Estimate' }: CoefficientChartSettings): Mark[] {
  const y = rows.map(({ term }) => term);
  const marks: Mark[] = [{ type: 'rules', x: [0] }];
  const [x, xEnd] = limitsOf(rows);
  if (isBounded(rows))
    marks.push({
      type: 'segments',
      series,
      label: 'Limits',
      x,
      xEnd,
      y,
      yEnd: y,
    });
  marks.push({ type: 'points', series, x: numbersOf(rows, 'estimate'), y });
  if (baseline !== undefined) marks.push({ type: 'points', series: baseline, x: numbersOf(rows, baseline), y });
  return marks;
}

/** One term across the levels. */
function panelOf(
  panel: string,
  all: readonly Coefficient[],
  { baseline, path, more, series = 'Estimate' }: CoefficientChartSettings,
): Mark[] {
  const [rows, line, band] = [all, path?.line ?? all, path?.band ?? all].map((some) =>
    some.filter(({ term }) => term === panel),
  );
  const own = { panel, series };
  const along = (some: readonly Coefficient[], field: string): { x: number[]; y: number[] } => ({
    x: numbersOf(some, 'tau'),
    y: numbersOf(some, field),
  });
  const marks: Mark[] = [];
  if (isBounded(band)) {
    const x = numbersOf(band, 'tau');
    const [lower, upper] = limitsOf(band);
    marks.push(
      x.length > 1
        ? { type: 'band', ...own, label: 'Pointwise limits', x, lower, upper }
        : { type: 'segments', ...own, label: 'Limits', x, xEnd: x, y: lower, yEnd: upper },
    );
  }
  marks.push({ type: 'line', ...own, ...along(line, 'estimate'), ...(path?.step && { step: true }) });
  if (rows.length > 0) marks.push({ type: 'points', ...own, ...along(rows, 'estimate') });
  if (baseline !== undefined) marks.push({ type: 'points', panel, series: baseline, ...along(rows, baseline) });
  return [...marks, ...(more?.(panel) ?? [])];
}

/** Each coefficient across the levels, with its pointwise band; at one level, the intervals side by side. */
export function coefficientChart(coefficients: readonly Coefficient[], settings: CoefficientChartSettings = {}): Chart {
  const { title = 'Coefficients', path, mostTerms = MOST_TERMS } = settings;
  const known = coefficients.filter(({ estimate }) => estimate !== null);
  const all = [...new Set([...known, ...(path?.line ?? [])].map(({ term }) => term))];
  const terms = all.slice(0, mostTerms);
  const cut = all.length > mostTerms ? ` (the first ${mostTerms} of ${all.length})` : '';
  const rows = known.filter(({ term }) => terms.includes(term));
  if (!path && new Set(numbersOf(rows, 'tau')).size === 1)
    return {
      title: `${title} at level ${rows[0].tau}${cut}`,
      x: { label: 'Estimate' },
      y: { label: 'Term' },
      marks: sideBySide(rows, settings),
    };
  return {
    title: `${title} by level${cut}`,
    x: { label: 'Quantile level' },
    y: { label: 'Estimate' },
    marks: [...terms.flatMap((term) => panelOf(term, rows, settings)), { type: 'rules', y: [0] }],
    shared: 'x',
  };
}
