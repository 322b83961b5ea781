// Inverse quantile regression (Chernozhukov and Hansen 2006): the α at which d̂ has no effect on y − α'd.
import { findRoot, maxAbs, range } from '@tauline/numeric';
import { argMax, argMin } from '@tauline/numeric/internal';
import type { AuxiliaryRegression } from './auxiliary';

/** A search beyond the grid goes this much further from its centre at each step, for so many steps. */
const WIDENING = { ratio: 1.25, steps: 40 };
/** In standard errors of two-stage least squares: a γ that is rounding error, one that is no root, and the farthest α. */
const NEGLIGIBLE = 1e-9;
const UNSOLVED = 0.1;
const FARTHEST = 1e4;

/** What the searches at one level share. */
export interface Search {
  readonly tau: number;
  /** The effects by two-stage least squares, and their standard errors. */
  readonly pilot: readonly number[];
  readonly scales: readonly number[];
  /** For one endogenous column, the ascending values of α to try first. */
  readonly grid: readonly number[];
  /** To await before each fit. */
  step(): Promise<void>;
}

export interface Effects {
  readonly alpha: readonly number[];
  /** For one endogenous column, all that were found. */
  readonly roots: readonly number[];
  readonly isSolved: boolean;
}

/** Ever more distant values beyond one end of a grid. */
export function beyond(grid: readonly number[], side: -1 | 1): number[] {
  const reach = (grid[grid.length - 1] - grid[0]) / 2;
  return range(WIDENING.steps).map((k) => grid[0] + reach + side * reach * WIDENING.ratio ** (k + 1));
}

function snapped(gamma: number, scale: number): number {
  return Math.abs(gamma) < NEGLIGIBLE * scale ? 0 : gamma;
}

/** Each change of sign between neighbouring points gives a root. A run of zeros counts once. */
function rootsAmong(points: readonly number[], gamma: (alpha: number) => number): number[] {
  return points.flatMap((alpha, k) => {
    const before = k > 0 ? Math.sign(gamma(points[k - 1])) : NaN;
    const sign = Math.sign(gamma(alpha));
    if (sign === 0) return before === 0 ? [] : alpha;
    return sign === -before ? findRoot((at) => sign * gamma(at), points[k - 1], alpha - points[k - 1]) : [];
  });
}

async function searchLine(regression: AuxiliaryRegression, search: Search): Promise<Effects> {
  const { tau, grid, pilot, scales } = search;
  const gamma = (alpha: number): number => snapped(regression.gamma([alpha], tau)[0], scales[0]);
  for (const alpha of grid) {
    await search.step();
    gamma(alpha);
  }
  let roots = rootsAmong(grid, gamma);
  // With a sound instrument γ falls as α rises, so its sign says on which side to look first.
  const likelier = gamma(grid[0]) > 0 ? 1 : -1;
  for (const side of [likelier, -likelier] as (-1 | 1)[]) {
    let last = grid[side < 0 ? 0 : grid.length - 1];
    for (const alpha of beyond(grid, side)) {
      if (roots.length > 0) break;
      await search.step();
      roots = rootsAmong([Math.min(last, alpha), Math.max(last, alpha)], gamma);
      last = alpha;
    }
  }
  if (roots.length > 0)
    return { alpha: [roots[argMin(roots.map((root) => Math.abs(root - pilot[0])))]], roots, isSolved: true };
  return { alpha: [grid[argMax(grid.map((alpha) => regression.pValue([alpha], tau)))]], roots, isSolved: false };
}

/** γ is about the true α less the one tried, so each column's effect can be found with the other's held. */
function searchPlane(regression: AuxiliaryRegression, { tau, pilot, scales }: Search): Effects {
  const solve = (j: number, pointAt: (value: number) => number[]): number[] => {
    const isFar = (value: number): boolean => Math.abs(value - pilot[j]) > FARTHEST * scales[j];
    const rising = (value: number): number =>
      isFar(value) ? 0 : -snapped(regression.gamma(pointAt(value), tau)[j], scales[j]);
    const root = findRoot(rising, pilot[j], scales[j]);
    return pointAt(isFar(root) ? pilot[j] : root);
  };
  const alpha = solve(0, (first) => solve(1, (second) => [first, second]));
  const misses = regression.gamma(alpha, tau).map((gamma, j) => gamma / scales[j]);
  return { alpha, roots: [], isSolved: maxAbs(misses) < UNSOLVED };
}

/** @param regression the one whose instruments are d̂ */
export async function findEffects(regression: AuxiliaryRegression, search: Search): Promise<Effects> {
  return search.pilot.length === 1 ? searchLine(regression, search) : searchPlane(regression, search);
}
