// The grids of λ, and the fits of the whole sample along them.
import type { RunContext } from '@tauline/core';
import { positiveSpread } from '@tauline/inference/internal';
import { range } from '@tauline/numeric';
import { logGrid } from '@tauline/numeric/internal';
import { pivotQuantile } from '../engine/pivot';
import { descending, type Scaled } from '../engine/sample';
import type { Options, Spec, Variant } from './options';
import { Tracer, type PathPoint } from './tracer';

/** The grid starts this far above the least λ that selects nothing, to be clear of rounding. */
const HEADROOM = 1 + 1e-6;
/** An automatic path ends once this share of its first loss is left. */
const PERFECT_FIT = 1e-8;

export interface Path {
  readonly variant: Variant;
  readonly points: readonly PathPoint[];
  /** Whether it was ended early only to save time. */
  readonly isCut?: true;
}

function isAutomatic({ lambda, bound }: Options): boolean {
  return typeof lambda === 'string' && lambda !== 'pivotal' && bound === undefined;
}

async function trace(
  tracer: Tracer,
  variant: Variant,
  grid: readonly number[],
  reach: number,
  options: Options,
  context: RunContext,
): Promise<Path> {
  const automatic = isAutomatic(options);
  const points: PathPoint[] = [];
  const { rows, cols } = tracer.stack;
  const isSparse = automatic && (variant.alpha ?? 1) === 1 && !variant.ridge;
  // Near interpolation the smoothed loss is ill conditioned, and those fits would take most of the time.
  const capped = isSparse && options.smoothing !== 'none' && cols > rows;
  const { maxDf = capped ? Math.max(50, rows / 4) : Infinity } = options;
  for (const lambda of grid) {
    const point = tracer.at(lambda, variant);
    if (points.length > 0 && point.df > maxDf) break;
    points.push(point);
    if (isSparse && maxDf === Infinity && point.df > reach) return { variant, points, isCut: true };
    if (automatic && point.loss <= PERFECT_FIT * points[0].loss) break;
    context.progress('path', points.length, grid.length);
    await context.checkpoint();
  }
  return { variant, points };
}

/** A ridge starts a thousand times higher, and a ridge part shrinks harder the larger the response, so both go further. */
function usualRatio({ rows, cols, y }: Scaled, { alpha = 1 }: Variant): number {
  const reach = (alpha === 0 ? 1e3 : 1) * Math.max(1, (1 - alpha) * positiveSpread(y));
  return (cols > rows ? 0.05 : 0.01) / reach;
}

function automaticGrids(scaled: Scaled, tracers: readonly Tracer[], variant: Variant, options: Options): number[][] {
  const tops = tracers.map((tracer) => HEADROOM * tracer.lambdaMax(variant));
  const ratio = options.pathRatio ?? usualRatio(scaled, variant);
  return tops
    .map((top) => (options.pool ? Math.max(...tops) : top))
    .map((top) => (top > 0 ? logGrid(top, ratio, options.pathLength) : [0]));
}

/** The values of λ for each spec, where they do not follow from its fit. With a bound there is no λ. */
function fixedGrids(scaled: Scaled, specs: readonly Spec[], options: Options, context: RunContext): number[][] {
  const { lambda, replicates: draws, pivotLevel: level, pivotFactor } = options;
  if (lambda !== 'pivotal') return specs.map(() => (typeof lambda === 'string' ? [0] : descending(lambda)));
  const [{ factors }] = specs;
  const columns = range(scaled.cols).filter((j) => factors[j] > 0 && factors[j] < Infinity);
  const levels = specs.map(({ tau }) => tau[0]);
  const pivot = pivotQuantile(scaled, levels, context.random(), { draws, level, columns });
  return levels.map((tau) => [pivotFactor * pivot * Math.sqrt(tau * (1 - tau))]);
}

/** The paths of the whole sample, by spec and variant. Automatic sparse ones are cut past `reach` degrees of freedom. */
export async function tracePaths(
  scaled: Scaled,
  specs: readonly Spec[],
  variants: readonly Variant[],
  reach: number,
  options: Options,
  context: RunContext,
): Promise<Path[][]> {
  const tracers: Tracer[] = [];
  try {
    for (const spec of specs) tracers.push(new Tracer(context.runtime, scaled, spec));
    const fixed = isAutomatic(options) ? undefined : fixedGrids(scaled, specs, options, context);
    const paths: Path[][] = specs.map(() => []);
    for (const variant of variants) {
      const grids = fixed ?? automaticGrids(scaled, tracers, variant, options);
      for (const [k, tracer] of tracers.entries())
        paths[k].push(await trace(tracer, variant, grids[k], reach, options, context));
    }
    return paths;
  } finally {
    for (const tracer of tracers) tracer.close();
  }
}
