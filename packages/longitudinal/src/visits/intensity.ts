import { formulaColumns, Frame, refuseLag, refuseOption, TaulineError } from '@tauline/core';
import type { Context, Design } from '@tauline/core';
import { listQuoted } from '@tauline/core/internal';
import { Cholesky, column, gather, multiply, multiplyTransposed, quantile, scaleRows, sum } from '@tauline/numeric';
import { takeColumns, takeRows } from '@tauline/numeric';
import type { DenseMatrix } from '@tauline/numeric';
import { cox, type CoxFit } from '@tauline/survival';
import { spreadOverRows, type Subjects } from '../subjects';

/** Counting-process rows (entry, time], grouped by subject. */
export interface Spells {
  readonly entry: Float64Array;
  readonly time: Float64Array;
  readonly event: Uint8Array;
  readonly starts: Int32Array;
  /** The place of the visit that opens each spell. One that ends in a visit ends in the next place. */
  readonly opener: Int32Array;
}

export interface VisitModel extends Spells {
  readonly names: readonly string[];
  readonly history: DenseMatrix;
}

/** From each visit to the next or to the end of follow-up, split at `cuts`. The entry visit is no event. */
export function buildSpells(times: Float64Array, ends: Float64Array, subjects: Int32Array, cuts: number[]): Spells {
  const entry: number[] = [];
  const time: number[] = [];
  const event: number[] = [];
  const opener: number[] = [];
  const starts: number[] = [0];
  for (let s = 1; s < subjects.length; s++) {
    for (let i = subjects[s - 1]; i < subjects[s]; i++) {
      const closing = i === subjects[s] - 1;
      const stop = closing ? ends[i] : times[i + 1];
      let from = times[i];
      for (const to of stop > from ? [...cuts.filter((cut) => cut > from && cut < stop), stop] : []) {
        entry.push(from);
        time.push(to);
        from = to;
        event.push(Number(to === stop && !closing));
        opener.push(i);
      }
    }
    starts.push(time.length);
  }
  return {
    entry: Float64Array.from(entry),
    time: Float64Array.from(time),
    event: Uint8Array.from(event),
    opener: Int32Array.from(opener),
    starts: Int32Array.from(starts),
  };
}

/** The columns that the model supplies to a visit formula. */
export function suppliedColumns(cuts: readonly number[]): string[] {
  return ['lastOutcome', 'firstOutcome', ...(cuts.length > 0 ? ['period'] : [])];
}

/** Codes a visit formula on what was known when each spell began. */
export function describeVisits(
  formula: string,
  spells: Spells,
  design: Design,
  { order, starts }: Subjects,
  cuts: readonly number[],
  context: Context,
): VisitModel {
  refuseLag(formula, 'the model of the visits');
  const { opener, time } = spells;
  const source = opener.map((place) => order[place]);
  const firsts = Array.from(starts.subarray(0, -1), (place) => design.y[order[place]]);
  const known = design.data.take(source).with({
    lastOutcome: gather(design.y, source),
    firstOutcome: spreadOverRows(firsts, spells.starts),
    ...(cuts.length > 0 && {
      period: Frame.from({ period: time.map((at) => 1 + cuts.filter((cut) => cut < at).length) }).factor('period'),
    }),
  });
  const coded = context.design(known.select(formulaColumns(formula)), { formula, response: 'none' });
  if (coded.rowsDropped > 0) refuseOption('visitFormula', `has missing values in "${formula}"`);
  const slopes = [...coded.names.keys()].slice(Number(coded.schema.intercept));
  return { ...spells, names: slopes.map((j) => coded.names[j]), history: takeColumns(coded.x, slopes) };
}

export interface VisitFit {
  readonly fit?: CoxFit;
  /** ω for each visit, times the row's own weight. */
  readonly weights: Float64Array;
  /** h − h̄ for each spell that ends in a visit, or 0 if its weight is capped, and the place of that visit. */
  readonly centred: DenseMatrix;
  readonly places: Int32Array;
}

/**
 * The weights of Sun, Peng, Manatunga and Marcus (2016): 1 for an entry visit, and exp(−(h − h̄)'α) for the others.
 * @param copies how often a bootstrap draw holds each subject
 */
export function weighVisits(model: VisitModel, own: Float64Array, trim?: number, copies?: Float64Array): VisitFit {
  const counts = copies ? spreadOverRows(copies, model.starts) : model.time.map(() => 1);
  const visits = Int32Array.from(counts.keys()).filter((k) => model.event[k] && counts[k] > 0);
  const centred = takeRows(model.history, visits);
  const places = visits.map((k) => model.opener[k] + 1);
  const weights = own.slice();
  if (visits.length === 0 || centred.cols === 0) return { weights, centred, places };
  const fit = cox({ ...model, weights: counts }, model.history);
  const shares = gather(counts, visits);
  multiplyTransposed(centred, shares).forEach((total, j) => {
    const centre = total / sum(shares);
    column(centred, j).forEach((value, k, all) => (all[k] = value - centre));
  });
  const raw = multiply(centred, fit.coefficients).map((value) => Math.exp(-value));
  const cap = trim === undefined ? Infinity : quantile(raw, 1 - trim);
  raw.forEach((value, k) => (weights[places[k]] *= Math.min(value, cap)));
  const isFree = raw.map((value) => Number(value < cap));
  return { fit, weights, centred: scaleRows(centred, isFree), places };
}

/** The inverse information of a visit model that has a finite estimate. */
export function requireIntensity({ information, converged }: CoxFit, { names, history }: VisitModel): DenseMatrix {
  const factor = new Cholesky(information, 1e-9);
  const lost = names.filter((_, j) => {
    const own = column(history, j);
    const spread = own.reduce((most, value) => Math.max(most, Math.abs(value - own[0])), 0);
    return !(Math.abs(factor.upper.data[j * names.length + j]) > 1e-5 * spread);
  });
  if (converged && lost.length === 0) return factor.inverse();
  const terms = listQuoted(lost.length > 0 ? lost : names);
  throw new TaulineError(
    'visit-model',
    `The visit model has no finite estimate for ${terms}. A term may depend on time alone, or mark subjects who never return. Simplify "visitFormula".`,
    { kind: 'failure' },
  );
}
