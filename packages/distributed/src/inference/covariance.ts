// The sandwich H⁻¹VH⁻¹/N, for the mean Hessian H and the covariance V of a row's score.
import type { RootUncertainty } from '@tauline/core';
import { levelBandwidth } from '@tauline/inference/internal';
import { Cholesky, gram, product, range, sum, takeRows, type DenseMatrix } from '@tauline/numeric';
import { choleskyRoot, fromRows, joined, mapColumns, plus, times } from '@tauline/numeric/internal';
import type { Estimate, Work } from '../estimators/work';
import { combine, meanOver } from '../shards/network';
import { toUser } from '../shards/pool';
import type { At } from '../site/summaries';
import { exactCurvature, matchesLinear, usesObservedScores, type Curvature } from './exact-density';

/** The most coefficients, over all levels, whose observed scores a shard sends the products of. */
const MOST_STACKED = 500;

export interface Sandwich {
  /** H⁻¹. */
  readonly inverse: DenseMatrix;
  /** Its product with its transpose is the covariance of the coefficients. */
  readonly root: DenseMatrix;
  /** The coefficients and the smoothing at which scores are taken. */
  readonly at: At;
}

function square(data: Float64Array): DenseMatrix {
  const size = Math.sqrt(data.length);
  return { rows: size, cols: size, data };
}

/** The degrees of freedom of t statistics, if they are not taken as normal. */
export function degreesOfFreedom(work: Work): number | undefined {
  return matchesLinear(work) ? work.pool.rows - work.pool.kept.length : undefined;
}

/** The sites whose matrices are summed, and their total weight. */
function suppliers({ options, pool, network }: Work): { sites?: number[]; weight: number } {
  if (options.pooling !== 'never') return { weight: pool.rows };
  return { sites: [network.master], weight: pool.rows * pool.shares[network.master] };
}

/** The density of the errors at the fit, with the bandwidth of Hall and Sheather (1988) times their scale. */
async function errorDensity({ tau, options, pool, network }: Work, { beta, bandwidths }: Estimate): Promise<number> {
  const bandwidth = bandwidths.scale * levelBandwidth(tau, pool.rows, { level: options.level });
  return sum(await network.ask('density', { beta, tau, bandwidth, kernel: 'gaussian' })) / pool.rows;
}

async function smoothedCurvature(work: Work, fit: Estimate): Promise<Curvature> {
  const { tau, options, pool, network } = work;
  const { inference = '', kernel, bootstrapDensity, weights } = options;
  const { sites, weight } = suppliers(work);
  const bandwidth = sites ? fit.bandwidths.local : fit.bandwidths.global;
  const answers = await network.ask('matrices', { beta: fit.beta, tau, kernel, bandwidth }, sites);
  const cross = meanOver(answers, 'cross', weight);
  const isIid = inference.endsWith('bootstrap') ? bootstrapDensity === 'iid' : inference === 'iid';
  if (!isIid) return { cross, hessian: meanOver(answers, 'hessian', weight) };
  const density = await errorDensity(work, fit);
  const plain = sites && weights === undefined ? cross : (pool.cross as DenseMatrix).data;
  return { cross, hessian: plain.map((value) => density * value) };
}

async function curvatureOf(work: Work, fit: Estimate): Promise<Curvature> {
  if (!matchesLinear(work)) return smoothedCurvature(work, fit);
  const exact = await exactCurvature(work, fit);
  if (exact) return exact;
  work.context.warn(
    'unreliable-inference',
    `At tau = ${work.tau} ties or too few rows leave no estimate of the density, so standard errors rest on the smoothed loss.`,
  );
  return smoothedCurvature(work, fit);
}

/**
 * V from the scores themselves, stacked over some levels. For a bootstrap it is the covariance of the sum that is
 * drawn: each shard's gradient gets one normal multiplier, or else each of the master's rows gets its own.
 */
async function observedMeat(work: Work, levels: readonly At[]): Promise<Float64Array> {
  const { options, pool, network } = work;
  if (options.inference === 'sandwich') {
    const { sites, weight } = suppliers(work);
    return combine(await network.ask('scoreProducts', levels, sites), () => 1 / weight);
  }
  const byRow = options.inference === 'bootstrap';
  const gradients: Float64Array[][] = [];
  for (const at of levels) gradients.push((await network.ask('gradient', at)).map(({ gradient }) => gradient));
  const stacked = pool.sizes.map((_, k) => joined(gradients.map((bySite) => bySite[k])));
  const shares = Float64Array.from(pool.sizes, (size, k) => (byRow && k === network.master ? 0 : 1 / size));
  const ofShards = gram(fromRows(stacked), shares).data;
  const total = byRow ? plus(ofShards, await network.askMaster('scoreProducts', levels)) : ofShards;
  const terms = pool.sizes.length + (byRow ? pool.sizes[network.master] - 1 : 0);
  return total.map((value) => value / terms);
}

/** An L with LL′ = V/N. */
function meatRoot({ pool }: Work, meat: Float64Array): DenseMatrix {
  return choleskyRoot(square(meat.map((value) => value / pool.rows)));
}

/** There is none if H is singular. */
export async function sandwichOf(work: Work, fit: Estimate): Promise<Sandwich | undefined> {
  const { tau, options } = work;
  const { inference, kernel, pooling } = options;
  const { hessian, cross } = await curvatureOf(work, fit);
  const factor = new Cholesky(square(hessian));
  if (factor.rank < fit.beta.length) return undefined;
  const isLocal = inference === 'sandwich' && pooling === 'never';
  const at = { beta: fit.beta, tau, kernel, bandwidth: isLocal ? fit.bandwidths.local : fit.bandwidths.global };
  const meat = usesObservedScores(inference) ? await observedMeat(work, [at]) : times(cross, tau * (1 - tau));
  const inverse = factor.inverse();
  return { inverse, root: product(inverse, meatRoot(work, meat)), at };
}

/** Each level's rows of the root of all levels together. */
async function stackedRoots(
  work: Work,
  sandwiches: readonly (Sandwich | undefined)[],
): Promise<(DenseMatrix | undefined)[]> {
  const levels = sandwiches.flatMap((sandwich) => sandwich?.at ?? []);
  const joint = meatRoot(work, await observedMeat(work, levels));
  const unread = range(joint.rows);
  return sandwiches.map((each) => each && product(each.inverse, takeRows(joint, unread.splice(0, each.inverse.rows))));
}

/**
 * The uncertainty of all levels, in the units of the data. Where V is τ(1 − τ) times one matrix, a Brownian bridge
 * links the levels. Observed scores take one more round, in which they are stacked.
 */
export async function jointUncertainty(
  work: Work,
  sandwiches: readonly (Sandwich | undefined)[],
): Promise<RootUncertainty> {
  const { options, pool } = work;
  const count = sandwiches.filter(Boolean).length;
  let roots = sandwiches.map((sandwich) => sandwich?.root);
  let correlation: RootUncertainty['correlation'];
  if (!usesObservedScores(options.inference)) correlation = 'bridge';
  else if (count > 1 && count * pool.kept.length <= MOST_STACKED) {
    roots = await stackedRoots(work, sandwiches);
    correlation = 1;
  }
  const inUnits = (root: DenseMatrix): DenseMatrix => mapColumns(root, (values) => toUser(pool, values));
  return {
    method: options.inference,
    df: degreesOfFreedom(work),
    roots: roots.map((root) => (root ? inUnits(root) : null)),
    correlation,
  };
}
