// Effects are swept out of a column v by minimising |v − Σ Zα|² + Σ λα², with a penalty λ for each group: 0 for a fixed
// effect, ∞ for a reference level, and the error's variance over the effect's for a random one. With the values √λ·α
// set under the residuals, least squares on the swept columns is the within estimator or generalised least squares.
import { TaulineError } from '@tauline/core';
import { Cholesky, column, zeros, type DenseMatrix } from '@tauline/numeric';
import { conjugateGradients, connectedParts, difference, groupSums, membersOf, times } from '@tauline/numeric/internal';
import { type Grouping } from './groups';

export interface Effect extends Grouping {
  readonly penalties: Float64Array;
}

/** Fixed effects, less the reference levels that would make them, or them and an intercept, collinear. */
export function fixedEffects(
  groupings: readonly Grouping[],
  intercept: boolean,
  reference: 'first' | 'last' = 'first',
): Effect[] {
  const effects = groupings.map((groups) => ({ ...groups, penalties: groups.sizes.map(() => 0) }));
  const [units, periods] = effects;
  if (units && intercept) units.penalties[reference === 'first' ? 0 : units.sizes.length - 1] = Infinity;
  if (periods) {
    const parts = connectedParts(units, periods).subarray(units.sizes.length);
    const seen = new Set<number>();
    for (const t of reference === 'first' ? parts.keys() : [...parts.keys()].reverse()) {
      if (!seen.has(parts[t])) periods.penalties[t] = Infinity;
      seen.add(parts[t]);
    }
  }
  return effects;
}

/** The number of fixed effects. */
export function freeEffects(effects: readonly Effect[]): number {
  return effects.reduce((count, { penalties }) => count + penalties.filter((penalty) => penalty === 0).length, 0);
}

function shrinkage({ sizes, penalties }: Effect): Float64Array {
  return sizes.map((size, g) => 1 / (size + penalties[g]));
}

/** The normal equations of the narrow effect once the wide one is eliminated. Reference levels get a row of zeros. */
function reducedSystem(wide: Effect, narrow: Effect): Cholesky {
  const size = narrow.sizes.length;
  const system = zeros(size, size);
  const members = membersOf(wide.codes);
  const { data } = system;
  narrow.sizes.forEach(
    (count, t) => narrow.penalties[t] < Infinity && (data[t * size + t] = count + narrow.penalties[t]),
  );
  shrinkage(wide).forEach((share, g) => {
    const own = members[g].map((i) => narrow.codes[i]).filter((t) => narrow.penalties[t] < Infinity);
    for (let a = 0; a < own.length; a++) for (let b = 0; b < own.length; b++) data[own[a] * size + own[b]] -= share;
  });
  return new Cholesky(system);
}

/** For each group of `to`, the sum over its rows of the values of the groups of `from`. */
function carry(from: Grouping, values: Float64Array, to: Grouping): Float64Array {
  const sums = new Float64Array(to.sizes.length);
  const source = from.codes;
  const target = to.codes;
  for (let i = 0; i < source.length; i++) sums[target[i]] += values[source[i]];
  return sums;
}

/** Solves the reduced system without forming it, by preconditioned conjugate gradients. */
function iterate(wide: Effect, narrow: Effect, right: Float64Array): Float64Array {
  const [wideShares, shares] = [wide, narrow].map(shrinkage);
  const apply = (direction: Float64Array): Float64Array => {
    const through = times(carry(narrow, direction, wide), wideShares);
    return carry(wide, through, narrow).map((value, t) => (shares[t] > 0 ? direction[t] / shares[t] - value : 0));
  };
  const solution = conjugateGradients(apply, right, shares);
  if (solution) return solution;
  const message = 'The units and periods are too weakly connected for effects of both.';
  throw new TaulineError('not-converged', message, { kind: 'failure' });
}

const MOST_DIRECT = 400;
const MOST_INVERTED = 3000;

function byWidth(effects: readonly Effect[]): Effect[] {
  return effects.toSorted((a, b) => b.sizes.length - a.sizes.length);
}

/** A function from a column to its effects, in the order of `effects`. */
function effectSolver(effects: readonly Effect[]): (values: Float64Array) => Float64Array[] {
  const [wide, narrow] = byWidth(effects);
  if (!wide) return () => [];
  const shares = shrinkage(wide);
  const direct = narrow && narrow.sizes.length <= MOST_DIRECT ? reducedSystem(wide, narrow) : undefined;
  return (values) => {
    const means = times(groupSums(wide, values), shares);
    if (!narrow) return [means];
    const explained = carry(wide, means, narrow);
    const right = difference(groupSums(narrow, values), explained);
    const second = direct ? direct.solve(right) : iterate(wide, narrow, right);
    const first = carry(narrow, second, wide).map((total, g) => means[g] - total * shares[g]);
    return wide === effects[0] ? [first, second] : [second, first];
  };
}

export interface Swept {
  /** The residuals of each column, and under them √λ·α for the random effects. */
  readonly matrix: DenseMatrix;
  /** For each effect, its values: a row for each group and a column for each column. */
  readonly values: readonly DenseMatrix[];
}

export function sweep(effects: readonly Effect[], columns: readonly Float64Array[]): Swept {
  const solve = effectSolver(effects);
  const rows = columns[0].length;
  const random = effects.filter(({ penalties }) => penalties[0] > 0 && penalties[0] < Infinity);
  const matrix = zeros(
    random.reduce((count, { sizes }) => count + sizes.length, rows),
    columns.length,
  );
  const values = effects.map(({ sizes }) => zeros(sizes.length, columns.length));
  columns.forEach((given, j) => {
    const out = column(matrix, j);
    out.set(given);
    let next = rows;
    solve(given).forEach((found, k) => {
      const { codes, penalties } = effects[k];
      column(values[k], j).set(found);
      for (let i = 0; i < rows; i++) out[i] -= found[codes[i]];
      if (random.includes(effects[k])) found.forEach((value, g) => (out[next++] = Math.sqrt(penalties[g]) * value));
    });
  });
  return { matrix, values };
}

/** The diagonal of (Z'Z)⁻¹ for each fixed effect; nothing if both have too many groups. */
export function effectVariances(effects: readonly Effect[]): Float64Array[] | undefined {
  const [wide, narrow] = byWidth(effects);
  if (!narrow) return [shrinkage(wide)];
  const size = narrow.sizes.length;
  if (size > MOST_INVERTED) return undefined;
  const { data } = reducedSystem(wide, narrow).inverse();
  const members = membersOf(wide.codes);
  const first = shrinkage(wide).map((share, g) => {
    const own = members[g].map((i) => narrow.codes[i]);
    let total = 0;
    for (const a of own) for (const b of own) total += data[a * size + b];
    return share + share * share * total;
  });
  const second = narrow.sizes.map((_, t) => data[t * size + t]);
  return wide === effects[0] ? [first, second] : [second, first];
}
