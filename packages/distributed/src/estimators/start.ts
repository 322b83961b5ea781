import { listSome, TaulineError } from '@tauline/core';
import { sum } from '@tauline/numeric';
import { combine } from '../shards/network';
import { errorScale, givenStart, type Bandwidths, type Work } from './work';

/** c·((p + log n)/n)^(1/3), for all rows and for the master's. */
export function bandwidths({ options, pool, network }: Work, scale: number, factor = scale): Bandwidths {
  const slopes = pool.kept.length - Number(pool.schema.intercept);
  const rule = (rows: number, exponent = 1 / 3): number =>
    factor * (Math.max(1, slopes + Math.log(rows)) / rows) ** exponent;
  return {
    scale,
    global: options.bandwidth ?? rule(pool.rows, options.bandwidthExponent),
    local: options.localBandwidth ?? rule(pool.sizes[network.master]),
  };
}

/** The weighted mean of the sites' own fits, and the sites whose rows determine none. */
async function averageFit({ network, pool, tau }: Work): Promise<{ beta?: Float64Array; lacking: string[] }> {
  const fits = await network.ask('exactFit', { tau });
  const shares = pool.shares.filter((_, k) => fits[k]);
  const usable = fits.filter((fit) => fit !== null);
  const total = sum(shares);
  return {
    beta: usable.length > 0 ? combine(usable, (k) => shares[k] / total) : undefined,
    lacking: network.names.filter((_, k) => !fits[k]),
  };
}

export async function average(work: Work): Promise<Float64Array> {
  const { beta, lacking } = await averageFit(work);
  if (beta && lacking.length === 0) return beta;
  const cause = `The rows of shard ${listSome(lacking)} do not determine every coefficient`;
  throw new TaulineError('singular-shard', `${cause}, so there is no average. Use the method "multi-round".`);
}

/** Where no site can fit the model alone, the start is the pooled least-squares fit. */
export async function startingPoint(work: Work, factor?: number): Promise<{ beta: Float64Array; scale: number }> {
  const { network, pool, tau, options } = work;
  const { start = 'average', kernel } = options;
  let beta =
    (start === 'average' ? (await averageFit(work)).beta : await network.askMaster('exactFit', { tau })) ??
    pool.leastSquares;
  const scale = await errorScale(work, beta);
  if (typeof start !== 'string') beta = givenStart(work, start);
  else if (start === 'master-smoothed' && beta !== pool.leastSquares) {
    const bandwidth = bandwidths(work, scale, factor).local;
    beta = (await network.askMaster('step', { beta, tau, kernel, bandwidth })) ?? beta;
  }
  return { beta, scale };
}
