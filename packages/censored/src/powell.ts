import { requireSolved } from '@tauline/core';
import { refuseOptions } from '@tauline/core/internal';
import { Random, sortOrder, sum } from '@tauline/numeric';
import { everyPlane, firstPlane, isBetter, planeThrough, Powell } from '@tauline/survival/internal';
import { randomPlane, residualsOf, type Plane, type Vertex } from '@tauline/survival/internal';
import { emptyPath, extend, withFlag, type Path, type Sample, type Solvers, type Steps } from './sample';

export interface PowellPlan {
  readonly method: 'powell';
  readonly grid: readonly number[];
  readonly global: boolean;
  readonly starts: number;
  readonly start?: readonly number[];
  readonly startRows?: readonly number[];
  readonly maxIterations: number;
  readonly seed: number;
}

function givenStart(sample: Sample, { start, startRows }: PowellPlan): Plane | undefined {
  if (start) return firstPlane(sample, sortOrder(residualsOf(sample, start).map(Math.abs)));
  if (!startRows) return undefined;
  const plane = planeThrough(sample, Int32Array.from(startRows));
  if (plane) return plane;
  return refuseOptions('The rows in "startRows" do not determine a plane. Choose others.');
}

/** The lowest of the minima from a first start, and from either every plane or random planes through events. */
function* search(
  powell: Powell,
  first: Plane,
  sample: Sample,
  plan: PowellPlan,
): Steps<Vertex & { converged: boolean }> {
  if (plan.global) {
    let least = powell.measure(first);
    for (const plane of everyPlane(sample)) {
      const point = powell.measure(plane);
      if (isBetter(point, least)) least = point;
    }
    return yield* powell.sweep(least, plan.maxIterations);
  }
  const events = withFlag(sample, 1);
  const random = new Random(plan.seed);
  let best = yield* powell.sweep(first, plan.maxIterations);
  for (let k = 1; k < plan.starts; k++) {
    const drawn = randomPlane(events, random);
    if (!drawn) continue;
    const point = yield* powell.sweep({ ...drawn, basis: drawn.basis.map((i) => events.rows[i]) }, plan.maxIterations);
    if (isBetter(point, best)) best = point;
  }
  return best;
}

/** Powell's (1986) estimate at each level, with the upper limits in `sample.extra`. */
export function* powellPath(sample: Sample, plan: PowellPlan, solvers: Solvers): Steps<Path> {
  const { x, y, weights, extra: upper = y.map(() => Infinity) } = sample;
  const limited = { x, y, lower: y.map(() => -Infinity), upper };
  const path = emptyPath();
  path.figures = [];
  path.informative = [];
  const session = solvers.openSolver({ x }, { duals: false });
  try {
    for (const tau of plan.grid) {
      const powell = new Powell(limited, weights, tau, session);
      const first = givenStart(sample, plan) ?? requireSolved(session.solve({ y, weights, tau }));
      const { coefficients, objective, converged } = yield* search(powell, first, sample, plan);
      const informative = powell.informative(coefficients);
      extend(path, tau, coefficients);
      path.informative.push(informative);
      path.figures.push({
        objective: objective + powell.fixedLoss,
        uncensoredFits: sum(informative),
        identified: powell.isIdentified(coefficients),
        converged,
      });
    }
    return path;
  } finally {
    session.close();
  }
}
