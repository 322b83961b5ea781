// Functions of a fit's parameters: their values, their gradients and their draws.
import { listSome, TaulineError, type Warn } from '@tauline/core';
import { evaluateQuantity, isSameLevel, referencesIn } from '@tauline/core/internal';
import type { Estimates, LevelGradient, Quantity, Reference } from '@tauline/core/internal';
import { zeros, type DenseMatrix } from '@tauline/numeric';

/** A parameter's position among the levels, and within its level. */
interface Place {
  readonly level: number;
  readonly index: number;
}

/** A coefficient that is held fixed has no place, and one that has no estimate is NaN. */
interface Located {
  readonly value: number;
  readonly place?: Place;
}

/** A quantity to first order about the estimates. */
export interface Linearised {
  readonly value: number;
  readonly slopes: readonly (Place & { readonly slope: number })[];
}

/** The names of the coefficients, and of any other parameters. */
export function parameterNames({ coefficients, levels }: Estimates): string[] {
  return [...new Set([...coefficients.map(({ term }) => term), ...levels.flatMap(({ terms }) => terms)])];
}

function locate({ coefficients, levels }: Estimates, name: string, tau: number | undefined): Located | undefined {
  const bears = (own: number | undefined): boolean => own === undefined || isSameLevel(own, tau);
  const level = levels.findIndex((each) => bears(each.tau) && each.terms.includes(name));
  if (level < 0) {
    const row = coefficients.find((each) => each.term === name && bears(each.tau));
    return row && { value: row.estimate ?? NaN };
  }
  const { terms, estimates } = levels[level];
  const index = terms.indexOf(name);
  if (index === terms.lastIndexOf(name)) return { value: estimates[index], place: { level, index } };
  throw new TaulineError('unknown-term', `The fit has several coefficients named "${name}". Fit one family at a time.`);
}

function quantileLevels({ coefficients, levels }: Estimates): number[] {
  return [...new Set([...coefficients, ...levels].flatMap(({ tau }) => tau ?? []))];
}

function locateOrRefuse(estimates: Estimates, { name, tau: own }: Reference, tau: number | undefined): Located {
  const levels = quantileLevels(estimates);
  const isFitted = own === undefined || levels.some((level) => isSameLevel(level, own));
  const found = isFitted ? locate(estimates, name, own ?? tau) : undefined;
  if (found) return found;
  const known = levels.length > 0 ? `Its levels are ${listSome(levels)}.` : 'Its coefficients have no levels.';
  throw new TaulineError('unknown-term', `The fit has no "${name}" at tau = ${own ?? tau}. ${known}`);
}

/** The levels at which to evaluate some quantities: those that have their parameters, unless each names its own. */
export function levelsFor(estimates: Estimates, quantities: readonly Quantity[]): (number | undefined)[] {
  const free = quantities.flatMap(referencesIn).filter(({ tau }) => tau === undefined);
  const holdsAt = (tau: number | undefined): boolean => free.every(({ name }) => locate(estimates, name, tau));
  if (holdsAt(undefined)) return [undefined];
  const levels = quantileLevels(estimates);
  return levels.some(holdsAt) ? levels.filter(holdsAt) : levels;
}

/** @param tau the level of the parameters that name none */
export function linearAt(estimates: Estimates, quantity: Quantity, tau: number | undefined, warn: Warn): Linearised {
  const find = (reference: Reference): Located => locateOrRefuse(estimates, reference, tau);
  const { value, slopes } = evaluateQuantity(quantity, (reference) => find(reference).value);
  const placed = slopes.flatMap(([reference, slope]) => {
    const { value: estimate, place } = find(reference);
    if (place) return [{ ...place, slope }];
    if (Number.isNaN(estimate))
      warn('not-estimable', `"${reference.name}" has no estimate; the fit's warnings say why.`);
    else warn('no-inference', `"${reference.name}" has no standard error, and is held fixed.`);
    return [];
  });
  return { value, slopes: placed };
}

/** One parameter, as a quantity. */
export function parameterAt({ levels }: Estimates, level: number, index: number): Linearised {
  return { value: levels[level].estimates[index], slopes: [{ level, index, slope: 1 }] };
}

export function differenceOf(first: Linearised, second: Linearised): Linearised {
  const opposed = second.slopes.map((each) => ({ ...each, slope: -each.slope }));
  return { value: first.value - second.value, slopes: [...first.slopes, ...opposed] };
}

/** The derivatives of some quantities, for each level that any depends on. */
export function gradientsOf({ levels }: Estimates, quantities: readonly Linearised[]): LevelGradient[] {
  const matrices = new Map<number, DenseMatrix>();
  quantities.forEach(({ slopes }, row) => {
    for (const { level, index, slope } of slopes) {
      const matrix = matrices.get(level) ?? zeros(quantities.length, levels[level].terms.length);
      matrix.data[index * quantities.length + row] += slope;
      matrices.set(level, matrix);
    }
  });
  return [...matrices].map(([level, matrix]) => ({ level, matrix }));
}

/** The exact value of a quantity in each of the fit's draws. */
export function drawsOf(estimates: Estimates, quantity: Quantity, tau: number | undefined): Float64Array {
  const matrices = 'draws' in estimates.uncertainty ? estimates.uncertainty.draws : [];
  const located = new Map(referencesIn(quantity).map((each) => [each, locateOrRefuse(estimates, each, tau)]));
  const valueIn = (draw: number, reference: Reference): number => {
    const { value, place } = located.get(reference) as Located;
    const matrix = place && matrices[place.level];
    if (!place) return value;
    return matrix?.data[draw * matrix.rows + place.index] ?? NaN;
  };
  const length = matrices.reduce((most, matrix) => Math.max(most, matrix?.cols ?? 0), 0);
  return Float64Array.from({ length }, (_, draw) => evaluateQuantity(quantity, (each) => valueIn(draw, each)).value);
}
