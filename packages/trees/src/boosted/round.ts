// One round of boosting (Friedman 2001): grow a tree on the signs of the residuals, then give each of its leaves the
// quantiles of the residuals themselves.
import { range, type Random } from '@tauline/numeric';
import { thresholdAt } from '../bins';
import { CELL, WEIGHT } from '../kernels/kernels';
import { growTree, leavesOf, LEFT, type Node, type Split } from './grow';
import { orderedPairs, putInOrder } from './monotone';
import type { BoostedTree } from './state';
import type { Workspace } from './workspace';

/** A leaf's value is a small step that later rounds correct, so further digits would only lengthen a saved fit. */
const DIGITS = 4;
/** A smaller step is none. Residuals that kept shrinking would reach the numbers that processors are slow with. */
const LEAST_STEP = 1e-12;
/** A residual under this is at most 0. */
const JUST_ABOVE_ZERO = 2 ** -100;
/** A factor's levels are ordered by their location in two rounds, and by their spread in the third. */
const CONTRASTS = [
  [1, 1, 1],
  [1, 1, 1],
  [1, 0, -1],
];

/** The rows of a run, which are listed in the workspace. */
export interface RowCounts {
  readonly training: number;
  readonly heldOut: number;
}

export interface Grown {
  readonly root: Node;
  /** By level, and then by leaf from left to right. */
  readonly values: readonly Float64Array[];
  readonly weights: Int32Array;
}

/** The running weight at which the quantile lies. A level above ½ counts from the top, so both tails are treated alike. */
function weightAt(tau: number, total: number): number {
  const fromEnd = Math.max(1, Math.ceil(Math.min(tau, 1 - tau) * total - 1e-9));
  return tau > 0.5 ? total + 1 - fromEnd : fromEnd;
}

function leafQuantiles(space: Workspace, leaves: readonly Node[]): Omit<Grown, 'root'> {
  const { kernels, at, ints, slots, stride, sample } = space;
  const { tau } = space.settings;
  const values = tau.map(() => new Float64Array(leaves.length));
  const weights = new Int32Array(leaves.length);
  leaves.forEach(({ drawn: { count, at: rows } }, leaf) => {
    const ownWeights = at.gathered + WEIGHT * count;
    for (let first = 0; first < stride; first += CELL) {
      kernels.gatherResiduals(count, rows, at.residuals + first, stride, at.weights, at.gathered);
      weights[leaf] ||= sample.weights ? ints.subarray(ownWeights, ownWeights + count).reduce((a, b) => a + b) : count;
      const total = weights[leaf];
      for (let k = 0; k < tau.length; k++) {
        const lane = slots[k] - first;
        if (lane < 0 || lane >= CELL) continue;
        const residuals = at.gathered + lane * count;
        values[k][leaf] = kernels.weightedSelect(
          count,
          residuals,
          ownWeights,
          total,
          weightAt(tau[k], total),
          at.scratch,
        );
      }
    }
  });
  return { values, weights };
}

/** Deals the training rows to those that the tree is grown on and the others, which the held-out rows join. */
function dealRows({ kernels, at, ints, settings }: Workspace, counts: RowCounts, random: Random): number {
  const deal = (share: number): number =>
    kernels.sampleRows(counts.training, at.training, share, random.integer(2 ** 31), at.drawn, at.others);
  const drawn = deal(settings.rowShare) || deal(1);
  ints.copyWithin(at.others + counts.training - drawn, at.heldOut, at.heldOut + counts.heldOut);
  return drawn;
}

function chooseCovariates({ sample, settings }: Workspace, random: Random): number[] {
  const width = sample.covariates.length;
  const count = Math.ceil(settings.covariateShare * width);
  return count === width ? range(width) : [...random.sample(width, count).sort()];
}

/** Grows the next tree, and takes its values off the residuals. */
export function boostOnce(space: Workspace, counts: RowCounts, round: number, random: Random): Grown {
  const { kernels, at, floats, slots, stride, settings, precisions } = space;
  const drawn = { at: at.drawn, count: dealRows(space, counts, random) };
  const others = { at: at.others, count: counts.training + counts.heldOut - drawn.count };
  // Where many responses equal their fit, counting them as always above it, or always below, would stall the descent.
  const limit = round % 2 === 0 ? 0 : JUST_ABOVE_ZERO;
  kernels.gradients(drawn.count, drawn.at, at.residuals, stride, limit, at.weights, at.gradients);
  const contrast = CONTRASTS[settings.tau.length > 1 ? round % CONTRASTS.length : 0];
  contrast.forEach((sign, group) => (space.doubles[at.contrast + group] = sign * Math.sqrt(precisions[group])));
  const root = growTree(space, drawn, others, chooseCovariates(space, random));
  const leaves = leavesOf(root);
  const { values, weights } = leafQuantiles(space, leaves);
  const pairs = orderedPairs(space, root);
  for (const own of values) {
    if (pairs.length > 0) putInOrder(own, weights, pairs);
    // Rounding keeps the order.
    for (let leaf = 0; leaf < own.length; leaf++) {
      const step = settings.learningRate * own[leaf];
      own[leaf] = Math.abs(step) < LEAST_STEP ? 0 : Number(step.toPrecision(DIGITS));
    }
  }
  leaves.forEach((node, leaf) => {
    for (let k = 0; k < slots.length; k++) floats[at.steps + leaf * stride + slots[k]] = values[k][leaf];
    kernels.markLeaf(node.drawn.count, node.drawn.at, leaf, at.leafOf);
    kernels.markLeaf(node.others.count, node.others.at, leaf, at.leafOf);
  });
  kernels.shiftResiduals(space.sample.y.length, at.leafOf, at.residuals, stride, at.steps);
  return { root, values, weights };
}

function levelsOnLeft(sides: Uint8Array): number[] {
  const positions: number[] = [];
  for (let bin = 1; bin < sides.length; bin++) if (sides[bin] === LEFT) positions.push(bin - 1);
  return positions;
}

/** A tree as a fit keeps it. The gain of each split is added to its covariate's entry of `gains`. */
export function describeTree({ sample, unit, settings }: Workspace, grown: Grown, gains: Float64Array): BoostedTree {
  const leafCount = grown.weights.length;
  const values = new Float64Array(leafCount * settings.wanted.length);
  settings.wanted.forEach((level, k, { length }) => {
    for (let leaf = 0; leaf < leafCount; leaf++) values[leaf * length + k] = grown.values[level][leaf];
  });
  const tree = {
    covariate: new Int32Array(leafCount - 1),
    threshold: new Float64Array(leafCount - 1),
    missingLeft: new Uint8Array(leafCount - 1),
    left: new Int32Array(leafCount - 1),
    right: new Int32Array(leafCount - 1),
    leftLevels: {} as Record<number, number[]>,
    values,
    leafWeights: grown.weights.map((weight) => Math.ceil(weight / unit)),
  };
  let splits = 0;
  let leaves = 0;
  const enter = ({ split, children }: Node): number => {
    if (!children) return -1 - leaves++;
    const { covariate, cut, missingLeft, sides, gain } = split as Split;
    const { cuts } = sample.covariates[covariate];
    const s = splits++;
    gains[covariate] += gain;
    tree.covariate[s] = covariate;
    tree.missingLeft[s] = missingLeft;
    if (cuts) tree.threshold[s] = thresholdAt(cuts, cut);
    if (sides) tree.leftLevels[s] = levelsOnLeft(sides);
    tree.left[s] = enter(children[0]);
    tree.right[s] = enter(children[1]);
    return s;
  };
  enter(grown.root);
  return tree;
}
