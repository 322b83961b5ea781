import { described, refuseOption, values, type OptionValues, type RunContext } from '@tauline/core';
import { zeros, type DenseMatrix, type Random } from '@tauline/numeric';
import * as v from 'valibot';
import type { ChainSettings } from './metropolis';

export const chainOptions = {
  iterations: described(
    v.optional(values.whole(20, 1e8)),
    'The iterations of each chain after its burn-in: 5,000 unless told, or 10,000 for yang-tokdar and das-ghosal.',
  ),
  burnIn: described(
    v.optional(values.whole(0, 1e8)),
    'The iterations dropped from the start: a fifth as many unless told.',
  ),
  thin: described(
    v.optional(values.whole(1)),
    'Keep one iteration in this many. Unless told, each chain keeps about 500.',
  ),
  chains: described(v.optional(values.whole(1, 64)), 'The number of chains: 2 unless told.'),
};
export type ChainOptions = OptionValues<typeof chainOptions>;
export type Schedule = Required<Pick<ChainSettings, 'iterations' | 'burnIn' | 'thin' | 'checkpoint'>>;

/** Runs the chains in turn, each on its own random stream. */
export async function runChains<Result>(
  options: ChainOptions,
  context: RunContext,
  run: (schedule: Schedule, random: Random) => Promise<Result>,
): Promise<Result[]> {
  const {
    iterations = 5000,
    burnIn = Math.ceil(iterations / 5),
    thin = Math.max(1, Math.floor(iterations / 500)),
    chains = 2,
  } = options;
  if (iterations / thin < 20) refuseOption('thin', `keeps fewer than 20 of the ${iterations} iterations. Lower it`);
  const results: Result[] = [];
  for (let chain = 0; chain < chains; chain++) {
    const checkpoint = (done: number, total: number): Promise<void> => {
      context.progress('sampling', chain * total + done, chains * total);
      return context.checkpoint();
    };
    results.push(await run({ iterations, burnIn, thin, checkpoint }, context.random()));
  }
  return results;
}

/** Records a sampler that has its own moves. `step` is told whether the burn-in is still on, and returns the state. */
export async function recordChain(
  { iterations, burnIn, thin, checkpoint }: Schedule,
  width: number,
  step: (burning: boolean) => Float64Array,
): Promise<DenseMatrix> {
  const draws = zeros(Math.floor(iterations / thin), width);
  for (let iteration = 1 - burnIn; iteration <= iterations; iteration++) {
    if (iteration % 5 === 0) await checkpoint(burnIn + iteration, burnIn + iterations);
    const state = step(iteration <= 0);
    if (iteration > 0 && iteration % thin === 0)
      state.forEach((value, j) => (draws.data[j * draws.rows + iteration / thin - 1] = value));
  }
  return draws;
}
