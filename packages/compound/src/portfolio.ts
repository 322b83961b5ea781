import { splitRows, TaulineError, type Frame } from '@tauline/core';
import { countTable, type CountLaw, type CountTable } from '@tauline/distributions';
import type { Case } from './cases';
import type { Sizes } from './loss-model';
import type { CompoundOptions } from './options';
import { termsOf, type Terms } from './policy';

/** Counts simulated elsewhere. The entities of period k are `entities[starts[k]]` up to `entities[starts[k + 1]]`. */
export interface ExternalCounts {
  readonly counts: Float64Array;
  readonly entities: Int32Array;
  readonly starts: Int32Array;
}

/** All that fixes the law of a total, as plain data. */
export interface Portfolio extends Sizes {
  readonly family: string;
  /** One for each entity; none with external counts. */
  readonly laws: readonly CountLaw[];
  readonly external?: ExternalCounts;
  readonly maxCount: number;
  readonly terms?: readonly Terms[];
  readonly shuffle: boolean;
}

function externalCounts(data: Frame, rows: Int32Array, name: string, replication?: string): ExternalCounts {
  const counts = data.numbers(name);
  const bad = counts.findIndex((count) => !(Number.isInteger(count) && count >= 0));
  if (bad >= 0)
    throw new TaulineError(
      'bad-data',
      `Counts must be whole and not negative, but "${name}" is ${counts[bad]} in row ${rows[bad] + 1}.`,
    );
  const periods = replication
    ? splitRows(data, [replication]).map((period) => period.rows)
    : Array.from(counts, (_, i) => [i]);
  const starts = new Int32Array(periods.length + 1);
  periods.forEach((period, k) => (starts[k + 1] = starts[k] + period.length));
  return { counts, entities: Int32Array.from(periods.flat()), starts };
}

/** Codes a case's rows once, and gives its portfolio at any parameters. */
export function bindPortfolio(
  { severity, count, data, rows }: Case,
  options: CompoundOptions,
): (countEstimates?: Float64Array, severityEstimates?: Float64Array) => Portfolio {
  const sizesAt = severity.bind(data);
  const lawsAt = count?.bind(data);
  const fixed = {
    family: severity.family.name,
    external: options.counts ? externalCounts(data, rows, options.counts, options.replication) : undefined,
    maxCount: options.maxCount === 'none' ? Infinity : options.maxCount,
    terms: options.policy && termsOf(options.policy, data, rows),
    shuffle: options.order === 'shuffle',
  };
  return (countEstimates = count?.estimates, severityEstimates = severity.estimates) => {
    const sizes = sizesAt(severityEstimates);
    const laws = (countEstimates && lawsAt?.(countEstimates)) ?? [];
    const bad = sizes.scales.findIndex(
      (scale, i) => !Number.isFinite(scale + (laws[i]?.mean ?? 0) + (laws[i]?.zero ?? 0)),
    );
    if (bad >= 0)
      throw new TaulineError(
        'bad-data',
        `The models give no finite count or loss size for row ${rows[bad] + 1} of the scenario.`,
      );
    return { ...fixed, ...sizes, laws };
  };
}

/** Calls `make` once for each distinct key. */
export function memoised<Key, Value>(make: (key: Key) => Value): (key: Key) => Value {
  const made = new Map<string, Value>();
  return (key) => {
    const text = JSON.stringify(key);
    if (!made.has(text)) made.set(text, make(key));
    return made.get(text) as Value;
  };
}

/** The table of min(N, cap), and the probability that the cap binds. */
export function cappedTable(law: CountLaw, cap: number): CountTable & { capped: number } {
  const table = countTable(law);
  const kept = Math.max(0, cap - table.first);
  if (kept >= table.probabilities.length - 1) return { ...table, capped: 0 };
  const probabilities = table.probabilities.slice(0, kept + 1);
  const beyond = table.probabilities.subarray(cap < table.first ? 0 : kept + 1).reduce((sum, value) => sum + value, 0);
  probabilities[kept] = cap < table.first ? 1 : probabilities[kept] + beyond;
  return { first: Math.min(cap, table.first), probabilities, zero: table.zero, capped: (1 - table.zero) * beyond };
}
