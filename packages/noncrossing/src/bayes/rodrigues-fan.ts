// Rodrigues and Fan (2017). Each level's asymmetric Laplace model induces an estimate of every other level. A Gaussian
// process across the models averages them, with the least bandwidth that puts the levels in order.
import type { Design, RootUncertainty, RunContext } from '@tauline/core';
import { runChains } from '@tauline/likelihood';
import { laplaceQuantile, levelNames, mapDraws, poolChains, sampleLaplace } from '@tauline/likelihood/internal';
import { Cholesky, column, dot, fromColumns, gram, multiply, multiplyTransposed, product } from '@tauline/numeric';
import { range, takeColumns, takeRows } from '@tauline/numeric';
import type { DenseMatrix } from '@tauline/numeric';
import {
  addToDiagonal,
  choleskyRoot,
  distinctRows,
  fromRows,
  mapColumns,
  rowLengths,
  rowsOf,
} from '@tauline/numeric/internal';
import { scaleMatrix, sideBySide, throughQuantiles } from '@tauline/numeric/internal';
import { normalQuantile } from '@tauline/numeric/special';
import { drawCovariance } from '@tauline/resample';
import { hullPoints, scaled, type Domain, type Scaling } from '../domain';
import { fitSeparately, plainSample } from '../planes/sample';
import { responseUnits, standardScaling, toUnits, warnOfOutliers, type Units } from '../standard';
import type { BayesOptions } from './options';
import { columnMeans, originalPlane, type Posterior, type Reading } from './posterior';

const PROCESS_VARIANCE = 100;

interface Models {
  readonly tau: readonly number[];
  /** Of β and σ together, for each level's model. */
  readonly means: readonly Float64Array[];
  readonly covariances: readonly DenseMatrix[];
  readonly draws: number;
  /** For each level's model an L whose LL' is the sandwich covariance of β, unless the posterior is taken as it is. */
  readonly sandwiches?: readonly DenseMatrix[];
}

export interface LaplaceState extends Models {
  /** The adjusted planes. Without them each row is adjusted by itself. */
  readonly planes?: readonly Float64Array[];
  /** 0 leaves the models as they are, and infinity gives them equal weights. */
  readonly bandwidth: number;
}

/** The weights of the models for level `target`, when their means have these sampling variances. */
export function processWeights(
  tau: readonly number[],
  target: number,
  variances: readonly number[],
  bandwidth: number,
): { weights: Float64Array; variance: number } {
  if (bandwidth === 0) return { weights: Float64Array.from(tau, (_, k) => Number(k === target)), variance: 0 };
  if (bandwidth === Infinity) return { weights: Float64Array.from(tau, () => 1 / tau.length), variance: 0 };
  const system = fromRows(
    tau.map((a) => tau.map((b) => PROCESS_VARIANCE * Math.exp(-(((a - b) / bandwidth) ** 2) / 2))),
  );
  const own = column(system, target);
  const weights = new Cholesky(addToDiagonal(system, variances), 1e-15).solve(own);
  return { weights, variance: Math.max(0, PROCESS_VARIANCE - dot(weights, own)) };
}

/** The variance of the estimate of level `target` that model k induces at z. */
function inducedVariance({ tau, covariances }: Models, k: number, target: number, z: Float64Array): number {
  const loading = Float64Array.of(...z, laplaceQuantile(tau[target], tau[k]));
  return dot(loading, multiply(covariances[k], loading));
}

function adjust(
  models: Models,
  target: number,
  variances: readonly number[],
  bandwidth: number,
): { plane: Float64Array; variance: number } {
  const { tau, means, draws } = models;
  const ofMeans = variances.map((value) => value / draws);
  const { weights, variance } = processWeights(tau, target, ofMeans, bandwidth);
  // A model's estimate of another level moves its intercept by σ times a quantile of its law.
  const induced = means.map((own, k) => {
    const shift = own[own.length - 1] * laplaceQuantile(tau[target], tau[k]);
    return own.subarray(0, -1).with(0, own[0] + shift);
  });
  const plane = multiply(fromColumns(induced[0].length, induced), weights);
  return { plane, variance };
}

function adjustAt(
  models: Models,
  target: number,
  z: Float64Array,
  bandwidth: number,
): { value: number; variance: number } {
  const variances = models.tau.map((_, k) => inducedVariance(models, k, target, z));
  const { plane, variance } = adjust(models, target, variances, bandwidth);
  const loadings = models.sandwiches && multiplyTransposed(models.sandwiches[target], z);
  return { value: dot(plane, z), variance: variance + (loadings ? dot(loadings, loadings) : variances[target]) };
}

/** The planes for a bandwidth, from variances averaged over the rows. The covariates have mean 0. */
function planesBy(models: Models, z: DenseMatrix): (bandwidth: number) => Float64Array[] {
  const { tau, covariances } = models;
  const moments = gram(z).data;
  const p = z.cols;
  const shared = covariances.map(({ data }) =>
    moments.reduce((total, moment, e) => total + (moment / z.rows) * data[e + Math.floor(e / p)], 0),
  );
  const variances = tau.map((target) =>
    covariances.map((covariance, k) => {
      const c = laplaceQuantile(target, tau[k]);
      const withScale = column(covariance, p);
      return shared[k] + 2 * c * withScale[0] + c * c * withScale[p];
    }),
  );
  return (bandwidth) => tau.map((_, target) => adjust(models, target, variances[target], bandwidth).plane);
}

async function leastBandwidth(
  tau: readonly number[],
  ordered: (bandwidth: number) => Promise<boolean>,
): Promise<number> {
  if (await ordered(0)) return 0;
  let high = Math.min(...tau.slice(1).map((level, k) => level - tau[k])) / 4;
  for (; !(await ordered(high)); high *= 1.5) if (high > 1e4) return Infinity;
  let low = high / 1.5;
  for (let round = 0; round < 6; round++) {
    const middle = Math.sqrt(low * high);
    if (await ordered(middle)) high = middle;
    else low = middle;
  }
  return high;
}

/**
 * The asymmetric Laplace law is only a working likelihood. Its posterior covariance Σ estimates σ times the inverse
 * Hessian, so the sampling covariance is τ(1 − τ)·Σ·Z'Z·Σ / σ² (Yang, Wang and He 2016).
 */
function sandwichRoots({ tau, means, covariances }: Models, z: DenseMatrix): DenseMatrix[] {
  const meatRoot = choleskyRoot(gram(z));
  const betas = range(z.cols);
  return tau.map((level, k) => {
    const bread = takeRows(takeColumns(covariances[k], betas), betas);
    return scaleMatrix(product(bread, meatRoot), Math.sqrt(level * (1 - level)) / means[k][z.cols]);
  });
}

/** The sandwiches in the user's units. The levels share their meat, and so are correlated as a Brownian bridge is. */
function sandwichUncertainty(
  sandwiches: readonly DenseMatrix[],
  scaling: Scaling,
  { spread }: Units,
): RootUncertainty & { roots: DenseMatrix[] } {
  const roots = sandwiches.map((root) =>
    mapColumns(root, (each) => originalPlane(each, scaling, { centre: 0, spread })),
  );
  return { method: 'sandwich', roots, correlation: 'bridge' };
}

export async function fitLaplace(
  design: Design<DenseMatrix>,
  options: BayesOptions,
  context: RunContext,
): Promise<Posterior<LaplaceState>> {
  const { tau, method, pointwise, level } = options;
  const scaling = standardScaling(design);
  const units = responseUnits(design);
  const z = scaled(scaling, design.x);
  const y = toUnits(design.y, units);
  warnOfOutliers(design, units.spread, context.warn);
  const starts = fitSeparately(context.runtime, plainSample(z, y), tau);
  const runs = await runChains(options, context, async (schedule, random) => {
    const draws: DenseMatrix[] = [];
    for (const [k, start] of starts.entries()) {
      const checkpoint = (done: number, total: number): void | Promise<void> =>
        schedule.checkpoint(k * total + done, tau.length * total);
      const near = start.map((value) => value + random.normal() / Math.sqrt(z.rows));
      draws.push(await sampleLaplace(z, y, tau[k], near, { ...schedule, checkpoint }, random));
    }
    return draws;
  });
  const pooled = tau.map((_, k) => poolChains(runs.map((run) => run[k])));
  const models: Models = {
    tau,
    means: pooled.map(columnMeans),
    covariances: pooled.map((draws) => drawCovariance(rowsOf(draws))),
    draws: pooled[0].rows,
  };

  const points = pointwise ? distinctRows(z) : hullPoints(z);
  const rows = rowsOf(points);
  const planesAt = planesBy(models, z);
  const ordered = async (bandwidth: number): Promise<boolean> => {
    const planes = pointwise ? undefined : planesAt(bandwidth);
    for (const [i, row] of rows.entries()) {
      if (i % 20 === 0) await context.checkpoint();
      const values = tau.map((_, k) => (planes ? dot(planes[k], row) : adjustAt(models, k, row, bandwidth).value));
      if (values.every((value, k) => k === 0 || value >= values[k - 1])) continue;
      // The row that crosses is likely to do so at the next bandwidth too.
      rows[i] = rows[0];
      rows[0] = row;
      return false;
    }
    return true;
  };
  const bandwidth = method === 'asymmetric-laplace' ? 0 : (options.bandwidth ?? (await leastBandwidth(tau, ordered)));
  const holds = await ordered(bandwidth);
  if (!holds)
    context.warn(
      'crossing',
      'The quantiles cross at some rows. Use the method "rodrigues-fan", and leave "bandwidth" to it.',
    );
  const domain: Domain = holds
    ? { ...scaling, kind: pointwise ? 'points' : 'hull', points }
    : { ...scaling, kind: 'nowhere' };

  const planes = pointwise ? undefined : planesAt(bandwidth);
  const original = (draw: Float64Array): Float64Array => originalPlane(draw.subarray(0, z.cols), scaling, units);
  const sandwiches = options.inference === 'posterior' ? undefined : sandwichRoots(models, z);
  if (!sandwiches)
    context.warn(
      'unreliable-inference',
      'The asymmetric Laplace law is only a working likelihood, so its posterior intervals are too narrow. Use inference "sandwich".',
    );
  const uncertainty = planes && sandwiches && sandwichUncertainty(sandwiches, scaling, units);
  const errors = uncertainty?.roots.map(rowLengths);
  const chains = runs.map((run) => sideBySide(run.map((draws) => mapDraws(draws, original))));
  return {
    domain,
    units,
    uncertainty,
    state: { ...models, sandwiches, planes, bandwidth },
    traces: { names: levelNames(tau, design.names), chains },
    statistics: method === 'rodrigues-fan' ? { bandwidth: bandwidth === Infinity ? null : bandwidth } : {},
    coefficient:
      planes &&
      ((summaries, k, j) => {
        const own = summaries[k * z.cols + j];
        if (method === 'asymmetric-laplace' && !errors) return own;
        const stdError = errors?.[k][j] ?? own.stdError;
        const estimate = original(planes[k])[j];
        const margin = normalQuantile((1 + level) / 2) * stdError;
        return { ...own, estimate, stdError, lower: estimate - margin, upper: estimate + margin };
      }),
  };
}

export function readLaplace(state: LaplaceState, z: DenseMatrix): Reading {
  const { tau, planes, bandwidth } = state;
  const rows = rowsOf(z);
  const quantiles = tau.map((_, k) =>
    planes ? multiply(z, planes[k]) : Float64Array.from(rows, (row) => adjustAt(state, k, row, bandwidth).value),
  );
  return {
    quantiles,
    curve: (i) => throughQuantiles(tau, quantiles, i),
    limits: (probability) => (i, k) => {
      const margin = normalQuantile((1 + probability) / 2) * Math.sqrt(adjustAt(state, k, rows[i], bandwidth).variance);
      return [quantiles[k][i] - margin, quantiles[k][i] + margin];
    },
  };
}
