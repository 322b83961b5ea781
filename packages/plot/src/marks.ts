import * as Plot from '@observablehq/plot';
import type { Mark, Positions } from '@tauline/core';
import { bandPaint, paintOf, ramp, type Styling } from './styles';
import { thinLine, thinPoints, visual } from './thin';

const FEW_POINTS = 60;

type MarkOf<Type> = Extract<Mark, { type: Type }>;
type Range = readonly [number, number];

/** The ranges of a panel's numeric axes, and whether marks stop at its edges. */
interface View {
  readonly x?: Range;
  readonly y?: Range;
  readonly isClipped: boolean;
}

export function isCategorical(values: Positions | undefined): values is readonly string[] {
  return typeof values?.[0] === 'string';
}

/** The edges of each cell along a numeric axis: halfway to its neighbours. */
function cellEdges(values: ArrayLike<number>, scale: string | undefined): (i: number, side: 0 | 1) => number {
  const [to, from] = scale === 'log' ? [Math.log, Math.exp] : [Number, Number];
  const centres = [...new Set(Array.from(values))].sort((a, b) => a - b);
  const rank = new Map(centres.map((value, k) => [value, k]));
  return (i, side) => {
    const k = rank.get(values[i]) ?? 0;
    const step = 2 * side - 1;
    const centre = to(values[i]);
    const mirrored = centres.length > 1 ? 2 * centre - to(centres[k - step]) : centre + step;
    const neighbour = centres[k + step] === undefined ? mirrored : to(centres[k + step]);
    return from((centre + neighbour) / 2);
  };
}

function heatmap(mark: MarkOf<'heatmap'>, { chart, heat: [low, high], monochrome }: Styling): Plot.Markish {
  const span = (axis: 'x' | 'y'): object => {
    const values = mark[axis];
    if (isCategorical(values)) return { [axis]: (i: number) => values[i], [`${axis}1`]: (i: number) => values[i] };
    const edge = cellEdges(values, chart[axis].scale);
    return { [`${axis}1`]: (i: number) => edge(i, 0), [`${axis}2`]: (i: number) => edge(i, 1) };
  };
  const cells = Array.from(mark.value, (_, i) => i).filter((i) => Number.isFinite(mark.value[i]));
  const darkest = monochrome ? high : low;
  const fill = {
    value: (i: number) => ramp(Math.abs(mark.value[i] - darkest) / (high - low), monochrome),
    scale: null,
  };
  const overCategories = isCategorical(mark.y) ? Plot.cell : Plot.barY;
  const overNumbers = isCategorical(mark.y) ? Plot.barX : Plot.rect;
  const draw = isCategorical(mark.x) ? overCategories : overNumbers;
  return draw(cells, { ...span('x'), ...span('y'), fill, shapeRendering: 'crispEdges' });
}

function every({ length }: Positions): number[] {
  return Array.from({ length }, (_, i) => i);
}

/** Reads positions. An infinite one leaves a gap, or if `range` is given, lies beyond the panel's edge. */
function at(values: Positions, range?: Range): (i: number) => number | string {
  const [low, high] = range ?? [NaN, NaN];
  return (i) => {
    if (values[i] === Infinity) return 2 * high - low;
    return values[i] === -Infinity ? 2 * low - high : values[i];
  };
}

function band(mark: MarkOf<'band'>, styling: Styling, view: View): Plot.Markish {
  const { colour, dash } = paintOf(mark, styling);
  const { fillOpacity, edge } = bandPaint(mark, styling);
  const place = { y1: at(mark.lower, view.y), y2: at(mark.upper, view.y), clip: view.isClipped };
  const isKnown = (i: number): boolean => mark.upper[i] >= mark.lower[i];
  // Limits without neighbours have no area.
  const alone = every(mark.x).filter((i) => isKnown(i) && !isKnown(i - 1) && !isKnown(i + 1));
  const pen = { stroke: colour, strokeOpacity: fillOpacity + 0.05, strokeWidth: 9 };
  return [
    Plot.area(thinLine([mark.lower, mark.upper], styling.maxPoints), {
      x1: at(mark.x),
      ...place,
      curve: mark.step ? 'step-after' : 'linear',
      fill: colour,
      fillOpacity,
      ...(edge > 0 && { stroke: colour, strokeWidth: edge, strokeDasharray: dash }),
    }),
    alone.length > 0 ? Plot.ruleX(alone, { x: at(mark.x), ...place, ...pen }) : null,
  ];
}

function bars(mark: MarkOf<'bars'>, styling: Styling, view: View): Plot.Markish {
  const { colour, shade } = paintOf(mark, styling);
  const paint = { y1: 0, y2: at(mark.y), fill: colour, fillOpacity: shade, clip: view.isClipped };
  if (isCategorical(mark.x)) return Plot.barY(every(mark.x), { x: at(mark.x), ...paint });
  const edge = cellEdges(mark.x, styling.chart.x.scale);
  const sides = mark.xEnd
    ? { x1: at(mark.x), x2: at(mark.xEnd) }
    : { x1: (i: number) => edge(i, 0), x2: (i: number) => edge(i, 1) };
  return Plot.rect(every(mark.x), { ...sides, ...paint, insetRight: 0.5 });
}

/** The Observable Plot marks for one of ours. */
export function plotMark(mark: Mark, styling: Styling, view: View): Plot.Markish {
  const { chart, maxPoints } = styling;
  const { colour, dash, symbol, opacity } = paintOf(mark, styling);
  const clip = view.isClipped;
  const pen = { stroke: colour, strokeDasharray: dash, strokeOpacity: opacity, clip };
  switch (mark.type) {
    case 'points': {
      const shown = thinPoints(visual(mark.x, chart.x.scale), visual(mark.y, chart.y.scale), maxPoints);
      const { r, fillOpacity } = pointStyle(shown.length);
      const paint = { r, symbol, fill: colour, fillOpacity: opacity * fillOpacity, clip };
      const ring = styling.heat[0] <= styling.heat[1] && shown.length <= FEW_POINTS && { r: 4, stroke: 'white' };
      return Plot.dot(shown, { x: at(mark.x), y: at(mark.y), ...paint, ...ring });
    }
    case 'line': {
      const crowded = chart.marks.length > 30 && chart.marks.filter((other) => other.panel === mark.panel).length > 30;
      const place = { x: at(mark.x), y: at(mark.y) };
      const curve = mark.step ? 'step-after' : 'linear';
      const strokeWidth = crowded ? 0.8 : 1.8;
      return [
        Plot.line(thinLine([mark.y], maxPoints), { ...place, curve, ...pen, strokeWidth, strokeLinecap: 'butt' }),
        mark.x.length === 1 ? Plot.dot([0], { ...place, fill: colour }) : null,
      ];
    }
    case 'segments': {
      const shown = thinPoints(visual(mark.x, chart.x.scale), visual(mark.yEnd, chart.y.scale), maxPoints);
      const from = { x1: at(mark.x, view.x), y1: at(mark.y, view.y) };
      return Plot.link(shown, {
        ...from,
        x2: at(mark.xEnd, view.x),
        y2: at(mark.yEnd, view.y),
        ...pen,
        strokeWidth: 1.4,
      });
    }
    case 'rules':
      return [mark.x && Plot.ruleX(Array.from(mark.x), pen), mark.y && Plot.ruleY(Array.from(mark.y), pen)];
    case 'band':
      return band(mark, styling, view);
    case 'bars':
      return bars(mark, styling, view);
    case 'heatmap':
      return heatmap(mark, styling);
  }
}

/** The more points there are, the smaller and fainter each is. */
function pointStyle(count: number): { r: number; fillOpacity: number } {
  if (count > 1500) return { r: 1.3, fillOpacity: 0.35 };
  return count > FEW_POINTS ? { r: 2.2, fillOpacity: 0.5 } : { r: 3.2, fillOpacity: 0.9 };
}
