import { TaulineError } from '@tauline/core';
import { Cholesky, dot, maxAbs, type DenseMatrix } from '@tauline/numeric';
import { withQuantileIntercept } from './intercept';
import { bandwidths, startingPoint } from './start';
import { evaluate, recorder, usualRounds, type Estimate, type Point, type Round, type Work } from './work';

const MOST_ROUNDS = 100;
/** By default the rounds end within this many standard errors of their limit. */
const NEAR_ENOUGH = 0.1;
/** The master's steps are kept up while each leaves at most this share of the distance. */
const GOOD_STEP = 0.7;

interface Visited extends Point {
  readonly size: number;
  readonly distance: number;
}

/** A Newton step on the pooled Hessian plus `ridge` times the mean of xx′. */
function pooledStep(point: Point, cross: DenseMatrix, ridge: number, slopesOnly: boolean): Float64Array {
  const data = cross.data.map((value, k) => (point.hessian?.[k] ?? 0) + ridge * value);
  if (slopesOnly) for (let j = 0; j < cross.cols; j++) data[j] = data[j * cross.cols] = 0;
  return new Cholesky({ ...cross, data }).solve(point.gradient).map((move, j) => point.beta[j] - move);
}

/**
 * The estimator of Tan, Battey and Zhou (2022). In each round all sites send their smoothed gradients, and the master
 * minimises its own loss, tilted to have their mean. Its limit is the smoothed fit of the pooled rows. That needs a
 * master whose rows are like the rest; when its steps stop working, damped Newton steps on the pooled Hessian follow.
 * @param factor the constant in the bandwidths
 * @param enough the distance from the limit, in standard errors, at which to stop without regard to the usual rounds
 */
export async function multiRound(work: Work, factor?: number, enough?: number): Promise<Estimate> {
  const { tau, options, pool, network, context } = work;
  const { method, kernel, tolerance } = options;
  const slopesOnly = method === 'two-step';
  const mayPool = options.pooling !== 'never' && method !== 'unsmoothed';
  const cross = pool.cross as DenseMatrix;
  const metric = new Cholesky(cross);
  network.ledger.stage = 'start';
  const start = await startingPoint(work, factor);
  const widths = bandwidths(work, start.scale, factor);
  let pooled = (mayPool && options.pooling === 'always') || !(await network.askMaster('hasFullRank', undefined));
  if (pooled && !mayPool) {
    const cause = `The rows of the master shard "${network.names[network.master]}" do not determine every coefficient.`;
    throw new TaulineError(
      'singular-shard',
      `${cause} Choose another "master", or a method and "pooling" that sum matrices.`,
    );
  }

  network.ledger.stage = 'rounds';
  const history: Round[] = [];
  const record = recorder(work, history);
  async function visit(to: Float64Array, step: string): Promise<Visited> {
    const beta = slopesOnly ? await withQuantileIntercept(work, to) : to;
    const point = await evaluate(work, beta, method === 'unsmoothed' ? 0 : widths.global, pooled);
    const { gradient } = point;
    if (slopesOnly) gradient[0] = 0;
    // The gradient g in the metric of its sampling covariance: √(N·g′(mean xx′)⁻¹g/(τ(1 − τ))).
    const distance = Math.sqrt((pool.rows * Math.abs(dot(gradient, metric.solve(gradient)))) / (tau * (1 - tau)));
    record({ step, gradient: maxAbs(gradient), distance });
    return { ...point, size: maxAbs(gradient), distance };
  }

  const limit = options.rounds ?? (mayPool ? MOST_ROUNDS : usualRounds(work));
  const isDone = ({ size, distance }: Visited): boolean => {
    if (size < tolerance && distance < 1) return true;
    if (enough !== undefined) return distance < enough;
    return options.rounds === undefined && history.length > usualRounds(work) && distance < NEAR_ENOUGH;
  };
  let best = await visit(start.beta, 'start');
  let status: Estimate['status'] = 'round-limit';
  let damping = 1e-3;
  while (!isDone(best) && history.length <= limit) {
    if (pooled) {
      // The least-squares fit has a check loss under the ceiling, so it is the better start.
      if (!(best.checkLoss <= pool.ceiling * pool.rows)) best = await visit(pool.leastSquares, 'least-squares');
      else if (!best.hessian) best = await visit(best.beta, 'hessian');
      else {
        const next = await visit(pooledStep(best, cross, damping / widths.scale, slopesOnly), 'pooled');
        // Near the limit, rounding hides the fall in the loss. A moving intercept hides it too.
        const level = slopesOnly || next.loss <= best.loss * (1 + 1e-12);
        const better = (!slopesOnly && next.loss < best.loss) || (level && next.distance < best.distance);
        if (better) best = next;
        damping = better ? damping / 5 : Math.max(10 * damping, 1e-6);
      }
      continue;
    }
    const request = { beta: best.beta, pooled: best.gradient, tau, kernel, bandwidth: widths.local };
    const beta = await network.askMaster('step', { ...request, slopesOnly, newton: method === 'newton' });
    const next = beta && (await visit(beta, 'master'));
    if (mayPool) {
      pooled = !next || !(next.distance < GOOD_STEP * best.distance);
      if (next && next.distance < best.distance) best = next;
    } else if (next && next.size <= best.size) best = next;
    else {
      status = next ? 'gradient-rose' : 'no-step';
      break;
    }
  }
  if (isDone(best)) status = 'converged';
  else if (best.distance > 1 && enough === undefined) {
    const cure =
      mayPool || status === 'round-limit'
        ? 'Raise "rounds" or "bandwidth"'
        : 'Raise "localBandwidth" or allow "pooling"';
    const where = `about ${best.distance.toPrecision(2)} standard errors from its limit (${status})`;
    context.warn('not-converged', `At tau = ${tau} the fit stopped ${where}. ${cure}.`);
  }
  return { beta: best.beta, bandwidths: widths, status, history, checkLoss: best.checkLoss };
}
