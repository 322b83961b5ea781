import { finish } from '@tauline/core/internal';
import type { BoxDual, Outcome, Stopping } from './box-dual';
import { minimiseOnFace } from './face';

/** The most free variables that get Newton steps, which store two square matrices of that size. */
const LARGEST_FACE = 4000;

/** The variables of one level that the search looks at. */
class Candidates {
  readonly #rows: Int32Array;
  count = 0;
  /** The largest residual among the variables that can rise, and the smallest among those that can fall. */
  #top = 0;
  #bottom = 0;

  constructor(
    readonly dual: BoxDual,
    readonly level: number,
  ) {
    this.#rows = new Int32Array(dual.y.length);
  }

  restore(): void {
    for (this.count = 0; this.count < this.#rows.length; this.count++) this.#rows[this.count] = this.count;
  }

  /** Sets aside the variables at a bound that have no partner to move with. */
  shrink(): void {
    const { dual, level } = this;
    const a = dual.a[level];
    const fitted = dual.fitted[level];
    const lower = dual.lower[level];
    const upper = dual.upper[level];
    let kept = 0;
    for (let k = 0; k < this.count; k++) {
      const i = this.#rows[k];
      const residual = dual.y[i] - fitted[i];
      const settled = a[i] >= upper[i] ? residual > this.#top : a[i] <= lower[i] && residual < this.#bottom;
      if (!settled) this.#rows[kept++] = i;
    }
    this.count = kept;
  }

  free(): number[] {
    const { dual, level } = this;
    const found: number[] = [];
    for (let k = 0; k < this.count; k++) {
      const i = this.#rows[k];
      if (dual.a[level][i] > dual.lower[level][i] && dual.a[level][i] < dual.upper[level][i]) found.push(i);
    }
    return found;
  }

  /** Moves the best pair, unless none breaks the optimality conditions by more than the tolerance. */
  step(tolerance: number): boolean {
    const { dual, level, count } = this;
    const { y, cache } = dual;
    const rows = this.#rows;
    const a = dual.a[level];
    const fitted = dual.fitted[level];
    const lower = dual.lower[level];
    const upper = dual.upper[level];
    let top = -Infinity;
    let rising = -1;
    for (let k = 0; k < count; k++) {
      const i = rows[k];
      const residual = y[i] - fitted[i];
      if (residual > top && a[i] < upper[i]) {
        top = residual;
        rising = i;
      }
    }
    if (rising < 0) return false;
    const row = cache.row(rising);
    const { diagonal } = cache;
    const own = diagonal[rising] * (1 + 1e-12) + 1e-300;
    let bottom = top;
    let falling = -1;
    let bestGain = 0;
    let bestCurvature = 1;
    for (let k = 0; k < count; k++) {
      const j = rows[k];
      if (a[j] <= lower[j]) continue;
      const residual = y[j] - fitted[j];
      if (residual >= top) continue;
      if (residual < bottom) bottom = residual;
      const gain = (top - residual) * (top - residual);
      const curvature = Math.abs(own + diagonal[j] - 2 * row[j]);
      if (gain * bestCurvature > bestGain * curvature) {
        bestGain = gain;
        bestCurvature = curvature;
        falling = j;
      }
    }
    this.#top = top;
    this.#bottom = bottom;
    if (top - bottom <= tolerance || falling < 0) return false;
    const scale = dual.cost * dual.coupling.data[level * (dual.coupling.cols + 1)];
    const up = upper[rising] - a[rising];
    const down = a[falling] - lower[falling];
    const step = Math.min(Math.sqrt(bestGain) / (scale * bestCurvature), up, down);
    dual.move(rising, level, step === up ? upper[rising] : a[rising] + step);
    dual.move(falling, level, step === down ? lower[falling] : a[falling] - step);
    return true;
  }
}

/**
 * Sequential minimal optimisation with the second-order choice of pairs (Fan, Chen and Lin 2005) and shrinking. Pairs
 * alone crawl when the kernel matrix is ill-conditioned, so about as much work goes to Newton steps on the free
 * variables. The tolerance is on the residuals, relative to the spread of the response.
 */
export function sequentialMinimal(dual: BoxDual, { tolerance = 1e-10, maxIterations }: Stopping = {}): Outcome {
  return finish(sequentialMinimalSteps(dual, { tolerance, maxIterations }));
}

/** The same, with a pause after each round of steps. */
export function* sequentialMinimalSteps(
  dual: BoxDual,
  { tolerance = 1e-10, maxIterations }: Stopping,
): Generator<void, Outcome> {
  const n = dual.y.length;
  const p = dual.a.length;
  const limit = maxIterations ?? 1e5 + 300 * n * p;
  const reach = Math.max(tolerance * dual.spread, dual.noise);
  const levels = dual.a.map((_, l) => new Candidates(dual, l));
  for (const level of levels) level.restore();
  // Work is counted in visits to one candidate; the exchange rates are measured ones.
  let iterations = 0;
  let credit = 0;
  let sinceRestore = 0;
  for (let whole = true; iterations < limit;) {
    yield;
    const before = iterations;
    for (const level of levels) {
      let steps = 0;
      while (steps < 12 && iterations + steps < limit && level.step(reach)) steps++;
      iterations += steps;
      credit += steps * (level.count + (n * p) / 8 + 50);
      sinceRestore += steps * level.count;
      level.shrink();
    }
    const stalled = iterations === before;
    // At a huge cost rounding hides the residuals, and the search ends short of the optimum.
    if (stalled && whole) return { iterations, converged: dual.noise <= Math.max(tolerance, 1e-4) * dual.spread };
    whole = stalled || sinceRestore > 100 * n * p;
    if (whole) {
      for (const level of levels) level.restore();
      sinceRestore = 0;
    }
    if (stalled || credit < 0) continue;
    const free = levels.map((level) => level.free());
    const s = free.reduce((count, list) => count + list.length, 0);
    const price = s ** 3 / 15 + 4 * s * s + (s * n * p) / 4;
    if (s < 2 || s > LARGEST_FACE || credit < price) continue;
    credit = -(minimiseOnFace(dual, free) * s * s * (4 + p)) / 40;
  }
  return { iterations, converged: false };
}
