import { TaulineError } from '@tauline/core';
import {
  Cholesky,
  findRoot,
  product,
  sortedQuantile,
  sortOrder,
  zeros,
  type DenseMatrix,
  type Random,
} from '@tauline/numeric';
import { fisherCdf, studentCdf, studentQuantile } from '@tauline/numeric/special';
import type { LinearOptions } from '../options';

/** t statistics that are judged together. `side` is 0 for a two-sided test, else the sign of the alternative. */
export interface Family {
  readonly statistics: readonly number[];
  readonly sides: readonly number[];
  readonly correlation: DenseMatrix;
  readonly df: number;
}

const SIMULATIONS = 20_000;

function directed(statistic: number, side: number): number {
  return side === 0 ? Math.abs(statistic) : side * statistic;
}

/** Draws of the family's statistics under the null, one row each. */
function simulate({ correlation, df }: Family, random: Random): DenseMatrix {
  const draws = zeros(SIMULATIONS, correlation.cols);
  for (let i = 0; i < SIMULATIONS; i++) {
    const scale = Math.sqrt(df / (2 * random.gamma(df / 2)));
    for (let j = 0; j < draws.cols; j++) draws.data[j * SIMULATIONS + i] = scale * random.normal();
  }
  return product(draws, new Cholesky(correlation, 1e-10).upper);
}

/** P-values and critical values that hold for the whole family. */
export function adjustFamily(
  family: Family,
  { adjust, stepDown, level }: Pick<LinearOptions, 'adjust' | 'stepDown' | 'level'>,
  random: () => Random,
): { pValues: number[]; critical: number[] } {
  const { statistics, sides, correlation, df } = family;
  if (stepDown && (adjust === 'none' || adjust === 'scheffe'))
    throw new TaulineError(
      'bad-option',
      'The option "stepDown" needs "adjust" to be "bonferroni", "sidak" or "simulate".',
    );
  const sizes = statistics.map((value, j) => directed(value, sides[j]));
  const raw = sizes.map((size, j) => (sides[j] === 0 ? 2 : 1) * studentCdf(-size, df));
  const everyone = [...statistics.keys()];
  const { rank } = new Cholesky(correlation, 1e-10);
  const draws = adjust === 'simulate' ? simulate(family, random()) : zeros(0, 0);
  const maxima = (among: readonly number[]): Float64Array =>
    new Float64Array(draws.rows).map((_, i) =>
      Math.max(...among.map((j) => directed(draws.data[j * draws.rows + i], sides[j]))),
    );

  const adjusted = (j: number, among: readonly number[]): number => {
    if (adjust === 'bonferroni') return Math.min(1, among.length * raw[j]);
    if (adjust === 'sidak') return -Math.expm1(among.length * Math.log1p(-raw[j]));
    if (adjust === 'scheffe') return fisherCdf(Math.max(0, sizes[j]) ** 2 / rank, rank, df, 'upper');
    if (adjust === 'none') return raw[j];
    return Math.max(raw[j], maxima(among).filter((value) => value >= sizes[j]).length / SIMULATIONS);
  };
  const pValues = raw.slice();
  const order = [...sortOrder(raw)];
  order.forEach((j, k) => {
    pValues[j] = stepDown
      ? Math.max(adjusted(j, order.slice(k)), k > 0 ? pValues[order[k - 1]] : 0)
      : adjusted(j, everyone);
  });

  const criticalValue = (side: number): number => {
    if (adjust === 'simulate') return sortedQuantile(maxima(everyone).sort(), level);
    if (adjust === 'scheffe')
      return findRoot((c) => fisherCdf((c * Math.abs(c)) / rank, rank, df) - level, Math.sqrt(rank));
    const count = adjust === 'none' ? 1 : statistics.length;
    const alpha = adjust === 'sidak' ? 1 - level ** (1 / count) : (1 - level) / count;
    return -studentQuantile(side === 0 ? alpha / 2 : alpha, df);
  };
  return { pValues, critical: sides.map(criticalValue) };
}
