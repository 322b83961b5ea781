// Square-root velocities and warps (Srivastava and others 2011). Everything here is on an even grid over (0, 1).
import { dot, mean, type DenseMatrix } from '@tauline/numeric';
import { cumulativeSum, evenly, interpolate, mapColumns, plus, times } from '@tauline/numeric/internal';
import { meanCurve, meanWeights } from '../curves/components';

/** The least slope whose logarithm is taken. */
const LEAST_SLOPE = 1e-4;

export function unitGrid(length: number): Float64Array {
  return evenly(0, 1, length);
}

/** Central differences, one-sided at the ends. */
export function slopes(f: Float64Array): Float64Array {
  const last = f.length - 1;
  return f.map((_, h) => ((f[Math.min(h + 1, last)] - f[Math.max(h - 1, 0)]) * last) / (h === 0 || h === last ? 1 : 2));
}

/** The integral from 0 to each point, by the trapezoid rule. */
function running(f: Float64Array): Float64Array {
  return cumulativeSum(f.map((value, h) => (h === 0 ? 0 : (value + f[h - 1]) / (2 * (f.length - 1)))));
}

/** q = sign(f′)·√|f′|. */
export function toVelocity(f: Float64Array): Float64Array {
  return slopes(f).map((slope) => Math.sign(slope) * Math.sqrt(Math.abs(slope)));
}

export function fromVelocity(q: Float64Array, start: number): Float64Array {
  return running(q.map((value) => value * Math.abs(value))).map((rise) => start + rise);
}

/** f∘γ. */
export function compose(f: Float64Array, warp: Float64Array): Float64Array {
  return interpolate(unitGrid(f.length), f, warp);
}

export function invert(warp: Float64Array): Float64Array {
  const grid = unitGrid(warp.length);
  return interpolate(warp, grid, grid);
}

/** (q∘γ)·√γ′, the velocity of f∘γ. */
export function warpVelocity(q: Float64Array, warp: Float64Array): Float64Array {
  return times(compose(q, warp), slopes(warp).map(Math.sqrt));
}

function endingAtOne(rising: Float64Array): Float64Array {
  return rising.map((value) => value / rising[rising.length - 1]);
}

/** The Karcher mean on the sphere of the ψ = √γ′, which are constant between grid points. */
export function meanWarp(warps: DenseMatrix): Float64Array {
  const roots = mapColumns(warps, (warp) => warp.map((value, h) => (h === 0 ? 0 : Math.sqrt(value - warp[h - 1]))));
  let centre = meanCurve(roots);
  for (let round = 0, length = 1; round < 100 && length > 1e-10; round++) {
    const from = times(centre, dot(centre, centre) ** -0.5);
    const step = meanCurve(
      mapColumns(roots, (root) => {
        const angle = Math.acos(Math.min(1, dot(from, root)));
        return times(plus(root, from, -Math.cos(angle)), angle > 0 ? angle / Math.sin(angle) : 1);
      }),
    );
    length = Math.sqrt(dot(step, step));
    centre = plus(times(from, Math.cos(length)), step, length && Math.sin(length) / length);
  }
  return endingAtOne(cumulativeSum(times(centre, centre)));
}

/**
 * The centred log-ratio, log γ′ − ∫log γ′.
 * @param bandwidth of a normal kernel that smooths γ′ first, which keeps the warp increasing
 */
export function toLogRatio(warp: Float64Array, bandwidth?: number): Float64Array {
  const grid = unitGrid(warp.length);
  const rough = slopes(warp);
  const weights = meanWeights(grid);
  const near = (t: number): Float64Array =>
    grid.map((s, h) => weights[h] * Math.exp(-(((s - t) / (bandwidth ?? 1)) ** 2) / 2));
  const logs = (bandwidth ? grid.map((t) => mean(rough, near(t))) : rough).map((slope) =>
    Math.log(Math.max(slope, LEAST_SLOPE)),
  );
  const centre = dot(logs, weights);
  return logs.map((value) => value - centre);
}

export function fromLogRatio(g: Float64Array): Float64Array {
  return endingAtOne(running(g.map(Math.exp)));
}
