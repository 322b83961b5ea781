// The linear quantile mixed model (Geraci and Bottai 2014): asymmetric Laplace errors, with the effects integrated out.
import { TaulineError } from '@tauline/core';
import { maximise, type Objective, type SearchSettings } from '@tauline/likelihood';
import { withSecants } from '@tauline/likelihood/internal';
import { combineRoots, rootWeights, type RandomBlock } from '@tauline/likelihood/reml';
import { checkLoss, Cholesky, dot, fromColumns, gaussHermite, gaussLaguerre, gram, multiply } from '@tauline/numeric';
import { product, quantile, Random, range, residualsOf, sum, transpose, zeros } from '@tauline/numeric';
import type { DenseMatrix } from '@tauline/numeric';
import { difference, scaleMatrix, solveNormalEquations } from '@tauline/numeric/internal';
import type { Latent, LatentData } from '../latent/likelihood';
import { laplaceLoss, laplaceMoments } from '../latent/loss';
import { LatentMaximiser, LEAST_SIGMA, type LocalMaximum } from '../latent/maximiser';
import { leastResiduals, residualScale, totalWeight, warnUnconverged, type Tools } from '../shared';
import { exactLikelihood } from './exact-intercept';
import type { LevelFit, MixedOptions, Start } from './options';
import { clusterStarts, effectOnRows, type Sample } from './sample';

const DEFAULT_NODES = 7;
const MOST_NODES = 5000;
/** A grid is coarse if the likeliest node of a cluster has this chance on average. */
const SURE = 0.8;
/** A coarse grid gives the likelihood many local maxima, so it gets this many starts. */
const COARSE_STARTS = 5;
/** Up to this many rows times nodes, EM steps take the search to a vertex of the exact likelihood. */
const MOST_STACKED = 30_000;

/** A rule for one effect of variance 1. */
function rule(law: MixedOptions['effectLaw'], count: number): { nodes: number[]; weights: number[] } {
  const { nodes, weights } = law === 'normal' ? gaussHermite(count) : gaussLaguerre(count);
  if (law === 'normal') return { nodes: [...nodes], weights: [...weights] };
  return {
    nodes: [...nodes].flatMap((node) => [-node * Math.SQRT1_2, node * Math.SQRT1_2]),
    weights: [...weights].flatMap((weight) => [weight / 2, weight / 2]),
  };
}

function productGrid(
  { z, roots }: RandomBlock,
  law: MixedOptions['effectLaw'],
  count: number,
): Pick<Latent, 'maps' | 'masses'> {
  const { nodes, weights } = rule(law, count);
  const size = nodes.length ** z.cols;
  if (size > MOST_NODES) {
    const message = `${z.cols} effects with ${nodes.length} nodes each make ${size} points; the limit is ${MOST_NODES}. Lower "nodes", or use the method "em".`;
    throw new TaulineError('design-too-large', message);
  }
  const points = range(size).map((k) => range(z.cols).map((a) => Math.floor(k / nodes.length ** a) % nodes.length));
  const map = (point: number[]): DenseMatrix => {
    const position = point.map((j) => nodes[j]);
    return fromColumns(
      z.cols,
      roots.map((root) => multiply(root, position)),
    );
  };
  return {
    maps: points.map(map),
    masses: Float64Array.from(points, (point) => point.reduce((mass, j) => mass * weights[j], 1)),
  };
}

/** The best linear predictor Λ(Λ'Z'ZΛ + s²I)⁻¹Λ'Z'r of each cluster, for residuals r of mean 0 and error variance s². */
function linearPredictor(
  { weights, blocks: [block] }: Sample,
  root: DenseMatrix,
  residuals: Float64Array,
  variance: number,
): Float64Array {
  const { rows, cols: q, data } = product(block.z, root);
  const starts = clusterStarts(block);
  const effects = new Float64Array(block.count * q);
  const cross = zeros(q, q);
  const right = new Float64Array(q);
  for (let i = 0; i < block.count; i++) {
    for (let a = 0; a < q; a++) {
      right[a] = 0;
      for (let b = 0; b < q; b++) cross.data[a * q + b] = a === b ? variance : 0;
      for (let j = starts[i]; j < starts[i + 1]; j++) {
        const weighted = data[a * rows + j] * (weights ? weights[j] : 1);
        right[a] += weighted * residuals[j];
        for (let b = 0; b < q; b++) cross.data[a * q + b] += weighted * data[b * rows + j];
      }
    }
    if (q === 1) effects[i] = (root.data[0] * right[0]) / cross.data[0];
    else effects.set(multiply(root, new Cholesky(cross).solve(right)), i * q);
  }
  return effects;
}

/** Least squares, with the residuals split into effects and errors, and moved to the errors' quantile. */
function momentStart(sample: Sample, tau: number, scale: number): Float64Array {
  const { x, y, blocks } = sample;
  const [block] = blocks;
  const residuals = leastResiduals(x, y);
  const loose = combineRoots(block.roots, rootWeights(block, scale));
  const between = effectOnRows(block, linearPredictor(sample, loose, residuals, (scale * scale) / 2));
  const errors = difference(residuals, between);
  const shift = quantile(errors, tau);
  const effectSd = Math.max(Math.sqrt(dot(between, between) / (y.length * block.z.cols)), scale / 10);
  const centred = errors.map((value) => value - shift);
  const sigma = Math.max(checkLoss(centred, tau) / y.length, 1e-3 * scale);
  const raised = y.map((value) => value + shift);
  return Float64Array.of(...solveNormalEquations(x, raised), ...rootWeights(block, effectSd), Math.log(sigma));
}

/** A random start near θ = (β, the effects' root, log σ). It moves the coefficients and rescales the root. */
function jitter(theta: Float64Array, { x, scale }: LatentData, random: Random): Float64Array {
  return theta.map((value, j) => {
    const step = random.normal();
    if (j < x.cols) return value + (step * scale) / 2;
    return j < theta.length - 1 ? value * Math.exp(step / 2) : value;
  });
}

async function maximiseExact(
  data: LatentData,
  tau: number,
  start: Float64Array,
  near: Start['hessian'],
  settings: SearchSettings,
): Promise<LocalMaximum & Start> {
  const p = data.x.cols;
  const shift = totalWeight(data) * Math.log(data.scale);
  const lowest = [1e-8 * data.scale, Math.log(1e3 * LEAST_SIGMA * data.scale)];
  let best = -Infinity;
  let lastChange = NaN;
  const objective: Objective = {
    parameters: Array.from(start, (value, j) => ({
      name: `theta${j + 1}`,
      start: j === p ? Math.abs(value) : value,
      lower: lowest[j - p],
    })),
    evaluate(theta) {
      const { value, gradient } = exactLikelihood(data, tau, theta);
      if (value > best) lastChange = value - best;
      best = Math.max(best, value);
      return { value: value + shift, gradient };
    },
  };
  let found = near && (await maximise(withSecants(objective, near), { ...settings, tolerance: 1e-13, polish: false }));
  if (!found?.converged) found = await maximise(objective, { ...settings, optimizer: 'quasi-newton' });
  const isRegular = found.active.length === 0 && new Cholesky(scaleMatrix(found.hessian, -1)).rank === start.length;
  return {
    ...found,
    value: found.value - shift,
    hessian: isRegular ? found.hessian : undefined,
    lastChange,
    history: [],
  };
}

/** If most clusters are all but sure of one node, the grid is too coarse to stand for a continuous law. */
function isCoarse(maximiser: LatentMaximiser, tau: number, theta: Float64Array): boolean {
  const { data, rows, cols } = maximiser.evaluate(laplaceLoss(tau), theta, 0).posteriors;
  return sum(range(cols).map((i) => Math.max(...data.subarray(i * rows, (i + 1) * rows)))) >= SURE * cols;
}

function warnOfCoarseGrid(tau: number, exactable: boolean, { warn }: Tools): void {
  const cure = exactable ? 'Set "nodes" to "exact".' : 'Raise "nodes" and "starts", or use the method "em".';
  warn(
    'coarse-grid',
    `At ${tau} the nodes are too far apart for these clusters, so coefficients of cluster-level terms can be far off. ${cure}`,
  );
}

function hasClosedForm({ z }: RandomBlock, { effectLaw }: MixedOptions): boolean {
  return effectLaw === 'normal' && z.data.every((value) => value === 1);
}

export function nodesFor(block: RandomBlock, options: MixedOptions): number | 'exact' {
  return options.nodes ?? (hasClosedForm(block, options) ? 'exact' : DEFAULT_NODES);
}

/** @param rough stop at a rounded loss, as is enough for the effects in a bootstrap draw */
export async function fitLqmm(
  sample: Sample,
  tau: number,
  options: MixedOptions,
  tools: Tools,
  { warm, hessian }: Start = {},
  rough = false,
): Promise<LevelFit> {
  const { x, y, weights, blocks } = sample;
  const [block] = blocks;
  const { maxIterations } = options;
  const nodes = nodesFor(block, options);
  const data = { x, y, weights, z: block.z, starts: clusterStarts(block), scale: residualScale(x, y) };
  const maximiser =
    nodes === 'exact'
      ? undefined
      : new LatentMaximiser({ ...data, ...productGrid(block, options.effectLaw, nodes) }, laplaceLoss(tau), tools);
  const maximiseFrom = async (start: Float64Array, knots: number[]): Promise<LocalMaximum & Start> => {
    if (!maximiser) return maximiseExact(data, tau, start, hessian, { maxIterations, checkpoint: tools.checkpoint });
    if (rough) return maximiser.newton(start, maxIterations, [0.5]);
    if (y.length * maximiser.model.maps.length > MOST_STACKED)
      return maximiser.newton(start, maxIterations, [...knots, 0.01]);
    const smooth = await maximiser.newton(start, maxIterations, knots);
    const exact = await maximiser.em(smooth.theta, maxIterations);
    return { ...exact, iterations: smooth.iterations + exact.iterations };
  };
  const first = warm ?? momentStart(sample, tau, data.scale);
  let best: LocalMaximum & Start;
  try {
    best = await maximiseFrom(first, [1, 0.1]);
    const { starts = maximiser && !warm && isCoarse(maximiser, tau, best.theta) ? COARSE_STARTS : 1 } = options;
    for (let k = 1; !warm && k < starts; k++) {
      const other = await maximiseFrom(jitter(first, data, tools.random), [0.3, 0.1]);
      if (other.value > best.value) best = other;
    }
  } finally {
    maximiser?.close();
  }
  const { theta, value, converged, iterations, lastChange, history } = best;
  if (!converged) warnUnconverged(tools.warn, tau, iterations, lastChange);
  if (maximiser && !warm && isCoarse(maximiser, tau, theta))
    warnOfCoarseGrid(tau, hasClosedForm(block, options), tools);
  const beta = theta.slice(0, x.cols);
  const sigma = Math.exp(theta[theta.length - 1]);
  if (sigma < 2e3 * LEAST_SIGMA * data.scale)
    tools.warn('on-boundary', `At ${tau} the errors' scale is all but 0: the fit passes through nearly every row.`);
  const root = combineRoots(block.roots, theta.subarray(x.cols));
  const { mean, sd } = laplaceMoments(tau);
  const centred = residualsOf({ x, y }, beta).map((residual) => residual - sigma * mean);
  return {
    beta,
    effects: [linearPredictor(sample, root, centred, (sigma * sd) ** 2)],
    covariances: [gram(transpose(root))],
    warm: theta,
    hessian: best.hessian,
    history,
    statistics: {
      logLikelihood: value,
      parameters: theta.length,
      aic: 2 * (theta.length - value),
      scale: sigma,
      errorSd: sigma * sd,
      iterations,
      converged,
    },
  };
}
