// Estimates of the density of the response at a fitted quantile, and of its reciprocal, the sparsity.
import type { Runtime, Solution } from '@tauline/core';
import { fromColumns, multiply, quantile, select, standardDeviation } from '@tauline/numeric';
import { normalDensity, normalQuantile } from '@tauline/numeric/special';
import type { LevelSolver } from '../levels';
import type { LinearOptions } from '../options';

/** On the scale of levels, by Hall and Sheather (1988) or Bofinger (1975). */
export function levelBandwidth(
  { bandwidth, conventions, level }: Pick<LinearOptions, 'bandwidth' | 'conventions' | 'level'>,
  tau: number,
  rows: number,
): number {
  const z = normalQuantile(tau);
  const shape = normalDensity(z) ** 2 / (2 * z * z + 1);
  if (bandwidth === 'bofinger') return ((4.5 * shape ** 2) / rows) ** (1 / 5);
  const critical = normalQuantile(conventions === 'sas' ? (1 + level) / 2 : 0.975);
  return ((1.5 * critical ** 2 * shape) / rows) ** (1 / 3);
}

function inside(tau: number, bandwidth: number): number {
  return bandwidth < Math.min(tau, 1 - tau) ? bandwidth : inside(tau, bandwidth / 2);
}

/** Siddiqui's difference quotient of the residuals' quantiles. */
export function quotientSparsity(residuals: Float64Array, tau: number, h: number): number {
  return (quantile(residuals, Math.min(1, tau + h), 5) - quantile(residuals, Math.max(0, tau - h), 5)) / (2 * h);
}

/** The slope of a median line through the smallest residuals that are not zero, or 0 if they are too few. */
export async function regressionSparsity(
  residuals: Float64Array,
  cols: number,
  h: number,
  runtime: Runtime,
): Promise<number> {
  const rows = residuals.length;
  const count = Math.max(cols + 1, Math.ceil(rows * h)) + 1;
  const others = residuals.filter((value) => value !== 0);
  if (others.length < count) return 0;
  const edge = select(others.map(Math.abs), count - 1);
  const nearest = others.filter((value) => Math.abs(value) <= edge).sort((a, b) => Math.abs(a) - Math.abs(b));
  const y = nearest.slice(0, count).sort();
  const x = fromColumns(count, [y.map(() => 1), y.map((_, k) => k / (rows - cols))]);
  const [{ coefficients }] = await runtime.solve({ x, y, tau: 0.5 });
  return coefficients[1] > 1e-9 * edge ? coefficients[1] : 0;
}

/** Each row's density from fits just above and below (Hendricks and Koenker 1992); 0 where they touch or cross. */
export function localDensities(solver: LevelSolver, solution: Solution, tau: number, bandwidth: number): Float64Array {
  const { regression } = solver;
  const h = inside(tau, bandwidth);
  const [low, high] = [tau - h, tau + h].map((level) => solver.solve(level, solution).coefficients);
  const gaps = multiply(
    regression.x,
    high.map((value, j) => value - low[j]),
  );
  const floor = regression.roundoff(low) + regression.roundoff(high);
  const { weights } = regression;
  for (let i = 0; i < gaps.length; i++)
    gaps[i] = gaps[i] > floor ? (2 * h) / (gaps[i] * (weights ? weights[i] : 1)) : 0;
  return gaps;
}

/** Each row's density by Powell's (1991) kernel. */
export function kernelDensities(residuals: Float64Array, tau: number, bandwidth: number): Float64Array {
  const h = inside(tau, bandwidth);
  const spread = Math.min(standardDeviation(residuals), (quantile(residuals, 0.75) - quantile(residuals, 0.25)) / 1.34);
  const width = (normalQuantile(tau + h) - normalQuantile(tau - h)) * spread;
  return residuals.map((value) => (width > 0 ? normalDensity(value / width) / width : 0));
}
