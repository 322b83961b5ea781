// A chart of a million points would hold up the page each time that it is drawn. This leaves those that would be shown.
import type { Chart, Mark } from '@tauline/core';
import { thinLine, thinPoints, visual } from '@tauline/plot/internal';

/** As many as the drawing keeps. */
const MOST_POINTS = 5000;

function keptOf(mark: Mark, { x, y }: Chart): number[] | undefined {
  if (mark.type === 'line') return thinLine([mark.y], MOST_POINTS);
  if (mark.type === 'band') return thinLine([mark.lower, mark.upper], MOST_POINTS);
  if (mark.type === 'segments') return thinPoints(visual(mark.x, x.scale), visual(mark.yEnd, y.scale), MOST_POINTS);
  if (mark.type !== 'points') return undefined;
  const labelled = mark.labels?.flatMap((label, i) => (label ? i : [])).slice(0, MOST_POINTS) ?? [];
  const spread = thinPoints(visual(mark.x, x.scale), visual(mark.y, y.scale), MOST_POINTS);
  return [...new Set([...spread, ...labelled])].sort((a, b) => a - b);
}

function thinMark(mark: Mark, chart: Chart): Mark {
  const length = mark.x?.length ?? 0;
  const kept = length > MOST_POINTS ? keptOf(mark, chart) : undefined;
  if (!kept) return mark;
  const thinned = (value: unknown): unknown =>
    typeof value === 'object' && value !== null ? kept.map((i) => (value as ArrayLike<unknown>)[i]) : value;
  return Object.fromEntries(Object.entries(mark).map(([name, value]) => [name, thinned(value)])) as unknown as Mark;
}

export function thinChart(chart: Chart): Chart {
  return { ...chart, marks: chart.marks.map((mark) => thinMark(mark, chart)) };
}
