import { TaulineError } from '@tauline/core';
import {
  Cholesky,
  column,
  gram,
  identity,
  mean,
  takeColumns,
  takeRows,
  zeros,
  type DenseMatrix,
  type Random,
} from '@tauline/numeric';
import { normalQuantile } from '@tauline/numeric/special';

/** A distribution to sample. */
export interface Target {
  readonly start: Float64Array;
  /**
   * The log density, up to a constant; −∞ or NaN outside the support. `theta` is reused between calls.
   * @param block the block in which `theta` differs from the last point accepted; −1 at the start
   */
  logDensity(theta: Float64Array, block: number): number;
  /** Called when the point last evaluated is accepted, for targets that cache parts of their density. */
  accept?(block: number): void;
  /** The parameters that move together, in turn. By default all do. */
  readonly blocks?: readonly (readonly number[])[];
  /** A first guess at the covariance. By default the identity. */
  readonly covariance?: DenseMatrix;
}

export interface ChainSettings {
  /** Iterations after the burn-in. Those whose number, counted from the burn-in's start, divides by `thin` are kept. */
  readonly iterations: number;
  readonly burnIn: number;
  readonly thin?: number;
  /** Before the burn-in, the proposals are tuned in `least` to `most` rounds (2, 24) of `length` iterations (500). */
  readonly tuning?: { readonly least?: number; readonly most?: number; readonly length?: number };
  /** The acceptance rate to aim for. By default it falls from 0.45 to 0.234 with the size of the block. */
  readonly acceptance?: number;
  /** Awaited now and then. */
  readonly checkpoint?: (done: number, total: number) => void | Promise<void>;
}

export interface Chain {
  /** One row for each draw. */
  readonly draws: DenseMatrix;
  /** For each block, after the tuning. */
  readonly acceptance: Float64Array;
  readonly tuningRounds: number;
}

/** The normal proposal of one block. */
class Proposal {
  accepted = 0;
  #scale: number;
  #factor: Float64Array;
  readonly #noise: Float64Array;

  constructor(
    readonly members: readonly number[],
    private covariance: DenseMatrix,
    private readonly aim: number,
  ) {
    this.#scale = 2.38 / Math.sqrt(members.length);
    this.#factor = new Cholesky(covariance).upper.data;
    this.#noise = new Float64Array(members.length);
  }

  move(theta: Float64Array, random: Random): void {
    const { members } = this;
    for (let j = 0; j < members.length; j++) {
      this.#noise[j] = random.normal();
      let step = 0;
      for (let i = 0; i <= j; i++) step += this.#factor[j * members.length + i] * this.#noise[i];
      theta[members[j]] += this.#scale * step;
    }
  }

  /** Learns from a round of draws. Returns whether its acceptance rate was near enough to the aim. */
  tune(draws: DenseMatrix): boolean {
    const rate = this.accepted / draws.rows;
    const settled = Math.abs(rate - this.aim) <= 0.075;
    if (!settled)
      this.#scale *= normalQuantile(this.aim / 2) / normalQuantile(Math.min(0.97, Math.max(1e-4, rate)) / 2);
    if (this.members.length > 1 && this.accepted > 4 * this.members.length) {
      const own = takeColumns(draws, this.members);
      for (let j = 0; j < own.cols; j++) {
        const centre = mean(column(own, j));
        column(own, j).forEach((value, i, all) => (all[i] = value - centre));
      }
      const seen = gram(own).data;
      const held = this.covariance.data;
      // The draws give the shape. The size stays with the scale, which answers to the acceptance rate alone.
      const growth = mean(
        this.members.map((_, j) => seen[j * own.cols + j] / held[j * own.cols + j]).filter(Number.isFinite),
      );
      this.covariance = { ...this.covariance, data: held.map((entry, k) => 0.25 * entry + (0.75 * seen[k]) / growth) };
      this.#factor = new Cholesky(this.covariance).upper.data;
    }
    this.accepted = 0;
    return settled;
  }
}

/** About the most efficient acceptance rate for a block of this size (Gelman, Roberts and Gilks 1996). */
function bestAcceptance(size: number): number {
  if (size === 1) return 0.45;
  return size <= 4 ? 0.35 : 0.234;
}

/** Random-walk Metropolis in blocks. The proposals are frozen before the burn-in, so the kept draws form a Markov chain. */
export async function metropolis(target: Target, settings: ChainSettings, random: Random): Promise<Chain> {
  const { iterations, burnIn, thin = 1, tuning: { least = 2, most = 24, length = 500 } = {} } = settings;
  const theta = target.start.slice();
  const trial = target.start.slice();
  const p = theta.length;
  const proposals = (target.blocks ?? [[...theta.keys()]]).map((members) => {
    const covariance = target.covariance
      ? takeRows(takeColumns(target.covariance, members), members)
      : identity(members.length);
    return new Proposal(members, covariance, settings.acceptance ?? bestAcceptance(members.length));
  });
  let density = target.logDensity(theta, -1);
  if (!Number.isFinite(density))
    throw new TaulineError(
      'bad-start',
      'The chain starts where the posterior density is zero. Check the priors and the starting values.',
    );
  target.accept?.(-1);

  const run = async (count: number, skip: number, every: number, counted: boolean): Promise<DenseMatrix> => {
    const draws = zeros(Math.floor(count / every) - Math.floor(skip / every), p);
    for (let iteration = 1, row = 0; iteration <= count; iteration++) {
      if (iteration % 5 === 0) await settings.checkpoint?.(counted ? iteration : 0, burnIn + iterations);
      for (let block = 0; block < proposals.length; block++) {
        const proposal = proposals[block];
        proposal.move(trial, random);
        const proposed = target.logDensity(trial, block);
        if (Math.log(random.uniform()) < proposed - density) {
          density = proposed;
          proposal.accepted++;
          for (const j of proposal.members) theta[j] = trial[j];
          target.accept?.(block);
        } else for (const j of proposal.members) trial[j] = theta[j];
      }
      if (iteration <= skip || iteration % every !== 0) continue;
      for (let j = 0; j < p; j++) draws.data[j * draws.rows + row] = theta[j];
      row++;
    }
    return draws;
  };

  let tuningRounds = 0;
  for (let settled = false; tuningRounds < most && (tuningRounds < least || !settled); tuningRounds++) {
    const draws = await run(length, 0, 1, false);
    settled = proposals.filter((proposal) => !proposal.tune(draws)).length <= proposals.length / 10;
  }
  const draws = await run(burnIn + iterations, burnIn, thin, true);
  return {
    draws,
    acceptance: Float64Array.from(proposals, ({ accepted }) => accepted / (burnIn + iterations)),
    tuningRounds,
  };
}
