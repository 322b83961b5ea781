import { Cholesky, dot, type DenseMatrix } from '@tauline/numeric';
import type { Outcome, Stopping } from './box-dual';

/**
 * Minimise ½‖w‖² + c'β + Σ max(upperᵢ·eᵢ, lowerᵢ·eᵢ), where e = target − Xβ and w is the start of β. With
 * X = [F E], the dual is: minimise ½ a'FF'a − target'a subject to lower ≤ a ≤ upper and E'a = c. A constraint is a row
 * whose bound is too large to be reached.
 */
export interface RidgeRows {
  /** The length of w. */
  readonly penalized: number;
  /** c, which is zero on w. */
  readonly linear: Float64Array;
  readonly target: Float64Array;
  /** Not positive. */
  readonly lower: Float64Array;
  /** Positive. */
  readonly upper: Float64Array;
  /** The typical sizes of a residual, a dual variable, and a diagonal entry of FF'. */
  readonly sizes: { readonly residual: number; readonly dual: number; readonly diagonal: number };
  multiply(beta: Float64Array): Float64Array;
  multiplyTransposed(values: Float64Array): Float64Array;
  /** X'·diag(weights)·X; only the upper triangle is read. */
  gram(weights: Float64Array): DenseMatrix;
}

export interface RidgeSolution extends Outcome {
  readonly beta: Float64Array;
  readonly dual: Float64Array;
  readonly residuals: Float64Array;
  readonly dualValue: number;
}

/**
 * The predictor-corrector method of Mehrotra (1992). Its systems have the size of β, so a singular FF' makes it
 * faster, not less stable. It returns the best point that it met.
 */
export async function ridgeInteriorPoint(
  rows: RidgeRows,
  { tolerance = 1e-12, maxIterations = 200 }: Stopping,
  checkpoint?: () => Promise<void>,
): Promise<RidgeSolution> {
  const { target, lower, upper, linear, penalized, sizes } = rows;
  const n = target.length;
  const unit = sizes.dual * sizes.residual;
  const beta = new Float64Array(linear.length);
  const a = upper.map((bound, i) => (lower[i] < 0 ? 0 : Math.min(bound, sizes.dual) / 2));
  // The room on each side of a, and the multipliers of those two bounds.
  const below = a.map((value, i) => value - lower[i]);
  const above = a.map((value, i) => upper[i] - value);
  const zBelow = below.map((room) => unit / room);
  const zAbove = above.map((room) => unit / room);
  const [weights, pull, da, dBelow, dAbove, aimBelow, aimAbove] = Array.from({ length: 7 }, () => new Float64Array(n));
  // A proximal term on a. It caps the weights, so that the ridge is not rounded away beside them.
  const proximal = Math.min(1e-12 * sizes.diagonal || Infinity, (1e-9 * sizes.residual) / sizes.dual);

  let best: Omit<RidgeSolution, keyof Outcome> | undefined;
  let least = Infinity;
  let bestAt = 0;
  let iterations = 0;
  for (; ; iterations++) {
    await checkpoint?.();
    const residuals = rows.multiply(beta);
    const pulled = rows.multiplyTransposed(a);
    let gap = 0;
    let size = 1e-3 * unit;
    let products = 0;
    for (let i = 0; i < n; i++) {
      const e = (residuals[i] = target[i] - residuals[i]);
      gap += Math.abs(e) * Math.min(e > 0 ? above[i] : below[i], 1e2 * sizes.dual + Math.abs(a[i]));
      size += Math.abs(e * a[i]);
      products += below[i] * zBelow[i] + above[i] * zAbove[i];
    }
    const imbalance = pulled.map((value, j) => value - (j < penalized ? beta[j] : linear[j]));
    imbalance.forEach((value, j) => {
      gap += j < penalized ? (value * value) / 2 : Math.abs(value) * (sizes.residual + Math.abs(beta[j]));
      if (j < penalized) size += beta[j] ** 2 / 2;
    });
    if (!best || gap / size < least) {
      const w = pulled.subarray(0, penalized);
      best = { beta: beta.slice(), dual: a.slice(), residuals, dualValue: dot(target, a) - dot(w, w) / 2 };
      least = gap / size;
      bestAt = iterations;
    }
    const idle = iterations - bestAt;
    const stalled = (least < 1e-8 && idle >= 3) || (products < 1e-14 * size && idle >= 8);
    if (least <= tolerance || stalled || iterations >= maxIterations || !(products > 0)) break;

    for (let i = 0; i < n; i++) weights[i] = 1 / (zBelow[i] / below[i] + zAbove[i] / above[i] + proximal);
    const normal = rows.gram(weights);
    for (let j = 0; j < penalized; j++) normal.data[j * normal.rows + j] += 1;
    const system = new Cholesky(normal, 1e-15);
    /** The Newton step that aims each product of room and multiplier at its target, and the longest feasible length. */
    const newton = (): [change: Float64Array, length: number] => {
      for (let i = 0; i < n; i++)
        pull[i] = weights[i] * (residuals[i] + aimBelow[i] / below[i] - aimAbove[i] / above[i]);
      const change = system.solve(rows.multiplyTransposed(pull).map((value, j) => value + imbalance[j]));
      const moved = rows.multiply(change);
      let worst = 1e-300;
      for (let i = 0; i < n; i++) {
        const d = (da[i] = pull[i] - weights[i] * moved[i]);
        dBelow[i] = (aimBelow[i] - zBelow[i] * d) / below[i] - zBelow[i];
        dAbove[i] = (aimAbove[i] + zAbove[i] * d) / above[i] - zAbove[i];
        worst = Math.max(worst, d > 0 ? d / above[i] : -d / below[i], -dBelow[i] / zBelow[i], -dAbove[i] / zAbove[i]);
      }
      return [change, 1 / worst];
    };
    aimBelow.fill(0);
    aimAbove.fill(0);
    const trial = Math.min(1, newton()[1]);
    let after = 0;
    for (let i = 0; i < n; i++) {
      after += (below[i] + trial * da[i]) * (zBelow[i] + trial * dBelow[i]);
      after += (above[i] - trial * da[i]) * (zAbove[i] + trial * dAbove[i]);
    }
    const aim = (Math.min(1, after / products) ** 3 * products) / (2 * n);
    // After a short predictor step the full second-order term overshoots.
    const share = Math.min(1, 2 * trial);
    for (let i = 0; i < n; i++) {
      aimBelow[i] = aim - share * da[i] * dBelow[i];
      aimAbove[i] = aim + share * da[i] * dAbove[i];
    }
    const [change, longest] = newton();
    const step = Math.min(1, 0.995 * longest);
    for (let j = 0; j < beta.length; j++) beta[j] += step * change[j];
    for (let i = 0; i < n; i++) {
      a[i] += step * da[i];
      below[i] += step * da[i];
      above[i] -= step * da[i];
      zBelow[i] += step * dBelow[i];
      zAbove[i] += step * dAbove[i];
    }
  }
  return { ...best, iterations, converged: least <= Math.max(tolerance, 1e-6) };
}
