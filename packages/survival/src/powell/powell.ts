// Powell (1986), with a limit on either side: minimise Σ w·ρ_τ(y − clamp(x'b, lower, upper)). As a function of its fit, a
// row's loss is flat up to its lower limit, has slope −τ from there to y and 1 − τ from y to its upper limit, and is flat
// beyond. The sum is not convex, but some minimiser passes through as many rows as there are coefficients.
import type { Problem, SolverSession } from '@tauline/core';
import { checkLoss, columnBasis, dot, multiply, quantile, range, sortOrder, takeRows } from '@tauline/numeric';
import type { DenseMatrix, Random } from '@tauline/numeric';
import { difference } from '@tauline/numeric/internal';
import { edgesOf, planeThrough, type Plane } from './planes';

/** A response that equals one of its limits is censored there. */
export interface Limited {
  readonly x: DenseMatrix;
  readonly y: Float64Array;
  readonly lower: Float64Array;
  readonly upper: Float64Array;
}

export interface Vertex extends Plane {
  readonly objective: number;
}

type Move = (from: Vertex) => Vertex | undefined;

const MOST_STEPS = 200;
/** A smaller relative gain in the objective is rounding error. */
const LEAST_GAIN = 1e-12;
/** A row whose fit moves more slowly than this along an edge stands still. */
const LEAST_RATE = 1e-9;
/** Responses further than this many interdecile ranges from the rest are outliers. */
const FENCE = 1e3;
/** Past this many rows, sorting along edges is too dear to do before the linear programmes have come close. */
export const MANY_ROWS = 5000;

export function isBetter(next: Vertex, current: Vertex): boolean {
  return next.objective < current.objective - LEAST_GAIN * Math.abs(current.objective);
}

/** The objective at one level, and the moves that lower it. */
export class Powell {
  /** A residual up to this size counts as zero. */
  readonly zero: number;
  /** The loss of outliers beyond a fence. A vertex's objective leaves it out, as it would drown the differences. */
  readonly fixedLoss: number;
  readonly #fenced: Float64Array;
  readonly #fitted: Float64Array;
  readonly #rates: Float64Array;
  /** For each kink on an edge: where it is, the change of slope there, and the row that the fit meets, or −1 at a limit. */
  readonly #kinks: { readonly places: Float64Array; readonly bends: Float64Array; readonly owners: Int32Array };

  constructor(
    private readonly data: Limited,
    private readonly weights: Float64Array,
    private readonly tau: number,
    private readonly session: SolverSession,
  ) {
    const { y, lower, upper } = data;
    // Quantiles of the uncensored values, which an outlier does not move.
    const seen = y.filter((value, i) => value > lower[i] && value < upper[i]);
    const [least, most] = [0.1, 0.9].map((level) => quantile(seen.length > 0 ? seen : y, level));
    this.zero = 1e-10 * (most - least) + 1e-13 * Math.max(most, -least);
    const reach = FENCE * (most - least) || Infinity;
    this.#fenced = y.map((value) => Math.min(most + reach, Math.max(least - reach, value)));
    this.fixedLoss = checkLoss(difference(y, this.#fenced), tau, weights);
    this.#fitted = new Float64Array(y.length);
    this.#rates = new Float64Array(y.length);
    const size = 3 * y.length;
    this.#kinks = { places: new Float64Array(size), bends: new Float64Array(size), owners: new Int32Array(size) };
  }

  /** The plane with its objective, less linear'b. */
  measure({ coefficients, basis }: Plane, linear?: Float64Array): Vertex {
    const { x, y, lower, upper } = this.data;
    const { weights, tau } = this;
    const fenced = this.#fenced;
    const fitted = multiply(x, coefficients, this.#fitted);
    let objective = linear ? -dot(linear, coefficients) : 0;
    for (let i = 0; i < y.length; i++) {
      const fit = Math.min(upper[i], Math.max(lower[i], fitted[i]));
      const below = y[i] < fit ? 1 : 0;
      let loss = (fenced[i] - fit) * (tau - below);
      if (y[i] !== fenced[i]) loss += (y[i] - fenced[i]) * (Number(y[i] < fenced[i]) - below);
      objective += weights[i] * loss;
    }
    return { coefficients, basis, objective };
  }

  /** 1 for the rows whose fit lies strictly between their limits. Only they say anything about the coefficients. */
  informative(coefficients: Float64Array): Float64Array {
    const { x, lower, upper } = this.data;
    return multiply(x, coefficients).map((fit, i) =>
      Number(this.weights[i] > 0 && fit > lower[i] + this.zero && fit < upper[i] - this.zero),
    );
  }

  isIdentified(coefficients: Float64Array): boolean {
    const flags = this.informative(coefficients);
    const rows = range(flags.length).filter((i) => flags[i]);
    return rows.length >= coefficients.length && columnBasis(takeRows(this.data.x, rows), 1e-7).dependent.length === 0;
  }

  #solve(step: Pick<Problem, 'rowTau' | 'linear'> & { weights: Float64Array; tau?: number }): Vertex | undefined {
    if (!step.weights.some((weight) => weight > 0)) return undefined;
    const solution = this.session.solve({ y: this.data.y, ...step });
    return ['optimal', 'not-unique'].includes(solution.status) ? this.measure(solution, step.linear) : undefined;
  }

  /** The ordinary fit, with each weight times a factor. */
  #ordinary(factors?: Float64Array, linear?: Float64Array): Vertex | undefined {
    const weights = factors ? factors.map((factor, i) => factor * this.weights[i]) : this.weights;
    return this.#solve({ tau: this.tau, weights, linear });
  }

  /** Minimises the convex bound that replaces each bend at a limit by its tangent. Ties cannot stall this step. */
  #majorise({ coefficients }: Vertex, linear?: Float64Array): Vertex | undefined {
    const { x, y, lower, upper } = this.data;
    const fitted = multiply(x, coefficients, this.#fitted);
    const rowTau = new Float64Array(y.length);
    const weights = new Float64Array(y.length);
    for (let i = 0; i < y.length; i++) {
      const falling = y[i] > lower[i] && fitted[i] >= lower[i] - this.zero ? this.tau : 0;
      const rising = y[i] < upper[i] && fitted[i] <= upper[i] + this.zero ? 1 - this.tau : 0;
      weights[i] = this.weights[i] * (falling + rising);
      rowTau[i] = falling && falling / (falling + rising);
    }
    return this.#solve({ rowTau, weights, linear });
  }

  /** The best vertex on the whole line that frees one row of the basis (Fitzenberger 1997), by accumulating slopes. */
  #searchEdge({ coefficients, basis }: Vertex, place: number): Vertex | undefined {
    const { x, y, lower, upper } = this.data;
    const { weights, tau } = this;
    const edge = edgesOf(x, basis)?.[place];
    if (!edge) return undefined;
    const fitted = multiply(x, coefficients, this.#fitted);
    const rates = multiply(x, edge, this.#rates);
    const { places, bends, owners } = this.#kinks;
    let count = 0;
    let slope = 0;
    const addKink = (i: number, at: number, bend: number, owner: number): void => {
      const size = weights[i] * Math.abs(rates[i]) * bend;
      if (Number.isFinite(at)) {
        places[count] = (at - fitted[i]) / rates[i];
        bends[count] = size;
        owners[count++] = owner;
      } else if (at * rates[i] < 0) slope += size;
    };
    for (let i = 0; i < y.length; i++) {
      if (Math.abs(rates[i]) < LEAST_RATE || weights[i] === 0) continue;
      const falling = y[i] > lower[i] ? tau : 0;
      const rising = y[i] < upper[i] ? 1 - tau : 0;
      addKink(i, y[i], falling + rising, i);
      if (falling) addKink(i, lower[i], -falling, -1);
      if (rising) addKink(i, upper[i], -rising, -1);
    }
    const row = this.#lowestKink(count, slope);
    const plane = row < 0 ? undefined : planeThrough(this.data, basis.with(place, row));
    return plane && this.measure(plane);
  }

  /** The row at whose kink the objective is least, or −1. */
  #lowestKink(count: number, firstSlope: number): number {
    const { places, bends, owners } = this.#kinks;
    const order = sortOrder(places.subarray(0, count));
    let slope = firstSlope;
    let value = 0;
    let least = Infinity;
    let best = -1;
    for (let k = 0; k < count; k++) {
      if (k > 0) value += slope * (places[order[k]] - places[order[k - 1]]);
      if (owners[order[k]] >= 0 && value < least) {
        least = value;
        best = owners[order[k]];
      }
      slope += bends[order[k]];
    }
    return best;
  }

  /** Tries the moves in order, and begins again after each gain. */
  #descend(start: Vertex, moves: readonly Move[]): Vertex {
    let point = start;
    for (let steps = 0, move = 0; move < moves.length && steps < MOST_STEPS;) {
      const next = moves[move](point);
      if (next && isBetter(next, point)) {
        point = next;
        move = 0;
        steps++;
      } else move++;
    }
    return point;
  }

  /** The nearest minimum of the objective less linear'b, by linear programmes alone. */
  settle(start: Plane, linear?: Float64Array): Vertex {
    return this.#descend(this.measure(start, linear), [
      (from) => this.#ordinary(this.informative(from.coefficients), linear),
      (from) => this.#majorise(from, linear),
    ]);
  }

  /** A quick search: it settles the ordinary fit, some given starts and fits with random weights, and polishes the best. */
  minimise(given: readonly Plane[], draws: number, random: Random): Vertex | undefined {
    const { x, y, lower, upper } = this.data;
    const first = this.#ordinary();
    if (!first || (!lower.some(Number.isFinite) && !upper.some(Number.isFinite))) return first;
    const shaken = Array.from({ length: draws }, () => this.#ordinary(y.map(() => random.exponential() ** 4)));
    const best = [first, ...given, ...shaken]
      .flatMap((start) => (start ? [this.settle(start)] : []))
      .reduce((a, b) => (isBetter(b, a) ? b : a));
    const edges = range(x.cols).map((place) => (from: Vertex) => this.#searchEdge(from, place));
    return this.#descend(best, [(from) => this.#majorise(from), ...edges]);
  }

  /** A thorough search from one start: it goes round the edges and the convex bound until none gains, pausing after each. */
  *sweep(start: Plane, maxIterations: number): Generator<number, Vertex & { converged: boolean }> {
    const { cols, rows } = this.data.x;
    let point = this.measure(start);
    let move = rows > MANY_ROWS ? cols : 0;
    for (let idle = 0, iterations = 0; idle <= cols;) {
      if (iterations >= maxIterations) return { ...point, converged: false };
      const next = move === cols ? this.#majorise(point) : this.#searchEdge(point, move);
      const gained = next && isBetter(next, point);
      if (gained) {
        point = next;
        idle = 0;
        iterations++;
      } else idle++;
      move = rows > MANY_ROWS && gained ? cols : (move + 1) % (cols + 1);
      yield this.tau;
    }
    return { ...point, converged: true };
  }
}
