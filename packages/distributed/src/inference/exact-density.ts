// The densities that the model "linear" finds at the same fit. They need order statistics of all the residuals. A sketch
// from each site brackets those, and then the sites send the few residuals inside the brackets.
import {
  levelBandwidth,
  normalSpread,
  regressionSparsity,
  residualBandwidth,
  sparsityCount,
} from '@tauline/inference/internal';
import { dot, mean, sum } from '@tauline/numeric';
import { weightedQuantiles, joined } from '@tauline/numeric/internal';
import type { Estimate, Work } from '../estimators/work';
import { meanOver } from '../shards/network';
import { toUser } from '../shards/pool';
import type { AtSolution, ResidualSketch, Tallied, Window } from '../site/residuals';

/** A residual under this share of the size of the fitted values' terms is rounding error. */
const ROUNDING = 1e-13;
/** From this many rows on, the sketches alone give the quartiles to about three digits, and the errors to four. */
const MANY_ROWS = 1e6;

/** The means over all rows of the Hessian, and of w²xx′. */
export interface Curvature {
  readonly hessian: Float64Array;
  readonly cross: Float64Array;
}

/** Whether the covariance is that of the model "linear". It is not if the user has set how to smooth. */
export function matchesLinear({ options }: Work): boolean {
  const { method, inference, pooling, bandwidth, bandwidthScale, bandwidthExponent } = options;
  const smooths = (bandwidth ?? bandwidthScale ?? bandwidthExponent) !== undefined;
  return (
    method === 'exact' && inference !== 'none' && !usesObservedScores(inference) && pooling !== 'never' && !smooths
  );
}

/** The other kinds take V to be τ(1 − τ) times the mean of w²xx′. */
export function usesObservedScores(inference = ''): boolean {
  return inference === 'sandwich' || inference.endsWith('bootstrap');
}

export function roundoffAt({ pool }: Work, beta: Float64Array): number {
  const columnSizes = pool.scale.map((scale, j) => Math.hypot(scale, pool.centre[j]));
  return ROUNDING * dot(columnSizes, toUser(pool, beta).map(Math.abs));
}

/** The value of some rank, counted from 1, among the residuals that some tallies stand for. */
function valueAtRank(tallies: readonly Tallied[], rank: number): number {
  const counts = joined(tallies.map((tally) => tally.counts));
  return weightedQuantiles(joined(tallies.map(({ values }) => values)), counts, [rank / sum(counts)])[0];
}

/** A window that holds the residuals of the ranks from `first` to `last`. A sketch miscounts by less than one run. */
function bracket(sketches: readonly ResidualSketch[], first: number, last: number): Window {
  const slack = sum(sketches.map(({ counts }) => counts[0] - 1));
  return {
    from: first > slack ? valueAtRank(sketches, first - slack) : -Number.MAX_VALUE,
    to: valueAtRank(sketches, last),
  };
}

/** The quantile at p lies at the rank 1 + (n − 1)p, between two residuals. */
async function pooledQuartiles(
  { pool, network }: Work,
  at: AtSolution,
  sketches: readonly ResidualSketch[],
): Promise<number[]> {
  const ranks = [0.25, 0.75].map((share) => 1 + (pool.rows - 1) * share);
  const windows = ranks.map((rank) => bracket(sketches, Math.floor(rank), Math.ceil(rank)));
  if (pool.rows >= MANY_ROWS && windows[0].from > -Number.MAX_VALUE)
    return windows.map(({ from, to }) => (from + to) / 2);
  const answers = await network.ask('residualsWithin', { ...at, windows });
  return ranks.map((rank, k) => {
    const inside = answers.map((answer) => answer[k]);
    const below = sum(inside.map((each) => each.below));
    const low = valueAtRank(inside, Math.floor(rank) - below);
    return low + (rank % 1) * (valueAtRank(inside, Math.ceil(rank) - below) - low);
  });
}

/** min(SD, IQR/1.34) of all the residuals. */
async function pooledSpread(work: Work, at: AtSolution, sketches: readonly ResidualSketch[]): Promise<number> {
  const { pool } = work;
  const [lower, upper] = await pooledQuartiles(work, at, sketches);
  const means = sketches.map((sketch) => sketch.mean);
  const centre = mean(means, pool.sizes);
  const squares = sum(sketches.map((sketch, k) => sketch.squares + pool.sizes[k] * (sketch.mean - centre) ** 2));
  return normalSpread(Math.sqrt(squares / (pool.rows - 1)), upper - lower);
}

/** The reciprocal of the one density of all rows, from the residuals nearest zero on either side. */
async function pooledSparsity(
  work: Work,
  at: AtSolution,
  sketches: readonly ResidualSketch[],
  bandwidth: number,
): Promise<number> {
  const { pool, network, context } = work;
  const cols = at.beta.length;
  const needed = sparsityCount(pool.rows, cols, bandwidth);
  const negative = sum(sketches.map((sketch) => sketch.negative));
  const zero = sum(sketches.map((sketch) => sketch.zero));
  const windows = [bracket(sketches, negative - needed, negative + zero + needed)];
  const inside = (await network.ask('residualsWithin', { ...at, windows })).flat();
  const nearest = inside.flatMap(({ values, counts }) =>
    [...values].flatMap((value, k) => new Array<number>(Math.min(needed, counts[k])).fill(value)),
  );
  return regressionSparsity(Float64Array.from(nearest), cols, bandwidth, context.runtime, pool.rows);
}

/** Nothing if ties leave no estimate of the density. */
export async function exactCurvature(work: Work, { beta, sketches = [] }: Estimate): Promise<Curvature | undefined> {
  const { tau, options, pool, network } = work;
  const at = { beta, roundoff: roundoffAt(work, beta) };
  const bandwidth = levelBandwidth(tau, pool.rows);
  if (options.inference === 'iid') {
    const sparsity = await pooledSparsity(work, at, sketches, bandwidth);
    if (sparsity === 0) return undefined;
    const cross = meanOver(await network.ask('powellMatrices', at), 'cross', pool.rows);
    return { cross, hessian: cross.map((value) => value / sparsity) };
  }
  const width = residualBandwidth(tau, bandwidth, await pooledSpread(work, at, sketches));
  if (!(width > 0)) return undefined;
  const answers = await network.ask('powellMatrices', { ...at, width });
  return { cross: meanOver(answers, 'cross', pool.rows), hessian: meanOver(answers, 'hessian', pool.rows) };
}
