// M-quantiles (Breckling and Chambers 1988) and expectiles (Newey and Powell 1987).
import { coefficientChart, defineModel, option } from '@tauline/core';
import type { FactorColumn, RunContext, Statistics } from '@tauline/core';
import { choice } from '@tauline/core/internal';
import { clusterScores, jointSandwich, type Sandwich } from '@tauline/inference/internal';
import { Cholesky, dot, gram, mean, median, multiply, product, residualsOf, scaleRows, sum } from '@tauline/numeric';
import type { DenseMatrix } from '@tauline/numeric';
import { plus, scaleMatrix, solveNormalEquations, times, weightedQuantiles } from '@tauline/numeric/internal';
import { huberLoss, lossAt, lossWeight, NO_KNOT, type Loss } from '../latent/loss';
import { estimateRows, predictLinear, type LinearState } from '../predict';
import { formerNames, huberConstant, maxIterations, orthogonalise, RANK_TOLERANCE, requireSpareRows } from '../shared';
import { residualScale, warnUnconverged } from '../shared';
import type { Rows } from '../shared';

/** The median of |r| for standard normal r. */
const NORMAL_MAD = 0.6745;

interface LevelFit {
  readonly loss: Loss;
  readonly beta: Float64Array;
  /** The residuals over the scale. */
  readonly u: Float64Array;
  readonly scale: number;
  readonly iterations: number;
  readonly converged: boolean;
}

function workingWeights(loss: Loss, u: Float64Array, weights?: Float64Array): Float64Array {
  return u.map((value, i) => lossWeight(loss, value) * (weights?.[i] ?? 1));
}

/** Reweighted least squares, with the scale renewed at each pass as median |r|/0.6745. */
async function fitLevel(
  { x, y, weights }: Rows,
  loss: Loss,
  limit: number,
  { warn, checkpoint }: RunContext,
): Promise<LevelFit> {
  const unit = residualScale(x, y);
  const least = Math.max(1e-8 * unit, 1e-14 * mean(y.map(Math.abs)));
  let beta = solveNormalEquations(x, y, weights);
  let last: Float64Array | undefined;
  let moved = Infinity;
  let damping = 1;
  for (let iterations = 0; ; iterations++) {
    await checkpoint();
    const residuals = residualsOf({ x, y }, beta);
    const sizes = residuals.map(Math.abs);
    const middle = weights ? weightedQuantiles(sizes, weights, [0.5], 'average')[0] : median(sizes);
    const scale = Math.max(least, middle / NORMAL_MAD);
    const u = residuals.map((r) => r / scale);
    const converged = moved <= least / 100 || moved <= 1e-15 * Math.hypot(...beta);
    if (converged || iterations >= limit) {
      if (!converged) warnUnconverged(warn, loss.tau, iterations, NaN);
      if (scale < 100 * least && loss.knot < NO_KNOT)
        warn(
          'on-boundary',
          `At ${loss.tau} half the rows or more lie on the fit, so the scale is 0 and the fit is in effect a quantile.`,
        );
      return { loss, beta, u, scale, iterations, converged };
    }
    const step = solveNormalEquations(x, residuals, workingWeights(loss, u, weights));
    // Steps that turn back without shrinking are the start of a cycle.
    if (last && dot(step, last) < -0.9 * dot(last, last)) damping /= 2;
    last = step;
    moved = Math.hypot(...step);
    beta = plus(beta, step, damping);
  }
}

/** s²D⁻¹(Σψ²xx')D⁻¹ with D = Σψ'xx'. The scores of a cluster are summed before they are squared. */
function sandwichOf(
  { x, weights, cluster }: Rows & { readonly cluster?: FactorColumn },
  { loss, u, scale }: LevelFit,
  back: DenseMatrix,
): Sandwich | undefined {
  const ratios = workingWeights(loss, u, weights);
  const curvatures = ratios.map((ratio, i) => (Math.abs(u[i]) <= loss.knot ? ratio : 0));
  const factor = new Cholesky(gram(x, curvatures));
  const psi = times(ratios, u);
  const scores = cluster ? clusterScores(x, psi, cluster) : scaleRows(x, psi);
  if (!(factor.smallestPivot > RANK_TOLERANCE) || scores.rows < 2) return undefined;
  return { bread: scaleMatrix(product(back, factor.inverse()), scale), scores };
}

function statisticsOf({ loss, u, scale, iterations, converged }: LevelFit, weights?: Float64Array): Statistics {
  const count = weights ? sum(weights) : u.length;
  const losses = u.map((value) => lossAt(loss, value));
  const below = u.map((value) => Number(value < 0));
  const logLikelihood = -count * (mean(losses, weights) + Math.log(scale) + loss.logNormaliser);
  return { tau: loss.tau, scale, logLikelihood, shareBelow: mean(below, weights), iterations, converged };
}

export const mQuantileModel = defineModel({
  name: 'm-quantile',
  description: 'M-quantile and expectile regression.',
  capabilities: [
    'quantiles',
    'scale-equivariant',
    'sign-equivariant',
    'shift-equivariant',
    'design-equivariant',
    'frequency-weights',
  ],
  options: {
    formula: option.formula,
    tau: option.tau,
    weights: option.weights,
    cluster: option.cluster,
    loss: choice(['huber', 'squared'], 'huber').help('The loss: Huber for M-quantiles, squared for expectiles.'),
    huberConstant,
    inference: choice(['sandwich', 'none'], 'sandwich').help('How standard errors are found.'),
    level: option.level,
    maxIterations,
  },
  mainOptions: ['loss', 'huberConstant'],
  conditions: {
    huberConstant: { loss: ['huber'] },
    cluster: { inference: ['sandwich'] },
    level: { inference: ['sandwich'] },
  },
  formerNames,

  async fit(data, options, context) {
    const { formula, tau, weights, cluster, inference } = options;
    const design = context.design(data, { formula, weights, cluster, offset: 'subtract' });
    requireSpareRows(design.x);
    const { x, back } = orthogonalise(design.x);
    const rows = { ...design, x };
    const fits: LevelFit[] = [];
    for (const level of tau) {
      const loss = huberLoss(level, options.loss === 'squared' ? NO_KNOT : options.huberConstant);
      fits.push(await fitLevel(rows, loss, options.maxIterations, context));
    }
    const sandwiches = inference === 'none' ? undefined : fits.map((fit) => sandwichOf(rows, fit, back));
    for (const level of tau.filter((_, k) => sandwiches && !sandwiches[k]))
      context.warn(
        'no-inference',
        `No standard errors at ${level}: there is one cluster, or too few residuals lie within "huberConstant".`,
      );
    const state: LinearState = { schema: design.schema, tau, estimates: fits.map(({ beta }) => multiply(back, beta)) };
    return {
      coefficients: estimateRows(state),
      statistics: fits.map((fit) => statisticsOf(fit, design.weights)),
      rowsUsed: design.rowsUsed,
      rowsDropped: design.rowsDropped,
      state,
      uncertainty: sandwiches && jointSandwich(sandwiches),
    };
  },

  predict: predictLinear,
  predictor: ({ schema, tau, estimates }) => ({ schema, tau, coefficients: estimates }),
  views: (fit) => ({ charts: { coefficients: () => coefficientChart(fit.coefficients) } }),
});
