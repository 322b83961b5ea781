import { text, type Markish, type RenderFunction } from '@observablehq/plot';
import type { Mark } from '@tauline/core';
import { textWidth } from './text';

const LABEL_SIZE = 9;
const MOST_LABELS = 60;
const OFFSETS = [-8, 10, -19, 21];

/** Puts each label inside the panel, at the nearest height that is clear of earlier ones. If there is none, it is left out. */
const placeLabels: RenderFunction = (index, scales, values, dimensions, context, next) => {
  const { text: texts = [], x: across = [], y: down = [] } = values;
  const x = Array.from<number>(across);
  const y = Array.from<number>(down);
  const half = (i: number): number => 1 + textWidth(String(texts[i]), LABEL_SIZE) / 2;
  const placed: number[] = [];
  for (const i of index) {
    x[i] = Math.min(Math.max(x[i], dimensions.marginLeft + half(i)), dimensions.width - half(i));
    const isClear = (at: number): boolean =>
      at > LABEL_SIZE / 2 &&
      at < dimensions.height - dimensions.marginBottom - LABEL_SIZE / 2 &&
      placed.every((j) => Math.abs(x[j] - x[i]) > half(i) + half(j) || Math.abs(y[j] - at) > LABEL_SIZE + 1);
    const offset = OFFSETS.find((each) => isClear(y[i] + each));
    if (offset === undefined) continue;
    y[i] += offset;
    placed.push(i);
  }
  return next?.(placed, scales, Object.assign({}, values, { x, y }), dimensions, context) ?? null;
};

/** The labels of all a panel's points, as one mark, so that they keep clear of each other. */
export function pointLabels(marks: readonly Mark[]): Markish[] {
  const named = marks.flatMap((mark) => {
    if (mark.type !== 'points' || !mark.labels) return [];
    return mark.labels.flatMap((name, i) => (name ? { name, x: mark.x[i], y: mark.y[i] } : [])).slice(0, MOST_LABELS);
  });
  return named.length > 0
    ? [text(named, { x: 'x', y: 'y', text: 'name', fontSize: LABEL_SIZE, render: placeLabels })]
    : [];
}
