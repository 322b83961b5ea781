import { TaulineError, type RunContext } from '@tauline/core';
import { deriveSeed, sum } from '@tauline/numeric';
import { periodsTask, simulatePeriods, type Block, type Periods } from './periods';
import type { Ledger } from './policy';
import type { Portfolio } from './portfolio';

const BLOCK_LOSSES = 1e6;
const MOST_LOSSES = 1e11;
const MOST_PERIODS = 2e8;

/** How many periods a portfolio gives, and how often each external one is repeated. */
export function periodCount(
  { external }: Portfolio,
  replicates: number | undefined,
): { periods: number; repeats: number } {
  const repeats = external ? (replicates ?? 1) : 1;
  return { periods: external ? repeats * (external.starts.length - 1) : (replicates ?? 100_000), repeats };
}

function blocksOf(portfolio: Portfolio, index: number, seed: number, replicates: number | undefined): Block[] {
  const { external, laws, maxCount } = portfolio;
  const { periods, repeats } = periodCount(portfolio, replicates);
  const losses = external
    ? sum(external.counts.map((count) => Math.min(count, maxCount))) / (external.starts.length - 1)
    : sum(laws.map(({ mean }) => Math.min(mean, maxCount)));
  if (losses * periods > MOST_LOSSES || periods > MOST_PERIODS) {
    throw new TaulineError(
      'too-large',
      `That is ${periods} periods of about ${losses.toPrecision(2)} losses, too many to simulate. Lower "replicates", or use the method "fft" or "normal-power".`,
    );
  }
  const size = Math.ceil(BLOCK_LOSSES / (10 + losses));
  return Array.from({ length: Math.ceil(periods / size) }, (_, k) => ({
    portfolio: index,
    first: k * size,
    size: Math.min(size, periods - k * size),
    repeats,
    seed: deriveSeed(seed, k),
  }));
}

/**
 * The periods of some portfolios, each from its own seed.
 * @param ledger for a user's function, which cannot leave this thread
 */
export async function simulatePortfolios(
  portfolios: readonly Portfolio[],
  seeds: readonly number[],
  replicates: number | undefined,
  ledger: Ledger | undefined,
  context: RunContext,
): Promise<Periods[]> {
  const blocks = portfolios.flatMap((portfolio, k) => blocksOf(portfolio, k, seeds[k], replicates));
  const parts = ledger ? [] : await context.map(periodsTask, portfolios, blocks, 'periods');
  for (const block of ledger ? blocks : []) {
    await context.checkpoint();
    parts.push(simulatePeriods(portfolios[block.portfolio], block, context.runtime, ledger));
    context.progress('periods', parts.length, blocks.length);
  }
  const joined = portfolios.map((portfolio) => {
    const { periods } = periodCount(portfolio, replicates);
    return { totals: new Float64Array(periods), adjusted: parts[0].adjusted && new Float64Array(periods), capped: 0 };
  });
  blocks.forEach(({ portfolio, first }, k) => {
    joined[portfolio].totals.set(parts[k].totals, first);
    joined[portfolio].adjusted?.set(parts[k].adjusted ?? [], first);
    joined[portfolio].capped += parts[k].capped;
  });
  return joined;
}
