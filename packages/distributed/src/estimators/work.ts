import { type RunContext } from '@tauline/core';
import { refuseOptions } from '@tauline/core/internal';
import { checkLoss, gather, residualsOf, sum } from '@tauline/numeric';
import { chooseCandidate } from '@tauline/resample/internal';
import type { Options } from '../options';
import { meanOver, type Network } from '../shards/network';
import { fromUser, type Pool } from '../shards/pool';
import { type ResidualSketch } from '../site/residuals';
import type { Site } from '../site/site';

/** The fit of one level. Coefficients are on the shared scale throughout. */
export interface Work {
  readonly tau: number;
  readonly options: Options;
  readonly pool: Pool;
  readonly network: Network;
  readonly context: RunContext;
  readonly validation?: Site;
}

export interface Round {
  readonly round: number;
  /** What led to this round's coefficients. */
  readonly step: string;
  /** The figure that is compared with the tolerance. */
  readonly gradient: number | null;
  /** Roughly how many standard errors are left to go. */
  readonly distance: number | null;
  readonly lambda?: number;
  readonly bytes: number;
}

export interface Bandwidths {
  /** The scale of the errors. */
  readonly scale: number;
  readonly global: number;
  readonly local: number;
}

export interface Estimate {
  readonly beta: Float64Array;
  readonly bandwidths: Bandwidths;
  readonly status: 'converged' | 'round-limit' | 'gradient-rose' | 'no-step' | 'optimal' | 'not-unique' | 'averaged';
  readonly history: readonly Round[];
  /** Summed over all rows, where a round has found it. */
  readonly checkLoss?: number;
  readonly lambda?: number;
  readonly rowsMoved?: number;
  /** Of each site's residuals at an exact fit, if its standard errors need them. */
  readonly sketches?: readonly ResidualSketch[];
}

/** Means over all rows, at some coefficients. */
export interface Point {
  readonly beta: Float64Array;
  readonly gradient: Float64Array;
  readonly loss: number;
  readonly checkLoss: number;
  readonly hessian?: Float64Array;
}

export async function evaluate(work: Work, beta: Float64Array, bandwidth: number, hessian = false): Promise<Point> {
  const { tau, options, pool, network } = work;
  const answers = await network.ask('gradient', { beta, tau, kernel: options.kernel, bandwidth, hessian });
  return {
    beta,
    gradient: meanOver(answers, 'gradient', pool.rows),
    loss: sum(answers.map((answer) => answer.loss)) / pool.rows,
    checkLoss: sum(answers.map((answer) => answer.checkLoss)),
    hessian: hessian ? meanOver(answers, 'hessian', pool.rows) : undefined,
  };
}

/** max(⌈log m⌉, 2), which Tan, Battey and Zhou (2022) recommend. */
export function usualRounds({ network }: Work): number {
  return Math.max(2, Math.ceil(Math.log(network.names.length)));
}

/** A function that adds a round to `history`, with the bytes moved since the last. */
export function recorder({ network }: Work, history: Round[]): (round: Omit<Round, 'round' | 'bytes'>) => void {
  let before = network.ledger.bytes;
  return (round) => {
    history.push({ round: history.length, ...round, bytes: network.ledger.bytes - before });
    before = network.ledger.bytes;
  };
}

/** The scale of the master's residuals. */
export async function errorScale({ network, pool }: Work, beta: Float64Array): Promise<number> {
  const scale = await network.askMaster('scale', { beta });
  return scale > pool.floor ? Math.min(scale, pool.ceiling) : pool.ceiling;
}

/** The candidate with the least check loss on the held-out rows. */
export function validated<Candidate extends { readonly beta: Float64Array }>(
  { validation, tau }: Work,
  candidates: readonly Candidate[],
): Candidate {
  if (!validation || candidates.length === 1) return candidates[0];
  const scores = candidates.map(({ beta }) => ({
    loss: checkLoss(residualsOf(validation, beta), tau, validation.weights),
  }));
  return candidates[Math.max(0, chooseCandidate(scores))];
}

export function givenStart({ pool }: Work, start: readonly number[]): Float64Array {
  const { length } = pool.schema.names;
  if (start.length === length) return fromUser(pool, gather(Float64Array.from(start), pool.kept));
  return refuseOptions(`"start" has ${start.length} values for ${length} coefficients.`);
}
