// Stratified samples of primary sampling units, or PSUs (Binder 1983).
import { refuseOption, type Frame } from '@tauline/core';
import { mean } from '@tauline/numeric';
import type { Dependence, DependenceOptions } from './dependence';

/** Its PSUs are numbered from `first`. */
export interface Stratum {
  readonly first: number;
  readonly size: number;
  /** The share of its PSUs that was sampled. */
  readonly fraction: number;
}

/** A stratum as the data show it. */
interface Listed {
  /** The position within the stratum of each PSU's label. */
  readonly psus: Map<number, number>;
  readonly corrections: Set<number>;
  first?: number;
}

/** Up to 1 a correction is the fraction itself, and beyond it the number of PSUs in the population. */
function samplingFraction({ psus, corrections }: Listed, where: string): number {
  const [given = 0] = corrections;
  const fraction = given > 1 ? psus.size / given : given;
  if (corrections.size > 1 || !(fraction >= 0 && fraction <= 1))
    refuseOption('fpc', `needs one value in ${where}: a fraction, or a population of at least ${psus.size} PSUs`);
  return fraction;
}

/** The meat is Σₕ (1 − π)·m/(m − 1)·Σ (S − S̄ₕ)(S − S̄ₕ)', over the totals S of the m PSUs of each stratum. */
function centredTotals(strata: readonly Stratum[], totals: Float64Array): Float64Array {
  const grandMean = mean(totals);
  const pieces = totals.slice();
  for (const { first, size, fraction } of strata) {
    const centre = size > 1 ? mean(totals.subarray(first, first + size)) : grandMean;
    const factor = Math.sqrt(((1 - fraction) * size) / Math.max(1, size - 1));
    for (let unit = first; unit < first + size; unit++) pieces[unit] = factor * (totals[unit] - centre);
  }
  return pieces;
}

/**
 * PSUs are nested in strata, and without `cluster` each row is one. A stratum with a row in the fit keeps all its PSUs.
 * @param data the whole sample
 * @param rows those of it that are in the fit
 */
export function surveyDependence(data: Frame, rows: Int32Array, options: DependenceOptions): Dependence {
  const stratum = options.strata === undefined ? undefined : data.factor(options.strata);
  const cluster = options.cluster === undefined ? undefined : data.factor(options.cluster);
  const corrections = options.fpc === undefined ? undefined : data.numbers(options.fpc);
  const stratumOf = (i: number): number => stratum?.codes[i] ?? 0;
  const psuOf = (i: number): number => cluster?.codes[i] ?? i;

  const listed = (stratum?.levels ?? ['']).map((): Listed => ({ psus: new Map(), corrections: new Set() }));
  for (let i = 0; i < data.rowCount; i++) {
    if (stratumOf(i) < 0 || psuOf(i) < 0) continue;
    const { psus } = listed[stratumOf(i)];
    if (!psus.has(psuOf(i))) psus.set(psuOf(i), psus.size);
  }
  if (corrections) for (const i of rows) listed[stratumOf(i)].corrections.add(corrections[i]);

  const strata: Stratum[] = [];
  let length = 0;
  for (const code of new Set(rows.map(stratumOf))) {
    const { size } = listed[code].psus;
    const where = stratum ? `the stratum "${stratum.levels[code]}"` : 'the sample';
    const fraction = samplingFraction(listed[code], where);
    if (size === 1 && fraction < 1 && options.lonelyPsu === 'refuse')
      refuseOption('lonelyPsu', `must be "centre", as ${where} has one PSU. Or merge it with another stratum`);
    strata.push({ first: length, size, fraction });
    listed[code].first = length;
    length += size;
  }
  const codes = rows.map((i) => {
    const { first = 0, psus } = listed[stratumOf(i)];
    return first + (psus.get(psuOf(i)) ?? 0);
  });
  return {
    kind: 'survey',
    units: { codes, levels: { length } },
    strata,
    df: length - strata.length,
    pieces: (totals) => centredTotals(strata, totals),
  };
}
