import type { ProblemStep } from '@tauline/core';

interface Point {
  readonly tau: number;
  readonly coefficients: Float64Array;
}

/** The last two optima along a grid of levels, from which the next is guessed. */
export class Trail {
  #points: Point[] = [];
  #step: ProblemStep | undefined;

  #continues({ y, weights, linear, start }: ProblemStep): boolean {
    return !start && y === this.#step?.y && weights === this.#step.weights && linear === this.#step.linear;
  }

  /** Without coefficients, the trail ends. */
  add(step: ProblemStep, coefficients: Float64Array | undefined): void {
    const earlier = this.#continues(step) ? this.#points.slice(-1) : [];
    const { tau } = step;
    this.#points = coefficients && tau !== undefined ? [...earlier, { tau, coefficients: coefficients.slice() }] : [];
    this.#step = step;
  }

  /**
   * The line through them, at the step's level. A step of δ carries δ·n rows across the fit, but only about √(2δ·n·p)
   * lie between the line and the optimum. Nothing if that saves too little to give up the basis for.
   */
  guess(step: ProblemStep, rows: number): Float64Array | undefined {
    const [first, last] = this.#points;
    if (!last || step.tau === undefined || !this.#continues(step)) return undefined;
    const ratio = (step.tau - last.tau) / (last.tau - first.tau);
    if (!(ratio > 0 && ratio < 1.5) || Math.abs(step.tau - last.tau) * rows < 8 * last.coefficients.length)
      return undefined;
    return last.coefficients.map((value, j) => value + ratio * (value - first.coefficients[j]));
  }
}
