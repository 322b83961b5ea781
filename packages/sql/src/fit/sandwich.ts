// Powell's (1991) sandwich from sums, as "linear" forms it with "kernel" inference:
//
//     J = Σ w²xx′,   H = Σ φ(wr/c)/c · w²xx′,   covariance = τ(1 − τ)·H⁻¹JH⁻¹.
//
// The spread of the residuals that sets the width c is that of the sample.
import type { DenseMatrix, Uncertainty, Warn } from '@tauline/core';
import { all, any, apply, times, treeOf, when, type Tree } from '@tauline/export/internal';
import { levelBandwidth, normalSpread, residualBandwidth, sandwichCovariance } from '@tauline/inference/internal';
import {
  Cholesky,
  column,
  identity,
  invertUpper,
  mean,
  product,
  residualsOf,
  transpose,
  zeros,
} from '@tauline/numeric';
import { congruent, times as scaled, weightedQuantiles } from '@tauline/numeric/internal';
import type { LinearOptions, Regression } from './prepare';
import { overlappingPairs, residualAt, type SqlScans } from './scans';

/** Beyond so many widths the kernel is under 2e-8 of its peak, and counts as 0. */
const KERNEL_REACH = 6;
/** With less than this share of a column apart from the others, sums of products keep too few digits. */
const LEAST_PIVOT = 1e-11;

/** The distinct entries of factor·w²xx′. */
export function productTerms(regression: Regression, factor = treeOf(1)): Tree[] {
  const { x, weight } = regression;
  const scale = times(factor, weight, weight);
  return overlappingPairs(regression).map(([j, k]) => times(scale, x[j], x[k]));
}

function symmetric(regression: Regression, entries: readonly number[]): DenseMatrix {
  const matrix = zeros(regression.x.length, regression.x.length);
  overlappingPairs(regression).forEach(([j, k], at) => {
    column(matrix, k)[j] = entries[at];
    column(matrix, j)[k] = entries[at];
  });
  return matrix;
}

function kernelWidth(regression: Regression, tau: number, beta: Float64Array, options: LinearOptions): number {
  const { sample, design, expansions, rows } = regression;
  const residuals = scaled(residualsOf(sample, beta), design.weights ?? 1);
  const centre = mean(residuals, expansions);
  const squares = residuals.map((residual) => (residual - centre) ** 2);
  const deviation = Math.sqrt(mean(squares, expansions));
  const [lower, upper] = weightedQuantiles(residuals, expansions, [0.25, 0.75]);
  const bandwidth = levelBandwidth(tau, rows, { rule: options.bandwidth });
  // Quartiles that differ by rounding alone are tied.
  return upper - lower > 1e-10 * deviation
    ? residualBandwidth(tau, bandwidth, normalSpread(deviation, upper - lower))
    : 0;
}

/** The matrix that turns coefficients on the centred columns into those of the design. */
export function uncentring({ centres }: Regression): DenseMatrix {
  const matrix = identity(centres.length);
  centres.forEach((centre, j) => (column(matrix, j)[0] -= centre));
  return matrix;
}

/** @param entries the sums of `productTerms` */
export async function sandwich(
  { regression, scans, entries }: { regression: Regression; scans: SqlScans; entries: readonly number[] },
  planes: readonly Float64Array[],
  options: LinearOptions,
  warn: Warn,
): Promise<Uncertainty | undefined> {
  const { session, where, weight, rows, x } = regression;
  const { upper, smallestPivot } = new Cholesky(symmetric(regression, entries));
  if (!(smallestPivot > LEAST_PIVOT) || rows <= x.length) {
    warn('no-inference', 'No standard errors: the columns are nearly dependent. Centre them, or use poly().');
    return undefined;
  }
  const kernels = planes.map((beta, k) => {
    const width = kernelWidth(regression, options.tau[k], beta, options);
    if (!(width > 0)) return { isNear: treeOf(false), density: treeOf(0) };
    const z = times(1 / width, weight, residualAt(regression, beta));
    const isNear = apply('<', apply('abs', z), KERNEL_REACH);
    const density = times(1 / (width * Math.sqrt(2 * Math.PI)), apply('exp', times(-0.5, z, z)));
    return { isNear, density: when(isNear, density, 0) };
  });
  const terms = kernels.flatMap(({ density }) => productTerms(regression, density));
  // Without a snapshot, every row must be read to show that none has changed.
  const read = session.isSnapshot ? all([where, any(kernels.map(({ isNear }) => isNear))]) : where;
  const [count, checksum, ...sums] = await session.sums([treeOf(1), scans.fingerprint, ...terms], read);
  if (!session.isSnapshot) scans.requireSameRows(count, checksum);

  const whitening = invertUpper(upper);
  const meat = identity(x.length);
  const hessians = options.tau.map((tau) => {
    const hessian = congruent(transpose(whitening), symmetric(regression, sums.splice(0, entries.length)));
    if (sandwichCovariance(hessian, meat)) return hessian;
    warn('no-inference', `No standard errors at tau = ${tau}: ties or a rare level leave no estimate of the density.`);
    return null;
  });
  return { method: 'kernel', df: rows - x.length, basis: product(uncentring(regression), whitening), meat, hessians };
}
