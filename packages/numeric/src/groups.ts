import { sequence } from './vectors';

/** The group of each row, among so many. */
export interface Groups {
  readonly codes: Int32Array;
  readonly levels: { readonly length: number };
}

/** The sum of each group's values, or without them its number of rows. */
export function groupSums({ codes, levels }: Groups, values?: Float64Array): Float64Array {
  const sums = new Float64Array(levels.length);
  for (let i = 0; i < codes.length; i++) sums[codes[i]] += values ? values[i] : 1;
  return sums;
}

/** The rows of each group, in order. A code that no row has leaves a hole in the list. */
export function membersOf(codes: ArrayLike<number>): number[][] {
  const members: number[][] = [];
  for (let i = 0; i < codes.length; i++) {
    members[codes[i]] ??= [];
    members[codes[i]].push(i);
  }
  return members;
}

/** Labels the groups of `a`, and then those of `b`, by the part that shared rows connect them to. */
export function connectedParts(a: Groups, b: Groups): Int32Array {
  const count = a.levels.length;
  const parents = sequence(count + b.levels.length);
  const root = (from: number): number => {
    for (; parents[from] !== from; from = parents[from]) parents[from] = parents[parents[from]];
    return from;
  };
  a.codes.forEach((g, i) => (parents[root(g)] = root(count + b.codes[i])));
  return parents.map((_, k) => root(k));
}
