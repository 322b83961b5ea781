import { values, type OptionValues } from '@tauline/core';
import { choice, optional, quantileFit } from '@tauline/core/internal';
import { densityAtFit } from '@tauline/inference/internal';
import { checkLoss, Cholesky, gram, identity, multiply, multiplyTransposed, range, stackRows } from '@tauline/numeric';
import { takeColumns, takeRows } from '@tauline/numeric';
import type { DenseMatrix } from '@tauline/numeric';
import { diagonalOf, difference, filled, joined, scalingOf, sequence, sideBySide } from '@tauline/numeric/internal';
import { standardise } from '@tauline/numeric/internal';
import * as v from 'valibot';
import { fitEm } from '../clustered/em';
import { conditionalResiduals, type Sample } from '../clustered/sample';
import { leastResiduals, maxIterations, type Tools } from '../shared';
import { improveSigns, type Candidates, type Signs } from './semms';

export const START_RULES = ['marginal', 'blocks', 'lasso', 'correlation'] as const;

/** The candidates in each fit of the rule "blocks". */
const BLOCK_SIZE = 5;
const MOST_ROUNDS = 40;
/** The search has settled when the check loss changes by less than this share of its mean over the rows. */
const SETTLED = 1e-3;

export const searchOptions = {
  search: choice(['greedy', 'randomized'], 'greedy').help(
    'Take the best change at each step, or draw one by its gain.',
  ),
  startSize: optional(values.whole(1), 5).help('The number of candidates in the first model.'),
  lockOut: optional(v.pipe(v.number(), v.gtValue(0), v.maxValue(1)), 0.75).help(
    'A candidate cannot join one with which its correlation exceeds this.',
  ),
  steps: optional(values.whole(1), 20).help('The most changes of the model in one round.'),
};

/** Its columns are those that are always in. */
export interface Selection extends Sample {
  readonly candidates: Candidates;
  readonly tau: number;
}

/** Mean 0 and mean square 1, unless the values are constant. */
export function standardised(values: Float64Array): Float64Array | undefined {
  const scaling = scalingOf(values);
  return scaling.scale > 1e-13 * Math.abs(scaling.centre) ? standardise(values, scaling) : undefined;
}

function withColumns({ x, candidates }: Selection, chosen: readonly number[]): DenseMatrix {
  return sideBySide([x, takeColumns(candidates.z, chosen)]);
}

/** A signed measure of each candidate's promise. */
export async function screen(
  problem: Selection,
  rule: (typeof START_RULES)[number],
  { runtime, checkpoint }: Tools,
): Promise<Float64Array> {
  const { x, y, tau } = problem;
  const { z } = problem.candidates;
  if (rule === 'correlation') return multiplyTransposed(z, leastResiduals(x, y));
  if (rule === 'lasso') {
    const all = withColumns(problem, range(z.cols));
    const penalty = takeRows(identity(all.cols), range(all.cols).slice(x.cols));
    const lambda = Math.sqrt((tau * (1 - tau) * x.rows * Math.log(z.cols + 1)) / 2);
    const rowTau = filled(x.rows + z.cols, (i) => (i < x.rows ? tau : 0.5));
    const weights = rowTau.map((_, i) => (i < x.rows ? 1 : 2 * lambda));
    const step = { y: joined([y, new Float64Array(z.cols)]), rowTau, weights };
    return quantileFit(runtime, stackRows(all, penalty), step).slice(x.cols);
  }
  const scores = new Float64Array(z.cols);
  const size = rule === 'blocks' ? BLOCK_SIZE : 1;
  for (let first = 0; first < z.cols; first += size) {
    await checkpoint?.();
    const some = withColumns(problem, [...sequence(Math.min(size, z.cols - first), first)]);
    const beta = quantileFit(runtime, some, { y, tau });
    // The z value, but for the factor √(τ(1 − τ)) that all share.
    const density = densityAtFit(difference(y, multiply(some, beta)));
    const inverse = diagonalOf(new Cholesky(gram(some)).inverse());
    for (let j = x.cols; j < some.cols; j++)
      scores[first + j - x.cols] = (beta[j] * density) / Math.sqrt(inverse[j]) || 0;
  }
  return scores;
}

/** The candidates with the largest scores, passing over those that are locked out. */
export function firstSigns({ x, candidates }: Selection, scores: Float64Array, size: number): Signs {
  const signs: Signs = new Map();
  for (const k of range(scores.length).sort((a, b) => Math.abs(scores[b]) - Math.abs(scores[a]))) {
    if (signs.size >= Math.min(size, x.rows - x.cols - 2) || scores[k] === 0) break;
    if (candidates.lockedBy(signs)[k] < 0) signs.set(k, Math.sign(scores[k]));
  }
  return signs;
}

export interface Selected {
  readonly signs: Signs;
  readonly chosen: number[];
  readonly slopes: Float64Array;
  /** y − (1 − 2τ)|r|, whose mean the quantile fit estimates. */
  readonly working: Float64Array;
  readonly objective: number;
}

/** Alternates a quantile fit with selection on its working response (Bar, Booth and Wells 2023). */
export async function select(
  problem: Selection,
  start: Signs,
  { search, steps }: OptionValues<typeof searchOptions>,
  tools: Tools,
): Promise<Selected> {
  const { x, y, blocks, candidates, tau } = problem;
  const seen = new Set<string>();
  const random = search === 'randomized' ? tools.random : undefined;
  let signs = start;
  let before = Infinity;
  let finished = true;
  for (;;) {
    await tools.checkpoint?.();
    const chosen = [...signs.keys()].sort((a, b) => a - b);
    const all = withColumns(problem, chosen);
    const { beta, effects } =
      blocks.length > 0
        ? await fitEm({ x: all, y, blocks }, tau, maxIterations.default, tools)
        : { beta: quantileFit(tools.runtime, all, { y, tau }), effects: [] };
    const residuals = conditionalResiduals({ x: all, y, blocks }, { beta, effects });
    const objective = checkLoss(residuals, tau);
    const working = y.map((value, i) => value - (1 - 2 * tau) * Math.abs(residuals[i]));
    const settled = seen.has(chosen.join()) || Math.abs(objective - before) <= (SETTLED * objective) / y.length;
    if (settled || seen.size >= MOST_ROUNDS) {
      if (!settled || !finished)
        tools.warn('not-converged', `At ${tau} the selection was still changing when it stopped. Raise "steps".`);
      return { signs, chosen, slopes: beta.slice(x.cols), working, objective };
    }
    seen.add(chosen.join());
    before = objective;
    ({ signs, finished } = improveSigns(x, working, candidates, signs, steps, random));
  }
}
