import { defineTask, type Runtime } from '@tauline/core';
import { drawSeverities, findFamily, STANDARD_FAMILIES } from '@tauline/distributions';
import { deriveSeed, Random } from '@tauline/numeric';
import { externalDrawer, modelDrawer, type CountDrawer } from './count-draws';
import { PolicyLedger, type Ledger } from './policy';
import type { Portfolio } from './portfolio';

/** A run of consecutive periods of one of a job's portfolios. */
export interface Block {
  readonly portfolio: number;
  readonly first: number;
  readonly size: number;
  readonly repeats: number;
  readonly seed: number;
}

export interface Periods {
  readonly totals: Float64Array;
  readonly adjusted?: Float64Array;
  /** How many counts were cut to the cap. */
  readonly capped: number;
}

/** Losses at the unit scale, drawn a cache-sized batch at a time. */
class LossStream {
  readonly #batch: Float64Array;
  #next: number;

  constructor(
    size: number,
    private readonly refill: (out: Float64Array) => void,
  ) {
    this.#batch = new Float64Array(size);
    this.#next = size;
  }

  /** The sum of the next losses. */
  take(count: number): number {
    const batch = this.#batch;
    let total = 0;
    let next = this.#next;
    let left = count;
    for (; left > batch.length - next; next = 0) {
      left -= batch.length - next;
      while (next < batch.length) total += batch[next++];
      this.refill(batch);
    }
    const end = (next + left) | 0;
    while (next < end) total += batch[next++];
    this.#next = end;
    return total;
  }
}

/** Hands a period's losses to the ledger in random order, and leaves `counts` at 0. */
function interleave(
  { scales, shuffle }: Portfolio,
  entities: Int32Array,
  active: number,
  counts: Float64Array,
  losses: LossStream,
  ledger: Ledger,
  random: Random,
): void {
  ledger.open(entities, active);
  let most = 0;
  for (let k = 0; shuffle && k < active; k++) most = Math.max(most, counts[entities[k]]);
  for (let left = active; left > 0;) {
    const k = left > 1 ? random.integer(left) : 0;
    const entity = entities[k];
    // A shuffle picks in proportion to the losses that remain.
    if (shuffle && left > 1 && random.uniform() * most > counts[entity]) continue;
    ledger.add(entity, scales[entity] * losses.take(1));
    if (--counts[entity] === 0) entities[k] = entities[--left];
  }
}

const drawers = new WeakMap<Portfolio, CountDrawer>();

export function simulatePeriods(
  portfolio: Portfolio,
  { first, size, repeats, seed }: Block,
  runtime: Runtime,
  ledger: Ledger | undefined = portfolio.terms && new PolicyLedger(portfolio.terms),
): Periods {
  const { parameters, scales, maxCount, external } = portfolio;
  const family = findFamily(runtime, portfolio.family);
  const drawCounts =
    drawers.get(portfolio) ?? (external ? externalDrawer(external, repeats) : modelDrawer(portfolio.laws));
  drawers.set(portfolio, drawCounts);
  const [forCounts, forSizes, forOrder] = [0, 1, 2].map((k) => new Random(deriveSeed(seed, k)));
  const batch = family.draw ? 8192 : 64;
  const losses = new LossStream(batch, (out) => drawSeverities(family, out, parameters, forSizes));
  // A sum of gamma losses is one gamma draw.
  const isGamma = STANDARD_FAMILIES.includes(family) && ['gamma', 'exponential'].includes(family.name);
  const entities = new Int32Array(scales.length);
  const counts = new Float64Array(scales.length);
  const totals = new Float64Array(size);
  const adjusted = ledger && new Float64Array(size);
  let capped = 0;
  for (let i = 0; i < size; i++) {
    const active = drawCounts(first + i, forCounts, entities, counts);
    for (let k = 0; k < active; k++) {
      if (counts[entities[k]] <= maxCount) continue;
      counts[entities[k]] = maxCount;
      capped++;
    }
    if (ledger && adjusted) {
      interleave(portfolio, entities, active, counts, losses, ledger, forOrder);
      totals[i] = ledger.total;
      adjusted[i] = ledger.adjustedTotal;
      continue;
    }
    for (let k = 0; k < active; k++) {
      const count = counts[entities[k]];
      const sum = isGamma ? parameters[0] * forSizes.gamma(count * (parameters[1] ?? 1)) : losses.take(count);
      totals[i] += scales[entities[k]] * sum;
      counts[entities[k]] = 0;
    }
  }
  return { totals, adjusted, capped };
}

export const periodsTask = defineTask({
  name: 'compound-periods',
  run: (portfolios: readonly Portfolio[], block: Block, { runtime }) =>
    simulatePeriods(portfolios[block.portfolio], block, runtime),
});
