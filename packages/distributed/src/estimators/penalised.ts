import { listSome, TaulineError } from '@tauline/core';
import { dot, maxAbs, sum } from '@tauline/numeric';
import { logGrid } from '@tauline/numeric/internal';
import { combine } from '../shards/network';
import { errorScale, evaluate, givenStart, recorder, usualRounds, validated } from './work';
import type { Bandwidths, Estimate, Point, Round, Work } from './work';

/** The penalty on each coefficient when λ is 1. */
export function penaltyFactors({ pool, options }: Work): Float64Array {
  return pool.scale.map((scale) => (options.standardize ? 1 : 1 / scale)).fill(0, 0, Number(pool.schema.intercept));
}

function logColumns({ pool }: Work): number {
  return Math.log(Math.max(2, pool.kept.length - Number(pool.schema.intercept)));
}

/** About the largest gradient that noise gives a slope over so many rows. */
function noiseLevel(work: Work, rows: number): number {
  return Math.sqrt((2 * work.tau * (1 - work.tau) * logColumns(work)) / rows);
}

/** From above the master's noise level to below that of all rows. */
function lambdaGrid(work: Work): number[] {
  const top = 2 * noiseLevel(work, work.pool.sizes[work.network.master]);
  const bottom = noiseLevel(work, work.pool.rows) / 4;
  return logGrid(top, bottom / top, 16);
}

/** The λ to try for the fit of one shard with so many rows. */
function ownLambdas(work: Work, rows: number): number[] {
  const level = noiseLevel(work, rows);
  return work.options.lambda === 'validation' ? Array.from({ length: 8 }, (_, k) => 2 * level * 0.75 ** k) : [level];
}

/** The mean of the own penalised fits of the sites `at`, at the best of some λ. */
async function ownFits(work: Work, lambdas: number[], at: number[]): Promise<{ beta: Float64Array; lambda: number }> {
  const { tau, pool, network, options } = work;
  const request = {
    tau,
    lambdas,
    kernel: options.kernel,
    factors: penaltyFactors(work),
    tolerance: 1e-5,
    bandwidth: options.localBandwidth,
    rate: 0.75 * (logColumns(work) / pool.sizes[network.master]) ** 0.25,
    floor: 1e-3 * pool.ceiling,
    intercept: pool.schema.intercept,
  };
  const paths = await network.ask('penalisedFits', request, at);
  const failed = at.filter((_, k) => paths[k].length === 0).map((k) => network.names[k]);
  if (failed.length > 0) {
    const message = `The penalised fit of shard ${listSome(failed)} did not converge. Raise "lambda" or "localBandwidth".`;
    throw new TaulineError('not-converged', message, { kind: 'failure' });
  }
  const shares = at.map((k) => pool.shares[k]);
  const reached = lambdas.filter((_, step) => paths.every((path) => step < path.length));
  const candidates = reached.map((lambda, step) => {
    const fits = paths.map((path) => path[step]);
    return { beta: combine(fits, (k) => shares[k] / sum(shares)), lambda };
  });
  return validated(work, candidates);
}

export async function penalisedStart(work: Work): Promise<{ beta: Float64Array; scale: number }> {
  const { tau, network, pool } = work;
  const { start = 'master-smoothed' } = work.options;
  const lambda = noiseLevel(work, pool.sizes[network.master]);
  const l1 = penaltyFactors(work).map((factor) => factor * lambda);
  const sites = start === 'average' ? [...network.names.keys()] : [network.master];
  const unsmoothed = start === 'master' ? await network.askMaster('exactFit', { tau, l1 }) : null;
  const beta = unsmoothed ?? (await ownFits(work, ownLambdas(work, pool.sizes[network.master]), sites)).beta;
  return { beta: typeof start === 'string' ? beta : givenStart(work, start), scale: await errorScale(work, beta) };
}

/** c·(s·log p/N)^¼ for all rows and c·√s·(log p/n)^¼ for the master's, with s slopes that are not zero. */
function sparseBandwidths(work: Work, scale: number, nonzero: number, factor = 0.75 * scale): Bandwidths {
  const { options, pool, network } = work;
  return {
    scale,
    global:
      options.bandwidth ?? factor * ((nonzero * logColumns(work)) / pool.rows) ** (options.bandwidthExponent ?? 0.25),
    local:
      options.localBandwidth ?? factor * Math.sqrt(nonzero) * (logColumns(work) / pool.sizes[network.master]) ** 0.25,
  };
}

export async function penalisedAverage(work: Work): Promise<Estimate> {
  const { options, pool, network } = work;
  const { lambda } = options;
  const lambdas = Array.isArray(lambda) ? lambda : ownLambdas(work, pool.rows / pool.sizes.length);
  const fit = await ownFits(work, lambdas, [...network.names.keys()]);
  const bandwidths = sparseBandwidths(work, await errorScale(work, fit.beta), 1);
  return { ...fit, bandwidths, status: 'averaged', history: [] };
}

/**
 * The multi-round estimator with a lasso penalty on the master's problem. A step that has no minimum, or raises the
 * pooled objective, is taken again with a proximal term.
 */
export async function penalisedRounds(work: Work, factor?: number): Promise<Estimate> {
  const { tau, options, pool, network, context } = work;
  const { kernel, tolerance, lambda: rule } = options;
  const factors = penaltyFactors(work);
  network.ledger.stage = 'start';
  const start = await penalisedStart(work);
  const size = pool.sizes[network.master];
  // An average has many tiny coefficients, which are no part of the support.
  const support = start.beta.filter(
    (value, j) => factors[j] > 0 && Math.abs(value) > (0.5 * start.scale) / Math.sqrt(size),
  );
  const nonzero = options.nonzero ?? Math.max(1, support.length);
  const widths = sparseBandwidths(work, start.scale, nonzero, factor);
  // The theory's rate, held to one that at least halves the excess over the final λ in each round.
  const rate = Math.min(0.5, (logColumns(work) * Math.max(nonzero ** 2 / size, nonzero ** 3 / pool.rows)) ** 0.25);
  const planned = Array.isArray(rule) ? rule.length : (options.rounds ?? usualRounds(work) + 2);
  const lambdasFor = (round: number): number[] => {
    if (Array.isArray(rule)) return [rule[Math.min(round, planned) - 1]];
    if (rule === 'validation') return round > planned ? [lambda] : lambdaGrid(work);
    return [noiseLevel(work, pool.rows) + (round < planned ? rate ** round * noiseLevel(work, size) : 0)];
  };
  const objective = ({ beta, loss }: Point, weight: number): number => loss + weight * dot(factors, beta.map(Math.abs));
  // The greatest distance of −gⱼ from λ times the subdifferential of |βⱼ|, which is 0 at an optimum.
  const violation = ({ beta, gradient }: Point, weight: number): number =>
    maxAbs(
      gradient.map((slope, j) => {
        const bound = weight * factors[j];
        return beta[j] === 0 ? Math.max(0, Math.abs(slope) - bound) : slope + bound * Math.sign(beta[j]);
      }),
    );
  const unit = Math.sqrt((tau * (1 - tau)) / pool.rows);

  network.ledger.stage = 'rounds';
  const history: Round[] = [];
  const record = recorder(work, history);
  let lambda = lambdasFor(1)[0];
  let damping = 0;
  async function visit(beta: Float64Array, step: string, weight: number): Promise<Point> {
    const point = await evaluate(work, beta, widths.global);
    record({ step, gradient: violation(point, weight), distance: violation(point, weight) / unit, lambda: weight });
    return point;
  }
  let best = await visit(start.beta, 'start', lambda);
  let status: Estimate['status'] = 'round-limit';
  const limit = options.rounds ?? planned + 100;
  for (let attempts = 0; history.length <= limit && status === 'round-limit' && attempts < limit + 30; attempts++) {
    const round = history.length;
    const lambdas = lambdasFor(round);
    const request = { beta: best.beta, pooled: best.gradient, tau, kernel, bandwidth: widths.local, factors };
    const path = await network.askMaster('penalisedPath', {
      ...request,
      lambdas,
      damping,
      tolerance: Math.max(tolerance, Math.min(unit, violation(best, lambda)) / 10) / 10,
    });
    const candidates = path.map((beta, k) => ({ beta, lambda: lambdas[k] }));
    const chosen = candidates.length > 0 ? validated(work, candidates) : undefined;
    const next = chosen && (await visit(chosen.beta, damping > 0 ? 'damped' : 'master', chosen.lambda));
    lambda = chosen?.lambda ?? lambda;
    const slow = !next || violation(next, lambda) > 0.9 * violation(best, lambda);
    if (next && objective(next, lambda) <= objective(best, lambda) * (1 + 1e-13)) {
      best = next;
      if (slow && round > planned) damping = damping > 0 ? damping / 1.5 : 0.05 / widths.scale;
    } else damping = Math.max(3 * damping, 0.05 / widths.scale);
    const enough = options.rounds === undefined && round >= usualRounds(work) ? 0.1 * unit : 0;
    if (next && round >= planned && violation(best, lambda) < Math.max(tolerance, enough)) status = 'converged';
  }
  if (status !== 'converged' && violation(best, lambda) > Math.max(unit, lambda / 2)) {
    const miss = violation(best, lambda).toPrecision(2);
    context.warn(
      'not-converged',
      `At tau = ${tau} the conditions for an optimum are missed by ${miss}. Raise "rounds" or "lambda".`,
    );
  }
  return { beta: best.beta, bandwidths: widths, status, history, checkLoss: best.checkLoss, lambda };
}
