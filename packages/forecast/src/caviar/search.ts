// Finds the coefficients of a recursion. Given the weight β₂ of the last v, the symmetric and asymmetric recursions are
// linear in the others, v_t = v₁β₂^(t−1) + Σβⱼxⱼₜ with xⱼ filtered by β₂. So each β₂ takes one exact quantile regression.
import { requireSolved, TaulineError, type Runtime, type Solution } from '@tauline/core';
import { withSolver } from '@tauline/core/internal';
import { nelderMead } from '@tauline/likelihood';
import { fromColumns, mean, range, select } from '@tauline/numeric';
import { argMin, brent, evenly } from '@tauline/numeric/internal';
import { riskPath, shocksOf, summedLoss, type Recursion } from './recursions';

export interface Candidate {
  readonly beta: Float64Array;
  readonly objective: number;
}

/** The first v is read from this many of the first responses. */
const OPENING_ROWS = 300;
/** The grid is even in −log(1 − β₂), since the loss changes fastest near 1. */
const MEMORY_GRID = { points: 36, most: 6.3 };
/** The adaptive step is searched up to this many mean sizes of the response. Its loss has many local minima. */
const STEP_GRID = { points: 200, most: 3 };
/** Beyond this over G, a step can magnify a small change in v. The path turns chaotic, and its minima are luck. */
const STABLE_STEP = 8;
/** The lowest of a grid's local minima that are refined. */
const REFINED = 3;
const TOLERANCE = 1e-5;

export function firstRisk(y: Float64Array, share: number): number {
  const opening = y.slice(0, OPENING_ROWS);
  return -select(opening, Math.max(1, Math.round(opening.length * share)) - 1);
}

/** The best candidates near the lowest local minima of an even grid. */
function searchGrid(grid: Float64Array, candidateAt: (point: number) => Candidate): Candidate[] {
  const last = grid.length - 1;
  const tried = Array.from(grid, candidateAt);
  const heights = tried.map(({ objective }) => (Number.isNaN(objective) ? Infinity : objective));
  const minima = range(grid.length).filter(
    (k) => heights[k] < Infinity && !(heights[k - 1] < heights[k] || heights[k + 1] < heights[k]),
  );
  return minima
    .sort((a, b) => heights[a] - heights[b])
    .slice(0, REFINED)
    .map((k) => {
      let best = tried[k];
      const search = brent(grid[k], grid[1] - grid[0], 0, TOLERANCE * grid[last]);
      for (let next = search.next(0); !next.done;) {
        const candidate = next.value >= grid[0] && next.value <= grid[last] ? candidateAt(next.value) : undefined;
        if (candidate && candidate.objective < best.objective) best = candidate;
        next = search.next(candidate?.objective || Number.MAX_VALUE);
      }
      return best;
    });
}

/** xₜ₊₁ = shockₜ + β₂xₜ. */
function filtered(shocks: Float64Array, memory: number, first = 0): Float64Array {
  const values = new Float64Array(shocks.length).fill(first, 0, 1);
  for (let t = 1; t < shocks.length; t++) values[t] = shocks[t - 1] + memory * values[t - 1];
  return values;
}

/**
 * The other coefficients at each β₂. Indirect GARCH is linear in v², which is the quantile of the signed square of −y.
 * That regression has another loss, so it only gives a start.
 */
function profileOf(
  runtime: Runtime,
  recursion: Recursion,
  y: Float64Array,
  first: number,
): (memory: number) => Float64Array {
  const { method, share } = recursion;
  const isSquared = method === 'garch';
  const shocks = [y.map(() => 1), ...shocksOf(method, y)];
  const losses = y.map((value) => (isSquared ? -value * Math.abs(value) : -value));
  const zeros = new Float64Array(y.length);
  let start: Solution | undefined;
  return (memory) => {
    const x = fromColumns(
      y.length,
      shocks.map((values) => filtered(values, memory)),
    );
    const target = filtered(zeros, memory, isSquared ? first * first : first);
    for (let t = 0; t < y.length; t++) target[t] = losses[t] - target[t];
    start = withSolver(runtime, { x }, (session) => requireSolved(session.solve({ y: target, tau: 1 - share, start })));
    const [constant, ...slopes] = isSquared
      ? start.coefficients.map((value) => Math.max(value, 0))
      : start.coefficients;
    return Float64Array.of(constant, memory, ...slopes);
  };
}

/** Minimises the summed loss of a lower tail. */
export function searchCoefficients(runtime: Runtime, recursion: Recursion, y: Float64Array, first: number): Candidate {
  const path = new Float64Array(y.length + 1);
  const judge = (beta: Float64Array): Candidate => ({
    beta,
    objective: summedLoss(y, riskPath(recursion, beta, y, first, path), recursion.share),
  });
  const size = mean(y.map(Math.abs));
  const longestStep = Math.min(STEP_GRID.most * size, STABLE_STEP / recursion.sharpness);
  let found: Candidate[];
  if (recursion.method === 'adaptive')
    found = searchGrid(evenly(0, longestStep, STEP_GRID.points), (step) => judge(Float64Array.of(step)));
  else {
    const profile = profileOf(runtime, recursion, y, first);
    found = searchGrid(evenly(0, MEMORY_GRID.most, MEMORY_GRID.points), (point) => judge(profile(-Math.expm1(-point))));
  }
  const polish = ({ beta, objective }: Candidate): Candidate => {
    const gain = (point: Float64Array): number =>
      point[1] >= 0 && point[1] < 1 ? -judge(point).objective / objective : NaN;
    return judge(nelderMead(gain, beta, [0.05 * size * size, -0.02, 0.05], { maxEvaluations: 2000 }).point);
  };
  if (recursion.method === 'garch') found = found.map(polish);
  const best = found[argMin(found.map(({ objective }) => objective))];
  if (best) return best;
  const message = 'No coefficients give a finite value at risk. Try the method "symmetric".';
  throw new TaulineError('not-converged', message, { kind: 'failure' });
}
