// The warp γ that minimises ∫(q₁ − (q₂∘γ)·√γ′)² + λ·∫(1 − √γ′)², by dynamic programming over straight pieces.
import { TaulineError } from '@tauline/core';
import { dot, maxAbs, range, withWorkspace } from '@tauline/numeric';
import { difference, interpolate, times } from '@tauline/numeric/internal';
import { meanWeights } from '../curves/components';
import { unitGrid, warpVelocity } from './warps';

const LONGEST = 7;
/** Added to λ, relative to the largest q², so that flat stretches keep to the diagonal. */
const TIE_BREAK = 1e-10;

/** The pieces, as cells across and cells up. */
const STEPS = range(LONGEST ** 2)
  .map((k) => [1 + Math.floor(k / LONGEST), 1 + (k % LONGEST)])
  .filter(([across, up]) => ![2, 3, 5, 7].some((prime) => across % prime === 0 && up % prime === 0));

/** Fills row h of `out` with `factor` times q at the middles of `parts` equal parts of the `cells` cells that end at h. */
function sample(q: Float64Array, cells: number, parts: number, factor: number, out: Float64Array): void {
  const n = q.length;
  for (let s = 0; s < parts; s++) {
    const place = ((s + 0.5) * cells) / parts;
    const whole = Math.floor(place);
    const rest = place % 1;
    out.fill(0, s * n, s * n + cells);
    for (let h = cells, from = whole; h < n; h++, from++)
      out[s * n + h] = factor * ((1 - rest) * q[from] + rest * q[from + 1]);
  }
}

/** For each grid point (i, j), the last piece of the cheapest path to it, as 8·across + up. */
function cheapestSteps(first: Float64Array, second: Float64Array, lambda: number): Uint8Array {
  const n = first.length;
  const steps = STEPS.filter(([across, up]) => across < n && up < n);
  const width = LONGEST + 2;
  return withWorkspace((steps.length + 1) * (n * n + 1) + 3 * width * n + 8, (space, kernels) => {
    const [left, right, samples] = range(3).map(() => space.take(width * n));
    // With u and v the samples of the two velocities, a piece costs |u|² + |v|² − 2u'v: one matrix product for each shape.
    const costs = steps.map(([across, up]) => {
      const parts = Math.max(across, up);
      sample(second, up, parts, Math.sqrt(up / parts), left);
      sample(first, across, parts, Math.sqrt(across / parts), samples);
      for (let h = 0; h < n; h++) {
        let own = lambda * (Math.sqrt(across) - Math.sqrt(up)) ** 2;
        let other = 0;
        for (let s = 0; s < parts; s++) {
          own += samples[s * n + h] ** 2;
          other += left[s * n + h] ** 2;
          right[h * width + s] = -2 * samples[s * n + h];
        }
        left[parts * n + h] = 1;
        right[h * width + parts + 1] = 1;
        right[h * width + parts] = own;
        left[(parts + 1) * n + h] = other;
      }
      const cost = space.take(n * n);
      kernels.product(n, parts + 2, n, left, n, right, width, cost, n, false);
      return cost;
    });
    const total = space.take(n * n).fill(Infinity);
    const choice = new Uint8Array(n * n);
    total[0] = 0;
    for (let i = 1; i < n; i++) {
      // Only the points that the steepest and flattest pieces can join to both corners.
      const low = Math.max(Math.ceil(i / LONGEST), n - 1 - LONGEST * (n - 1 - i));
      const high = Math.min(LONGEST * i, n - 1 - Math.ceil((n - 1 - i) / LONGEST));
      for (let k = 0; k < steps.length; k++) {
        const [across, up] = steps[k];
        if (across > i) continue;
        const cost = costs[k];
        const back = across * n + up;
        const code = across * 8 + up;
        for (let at = i * n + Math.max(low, up), end = i * n + high; at <= end; at++) {
          const value = total[at - back] + cost[at];
          if (value >= total[at]) continue;
          total[at] = value;
          choice[at] = code;
        }
      }
    }
    return choice;
  });
}

/** The warp that aligns the second velocity to the first. */
export function bestWarp(first: Float64Array, second: Float64Array, lambda: number): Float64Array {
  const n = first.length;
  const size = Math.max(maxAbs(first), maxAbs(second)) || 1;
  if (size === Infinity)
    throw new TaulineError('not-finite', 'The curves are too steep to differentiate. Rescale them.');
  const choice = cheapestSteps(
    times(first, 1 / size),
    times(second, 1 / size),
    Math.min(1e100, lambda / size ** 2) + TIE_BREAK,
  );
  const xs = [n - 1];
  const ys = [n - 1];
  let i = n - 1;
  let j = n - 1;
  while (i > 0) {
    const code = choice[i * n + j];
    i -= code >> 3;
    j -= code & 7;
    xs.push(i);
    ys.push(j);
  }
  return interpolate(xs.reverse(), ys.reverse(), Float64Array.from(first.keys())).map((cell) => cell / (n - 1));
}

export function norm(f: Float64Array): number {
  return Math.sqrt(dot(times(f, f), meanWeights(unitGrid(f.length))));
}

/** ‖q₁ − (q₂∘γ)·√γ′‖. */
export function distanceAfter(first: Float64Array, second: Float64Array, warp: Float64Array): number {
  return norm(difference(first, warpVelocity(second, warp)));
}
