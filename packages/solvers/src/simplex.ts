import { TaulineError } from '@tauline/core';
import { allFinite, maxAbs } from '@tauline/numeric';
import type { Basis } from './basis';
import { DenseBasis } from './dense-basis';
import { perturb, typicalSize } from './jitter';
import { using, type Programme, type Scan } from './programme';
import type { Outcome, Search } from './search';
import { SparseBasis } from './sparse-basis';

function* withWeight({ lower, upper }: Programme, rows: Iterable<number>): Generator<number> {
  for (const i of rows) if (i >= 0 && upper[i] > lower[i]) yield i;
}

/**
 * The long-step simplex of Barrodale and Roberts (1973), without a tableau. The duals of the basic rows are those that
 * make the gradient vanish. While one is out of bounds, its row leaves, and the point moves along that edge for as long
 * as the objective falls, past any number of other rows.
 */
export class Simplex {
  readonly basis: Basis;
  readonly #direction: Float64Array;
  /** Marks the unit rows that no data row can replace. */
  readonly #stuck: Uint8Array;
  #sinceReset = 0;
  #pivots = 0;

  constructor(
    private readonly programme: Programme,
    private readonly search: Search,
    candidates: Iterable<number> = programme.basis,
  ) {
    const { metric, scales } = search.geometry;
    this.basis =
      metric && programme.panels ? new DenseBasis(programme, metric.upper) : new SparseBasis(programme, scales);
    this.#direction = new Float64Array(programme.cols);
    this.#stuck = new Uint8Array(programme.cols);
    this.#reset(candidates);
  }

  #reset(candidates: Iterable<number>): void {
    this.basis.reset(withWeight(this.programme, candidates));
    this.#stuck.fill(0);
    this.#sinceReset = 0;
  }

  /** Puts the point exactly on the basic rows and recomputes all that follows from it. */
  refresh(slack = 1): Scan {
    const { programme, basis } = this;
    const { coefficients, y, dual, residuals, lower, upper } = programme;
    if (this.#sinceReset >= basis.lifetime) this.#reset(basis.rows.slice());
    const misses = this.#direction;
    // Solving afresh, not correcting, lets a coefficient that is zero come out as exactly zero.
    basis.rows.forEach((i, k) => (misses[k] = i < 0 ? coefficients[k] : y[i]));
    coefficients.set(basis.solve(misses));
    for (let pass = 0; pass < 2; pass++) {
      basis.rows.forEach((i, k) => (misses[k] = i < 0 ? 0 : y[i] - programme.rowProduct(i, coefficients)));
      basis.solve(misses).forEach((value, j) => (coefficients[j] += value));
    }
    const scan = programme.scan(slack * this.search.residualTolerance(coefficients));
    let { changed } = scan;
    for (const i of basis.rows) {
      if (i < 0) continue;
      // A basic dual is computed, not stored. Here it rests at 0, so that a wide bound cannot swamp the gradient.
      if (dual[i] !== 0) changed--;
      programme.setDual(i, Math.min(upper[i], Math.max(lower[i], 0)));
      residuals[i] = 0;
    }
    if (programme.constraints > 0 && changed < scan.changed) programme.updateGradient();
    return { ...scan, changed };
  }

  /** The place of the row that should leave, with how far its dual lies over (+) or under (−) its bounds. */
  #price(): { place: number; excess: number } | undefined {
    const { rows, edges } = this.basis;
    const { lower, upper, gradient } = this.programme;
    const negated = this.basis.solveTransposed(gradient);
    const tolerance = this.search.dualTolerance;
    let place = -1;
    let excess = 0;
    let best = -1;
    let pinned = false;
    for (let k = 0; k < rows.length; k++) {
      const i = rows[k];
      const value = -negated[k];
      // Unit rows go first, whatever their dual.
      if (i < 0 ? this.#stuck[k] : pinned) continue;
      let over = 0;
      if (i < 0) over = value;
      else if (value > upper[i]) over = value - upper[i];
      else if (value < lower[i]) over = value - lower[i];
      if (i >= 0 && Math.abs(over) <= tolerance) continue;
      const score = (over * over) / edges[k];
      if (score > best || (i < 0 && !pinned)) {
        place = k;
        excess = over;
        best = score;
        pinned = i < 0;
      }
    }
    return place < 0 ? undefined : { place, excess };
  }

  /**
   * Moves the row at `place` off the fit, to a positive residual if `side` is 1, until the slope has risen by `need`.
   * Returns the distance moved, in units of the response, or nothing if no row stops the move.
   */
  pivot(place: number, side: number, need: number): number | undefined {
    const { programme, basis, search } = this;
    const direction = this.#direction;
    const edge = basis.edge(place);
    for (let j = 0; j < direction.length; j++) direction[j] = -side * edge[j];
    const rates = programme.multiply(direction, programme.rates);
    const { rows } = basis;
    for (let k = 0; k < rows.length; k++) if (rows[k] >= 0) rates[rows[k]] = 0;
    const size = search.magnitude(direction);
    const leaving = rows[place];
    const slack = search.dualTolerance * (leaving < 0 ? size : 1);
    const stop = programme.advance(direction, Math.max(0, need - slack), 1e-10 * size);
    if (!stop) return undefined;
    if (leaving >= 0) {
      programme.setDual(leaving, side > 0 ? programme.upper[leaving] : programme.lower[leaving]);
      programme.residuals[leaving] = side * stop.step;
    }
    programme.setDual(stop.row, 0);
    programme.residuals[stop.row] = 0;
    basis.replace(place, stop.row);
    this.#sinceReset++;
    this.#pivots++;
    search.record('simplex', () => ({ objective: programme.objective(), step: stop.step }));
    return stop.step * size;
  }

  get isStale(): boolean {
    return this.#sinceReset >= this.basis.lifetime;
  }

  /** Pivots until no dual is out of bounds, or until `patience` pivots have gone nowhere. */
  #iterate(limit: number, patience: number): Outcome | 'stalled' {
    const { programme, search } = this;
    for (let idle = 0, next; (next = this.#price());) {
      if (this.#pivots >= limit) return 'iteration-limit';
      const { place, excess } = next;
      const side = excess < 0 ? -1 : 1;
      const pinned = this.basis.rows[place] < 0;
      let distance = this.pivot(place, side, Math.abs(excess));
      if (distance === undefined) {
        if (!pinned || Math.abs(excess) > 100 * search.dualTolerance * search.magnitude(this.#direction))
          return 'unbounded';
        distance = this.pivot(place, -side, 0);
        if (distance === undefined) this.#stuck[place] = 1;
      } else if (!pinned && distance <= 100 * search.residualTolerance(programme.coefficients) && ++idle > patience) {
        return 'stalled';
      }
      if (this.isStale) this.refresh();
    }
    return 'optimal';
  }

  /** Ties can make pivots go round in circles. Solving with the ties broken finds duals that also suit the ties. */
  #breakTies(limit: number, share: number): Outcome {
    const { y, residuals, coefficients } = this.programme;
    const tolerance = this.search.residualTolerance(coefficients);
    const original = y.slice();
    const size = share * typicalSize(residuals, 100 * tolerance);
    perturb(y, Math.max(size, 1e5 * tolerance) || share * (typicalSize(y, 0) || 1));
    this.refresh();
    const outcome = this.#iterate(limit, Infinity) as Outcome;
    y.set(original);
    this.search.looseness = Math.max(this.search.looseness, 30);
    return outcome;
  }

  /** Pivots to an optimum and confirms it on freshly computed numbers. */
  optimise(): Outcome {
    const { programme, search } = this;
    const limit = this.#pivots + (search.settings.maxIterations ?? 10_000 + 500 * programme.cols + programme.rows);
    let outcome: Outcome | 'stalled';
    this.refresh();
    for (let round = 0, share = 1e-6; ; round++) {
      const before = this.#pivots;
      outcome = this.#iterate(limit, 4 + round * programme.cols);
      if (outcome === 'stalled') {
        outcome = this.#breakTies(limit, share);
        share /= 30;
      }
      if (this.#pivots === before) break;
      if (round >= 2) search.looseness = Math.min(1e4, search.looseness * 4);
      this.refresh();
    }
    search.use('simplex');
    return outcome;
  }

  /** The duals of the basic rows, by place. */
  basicDuals(): Float64Array {
    const { programme, basis } = this;
    const duals = basis.solveTransposed(programme.gradient).map((value) => -value);
    const left = programme.gradient.slice();
    basis.rows.forEach((i, k) => (i < 0 ? (left[k] += duals[k]) : programme.addRow(i, duals[k], left)));
    basis.solveTransposed(left).forEach((value, k) => (duals[k] -= value));
    return duals;
  }

  /** Writes the basis and its duals to the programme. */
  conclude(): void {
    const { programme, basis } = this;
    this.basicDuals().forEach((value, k) => {
      const i = basis.rows[k];
      if (i >= 0) programme.dual[i] = Math.min(programme.upper[i], Math.max(programme.lower[i], value));
    });
    programme.basis = basis.rows.slice();
  }

  release(): void {
    this.basis.release();
  }
}

/** Solves from the programme's point. The first basis is drawn from `candidates`, by default its last basis. */
export function simplex(programme: Programme, search: Search, candidates?: Iterable<number>): Outcome {
  const { coefficients, linear, dual } = programme;
  const start = coefficients.slice();
  const from = (rows: Iterable<number> | undefined): Outcome | undefined =>
    using(new Simplex(programme, search, rows), (solver) => {
      const outcome = solver.optimise();
      // Only a linear term can make the objective fall without end.
      if (!allFinite(coefficients) || (outcome === 'unbounded' && maxAbs(linear) === 0)) return undefined;
      solver.conclude();
      return outcome;
    });
  const outcome = from(candidates);
  if (outcome) return outcome;
  // Rows that are each far enough from the earlier ones can still be singular together. Line searches pick better ones.
  coefficients.set(start);
  dual.fill(0);
  return from([]) ?? breakDown();
}

function breakDown(): never {
  const message = 'The simplex lost all precision. Rescale the data, or remove nearly dependent columns.';
  throw new TaulineError('not-converged', message, { kind: 'failure' });
}
