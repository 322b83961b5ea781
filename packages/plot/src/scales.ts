// The scale and the ticks of one axis of a panel.
import type { ScaleOptions } from '@observablehq/plot';
import type { Axis, Mark, Positions } from '@tauline/core';
import { extent } from '@tauline/numeric';
import { shorten, textWidth, tickText } from './text';

const TICK_SIZE = 10.5;
/** The least distance between the names of categories, in pixels. */
export const NAME_STEP = 14;
const MOST_TICKS = 10;
/** The multiples of each power of ten that a log axis may label, from the most to the fewest. */
const LOG_MULTIPLES = [[1, 1.5, 2, 3, 5, 7], [1, 2, 5], [1, 3], [1]];

export interface Scale {
  /** Absent for categories. */
  readonly range?: readonly [number, number];
  readonly categories: number;
  /** The width of the longest label, in pixels. */
  readonly labelWidth: number;
  /** @param spacing the least distance between ticks on an axis of this length */
  options(length: number, spacing: number): ScaleOptions;
}

export function positions(marks: readonly Mark[], axis: 'x' | 'y'): Positions[] {
  const fields = axis === 'x' ? ['x', 'xEnd'] : ['y', 'yEnd', 'lower', 'upper'];
  return marks.flatMap((mark) => [
    ...Object.entries(mark).flatMap(([field, values]) =>
      fields.includes(field) && values ? [values as Positions] : [],
    ),
    ...(mark.type === 'bars' && axis === 'y' ? [[0]] : []),
  ]);
}

/** The least and the greatest of the positions that the axis can show. */
export function rangeOf(all: readonly Positions[], { scale }: Axis): [number, number] {
  const usable = (value: number): boolean => Number.isFinite(value) && (scale !== 'log' || value > 0);
  const ends = all.flatMap((values) => extent(Float64Array.from(values as ArrayLike<number>).filter(usable)));
  return extent(ends.filter(usable));
}

/** @param nameRoom the most pixels that a name may take */
export function categoryScale(names: readonly string[], type: 'band' | 'point', nameRoom: number): Scale {
  const tickFormat = (name: string): string => shorten(name, nameRoom, TICK_SIZE);
  return {
    categories: names.length,
    labelWidth: names.reduce((most, name) => Math.max(most, Math.min(nameRoom, textWidth(name, TICK_SIZE))), 0),
    options(length, spacing) {
      const every = Math.ceil((names.length * spacing) / length);
      return { type, domain: names, ticks: names.filter((_, k) => k % every === 0), tickFormat };
    },
  };
}

/** Round values that lie at least `gap` apart in their logarithms. */
function logTicks(low: number, high: number, gap: number): number[] {
  const first = Math.floor(Math.log10(low));
  const powers = Array.from({ length: Math.floor(Math.log10(high)) - first + 1 }, (_, k) => first + k);
  const inside = (values: number[]): number[] => values.filter((value) => value >= low && value <= high);
  const isClear = (ticks: number[]): boolean =>
    ticks.every((tick, k) => k === 0 || Math.log10(tick / ticks[k - 1]) >= gap);
  const round = LOG_MULTIPLES.map((multiples) =>
    inside(powers.flatMap((power) => multiples.map((multiple) => Number(`${multiple}e${power}`)))),
  ).find(isClear);
  if (round && round.length >= 2) return round;
  const sparse = inside(powers.filter((power) => power % Math.ceil(gap) === 0).map((power) => Number(`1e${power}`)));
  if (sparse.length >= 2) return sparse;
  const digits = 1 + Math.max(0, Math.ceil(Math.log10((5 * high) / (high - low))) - 1);
  return [0.15, 0.85].map((share) => Number((low * (high / low) ** share).toPrecision(digits)));
}

/**
 * How many ticks to ask of a linear scale, so that it takes the least round step that keeps them apart.
 * @param gap the least distance between them, as a share of the axis
 */
function tickCount(low: number, high: number, gap: number): number {
  const span = Math.abs(high - low);
  const power = 10 ** Math.floor(Math.log10(span / MOST_TICKS));
  const steps = [1, 2, 5, 10, 20, 50].map((multiple) => multiple * power).filter((step) => span / step <= MOST_TICKS);
  const ticksAt = (step: number): number =>
    Math.floor(Math.max(low, high) / step) - Math.ceil(Math.min(low, high) / step) + 1;
  const clear = steps.findIndex((step) => step >= gap * span);
  // One tick would give no scale, so the labels then come a little closer.
  const isLone = clear > 0 && ticksAt(steps[clear]) < 2 && steps[clear - 1] >= 0.7 * gap * span;
  return span / (steps[isLone ? clear - 1 : clear] ?? span);
}

/** @param isFixed whether the range is the domain; if not, Plot widens it to hold the cells of bars and heat maps */
export function numberScale(axis: Axis, all: readonly Positions[], isFixed: boolean): Scale {
  let [low, high] = axis.domain ?? rangeOf(all, axis);
  const isFlat = !axis.domain && !(high - low > 1e-9 * Math.abs(high));
  if (isFlat) {
    const centre = low > high ? 1 : low;
    const reach = Math.abs(centre) / 10 || 1;
    low = axis.scale === 'log' ? centre / 2 : centre - reach;
    high = axis.scale === 'log' ? centre * 2 : centre + reach;
  }
  const common = { domain: axis.domain || isFixed || isFlat ? [low, high] : undefined, tickFormat: tickText, inset: 6 };
  if (axis.scale === 'time') {
    const options: Scale['options'] = (length, spacing) => ({
      ...common,
      type: 'utc',
      tickFormat: undefined,
      ticks: Math.max(2, Math.floor(length / (1.6 * spacing))),
    });
    return { range: [low, high], categories: 0, labelWidth: textWidth('12 AM', TICK_SIZE), options };
  }
  const widest = (ticks: number[]): number => Math.max(...ticks.map((tick) => textWidth(tickText(tick), TICK_SIZE)));
  if (axis.scale === 'log') {
    const [least, most] = extent([low, high]);
    const decades = Math.log10(most / least);
    return {
      range: [low, high],
      categories: 0,
      labelWidth: widest(logTicks(least, most, decades / 16)),
      options: (length, spacing) => ({
        ...common,
        type: 'log',
        ticks: logTicks(least, most, (decades * spacing) / length),
      }),
    };
  }
  const span = Math.abs(high - low);
  const step = 10 ** Math.floor(Math.log10(span / 7));
  const isCounting =
    span <= 6 && !isFlat && all.every((values) => Array.from(values as number[]).every(Number.isInteger));
  const counts = isCounting && Array.from({ length: span + 1 }, (_, k) => Math.ceil(Math.min(low, high)) + k);
  return {
    range: [low, high],
    categories: 0,
    labelWidth: widest([low, high].map((end) => (2 * Math.trunc(end / step / 2) + Math.sign(end)) * step)),
    options: (length, spacing) => ({
      ...common,
      type: 'linear',
      ticks: counts && length > span * spacing ? counts : tickCount(low, high, spacing / length),
    }),
  };
}
