import { extent, findRoot, mean, sum, type Random } from '@tauline/numeric';
import type { BoxDual, Outcome, Stopping } from './box-dual';

function clip(dual: BoxDual, i: number, l: number, value: number): number {
  return Math.min(dual.upper[l][i], Math.max(dual.lower[l][i], value));
}

/** Moves to the nearest point whose columns sum to zero. */
function project(dual: BoxDual): void {
  dual.a.forEach((a, l) => {
    const shift = findRoot((t) => -sum(a.map((value, i) => clip(dual, i, l, value - t))), 0, mean(dual.weights));
    a.forEach((value, i) => dual.move(i, l, clip(dual, i, l, value - shift)));
  });
}

/**
 * Runs epochs until the relative duality gap is within the tolerance. The iterates do not sum to zero, so their dual
 * value is no bound: the gap is taken at their projection, which is also where the dual is left.
 */
function untilSmallGap(dual: BoxDual, tolerance: number, limit: number, epoch: () => void): Outcome {
  for (let iterations = 1, check = 10; ; iterations++) {
    epoch();
    if (iterations < Math.min(check, limit)) continue;
    check = Math.ceil(1.15 * check) + 10;
    const held = dual.a.map((a) => a.slice());
    project(dual);
    const { objective, gap } = dual.certify();
    const converged = gap <= tolerance * objective;
    if (converged || iterations >= limit) return { iterations, converged };
    held.forEach((a, l) => a.forEach((value, i) => dual.move(i, l, value)));
  }
}

/** The second derivative of the objective in each variable, kept away from zero. */
function curvatures(dual: BoxDual): Float64Array[] {
  const { diagonal } = dual.cache;
  const floor = 1e-3 * extent(diagonal)[1] || 1;
  const { cols, data } = dual.coupling;
  return dual.a.map((_, l) => diagonal.map((value) => dual.cost * Math.max(value, floor) * data[l * (cols + 1)]));
}

/** Primal-dual coordinate descent (Sangnier, Fercoq and d'Alché-Buc 2016). An iteration is an epoch of n·p draws. */
export function primalDualDescent(
  dual: BoxDual,
  { tolerance = 1e-3, maxIterations = 1e5 }: Stopping,
  random: Random,
): Outcome {
  const { a, y, fitted } = dual;
  const curvature = curvatures(dual);
  // θ has a copy of the intercept for each row, with the step ν = 10·curvature; `sums` is Σ (θ/ν + A).
  const theta = a.map(() => new Float64Array(y.length));
  const totals = curvature.map((each) => sum(each.map((value) => 0.1 / value)));
  return untilSmallGap(dual, tolerance, maxIterations, () => {
    const sums = a.map((each, l) => sum(each.map((value, i) => value + (0.1 * theta[l][i]) / curvature[l][i])));
    for (let draw = 0; draw < y.length * a.length; draw++) {
      const k = Math.floor(random.uniform() * y.length * a.length);
      const l = k % a.length;
      const i = (k - l) / a.length;
      const intercept = sums[l] / totals[l];
      const slope = fitted[l][i] - y[i] + 2 * intercept - theta[l][i];
      const next = clip(dual, i, l, a[l][i] - (0.95 * slope) / (11 * curvature[l][i]));
      sums[l] += (0.1 * (intercept - theta[l][i])) / curvature[l][i] + next - a[l][i];
      theta[l][i] = intercept;
      dual.move(i, l, next);
    }
  });
}

/**
 * The augmented Lagrangian of the zero sums, minimised over the box by exact coordinate steps. An iteration is up to
 * 10⁴ of those, and one update of the intercepts.
 */
export function multiplierDescent(
  dual: BoxDual,
  { tolerance = 1e-3, maxIterations = 2e4 }: Stopping,
  random: Random,
): Outcome {
  const { a, y, fitted } = dual;
  const curvature = curvatures(dual);
  const intercepts = new Float64Array(a.length);
  const order = Int32Array.from(y, (_, i) => i);
  const sweeps = Math.max(1, Math.min(10, Math.floor(1e4 / (y.length * a.length))));
  const penalties = curvature.map((each) => 10 * mean(each));
  return untilSmallGap(dual, tolerance, maxIterations, () => {
    const sums = a.map((each) => sum(each));
    for (let sweep = 0; sweep < sweeps; sweep++) {
      for (const i of random.shuffle(order)) {
        for (let l = 0; l < a.length; l++) {
          const slope = fitted[l][i] + intercepts[l] - y[i] + penalties[l] * sums[l];
          const next = clip(dual, i, l, a[l][i] - slope / (curvature[l][i] + penalties[l]));
          sums[l] += next - a[l][i];
          dual.move(i, l, next);
        }
      }
    }
    for (let l = 0; l < a.length; l++) intercepts[l] += penalties[l] * sums[l];
  });
}
