// What a bootstrap draws: rows, or whole clusters.
import type { FactorColumn } from '@tauline/core';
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
   * with mean 1, and `'jackknife'` deletes units.
   */
  readonly scheme?: 'pairs' | 'multiplier' | 'jackknife';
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

function drawUnitWeights(units: Units, random: Random): Float64Array {
  const count = countUnits(units);
  const { scheme = 'pairs', size = count } = units;
  const drawn = new Float64Array(count);
  if (scheme === 'pairs') for (let k = 0; k < size; k++) drawn[random.integer(count)]++;
  else if (scheme === 'multiplier') for (let k = 0; k < count; k++) drawn[k] = random.exponential();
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
