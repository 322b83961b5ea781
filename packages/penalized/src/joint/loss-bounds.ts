import { requireSolved, TaulineError, type Runtime } from '@tauline/core';
import { closing } from '@tauline/core/internal';
import { checkLoss, dot, fromColumns, gather, range, residualsOf } from '@tauline/numeric';
import { filled, pack, plus, support, unpack, type Packed } from '@tauline/numeric/internal';
import { Fitter } from '../engine/fitter';
import type { Stack } from '../engine/stack';

export interface FusedCosts {
  readonly l1: Float64Array;
  readonly fusion: Float64Array;
}

interface Candidate {
  readonly beta: Packed;
  readonly cost: number;
  readonly losses: Float64Array;
}

export function fusedCost({ l1, fusion }: FusedCosts, beta: Float64Array): number {
  return beta.reduce((total, value, c) => {
    const change = c > 0 && fusion[c] > 0 ? Math.abs(value - beta[c - 1]) : 0;
    return total + (value && l1[c] * Math.abs(value)) + (change && fusion[c] * change);
  }, 0);
}

/** The least multiplier of a loss. It picks, among fits of equal cost, the one with the least total loss. */
const TIE_BREAK = 1e-4;
const MOST_ROUNDS = 2000;
/** The factor by which a multiplier may move in one round. It is squared after a round that gains nothing. */
const USUAL_REACH = 1.3;
/** How many recent candidates are kept for later bounds, besides those in use. */
const KEPT_CANDIDATES = 150;

/**
 * Minimises a fused L1 cost subject to a bound on the loss at each level, by the decomposition of Dantzig and Wolfe
 * (1960). For multipliers μ, cost + Σ μₖ·lossₖ is a weighted fused lasso, which starts from its last basis. A small
 * programme mixes the solutions found so far and proposes new multipliers, until none would improve the mixture.
 * The solutions serve every later bound too.
 */
export class LossBounds {
  readonly #fitter: Fitter;
  #pool: Candidate[] = [];
  #centre: Float64Array | undefined;
  #last: { multipliers: Float64Array; candidate: Candidate } | undefined;

  /** @param start a fit to mix from, which for the usual bounds is feasible */
  constructor(
    private readonly runtime: Runtime,
    private readonly stack: Stack,
    private readonly costs: FusedCosts,
    start: Float64Array,
  ) {
    this.#fitter = new Fitter(runtime, stack);
    const set = support(start);
    this.#add(start, residualsOf({ x: stack.take(set), y: stack.y }, gather(start, set)));
  }

  #add(beta: Float64Array, residuals: Float64Array): Candidate {
    const { tau } = this.stack;
    const { rows, weights } = this.stack.scaled;
    const losses = filled(tau.length, (k) => checkLoss(residuals.subarray(k * rows, (k + 1) * rows), tau[k], weights));
    const candidate = { beta: pack(beta), cost: fusedCost(this.costs, beta), losses };
    this.#pool.push(candidate);
    return candidate;
  }

  #price(multipliers: Float64Array): Candidate {
    // Where no bound binds, every slack asks for the same fit.
    if (this.#last?.multipliers.every((each, k) => each === multipliers[k])) return this.#last.candidate;
    const { y, rowTau, weights, scaled } = this.stack;
    const priced = weights.map((weight, i) => weight * multipliers[Math.floor(i / scaled.rows)]);
    this.#fitter.data = { y, rowTau, weights: priced };
    const { beta, residuals } = this.#fitter.solve(this.costs);
    this.#last = { multipliers, candidate: this.#add(beta, residuals) };
    return this.#last.candidate;
  }

  /** Maximises t subject to t ≤ cost + μ'(losses − bounds) for each candidate and μ ≥ TIE_BREAK; the duals are the mixture. */
  #mix(bounds: Float64Array): { value: number; multipliers: Float64Array; shares: Float64Array } {
    const pool = this.#pool;
    const levels = range(bounds.length);
    const unit = Math.max(...bounds) || 1;
    const x = fromColumns(pool.length + levels.length, [
      [...pool.map(() => 1), ...levels.map(() => 0)],
      ...levels.map((k) => [
        ...pool.map(({ losses }) => (bounds[k] - losses[k]) / unit),
        ...levels.map((l) => Number(l === k)),
      ]),
    ]);
    const step = {
      y: Float64Array.from([...pool.map(({ cost }) => cost / unit), ...levels.map(() => TIE_BREAK)]),
      rowTau: filled(x.rows, (i) => Number(i >= pool.length)),
      weights: filled(x.rows, () => 2),
      linear: filled(x.cols, (j) => Number(j === 0)),
    };
    const { coefficients, dual } = requireSolved(
      closing(this.runtime.openSolver({ x }, { solver: 'simplex' }), (session) => session.solve(step)),
    );
    return {
      value: coefficients[0] * unit,
      multipliers: coefficients.slice(1).map((value) => Math.max(value, TIE_BREAK)),
      shares: dual.slice(0, pool.length).map((value) => -value),
    };
  }

  solve(bounds: Float64Array): Float64Array {
    const feasible = ({ losses }: Candidate): boolean => losses.every((loss, k) => loss <= bounds[k] * (1 + 1e-12));
    for (let multiplier = 10; !this.#pool.some(feasible); multiplier *= 10) {
      if (multiplier > 1e9) throw new TaulineError('infeasible', 'No fit has losses within "lossBounds". Raise them.');
      this.#price(bounds.map(() => multiplier));
    }
    const valueAt = ({ cost, losses }: Candidate, multipliers: Float64Array): number =>
      cost + dot(multipliers, losses) - dot(multipliers, bounds);
    let floor = -Infinity;
    for (let round = 0, reach = USUAL_REACH; round < MOST_ROUNDS; round++) {
      const { value, multipliers, shares } = this.#mix(bounds);
      const noise = 1e-10 * (Math.abs(value) + dot(multipliers, bounds));
      // Early proposals swing widely, and a large multiplier means a dense, slow fit; so stay near the best so far.
      const centre = this.#centre ?? bounds.map(() => 3);
      const trial = multipliers.map((each, k) =>
        Math.min(reach * (centre[k] + 0.1), Math.max(centre[k] / reach - 0.1, each)),
      );
      const damped = trial.some((each, k) => each !== multipliers[k]);
      const candidate = this.#price(trial);
      if (valueAt(candidate, trial) > floor) {
        floor = valueAt(candidate, trial);
        this.#centre = trial;
      }
      const improves = valueAt(candidate, multipliers) < value - noise;
      if (value - floor <= noise || (!damped && !improves)) {
        const beta = new Float64Array(this.stack.cols);
        for (const m of support(shares).filter((each) => shares[each] > 1e-12))
          beta.set(plus(beta, unpack(this.#pool[m].beta, beta.length), shares[m]));
        this.#pool = this.#pool.filter(
          (each, m, all) => m === 0 || shares[m] > 0 || m >= all.length - KEPT_CANDIDATES || feasible(each),
        );
        return beta;
      }
      reach = improves ? USUAL_REACH : reach * reach;
    }
    const message = `The loss bounds were not met in ${MOST_ROUNDS} rounds. Use fewer levels.`;
    throw new TaulineError('iteration-limit', message, { kind: 'failure' });
  }

  close(): void {
    this.#fitter.close();
  }
}
