import { Cholesky, product, sum, transpose, type DenseMatrix } from '@tauline/numeric';
import { normalDensity, normalQuantile } from '@tauline/numeric/special';
import type { Estimate, Work } from '../estimators/work';
import { combine } from '../shards/network';

export interface Spread {
  /** The inverse of the mean Hessian. */
  readonly inverse: DenseMatrix;
  /** Its product with its transpose is the covariance of the coefficients. */
  readonly root: DenseMatrix;
}

/** The density of the errors at the fit, with the bandwidth of Hall and Sheather (1988) times their scale. */
async function errorDensity({ tau, options, pool, network }: Work, { beta, bandwidths }: Estimate): Promise<number> {
  const z = normalQuantile(tau);
  const shape = (1.5 * normalDensity(z) ** 2) / (2 * z * z + 1);
  const bandwidth = bandwidths.scale * Math.cbrt((normalQuantile((1 + options.level) / 2) ** 2 * shape) / pool.rows);
  return sum(await network.ask('density', { beta, tau, bandwidth, kernel: 'gaussian' })) / pool.rows;
}

/**
 * The covariance of the sum that a multiplier bootstrap draws. Each shard's gradient gets one normal multiplier; with
 * `byRow`, each of the master's rows gets its own.
 */
async function multiplierCovariance(work: Work, fit: Estimate, byRow: boolean): Promise<Float64Array> {
  const { tau, options, pool, network } = work;
  const at = { beta: fit.beta, tau, kernel: options.kernel, bandwidth: fit.bandwidths.global };
  const p = fit.beta.length;
  const total = byRow
    ? (await network.askMaster('matrices', { ...at, scoreBandwidth: at.bandwidth })).scores
    : new Float64Array(p * p);
  (await network.ask('gradient', at)).forEach(({ gradient }, k) => {
    if (byRow && k === network.master) return;
    for (let j = 0; j < p * p; j++) total[j] += (gradient[j % p] * gradient[Math.floor(j / p)]) / pool.sizes[k];
  });
  const terms = pool.sizes.length + (byRow ? pool.sizes[network.master] - 1 : 0);
  return total.map((value) => value / terms);
}

/** H⁻¹VH⁻¹/N, with H and V as the kind of inference has them. There is none if H is singular. */
export async function spreadOf(work: Work, fit: Estimate): Promise<Spread | undefined> {
  const { tau, options, pool, network } = work;
  const { inference = 'kernel', kernel } = options;
  const alone = options.pooling === 'never';
  const { global, local } = fit.bandwidths;
  const question = {
    beta: fit.beta,
    tau,
    kernel,
    bandwidth: alone ? local : global,
    scoreBandwidth: alone ? local : global,
  };
  const answers = await network.ask('matrices', question, alone ? [network.master] : undefined);
  const weight = pool.rows * (alone ? pool.shares[network.master] : 1);
  const mean = (name: 'hessian' | 'cross' | 'scores'): Float64Array =>
    combine(
      answers.map((answer) => answer[name]),
      () => 1 / weight,
    );
  const square = (data: Float64Array): DenseMatrix => ({ rows: fit.beta.length, cols: fit.beta.length, data });

  const drawn = inference.endsWith('bootstrap');
  let hessian = mean('hessian');
  if (inference === 'iid' || (drawn && options.bootstrapDensity === 'iid')) {
    const density = await errorDensity(work, fit);
    const cross = alone && options.weights === undefined ? mean('cross') : (pool.cross as DenseMatrix).data;
    hessian = cross.map((value) => density * value);
  }
  const factor = new Cholesky(square(hessian));
  if (factor.rank < fit.beta.length) return undefined;
  const middle = drawn
    ? await multiplierCovariance(work, fit, inference === 'bootstrap')
    : inference === 'sandwich'
      ? mean('scores')
      : mean('cross').map((value) => tau * (1 - tau) * value);
  const inverse = factor.inverse();
  const { upper } = new Cholesky(square(middle.map((value) => value / pool.rows)));
  return { inverse, root: product(inverse, transpose(upper)) };
}
