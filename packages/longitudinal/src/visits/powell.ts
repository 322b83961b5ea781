// Minimises Σ w·ρ_τ(y − clamp(x'b, lower, upper)), the objective of Powell (1986) with a limit on either side. As a
// function of its fit, a row's loss is flat below its lower limit and above its upper one, so the sum is not convex.
import type { Solution, SolverSession } from '@tauline/core';
import { checkLoss, column, columnBasis, dot, invert, multiply, quantile, sortOrder, takeRows } from '@tauline/numeric';
import type { DenseMatrix, Random } from '@tauline/numeric';

export interface Limited {
  readonly x: DenseMatrix;
  readonly y: Float64Array;
  readonly lower: Float64Array;
  readonly upper: Float64Array;
}

export interface Vertex {
  readonly coefficients: Float64Array;
  /** The rows that the fit passes through. */
  readonly basis: Int32Array;
  readonly objective: number;
}

const MOST_STEPS = 200;

export class Powell {
  /** A residual up to this size counts as zero. */
  readonly zero: number;
  /** The loss of outliers beyond a fence. A vertex's objective leaves it out, as it would drown the differences. */
  readonly fixedLoss: number;
  readonly #fenced: Float64Array;

  constructor(
    private readonly data: Limited,
    private readonly weights: Float64Array,
    private readonly tau: number,
    private readonly session: SolverSession,
  ) {
    // Quantiles of the uncensored values, which an outlier does not move.
    const seen = data.y.filter((value, i) => value > data.lower[i] && value < data.upper[i]);
    const [least, most] = [0.1, 0.9].map((level) => quantile(seen.length > 0 ? seen : data.y, level));
    this.zero = 1e-10 * (most - least) + 1e-13 * Math.max(most, -least);
    const reach = 1e3 * (most - least) || Infinity;
    this.#fenced = data.y.map((value) => Math.min(most + reach, Math.max(least - reach, value)));
    this.fixedLoss = checkLoss(
      data.y.map((value, i) => value - this.#fenced[i]),
      tau,
      weights,
    );
  }

  #measure({ coefficients, basis }: Omit<Vertex, 'objective'>, linear?: Float64Array): Vertex {
    const { x, y, lower, upper } = this.data;
    const fitted = multiply(x, coefficients);
    let objective = linear ? -dot(linear, coefficients) : 0;
    for (let i = 0; i < y.length; i++) {
      const fit = Math.min(upper[i], Math.max(lower[i], fitted[i]));
      const fenced = this.#fenced[i];
      const below = Number(y[i] < fit);
      objective +=
        this.weights[i] * ((fenced - fit) * (this.tau - below) + (y[i] - fenced) * (Number(y[i] < fenced) - below));
    }
    return { coefficients, basis, objective };
  }

  #vertex(solution: Solution, linear?: Float64Array): Vertex | undefined {
    return solution.status === 'optimal' || solution.status === 'not-unique'
      ? this.#measure(solution, linear)
      : undefined;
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
    const rows = [...flags.keys()].filter((i) => flags[i]);
    return rows.length >= coefficients.length && columnBasis(takeRows(this.data.x, rows), 1e-7).dependent.length === 0;
  }

  /** The ordinary fit, with each weight times a factor. */
  ordinary(factors?: Float64Array, linear?: Float64Array): Vertex | undefined {
    const weights = factors ? factors.map((factor, i) => factor * this.weights[i]) : this.weights;
    if (!weights.some((weight) => weight > 0)) return undefined;
    return this.#vertex(this.session.solve({ y: this.data.y, tau: this.tau, weights, linear }), linear);
  }

  /** Minimises the convex bound that touches the objective here, so it cannot cycle. */
  #majorise({ coefficients }: Vertex, linear?: Float64Array): Vertex | undefined {
    const { x, y, lower, upper } = this.data;
    const rowTau = multiply(x, coefficients);
    const weights = new Float64Array(y.length);
    for (let i = 0; i < y.length; i++) {
      const falling = y[i] > lower[i] && rowTau[i] >= lower[i] - this.zero ? this.tau : 0;
      const rising = y[i] < upper[i] && rowTau[i] <= upper[i] + this.zero ? 1 - this.tau : 0;
      weights[i] = this.weights[i] * (falling + rising);
      rowTau[i] = falling && falling / (falling + rising);
    }
    if (!weights.some((weight) => weight > 0)) return undefined;
    return this.#vertex(this.session.solve({ y, rowTau, weights, linear }), linear);
  }

  /** The best vertex on the whole line that frees one row of the basis (Fitzenberger 1997). */
  #searchEdge({ coefficients, basis }: Vertex, place: number): Vertex | undefined {
    const { x, y, lower, upper } = this.data;
    const edges = basis.every((i) => i >= 0) && invert(takeRows(x, basis));
    if (!edges) return undefined;
    const edge = column(edges, place);
    const fitted = multiply(x, coefficients);
    const rates = multiply(x, edge);
    const kinks = new Float64Array(3 * y.length);
    const bends = new Float64Array(3 * y.length);
    const owners = new Float64Array(3 * y.length);
    let count = 0;
    let slope = 0;
    const add = (i: number, at: number, bend: number, owner: number): void => {
      const size = this.weights[i] * Math.abs(rates[i]) * bend;
      if (Number.isFinite(at)) {
        kinks[count] = (at - fitted[i]) / rates[i];
        bends[count] = size;
        owners[count++] = owner;
      } else if (at * rates[i] < 0) slope += size;
    };
    for (let i = 0; i < y.length; i++) {
      if (Math.abs(rates[i]) < 1e-9 || this.weights[i] === 0) continue;
      const falling = y[i] > lower[i] ? this.tau : 0;
      const rising = y[i] < upper[i] ? 1 - this.tau : 0;
      add(i, y[i], falling + rising, i);
      if (falling) add(i, lower[i], -falling, -1);
      if (rising) add(i, upper[i], -rising, -1);
    }
    const order = sortOrder(kinks.subarray(0, count));
    let value = 0;
    let least = Infinity;
    let best = -1;
    for (let k = 0; k < count; k++) {
      if (k > 0) value += slope * (kinks[order[k]] - kinks[order[k - 1]]);
      if (owners[order[k]] >= 0 && value < least) {
        least = value;
        best = order[k];
      }
      slope += bends[order[k]];
    }
    if (best < 0) return undefined;
    const moved = coefficients.map((each, j) => each + kinks[best] * edge[j]);
    return this.#measure({ coefficients: moved, basis: basis.with(place, owners[best]) });
  }

  #descend(start: Vertex, moves: ((from: Vertex) => Vertex | undefined)[]): Vertex {
    let point = start;
    for (let steps = 0, move = 0; move < moves.length && steps < MOST_STEPS;) {
      const next = moves[move](point);
      if (next && next.objective < point.objective - 1e-12 * Math.abs(point.objective)) {
        point = next;
        move = 0;
        steps = steps + 1;
      } else move++;
    }
    return point;
  }

  /** The nearest minimum of the objective less linear'b, by linear programmes alone. */
  settle(start: Omit<Vertex, 'objective'>, linear?: Float64Array): Vertex {
    return this.#descend(this.#measure(start, linear), [
      (from) => this.ordinary(this.informative(from.coefficients), linear),
      (from) => this.#majorise(from, linear),
    ]);
  }

  /** The best minimum from the ordinary fit, some given starts, and fits with random weights. */
  minimise(given: readonly Omit<Vertex, 'objective'>[], draws: number, random: Random): Vertex | undefined {
    const { x, y, lower, upper } = this.data;
    const first = this.ordinary();
    if (!first || (!lower.some(Number.isFinite) && !upper.some(Number.isFinite))) return first;
    const shaken = Array.from({ length: draws }, () => this.ordinary(y.map(() => random.exponential() ** 4)));
    const best = [first, ...given, ...shaken]
      .flatMap((start) => (start ? [this.settle(start)] : []))
      .reduce((a, b) => (b.objective < a.objective * (1 - 1e-12) ? b : a));
    const edges = Array.from({ length: x.cols }, (_, place) => (from: Vertex) => this.#searchEdge(from, place));
    return this.#descend(best, [(from) => this.#majorise(from), ...edges]);
  }
}
