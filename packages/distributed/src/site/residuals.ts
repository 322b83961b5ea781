// What a site tells of its weighted residuals wᵢrᵢ at the exact fit, from which those of all sites can be ranked.
import { normalKernel } from '@tauline/inference/internal';
import { countUpTo, gram, residualsOf } from '@tauline/numeric';
import { filled, scalingOf, times } from '@tauline/numeric/internal';
import type { Site } from './site';

export interface AtSolution {
  readonly beta: Float64Array;
  /** A residual up to this size is zero but for rounding. */
  readonly roundoff: number;
}

/** Ascending values, each of which stands for `counts` residuals. */
export interface Tallied {
  readonly values: Float64Array;
  readonly counts: Float64Array;
}

function weightedResiduals(site: Site, { beta, roundoff }: AtSolution): Float64Array {
  const residuals = residualsOf(site, beta);
  for (let i = 0; i < residuals.length; i++) if (Math.abs(residuals[i]) <= roundoff) residuals[i] = 0;
  return site.weights ? times(residuals, site.weights) : residuals;
}

export interface ResidualSketch extends Tallied {
  readonly mean: number;
  /** The sum of squares about that mean. */
  readonly squares: number;
  readonly negative: number;
  readonly zero: number;
}

/** The sorted residuals are cut into runs of about √n, and each run is stood for by its greatest. */
export function residualSketch(site: Site, at: AtSolution): ResidualSketch {
  const sorted = weightedResiduals(site, at).sort();
  const run = Math.ceil(Math.sqrt(sorted.length));
  const ends = filled(Math.ceil(sorted.length / run), (k) => Math.min(sorted.length, (k + 1) * run));
  const { centre, scale } = scalingOf(sorted);
  const negative = countUpTo(sorted, -Number.MIN_VALUE);
  return {
    values: ends.map((end) => sorted[end - 1]),
    counts: ends.map((end, k) => end - k * run),
    mean: centre,
    squares: sorted.length * scale ** 2,
    negative,
    zero: countUpTo(sorted, 0) - negative,
  };
}

export interface Window {
  readonly from: number;
  readonly to: number;
}

/** For each window, the different residuals in it, ends included, and the number of those below it. */
export function residualsWithin(
  site: Site,
  at: AtSolution & { readonly windows: readonly Window[] },
): (Tallied & { below: number })[] {
  const residuals = weightedResiduals(site, at);
  return at.windows.map(({ from, to }) => {
    const counts = new Map<number, number>();
    for (const r of residuals.filter((value) => from <= value && value <= to).sort())
      counts.set(r, (counts.get(r) ?? 0) + 1);
    const below = residuals.reduce((count, r) => count + Number(r < from), 0);
    return { values: Float64Array.from(counts.keys()), counts: Float64Array.from(counts.values()), below };
  });
}

/** Σ w²·φ(wr/c)/c·xx′ for Powell's kernel of width c, if one is given, and Σ w²xx′. */
export function powellMatrices(
  site: Site,
  at: AtSolution & { readonly width?: number },
): { hessian?: Float64Array; cross: Float64Array } {
  const squares = site.weights?.map((weight) => weight * weight);
  const cross = gram(site.x, squares).data;
  if (at.width === undefined) return { cross };
  const densities = normalKernel(weightedResiduals(site, at), at.width);
  return { cross, hessian: gram(site.x, squares ? times(densities, squares) : densities).data };
}
