import { type Context } from '@tauline/core';
import { refuseOptions } from '@tauline/core/internal';
import {
  countMoments,
  findFamily,
  limitedMoment,
  logSurvival,
  rescaled,
  severityQuantile,
} from '@tauline/distributions';
import type { CountLaw, CountTable, SeverityFamily } from '@tauline/distributions';
import { perLoss, type Terms } from './policy';
import { cappedTable, memoised, type Portfolio } from './portfolio';

/** The law of one loss, or of the payment for it. */
export interface LossLaw {
  survival(amount: number): number;
  quantile(level: number): number;
  /** E min(X, limit)ᵏ. */
  moment(k: number, limit?: number): number;
}

/** Some independent entities that share a count and a loss law. */
export interface Component {
  copies: number;
  /** Absent for external counts. */
  readonly law?: CountLaw;
  readonly table: CountTable & { readonly capped: number };
  readonly loss: LossLaw;
}

export function needsSimulation(what: string): never {
  return refuseOptions(`${what} needs the method "simulation".`);
}

/** The largest loss whose payment is at most `paid`. */
function lossFor(terms: Terms, paid: number): number {
  let low = 0;
  let high = 1 + paid;
  while (perLoss(terms, high) <= paid && high < 1e300) [low, high] = [high, 4 * high];
  while (high - low > 4e-16 * high && high > 1e-30) {
    const middle = (low + high) / 2;
    if (perLoss(terms, middle) <= paid) low = middle;
    else high = middle;
  }
  return low;
}

function lossLaw(raw: SeverityFamily, p: Float64Array, terms: Terms | undefined): LossLaw {
  const most = terms ? perLoss(terms, 1e300) : Infinity;
  const end = most > 1e200 ? Infinity : most;
  const family: SeverityFamily = terms
    ? {
        ...raw,
        support: 'non-negative',
        logSurvival: (paid) => (paid >= end ? -Infinity : logSurvival(raw, lossFor(terms, paid), p)),
        quantile: (level) => perLoss(terms, severityQuantile(raw, level, p)),
      }
    : raw;
  const moment = memoised(([k, limit]: number[]) => limitedMoment(family, k, Math.min(limit, end), p));
  return {
    survival: (amount) => Math.exp(logSurvival(family, amount, p)),
    quantile: (level) => severityQuantile(family, level, p),
    moment: (k, limit = Infinity) => moment([k, limit]),
  };
}

/** The law of the count of an external period. */
function empiricalTable({ external, maxCount }: Portfolio): Component['table'] {
  const { counts, entities, starts } = external ?? needsSimulation('That');
  const periods = Array.from(starts.subarray(1), (end, k) =>
    entities.subarray(starts[k], end).reduce((sum, entity) => sum + Math.min(maxCount, counts[entity]), 0),
  );
  const probabilities = new Float64Array(1 + periods.reduce((a, b) => Math.max(a, b)));
  for (const count of periods) probabilities[count] += 1 / periods.length;
  return {
    first: 0,
    probabilities,
    zero: 0,
    capped: counts.filter((count) => count > maxCount).length / periods.length,
  };
}

/** A portfolio as a sum of independent compound parts. */
export function componentsOf(portfolio: Portfolio, adjusted: boolean, { runtime }: Context): Component[] {
  const family = findFamily(runtime, portfolio.family);
  if (family.support === 'real') needsSimulation('A severity that can be negative');
  const losses = new Map<string, LossLaw>();
  const parts = new Map<string, Component>();
  portfolio.scales.forEach((scale, i) => {
    const terms = adjusted ? portfolio.terms?.[i] : undefined;
    const law = portfolio.laws[i];
    if (terms && (terms.entityDeductible > 0 || terms.entityLimit < Infinity || terms.deductibleGrowth > 1))
      needsSimulation('A policy with "entityDeductible", "entityLimit" or "deductibleGrowth"');
    const size = JSON.stringify([scale, terms]);
    const loss = losses.get(size) ?? lossLaw(family, rescaled(family, portfolio.parameters, Math.log(scale)), terms);
    losses.set(size, loss);
    if (!law) return;
    const key = size + JSON.stringify(law);
    const part = parts.get(key) ?? { copies: 0, law, table: cappedTable(law, portfolio.maxCount), loss };
    parts.set(key, part);
    part.copies++;
  });
  if (!portfolio.external) return [...parts.values()];
  if (losses.size > 1) needsSimulation('A run on external counts whose rows differ in their loss sizes');
  return [{ copies: 1, table: empiricalTable(portfolio), loss: [...losses.values()][0] }];
}

/** The mean, variance and third central moment of the total, with each loss cut at `limit`. Infinite if there is none. */
export function totalMoments(components: readonly Component[], limit = Infinity): [number, number, number] {
  const total: [number, number, number] = [0, 0, 0];
  for (const { copies, table, loss } of components) {
    const [n1, n2, n3] = countMoments(table);
    if (n1 === 0) continue;
    const [m1, m2, m3] = [1, 2, 3].map((k) => loss.moment(k, limit));
    const variance = m2 - m1 * m1;
    const own = [
      n1 * m1,
      n1 * variance + n2 * m1 * m1,
      n1 * (m3 - 3 * m1 * m2 + 2 * m1 ** 3) + 3 * n2 * m1 * variance + n3 * m1 ** 3,
    ];
    [m1, m2, m3].forEach((moment, k) => (total[k] += moment === Infinity ? Infinity : copies * own[k]));
  }
  return total;
}

export function probabilityOfZero(components: readonly Component[]): number {
  return components.reduce((product, { copies, table: { first, probabilities, zero }, loss }) => {
    const unpaid = 1 - loss.survival(0);
    const none = probabilities.reduceRight((sum, value) => sum * unpaid + value, 0) * unpaid ** first;
    return product * (zero + (1 - zero) * none) ** copies;
  }, 1);
}
