import { checkProblem, TaulineError } from '@tauline/core';
import { refuseOptions } from '@tauline/core/internal';
import { column, Random, sortOrder, type DenseMatrix } from '@tauline/numeric';
import { randomPlane, residualsOf } from '@tauline/survival/internal';
import { zeroTolerance, type Sample } from './sample';

/**
 * The depth of a plane at level τ (Debruyne, Hubert, Portnoy and Vanden Branden 2008) is the least, over directions λ,
 * of Σ_{x'λ<0} A + Σ_{x'λ>0} B, with A = w·τ·(v·I(r ≥ 0) + 1 − v) and B = w·(1 − τ)·v·I(r ≤ 0).
 */
export class DepthGauge {
  readonly tolerance: number;
  readonly #above: Float64Array;
  readonly #below: Float64Array;
  readonly #residuals: Float64Array;
  readonly #intercept: boolean;
  /** With an intercept and at most one covariate, the cuts along it are all the directions that there are. */
  readonly #line?: { readonly values: Float64Array; readonly order: Int32Array };
  /** The residuals of random planes. Their differences from a candidate's are its projections x'λ. */
  readonly #rivals: Float64Array[] = [];

  constructor(
    private readonly sample: Sample,
    directions: number | undefined,
    random: Random,
  ) {
    const { x, y } = sample;
    this.tolerance = 100 * zeroTolerance(sample);
    this.#above = y.slice();
    this.#below = y.slice();
    this.#residuals = y.slice();
    this.#intercept = column(x, 0).every((value) => value === 1);
    if (this.#intercept && x.cols <= 2 && directions === undefined) {
      const values = column(x, x.cols - 1);
      this.#line = { values, order: sortOrder(values) };
      return;
    }
    const count = directions ?? 500;
    if (count * y.length > 6e7)
      throw new TaulineError(
        'too-large',
        `${count} directions on ${y.length} rows need too much memory. Lower "directions".`,
      );
    for (let k = 0; k < count; k++) {
      const plane = randomPlane(sample, random);
      if (plane) this.#rivals.push(residualsOf(sample, plane.coefficients));
    }
  }

  /**
   * The depth, or any value up to `floor` once it is known not to exceed that.
   * @param shares v for each row
   */
  measure(coefficients: ArrayLike<number>, tau: number, shares: Float64Array, floor = -Infinity): number {
    const { weights } = this.sample;
    const residuals = residualsOf(this.sample, coefficients, this.#residuals);
    const above = this.#above;
    const below = this.#below;
    const tolerance = this.tolerance;
    let allAbove = 0;
    let allBelow = 0;
    for (let i = 0; i < residuals.length; i++) {
      above[i] = weights[i] * tau * (residuals[i] >= -tolerance ? 1 : 1 - shares[i]);
      below[i] = residuals[i] <= tolerance ? weights[i] * (1 - tau) * shares[i] : 0;
      allAbove += above[i];
      allBelow += below[i];
    }
    let least = this.#intercept ? Math.min(allAbove, allBelow) : allAbove + allBelow;
    if (this.#line) {
      const { values, order } = this.#line;
      for (let k = 0, surplus = 0; k < order.length - 1; k++) {
        surplus += above[order[k]] - below[order[k]];
        if (values[order[k]] < values[order[k + 1]]) least = Math.min(least, allBelow + surplus, allAbove - surplus);
      }
    }
    const rivals = this.#rivals;
    for (let k = 0; k < rivals.length && least > floor; k++) {
      least = Math.min(least, this.#along(rivals[k]));
      // A direction that ends one candidate tends to end the next.
      if (least <= floor) rivals.unshift(...rivals.splice(k, 1));
    }
    return least;
  }

  #along(rival: Float64Array): number {
    const residuals = this.#residuals;
    const above = this.#above;
    const below = this.#below;
    const tolerance = this.tolerance;
    let forward = 0;
    let backward = 0;
    let level = 0;
    let zeros = 0;
    for (let i = 0; i < rival.length; i++) {
      const projection = rival[i] - residuals[i];
      if (projection > tolerance) {
        forward += below[i];
        backward += above[i];
      } else if (projection < -tolerance) {
        forward += above[i];
        backward += below[i];
      } else {
        level += below[i];
        zeros++;
      }
    }
    return zeros === rival.length ? Infinity : Math.min(forward, backward) + (this.#intercept ? level : 0);
  }
}

/**
 * The depth of a plane among uncensored rows (Rousseeuw and Hubert 1999). At τ = 0.5 it is half the number of rows that
 * the plane must pass to become vertical. It is exact for an intercept and one covariate, and otherwise an upper bound
 * from random `directions`.
 */
export function regressionDepth(
  { x, y, weights }: { readonly x: DenseMatrix; readonly y: Float64Array; readonly weights?: Float64Array },
  coefficients: ArrayLike<number>,
  {
    tau = 0.5,
    directions,
    seed = 1,
  }: { readonly tau?: number; readonly directions?: number; readonly seed?: number } = {},
): number {
  checkProblem(x, { y, weights, tau });
  if (coefficients.length !== x.cols || !Array.from(coefficients).every(Number.isFinite))
    refuseOptions(`The plane needs ${x.cols} finite coefficients, one for each column of "x".`);
  const ones = y.map(() => 1);
  const sample = { x, y, weights: weights ?? ones, event: Uint8Array.from(ones) };
  return new DepthGauge(sample, directions, new Random(seed)).measure(coefficients, tau, ones);
}
