import { Cholesky, gram, invertUpper, multiply, multiplyTransposed } from '@tauline/numeric';
import type { DenseMatrix, Random } from '@tauline/numeric';
import { recordChain, type Schedule } from './run-chains';

const PRIOR = 0.1;

/** The inverse Gaussian draw of Michael, Schucany and Haas (1976), written so that nothing cancels. */
function inverseGaussian(mean: number, shape: number, normal: number, uniform: number): number {
  const half = (mean * normal * normal) / (2 * shape);
  const ratio = 1 + half + Math.sqrt(half * (half + 2));
  return uniform * (1 + ratio) <= ratio ? mean / ratio : mean * ratio;
}

/**
 * The Gibbs sampler of Kozumi and Kobayashi (2011) for the asymmetric Laplace likelihood, written as the mixture
 * y = z'β + θv + ψ√(σv)·ε with v exponential of mean σ. A draw holds β, then σ.
 */
export function sampleLaplace(
  z: DenseMatrix,
  y: Float64Array,
  tau: number,
  start: Float64Array,
  schedule: Schedule,
  random: Random,
): Promise<DenseMatrix> {
  const { rows, cols } = z;
  const theta = (1 - 2 * tau) / (tau * (1 - tau));
  const psiSquared = 2 / (tau * (1 - tau));
  const root = Math.sqrt(theta ** 2 + 2 * psiSquared);
  const [fitted, normals, precisions, targets] = Array.from({ length: 4 }, () => new Float64Array(rows));
  const state = Float64Array.of(...start, 0);
  return recordChain(schedule, cols + 1, () => {
    multiply(z, state.subarray(0, cols), fitted);
    // σ is drawn with v integrated out, which mixes faster.
    let loss = 0;
    for (let i = 0; i < rows; i++) loss += (Math.abs(y[i] - fitted[i]) + (2 * tau - 1) * (y[i] - fitted[i])) / 2;
    const sigma = (PRIOR + loss) / random.gamma(PRIOR + rows);
    const variance = psiSquared * sigma;
    random.normals(normals);
    for (let i = 0; i < rows; i++) {
      const inverse = inverseGaussian(
        root / Math.max(1e-8, Math.abs(y[i] - fitted[i])),
        root ** 2 / variance,
        normals[i],
        random.uniform(),
      );
      precisions[i] = inverse / variance;
      targets[i] = (inverse * y[i] - theta) / variance;
    }
    const back = invertUpper(new Cholesky(gram(z, precisions)).upper);
    const whitened = multiplyTransposed(back, multiplyTransposed(z, targets)).map((value) => value + random.normal());
    state.set(multiply(back, whitened));
    state[cols] = sigma;
    return state;
  });
}

/** The τ-quantile of the standard asymmetric Laplace law whose `own`-quantile is 0. */
export function laplaceQuantile(tau: number, own: number): number {
  return tau <= own ? Math.log(tau / own) / (1 - own) : -Math.log((1 - tau) / (1 - own)) / own;
}
