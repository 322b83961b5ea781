import { Random, sum } from '@tauline/numeric';
import { everyPlane, planeThrough, randomPlane, residualsOf, type Plane } from '@tauline/survival/internal';
import { DepthGauge } from './regression-depth';
import { emptyPath, extend, UNBOUNDED, type Path, type Sample, type Steps } from './sample';

export interface DepthPlan {
  readonly method: 'depth';
  readonly grid: readonly number[];
  readonly search: 'updating' | 'basic' | 'global';
  readonly candidates: number;
  readonly directions?: number;
  readonly seed: number;
}

const REPEATS = 4;
/** The most rounds of neighbours at one level. */
const ROUNDS = 2;
/** Moves of a level at which the set of crossed rows goes round in circles. */
const SHIFTS = [0, 0.002, -0.002];

function drawn(count: number, draw: () => Plane | undefined): Plane[] {
  return Array.from({ length: count }, draw).filter((plane) => plane !== undefined);
}

/** The censored depth quantiles of Debruyne, Hubert, Portnoy and Vanden Branden (2008). */
export function* depthQuantiles(sample: Sample, plan: DepthPlan): Steps<Path> {
  const { x, event } = sample;
  const random = new Random(plan.seed);
  const gauge = new DepthGauge(sample, plan.directions, random);
  const fixed =
    plan.search === 'global' ? [...everyPlane(sample)] : drawn(plan.candidates, () => randomPlane(sample, random));
  const margin = 1e-12 * sum(sample.weights);
  const path = emptyPath();
  path.figures = [];
  let incumbent = fixed[0];
  let crossed: Float64Array = sample.y.map(() => NaN);

  /** Makes the deepest candidate the incumbent, and returns its depth. */
  const deepen = (candidates: readonly Plane[], tau: number, levels: Float64Array): number => {
    const shares = levels.map((level) => (level >= 0 ? Math.max(0, tau - level) / (1 - level) : 1));
    let depth = gauge.measure(incumbent.coefficients, tau, shares);
    for (const plane of candidates) {
      const value = gauge.measure(plane.coefficients, tau, shares, depth + margin);
      if (value > depth + margin) {
        incumbent = plane;
        depth = value;
      }
    }
    return depth;
  };

  for (const [k, level] of plan.grid.entries()) {
    const neighbour = (): Plane | undefined =>
      planeThrough(sample, incumbent.basis.with(random.integer(x.cols), random.integer(x.rows)));
    const updating = k > 0 && plan.search === 'updating';
    let candidates = fixed;
    for (let round = 0, centre; updating && round < ROUNDS && centre !== incumbent; round++) {
      centre = incumbent;
      candidates = drawn(Math.ceil(plan.candidates / 5), neighbour);
      deepen(candidates, level, crossed);
    }
    let depth = 0;
    let stable = false;
    let trial = crossed;
    for (const shift of SHIFTS.filter((each) => level + each > 0 && level + each < 1)) {
      for (let repeat = 0; repeat < REPEATS && !stable; repeat++) {
        depth = deepen(candidates, level + shift, trial);
        const before = trial;
        trial = residualsOf(sample, incumbent.coefficients).map((residual, i) => {
          if (event[i] || residual > gauge.tolerance) return NaN;
          return before[i] >= 0 ? before[i] : path.end;
        });
        stable = k === 0 || trial.every((value, i) => Object.is(value, before[i]));
        if (stable) crossed = trial;
      }
    }
    extend(path, level, incumbent.coefficients);
    path.figures.push({ depth, stable });
    const residuals = residualsOf(sample, incumbent.coefficients);
    const isAbove = (flag: number): boolean => residuals.some((r, i) => event[i] === flag && r > gauge.tolerance);
    if (isAbove(0) && !isAbove(1)) return { ...path, reason: UNBOUNDED };
    yield level;
  }
  return path;
}
