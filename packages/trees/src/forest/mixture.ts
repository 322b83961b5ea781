// The quantiles of a mixture of leaves, found by halving the range of the responses' positions. Each leaf's members
// ascend, so the work grows only with the logarithm of their number.
import { sequence } from '@tauline/numeric/internal';
import { ROUNDING } from './calibrate';
import type { ForestState, ForestTree } from './state';

type Leaves = Pick<ForestTree, 'starts' | 'members'>;

/** The members of a leaf that lie in the range, from `first` up to `end`. */
interface Part {
  readonly members: Int32Array;
  /** For each member, the weight of its leaf up to and with it. Absent if the weights are equal. */
  readonly running?: Float64Array;
  start: number;
  perWeight: number;
  first: number;
  end: number;
  /** The first member past the middle of the range. */
  cut: number;
}

function runningWeights({ starts, members }: Leaves, weights: Float64Array): Float64Array {
  const running = new Float64Array(members.length);
  for (let leaf = 0; leaf + 1 < starts.length; leaf++) {
    let total = 0;
    for (let m = starts[leaf]; m < starts[leaf + 1]; m++) {
      total += weights[members[m]];
      running[m] = total;
    }
  }
  return running;
}

/** The weight of a leaf's members before one of them. */
function weightBefore({ running, start }: Part, member: number): number {
  return running && member > start ? running[member - 1] : member - start;
}

/** Sets a part to a whole leaf, which has `mass` in the mixture. */
function open(part: Part, start: number, end: number, mass: number): Part {
  part.start = start;
  part.first = start;
  part.end = end;
  part.perWeight = mass / weightBefore(part, end);
  return part;
}

/** Moves a part's cut to the first member past a position, and returns the mass from `first` up to there. */
function cutAt(part: Part, position: number): number {
  const { members } = part;
  let low = part.first;
  for (let length = part.end - low; length > 0; length >>= 1) {
    // All ones if the middle member is not past the position. A branch here would be mispredicted half the time.
    const isPassed = (members[low + (length >> 1)] - position - 1) >> 31;
    low += isPassed & ((length + 1) >> 1);
  }
  part.cut = low;
  return (weightBefore(part, low) - weightBefore(part, part.first)) * part.perWeight;
}

/** Makes a function that gives the position of a quantile among the responses, from a row's leaf in each tree. */
export function mixtureOf({
  trees,
  responses,
  weights,
  heldOut,
}: ForestState): (leaves: Int32Array, level: number) => number {
  const partOf = (tree: Leaves): Part => {
    const running = weights && runningWeights(tree, weights);
    return { members: tree.members, running, start: 0, perWeight: NaN, first: 0, end: 0, cut: 0 };
  };
  const parts = trees.map(partOf);
  const overall = partOf({ starts: Int32Array.of(0, responses.length), members: sequence(responses.length) });
  const overallShare = heldOut?.overallShare ?? 0;
  const active = [...parts, overall];
  return (leaves, level) => {
    let count = 0;
    for (let t = 0; t < parts.length; t++) {
      const { starts } = trees[t];
      if (starts[leaves[t] + 1] > starts[leaves[t]])
        active[count++] = open(parts[t], starts[leaves[t]], starts[leaves[t] + 1], 1);
    }
    // In an honest forest of few trees all of a row's leaves may be empty, and then the overall part is all there is.
    const overallMass = count > 0 ? (count * overallShare) / (1 - overallShare) : 1;
    const need = Math.max(Number.MIN_VALUE, (level - ROUNDING) * (count + overallMass));
    active[count++] = open(overall, 0, responses.length, overallMass);
    let below = 0;
    let low = 0;
    let high = responses.length - 1;
    while (low < high) {
      const middle = (low + high) >> 1;
      let upTo = below;
      for (let k = 0; k < count; k++) upTo += cutAt(active[k], middle);
      const isReached = upTo >= need;
      if (isReached) high = middle;
      else {
        low = middle + 1;
        below = upTo;
      }
      let kept = 0;
      for (let k = 0; k < count; k++) {
        const part = active[k];
        if (isReached) part.end = part.cut;
        else part.first = part.cut;
        if (part.first < part.end) active[kept++] = part;
      }
      count = kept;
    }
    return low;
  };
}
