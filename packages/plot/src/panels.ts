import { axisX, axisY, frame, type Markish, type PlotOptions, type ScaleOptions } from '@observablehq/plot';
import type { Axis, Mark } from '@tauline/core';
import { pointLabels } from './labels';
import { isCategorical, plotMark } from './marks';
import { categoryScale, NAME_STEP, numberScale, positions, rangeOf, type Scale } from './scales';
import type { Styling } from './styles';
import { tickText } from './text';

const MARGINS = { top: 10, right: 18, bottom: 24 };
/** A panel grows to name this many categories, one under another. Of more, only some are named. */
const MOST_NAMES = 45;
/** How far zero may lie from a panel's figures, in multiples of their range, for its line to be drawn. */
const ZERO_REACH = 3;
const HIDDEN = { axis: null, grid: false };

interface Size {
  readonly width: number;
  readonly height: number;
  /** Whether the height holds the names of the categories too. If not, it grows for them. */
  readonly isFixed: boolean;
}

/** A zero line that all panels share is left out where it would flatten the rest. */
function withoutFarZero(marks: readonly Mark[], axis: Axis): readonly Mark[] {
  const isZero = (mark: Mark): boolean =>
    mark.type === 'rules' && mark.panel === undefined && !mark.x && mark.y?.length === 1 && mark.y[0] === 0;
  const others = marks.filter((mark) => !isZero(mark));
  if (others.length === marks.length) return marks;
  const [low, high] = rangeOf(positions(others, 'y'), axis);
  return high > low && Math.max(low, -high) > ZERO_REACH * (high - low) ? others : marks;
}

function isUnbounded(marks: readonly Mark[], axis: 'x' | 'y'): boolean {
  const limits = marks.filter(({ type }) => type === 'band' || type === 'segments');
  return positions(limits, axis).some((values) =>
    Array.from(values as number[]).some((value) => Math.abs(value) === Infinity),
  );
}

function scaleOf(axis: 'x' | 'y', marks: readonly Mark[], { chart }: Styling, nameRoom: number): Scale {
  const isShared = chart.shared === axis || chart.shared === 'both';
  const all = positions(isShared ? chart.marks : marks, axis);
  const names = [...new Set(all.filter(isCategorical).flat())];
  const has = (type: Mark['type']): boolean => marks.some((mark) => mark.type === type);
  if (names.length > 0) return categoryScale(names, has('bars') || has('heatmap') ? 'band' : 'point', nameRoom);
  return numberScale(chart[axis], all, (isShared && !has('heatmap')) || isUnbounded(marks, axis));
}

/** The axis of a log scale. Left to itself, Plot would leave some of its ticks without labels. */
function logAxis(axis: 'x' | 'y', { type, ticks }: ScaleOptions): Markish[] {
  if (type !== 'log') return [];
  const values = ticks as number[];
  const labels = { text: tickText, label: null };
  if (axis === 'x') return [axisX(values, labels), frame({ anchor: 'bottom' })];
  return [axisY(values, labels), frame({ anchor: 'left' })];
}

/** The Observable Plot options of one panel. */
export function panelOptions(panel: string | undefined, size: Size, styling: Styling): PlotOptions {
  const { chart } = styling;
  const { width } = size;
  const present = chart.marks.filter((mark) => mark.panel === undefined || mark.panel === panel);
  const marks = panel === undefined ? present : withoutFarZero(present, chart.y);
  const x = scaleOf('x', marks, styling, Math.min(160, 0.4 * width, size.isFixed ? 0.5 * size.height : Infinity));
  const y = scaleOf('y', marks, styling, Math.min(240, 0.42 * width));

  const isSlanted = x.categories * (x.labelWidth + 8) > width - y.labelWidth - 14 - MARGINS.right;
  const overhang = isSlanted ? 0.72 * x.labelWidth : 0;
  const marginLeft = Math.max(14 + y.labelWidth, overhang - 16);
  const marginRight = Math.max(MARGINS.right, x.categories > 0 ? 0 : x.labelWidth / 2 - 4);
  // The labels of times take two lines.
  const marginBottom = MARGINS.bottom + (chart.x.scale === 'time' ? NAME_STEP : overhang);
  const forNames = NAME_STEP * Math.min(MOST_NAMES, y.categories) + MARGINS.top + marginBottom;
  const height = Math.ceil(size.isFixed ? size.height : Math.max(size.height + overhang, forNames));

  const xSpacing = isSlanted ? 1.2 * NAME_STEP : x.labelWidth + (x.categories > 0 ? 4 : 16);
  const xOptions = x.options(width - marginLeft - marginRight, xSpacing);
  const yOptions = y.options(height - MARGINS.top - marginBottom, y.categories > 0 ? NAME_STEP - 2 : 28);
  const view = {
    x: x.range,
    y: y.range,
    isClipped: Boolean(chart.x.domain ?? chart.y.domain) || isUnbounded(marks, 'x') || isUnbounded(marks, 'y'),
  };
  return {
    width,
    height,
    marginLeft,
    marginBottom,
    marginTop: MARGINS.top,
    marginRight,
    x: { ...xOptions, label: null, line: true, tickRotate: isSlanted ? -45 : 0, ...(chart.x.label === ' ' && HIDDEN) },
    y: { ...yOptions, label: null, line: true, grid: y.categories === 0, ...(chart.y.label === ' ' && HIDDEN) },
    marks: [
      ...marks.map((mark) => plotMark(mark, styling, view)),
      ...pointLabels(marks),
      ...logAxis('x', xOptions),
      ...logAxis('y', yOptions),
    ],
  };
}
