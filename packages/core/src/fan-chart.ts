// The fitted quantiles of any model against its covariates, drawn from `fit.predict`.
import { extent, median } from '@tauline/numeric';
import { distinct } from '@tauline/numeric/internal';
import type { Chart, Mark } from './chart';
import { chartByLevel } from './chart-parts';
import { schemaOf } from './design/find-schemas';
import type { Frame } from './frame/frame';
import type { Fit } from './runtime/fit';

const MOST_PANELS = 12;
const MOST_CURVES = 11;
const GRID = 101;

/** The positions of up to `most` of some things, evenly spread. */
export function spreadPositions(count: number, most: number): number[] {
  const length = Math.min(count, most);
  return Array.from({ length }, (_, k) => Math.round((k * (count - 1)) / Math.max(1, length - 1)));
}

/** A line for each level, or for some of many. */
export function levelCurves(
  tau: readonly number[],
  x: ArrayLike<number>,
  ys: readonly Float64Array[],
  panel?: string,
): Mark[] {
  return spreadPositions(tau.length, MOST_CURVES).map((k) => ({
    type: 'line',
    panel,
    series: String(Number(tau[k].toPrecision(4))),
    x,
    y: ys[k],
  }));
}

/**
 * The curves along each numeric input, with the others at their medians, and factors as in the first row.
 * @param data the inputs of the rows that were used
 */
export function fanChart(fit: Fit, data: Frame, y: Float64Array, response: string, along: readonly string[]): Chart {
  const typical = data
    .take(new Int32Array(GRID))
    .with(new Map(along.map((name) => [name, new Float64Array(GRID).fill(median(data.numbers(name)))])));
  const alone = data.names.length === 1;
  const marks = along.slice(0, MOST_PANELS).flatMap((name) => {
    const [low, high] = extent(data.numbers(name));
    const seen = distinct(data.numbers(name));
    // An input with few values may be inside `factor()`, which takes no others.
    const grid = new Float64Array(GRID).map((_, k) =>
      seen.length <= 12 && !isContinuous(fit, name)
        ? seen[Math.floor((k * seen.length) / GRID)]
        : Math.min(high, low + ((high - low) * k) / (GRID - 1)),
    );
    const { tau, quantiles } = fit.predict(typical.with(new Map([[name, grid]])));
    return levelCurves(tau, grid, quantiles, alone ? undefined : name);
  });
  const title = `Fitted quantiles of ${response}`;
  if (alone)
    return chartByLevel(title, along[0], response, [
      { type: 'points', label: 'Observed', x: data.numbers(along[0]), y },
      ...marks,
    ]);
  return chartByLevel(`${title}, with the other covariates held fixed`, 'Covariate', response, marks, 'y');
}

/** Whether an input enters the fit's formula as it stands, and in no other way. */
function isContinuous({ state }: Fit, name: string): boolean {
  const uses = schemaOf(state)?.variables.filter(({ text }) => text.includes(name)) ?? [];
  return uses.length > 0 && uses.every(({ label }) => label === name);
}
