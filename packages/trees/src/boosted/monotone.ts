// Leaf values that rise or fall with a covariate. Two rows that differ in that covariate alone part at a split on it,
// so it is enough to order the leaves on either side of such splits that have rows alike in all the others.
import { refuseOption, suggest } from '@tauline/core';
import { inputsOf, type Covariate } from '../covariates';
import { LEFT, type Node, type Split } from './grow';
import type { BoostedOptions } from './options';
import type { Workspace } from './workspace';

const SWEEPS = 30;

/** For each covariate that a leaf's path splits on, a bit for each bin that reaches the leaf. Bit 0 is for missing. */
type Region = ReadonlyMap<number, bigint>;
/** The first leaf's values may not exceed the second's. */
type Pair = readonly [lower: number, upper: number];

/** For each covariate 1 if the quantiles must increase in it, −1 if they must decrease, and else 0. */
export function directionsOf(covariates: readonly Covariate[], options: BoostedOptions): number[] {
  const labels = covariates.map(({ label }) => label);
  const { increasing = [], decreasing = [] } = options;
  const directions = labels.map((label) => Number(increasing.includes(label)) - Number(decreasing.includes(label)));
  for (const [option, names] of Object.entries({ increasing, decreasing })) {
    for (const name of names) {
      const j = labels.indexOf(name);
      if (j < 0)
        refuseOption(option, `names "${name}", which is no covariate of the formula. ${suggest(name, labels)}`);
      if (directions[j] === 0) refuseOption(option, `names "${name}", as "decreasing" does. Choose one of them`);
      if (covariates[j].kind === 'factor')
        refuseOption(option, `names "${name}", whose categories have no order. Code them as numbers`);
      const own = inputsOf(covariates[j]);
      const free = covariates.find(
        (other, k) => !directions[k] && inputsOf(other).some((input) => own.includes(input)),
      );
      if (free)
        refuseOption(option, `cannot hold for "${name}" while "${free.label}" is free. Constrain that too, or drop it`);
    }
  }
  return directions;
}

function leftBins({ cut, missingLeft, sides }: Split): bigint {
  if (!sides) return (1n << BigInt(cut + 1)) - 2n + BigInt(missingLeft);
  const digits = Array.from(sides.subarray(1), (side) => Number(side === LEFT)).reverse();
  return BigInt(`0b${digits.join('')}${missingLeft}`);
}

/** Whether a change in one covariate, from a value to a value, can lead from one region to the other. */
function adjoin(a: Region, b: Region, covariate: number): boolean {
  for (const [j, bins] of a) {
    const others = b.get(j) ?? -1n;
    if (j === covariate ? bins >> 1n === 0n || others >> 1n === 0n : (bins & others) === 0n) return false;
  }
  return true;
}

/** The pairs of leaves, numbered from left to right, whose values must be in order. */
export function orderedPairs({ settings, sample }: Workspace, root: Node): Pair[] {
  const regions: Region[] = [];
  const pairs: Pair[] = [];
  const visit = ({ split, children }: Node, region: Region): void => {
    if (!split || !children) return void regions.push(region);
    const j = split.covariate;
    const bins = region.get(j) ?? (1n << BigInt(sample.covariates[j].binCount)) - 1n;
    const left = leftBins(split);
    const first = regions.length;
    visit(children[0], new Map(region).set(j, bins & left));
    const middle = regions.length;
    visit(children[1], new Map(region).set(j, bins & ~left));
    if (settings.directions[j] === 0) return;
    for (let a = first; a < middle; a++) {
      for (let b = middle; b < regions.length; b++)
        if (adjoin(regions[a], regions[b], j)) pairs.push(settings.directions[j] > 0 ? [a, b] : [b, a]);
    }
  };
  if (settings.directions.some(Boolean)) visit(root, new Map());
  return pairs;
}

/**
 * Moves one level's leaf values v to the nearest that are in order, in Σ W(v − v₀)², by Hildreth's (1957) method. It
 * is stopped early, and what disorder is left is removed by raising the upper value of each pair.
 */
export function putInOrder(values: Float64Array, weights: ArrayLike<number>, pairs: readonly Pair[]): void {
  const multipliers = new Float64Array(pairs.length);
  for (let sweep = 0; sweep < SWEEPS; sweep++) {
    for (let p = 0; p < pairs.length; p++) {
      const a = pairs[p][0];
      const b = pairs[p][1];
      const step = Math.max(-multipliers[p], (values[a] - values[b]) / (1 / weights[a] + 1 / weights[b]));
      multipliers[p] += step;
      values[a] -= step / weights[a];
      values[b] += step / weights[b];
    }
  }
  for (let isChanged = true; isChanged;) {
    isChanged = false;
    for (const [a, b] of pairs) {
      if (values[a] <= values[b]) continue;
      values[b] = values[a];
      isChanged = true;
    }
  }
}
