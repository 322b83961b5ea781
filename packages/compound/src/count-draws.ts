import { countProbability, countSampler, countTable, type CountLaw } from '@tauline/distributions';
import type { Random } from '@tauline/numeric';
import { memoised, type ExternalCounts } from './portfolio';

/**
 * Draws the counts of a period: it lists the entities with losses in `entities`, sets their `counts`, and returns how
 * many there are. `counts` must be all 0 beforehand.
 */
export type CountDrawer = (period: number, random: Random, entities: Int32Array, counts: Float64Array) => number;

/** An entity that has losses less often than this joins the pool. */
const RARE = 0.3;

export function externalDrawer(external: ExternalCounts, repeats: number): CountDrawer {
  return (period, _, entities, counts) => {
    const own = Math.floor(period / repeats);
    let active = 0;
    for (let k = external.starts[own]; k < external.starts[own + 1]; k++) {
      const entity = external.entities[k];
      if (external.counts[entity] > 0) counts[(entities[active++] = entity)] = external.counts[entity];
    }
    return active;
  };
}

/**
 * In a large portfolio most entities have no loss. Those are pooled: a Poisson process strikes entity k at the rate
 * −log P(Nₖ = 0), and one that is struck draws its count given that it is positive. The law is exact, and the cost
 * follows the losses, not the entities.
 */
export function modelDrawer(laws: readonly CountLaw[]): CountDrawer {
  const prepare = memoised((law: CountLaw) => {
    const table = countTable(law);
    if (laws.length < 8 || 1 - countProbability(table, 0) > RARE) return { draw: countSampler(table), rate: Infinity };
    const positive = table.probabilities.subarray(table.first === 0 ? 1 : 0);
    const mass = positive.reduce((sum, value) => sum + value, 0);
    const given = { first: table.first || 1, probabilities: positive.map((value) => value / mass), zero: 0 };
    return { draw: countSampler(given), rate: -Math.log1p(-(1 - table.zero) * mass) };
  });
  const prepared = laws.map(prepare);
  const draws = prepared.map(({ draw }) => draw);
  const frequent = Int32Array.from(laws.keys()).filter((k) => prepared[k].rate === Infinity);
  const rare = Int32Array.from(laws.keys()).filter((k) => prepared[k].rate > 0 && prepared[k].rate < Infinity);
  const rate = rare.reduce((sum, k) => sum + prepared[k].rate, 0);
  const strikes = countSampler(countTable({ family: 'poisson', mean: rate }));
  const target = countSampler({
    first: 0,
    probabilities: Float64Array.from(rare, (k) => prepared[k].rate / rate),
    zero: 0,
  });
  return (_, random, entities, counts) => {
    let active = 0;
    for (let k = 0; k < frequent.length; k++) {
      const count = draws[frequent[k]](random);
      if (count > 0) counts[(entities[active++] = frequent[k])] = count;
    }
    for (let left = rate > 0 ? strikes(random) : 0; left > 0; left--) {
      const entity = rare[target(random)];
      if (counts[entity] === 0) counts[(entities[active++] = entity)] = draws[entity](random);
    }
    return active;
  };
}
