// What a bootstrap draws: rows, or whole clusters.
import type { FactorColumn } from '@tauline/core';
import type { Stratum } from '@tauline/inference/internal';
import type { Random } from '@tauline/numeric';

/** The rows to resample. */
export interface Units {
  readonly rows: number;
  /** Rows of one cluster are drawn together. Every level must be in use. */
  readonly cluster?: Pick<FactorColumn, 'codes'> & { readonly levels: { readonly length: number } };
  /** The rows' own weights, which multiply those that are drawn. */
  readonly weights?: Float64Array;
  /**
   * `'pairs'` (the default) counts how often a draw with replacement picks each unit, `'multiplier'` is exponential
   * with mean 1, and `'jackknife'` deletes units. `'wild'` has mean 0 and variance 1, for scores rather than rows.
   * `'rao-wu'` draws within `strata`.
   */
  readonly scheme?: 'pairs' | 'multiplier' | 'jackknife' | 'wild' | 'rao-wu';
  /** A survey's strata, whose units are the clusters. Without them all the units form one. */
  readonly strata?: readonly Stratum[];
  /** The units that a pairs draw picks, by default as many as there are, or that a jackknife draw deletes. */
  readonly size?: number;
}

/** A pairs draw as a sample of its own. */
export interface DrawnRows {
  /** The original of each row, copy after copy. */
  readonly rows: Int32Array;
  /** For each row, the copy that it is in. Two copies of a cluster count as different clusters. */
  readonly codes: Int32Array;
  /** For each copy, the unit that it is a copy of. */
  readonly origins: Int32Array;
}

export function countUnits({ rows, cluster }: Units): number {
  return cluster ? cluster.levels.length : rows;
}

/** Mammen's (1993) two points, (1 ∓ √5)/2, whose second and third moments are 1. */
function wildMultiplier(random: Random): number {
  const root = Math.sqrt(5);
  return random.uniform() < (5 + root) / 10 ? (1 - root) / 2 : (1 + root) / 2;
}

/**
 * Rao and Wu (1988): draw m − 1 of a stratum's m units, and weight each by 1 + √(1 − π)·(count·m/(m − 1) − 1). A lone
 * unit is doubled or dropped, which centres it at 0.
 */
function drawStratum({ first, size, fraction }: Stratum, drawn: Float64Array, random: Random): void {
  const own = drawn.subarray(first, first + size);
  if (size === 1) own[0] = 2 * random.integer(2);
  for (let k = 1; k < size; k++) own[random.integer(size)] += size / (size - 1);
  own.set(own.map((weight) => 1 + Math.sqrt(1 - fraction) * (weight - 1)));
}

function countPicks(counts: Float64Array, picks: number, random: Random): void {
  const { length } = counts;
  for (let k = 0; k < picks; k++) counts[random.integer(length)]++;
}

function drawUnitWeights(units: Units, random: Random): Float64Array {
  const count = countUnits(units);
  const { scheme = 'pairs', size = count, strata = [{ first: 0, size: count, fraction: 0 }] } = units;
  const drawn = new Float64Array(count);
  if (scheme === 'pairs') countPicks(drawn, size, random);
  else if (scheme === 'multiplier') for (let k = 0; k < count; k++) drawn[k] = random.exponential();
  else if (scheme === 'wild') for (let k = 0; k < count; k++) drawn[k] = wildMultiplier(random);
  else if (scheme === 'rao-wu') for (const stratum of strata) drawStratum(stratum, drawn, random);
  else {
    drawn.fill(1);
    for (const unit of random.sample(count, size)) drawn[unit] = 0;
  }
  return drawn;
}

/** The weight of each row in one draw. */
export function drawRowWeights(units: Units, random: Random): Float64Array {
  const { cluster, weights } = units;
  const ofUnits = drawUnitWeights(units, random);
  const drawn = cluster ? Float64Array.from(cluster.codes, (code) => ofUnits[code]) : ofUnits;
  if (weights) for (let i = 0; i < drawn.length; i++) drawn[i] *= weights[i];
  return drawn;
}

/** Draws units with replacement, and lists their rows in the order drawn. */
export function drawRows(units: Units, random: Random): DrawnRows {
  const count = countUnits(units);
  const origins = Int32Array.from({ length: units.size ?? count }, () => random.integer(count));
  if (!units.cluster) return { rows: origins, codes: origins.map((_, copy) => copy), origins };
  const members = Array.from({ length: count }, (): number[] => []);
  units.cluster.codes.forEach((code, i) => members[code].push(i));
  const copies = Array.from(origins, (unit) => members[unit]);
  return {
    rows: Int32Array.from(copies.flat()),
    codes: Int32Array.from(copies.flatMap((rows, copy) => rows.map(() => copy))),
    origins,
  };
}

/**
 * Each unit's rows, as often as a draw counts the unit. Two copies of a unit are different units.
 * @param starts unit i has the rows from entry i up to entry i + 1; the result has the same for the copies
 */
export function repeatUnits(
  starts: Int32Array,
  counts: Float64Array,
): { rows: number[]; copies: number[]; starts: Int32Array } {
  const rows: number[] = [];
  const copies: number[] = [];
  const firsts = [0];
  counts.forEach((count, unit) => {
    for (let copy = 0; copy < count; copy++) {
      for (let row = starts[unit]; row < starts[unit + 1]; row++) {
        rows.push(row);
        copies.push(copy);
      }
      firsts.push(rows.length);
    }
  });
  return { rows, copies, starts: Int32Array.from(firsts) };
}

/**
 * The clusters of some rows, numbered as they appear, and the cluster that each one stands for.
 * @param copies for each row, the copy of its unit. With them, two copies of a cluster count as different clusters.
 */
export function renumberClusters(
  { codes, count }: { readonly codes: Int32Array; readonly count: number },
  rows: ArrayLike<number>,
  copies?: ArrayLike<number>,
): { codes: Int32Array; count: number; origins: number[] } {
  const numbers = new Map<number, number>();
  const renumbered = new Int32Array(rows.length);
  for (let k = 0; k < rows.length; k++) {
    const key = codes[rows[k]] + (copies ? copies[k] * count : 0);
    if (!numbers.has(key)) numbers.set(key, numbers.size);
    renumbered[k] = numbers.get(key) as number;
  }
  return { codes: renumbered, count: numbers.size, origins: [...numbers.keys()].map((key) => key % count) };
}
