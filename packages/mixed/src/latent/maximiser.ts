import { requireSolved, type SolverSession } from '@tauline/core';
import { maximise, type Objective, type SearchSettings } from '@tauline/likelihood';
import { column, multiply, product, residualsOf, zeros, type DenseMatrix } from '@tauline/numeric';
import { plus, solveNormalEquations } from '@tauline/numeric/internal';
import { totalWeight, type Tools } from '../shared';
import { latentLikelihood, NEGLIGIBLE, pack, unpack, type Latent } from './likelihood';
import { laplaceLoss, lossWeight, type Loss } from './loss';

export interface LocalMaximum {
  readonly theta: Float64Array;
  readonly value: number;
  readonly converged: boolean;
  readonly iterations: number;
  readonly lastChange: number;
  /** ℓ before the first EM step and after each. */
  readonly history: readonly number[];
}

/** The least σ, as a share of the data's scale. Where classes can fit their rows exactly, ℓ has no upper bound. */
export const LEAST_SIGMA = 1e-6;

/** The data once for each class, with the columns [X, ZBₖ]. */
function stack({ x, z, y, maps }: Latent): { x: DenseMatrix; y: Float64Array } {
  const all = { x: zeros(x.rows * maps.length, x.cols + maps[0].cols), y: new Float64Array(x.rows * maps.length) };
  maps.forEach((map, k) => {
    const own = product(z, map);
    all.y.set(y, k * x.rows);
    for (let j = 0; j < all.x.cols; j++)
      column(all.x, j).set(j < x.cols ? column(x, j) : column(own, j - x.cols), k * x.rows);
  });
  return all;
}

/** Raises the likelihood of a latent-class model, by EM steps or by Newton steps. Call `close` when done. */
export class LatentMaximiser {
  readonly evaluate: ReturnType<typeof latentLikelihood>;
  #stacked: ReturnType<typeof stack> | undefined;
  #session: SolverSession | undefined;

  constructor(
    readonly model: Latent,
    private readonly loss: Loss,
    private readonly tools: Tools,
  ) {
    this.evaluate = latentLikelihood(model);
  }

  /** The M-step: exact for the check loss, and one round of reweighting for Huber's. */
  #improve(theta: Float64Array, posteriors: DenseMatrix): Float64Array {
    const { model, loss } = this;
    this.#stacked ??= stack(model);
    const { x, y } = this.#stacked;
    const rows = model.x.rows;
    const p = model.x.cols;
    const weights = new Float64Array(x.rows);
    const masses = new Float64Array(posteriors.rows);
    for (let i = 0; i < posteriors.cols; i++) {
      for (let k = 0; k < masses.length; k++) {
        const chance = posteriors.data[i * masses.length + k];
        masses[k] += chance / posteriors.cols;
        if (chance >= NEGLIGIBLE)
          for (let j = model.starts[i]; j < model.starts[i + 1]; j++)
            weights[k * rows + j] = chance * (model.weights?.[j] ?? 1);
      }
    }
    let coefficients: Float64Array = theta.slice(0, x.cols);
    let { sigma } = unpack(model, theta);
    if (loss.check) {
      this.#session ??= this.tools.runtime.openSolver({ x }, { duals: false });
      const solution = requireSolved(this.#session.solve({ y, tau: loss.tau, weights, start: { coefficients } }));
      coefficients = solution.coefficients;
      sigma = solution.objective / totalWeight(model);
    } else {
      const residuals = residualsOf({ x, y }, coefficients);
      for (let i = 0; i < x.rows; i++) weights[i] *= lossWeight(loss, residuals[i] / sigma);
      const step = solveNormalEquations(x, residuals, weights);
      const moved = multiply(x, step);
      let squares = 0;
      for (let i = 0; i < x.rows; i++) squares += weights[i] * (residuals[i] - moved[i]) ** 2;
      coefficients = plus(coefficients, step);
      sigma = Math.sqrt(squares / totalWeight(model));
    }
    sigma = Math.max(sigma, LEAST_SIGMA * model.scale);
    return pack(model, { beta: coefficients.subarray(0, p), phi: coefficients.subarray(p), sigma, masses });
  }

  /** EM steps, until one gains less than `tolerance`. */
  async em(start: Float64Array, maxIterations: number, tolerance = 1e-8): Promise<LocalMaximum> {
    let theta = start;
    let here = this.evaluate(this.loss, start, 0);
    let lastChange = Infinity;
    const history = [here.value];
    while (lastChange > tolerance && history.length <= maxIterations) {
      await this.tools.checkpoint?.();
      let next = this.#improve(theta, here.posteriors);
      let there = this.evaluate(this.loss, next, 0);
      // A residual that changes sign changes its weight, so a round of reweighting can overshoot.
      for (let halving = 0; !this.loss.check && halving < 10 && !(there.value >= here.value); halving++) {
        next = next.map((value, j) => (value + theta[j]) / 2);
        there = this.evaluate(this.loss, next, 0);
      }
      lastChange = there.value >= here.value ? there.value - here.value : 0;
      if (there.value >= here.value - 1e-12 * Math.abs(here.value)) {
        theta = next;
        here = there;
      }
      history.push(here.value);
    }
    const converged = lastChange <= tolerance;
    return { theta, value: here.value, converged, iterations: history.length - 1, lastChange, history };
  }

  /** Newton steps. A check loss has its corner rounded within each of `knots` in turn. */
  async newton(
    start: Float64Array,
    maxIterations: number,
    knots: readonly number[],
    rules: SearchSettings = {},
  ): Promise<LocalMaximum> {
    const { x, maps, scale } = this.model;
    const at = x.cols + maps[0].cols;
    const shift = totalWeight(this.model) * Math.log(scale);
    const lower = Math.log(LEAST_SIGMA * scale);
    const parameters = Array.from(start, (first, j) => ({
      name: `theta${j + 1}`,
      start: first,
      ...(j === at && { lower }),
    }));
    const settings = { ...rules, maxIterations: Math.min(maxIterations, 100), checkpoint: this.tools.checkpoint };
    let theta = start;
    let iterations = 0;
    let converged = false;
    let value = this.evaluate(this.loss, start, 0).value;
    let lastChange = 0;
    for (const loss of this.loss.check ? knots.map((knot) => laplaceLoss(this.loss.tau, knot)) : [this.loss]) {
      const evaluate: Objective['evaluate'] = (point, order) => {
        const result = this.evaluate(loss, point, order);
        return { ...result, value: result.value + shift };
      };
      const found = await maximise({ parameters, evaluate }, { ...settings, start: theta });
      const reached = this.evaluate(this.loss, found.theta, 0).value;
      theta = found.theta;
      converged = found.converged;
      lastChange = Math.abs(reached - value);
      value = reached;
      iterations += found.iterations;
    }
    return { theta, value, converged, iterations, lastChange, history: [] };
  }

  close(): void {
    this.#session?.close();
  }
}
