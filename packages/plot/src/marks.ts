import * as Plot from '@observablehq/plot';
import type { Chart, Mark, Positions } from '@tauline/core';
import { NEUTRAL, ramp } from './colours';
import { LABEL_SIZE, placeLabels } from './labels';
import { thinLine, thinPoints } from './thin';

/** What the marks of one chart share. */
export interface Styling {
  readonly chart: Chart;
  readonly colours: ReadonlyMap<string, string>;
  /** The range of the heat maps' values. */
  readonly heat: readonly [number, number];
  readonly maxPoints: number;
}

export function isCategorical(values: Positions | undefined): values is readonly string[] {
  return typeof values?.[0] === 'string';
}

/** Positions as the eye will see them, for thinning. */
function visual(values: Positions, scale: string | undefined): Float64Array {
  const codes = new Map(isCategorical(values) ? [...new Set(values)].map((name, k) => [name, k]) : []);
  return Float64Array.from(values as ArrayLike<number | string>, (value) => {
    const transform = scale === 'log' ? Math.log : Number;
    const position = typeof value === 'string' ? Number(codes.get(value)) : transform(value);
    return Number.isFinite(position) ? position : NaN;
  });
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

function heatmap(mark: Extract<Mark, { type: 'heatmap' }>, { chart, heat: [low, high] }: Styling): Plot.Markish {
  const span = (axis: 'x' | 'y'): object => {
    const values = mark[axis];
    if (isCategorical(values)) return { [axis]: (i: number) => values[i], [`${axis}1`]: (i: number) => values[i] };
    const edge = cellEdges(values, chart[axis].scale);
    return { [`${axis}1`]: (i: number) => edge(i, 0), [`${axis}2`]: (i: number) => edge(i, 1) };
  };
  const cells = Array.from(mark.value, (_, i) => i).filter((i) => Number.isFinite(mark.value[i]));
  const fill = { value: (i: number) => ramp((mark.value[i] - low) / (high - low)), scale: null };
  const overCategories = isCategorical(mark.y) ? Plot.cell : Plot.barY;
  const overNumbers = isCategorical(mark.y) ? Plot.barX : Plot.rect;
  const draw = isCategorical(mark.x) ? overCategories : overNumbers;
  return draw(cells, { ...span('x'), ...span('y'), fill, shapeRendering: 'crispEdges' });
}

/** The Observable Plot marks for one of ours. */
export function plotMark(mark: Mark, styling: Styling): Plot.Markish {
  const { chart, colours, maxPoints } = styling;
  const colour = colours.get(mark.series ?? '') ?? NEUTRAL;
  const line = {
    stroke: colour,
    strokeDasharray: mark.dashed ? '5,4' : undefined,
    clip: Boolean(chart.x.domain ?? chart.y.domain),
  };
  const { clip } = line;
  const at = (values: Positions) => (i: number) =>
    values[i] === Infinity || values[i] === -Infinity ? NaN : values[i];
  const every = (values: Positions): number[] => Array.from({ length: values.length }, (_, i) => i);
  const curve = 'step' in mark && mark.step ? 'step-after' : 'linear';
  switch (mark.type) {
    case 'points': {
      const shown = thinPoints(visual(mark.x, chart.x.scale), visual(mark.y, chart.y.scale), maxPoints);
      const place = { x: at(mark.x), y: at(mark.y) };
      const { labels } = mark;
      const { r, fillOpacity } = pointStyle(shown.length);
      const named =
        labels &&
        every(mark.x)
          .filter((i) => labels[i])
          .slice(0, 60);
      return [
        Plot.dot(shown, { ...place, r, fill: colour, fillOpacity, clip }),
        named &&
          Plot.text(named, { ...place, text: (i: number) => labels[i], fontSize: LABEL_SIZE, render: placeLabels }),
      ];
    }
    case 'line': {
      const crowded = chart.marks.length > 30 && chart.marks.filter((other) => other.panel === mark.panel).length > 30;
      const ends = mark.x.length === 1 ? Plot.dot([0], { x: at(mark.x), y: at(mark.y), fill: colour }) : null;
      return [
        Plot.line(thinLine([mark.y], maxPoints), {
          x: at(mark.x),
          y: at(mark.y),
          curve,
          ...line,
          strokeWidth: crowded ? 0.8 : 1.8,
        }),
        ends,
      ];
    }
    case 'band': {
      const place = { y1: at(mark.lower), y2: at(mark.upper) };
      if (mark.x.length === 1)
        return Plot.ruleX([0], { x: at(mark.x), ...place, stroke: colour, strokeOpacity: 0.25, strokeWidth: 9 });
      return Plot.area(thinLine([mark.lower, mark.upper], maxPoints), {
        x1: at(mark.x),
        ...place,
        curve,
        fill: colour,
        fillOpacity: 0.2,
        clip,
      });
    }
    case 'bars': {
      const paint = { y1: 0, y2: at(mark.y), fill: colour, fillOpacity: mark.series ? 0.65 : 0.35, clip };
      if (isCategorical(mark.x)) return Plot.barY(every(mark.x), { x: at(mark.x), ...paint });
      const edge = cellEdges(mark.x, chart.x.scale);
      const sides = mark.xEnd
        ? { x1: at(mark.x), x2: at(mark.xEnd) }
        : { x1: (i: number) => edge(i, 0), x2: (i: number) => edge(i, 1) };
      return Plot.rect(every(mark.x), { ...sides, ...paint, insetRight: 0.5 });
    }
    case 'segments': {
      const shown = thinPoints(visual(mark.x, chart.x.scale), visual(mark.yEnd, chart.y.scale), maxPoints);
      return Plot.link(shown, {
        x1: at(mark.x),
        y1: at(mark.y),
        x2: at(mark.xEnd),
        y2: at(mark.yEnd),
        ...line,
        strokeWidth: 1.4,
      });
    }
    case 'rules':
      return [mark.x && Plot.ruleX(Array.from(mark.x), line), mark.y && Plot.ruleY(Array.from(mark.y), line)];
    case 'heatmap':
      return heatmap(mark, styling);
  }
}

/** The more points there are, the smaller and fainter each is. */
function pointStyle(count: number): { r: number; fillOpacity: number } {
  if (count > 1500) return { r: 1.3, fillOpacity: 0.35 };
  return count > 60 ? { r: 2.2, fillOpacity: 0.5 } : { r: 3.2, fillOpacity: 0.9 };
}
