import type { RenderFunction } from '@observablehq/plot';

export const LABEL_SIZE = 9;
const OFFSETS = [-8, 10, -18, 20];

/** Puts each label inside the panel, at the nearest height that is clear of earlier ones. If there is none, it is left out. */
export const placeLabels: RenderFunction = (index, scales, values, dimensions, context, next) => {
  const { text = [], x: across = [], y: down = [] } = values;
  const x = Array.from<number>(across);
  const y = Array.from<number>(down);
  const half = (i: number): number => 0.31 * LABEL_SIZE * String(text[i]).length;
  const placed: number[] = [];
  for (const i of index) {
    x[i] = Math.min(Math.max(x[i], dimensions.marginLeft + half(i)), dimensions.width - half(i));
    const isClear = (at: number): boolean =>
      at > LABEL_SIZE / 2 &&
      placed.every((j) => Math.abs(x[j] - x[i]) > half(i) + half(j) || Math.abs(y[j] - at) > LABEL_SIZE);
    const offset = OFFSETS.find((each) => isClear(y[i] + each));
    if (offset === undefined) continue;
    y[i] += offset;
    placed.push(i);
  }
  return next?.(placed, scales, Object.assign({}, values, { x, y }), dimensions, context) ?? null;
};
