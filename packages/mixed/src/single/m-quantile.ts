// M-quantiles (Breckling and Chambers 1988) and expectiles (Newey and Powell 1987).
import {
  coefficientChart,
  coefficientRows,
  defineModel,
  described,
  option,
  type Coefficient,
  type FactorColumn,
  type Statistics,
  type Warn,
} from '@tauline/core';
import { Cholesky, dot, gram, mean, median, multiply, sortOrder, sum, zeros, type DenseMatrix } from '@tauline/numeric';
import * as v from 'valibot';
import { huberLoss, lossAt, lossWeight, NO_KNOT, type Loss } from '../latent/loss';
import { congruent, difference, huberConstant, leastSquares, maxIterations, plus, predictLinear } from '../shared';
import { requireSpareRows, residualScale, wald, warnUnconverged, whiten } from '../shared';

/** The median of values repeated as often as their weights. */
function weightedMedian(sizes: Float64Array, weights: Float64Array): number {
  const [order, half] = [sortOrder(sizes), sum(weights) / 2];
  let k = 0;
  let below = weights[order[0]];
  while (below < half * (1 - 1e-12)) below += weights[order[++k]];
  return below > half * (1 + 1e-12) ? sizes[order[k]] : (sizes[order[k]] + sizes[order[k + 1]]) / 2;
}

interface Rows {
  readonly x: DenseMatrix;
  readonly y: Float64Array;
  readonly weights?: Float64Array;
  readonly cluster?: FactorColumn;
}

/** Reweighted least squares, with the scale renewed at each pass as median |r|/0.6745. */
async function fitLevel(
  { x, y, weights }: Rows,
  loss: Loss,
  limit: number,
  { warn, checkpoint }: { readonly warn: Warn; checkpoint(): Promise<void> },
): Promise<{ beta: Float64Array; u: Float64Array; scale: number; iterations: number; converged: boolean }> {
  const unit = residualScale(x, y);
  const least = Math.max(1e-8 * unit, 1e-14 * mean(y.map(Math.abs)));
  let beta = leastSquares(x, y, weights);
  for (let iterations = 0, moved = Infinity, damping = 1, last: Float64Array | undefined; ; iterations++) {
    await checkpoint();
    const residuals = difference(y, multiply(x, beta));
    const sizes = residuals.map(Math.abs);
    const scale = Math.max(least, (weights ? weightedMedian(sizes, weights) : median(sizes)) / 0.6745);
    const u = residuals.map((r) => r / scale);
    const converged = moved <= least / 100 || moved <= 1e-15 * Math.hypot(...beta);
    if (converged || iterations >= limit) {
      if (!converged) warnUnconverged(warn, loss.tau, iterations, NaN);
      if (scale < 100 * least && loss.knot < NO_KNOT)
        warn(
          'boundary',
          `At ${loss.tau} half the rows or more lie on the fit, so the scale is 0 and the fit is in effect a quantile.`,
        );
      return { beta, u, scale, iterations, converged };
    }
    const step = leastSquares(
      x,
      residuals,
      u.map((value, i) => lossWeight(loss, value) * (weights?.[i] ?? 1)),
    );
    // Steps that turn back without shrinking are the start of a cycle.
    if (last && dot(step, last) < -0.9 * dot(last, last)) damping /= 2;
    [last, moved] = [step, Math.hypot(...step)];
    beta = plus(
      beta,
      step.map((value) => value * damping),
    );
  }
}

/** s²D⁻¹(Σψ²xx')D⁻¹ with D = Σψ'xx'. The scores of a cluster are summed before they are squared. */
function sandwich({ x, weights, cluster }: Rows, loss: Loss, u: Float64Array, scale: number): DenseMatrix | undefined {
  const bends = u.map((value, i) => (Math.abs(value) <= loss.knot ? lossWeight(loss, value) * (weights?.[i] ?? 1) : 0));
  const factor = new Cholesky(gram(x, bends));
  const scores = zeros(cluster?.levels.length ?? x.rows, x.cols);
  for (let i = 0; i < x.rows; i++) {
    const pull = scale * u[i] * lossWeight(loss, u[i]) * (weights?.[i] ?? 1);
    for (let j = 0; j < x.cols; j++)
      scores.data[j * scores.rows + (cluster?.codes[i] ?? i)] += pull * x.data[j * x.rows + i];
  }
  return factor.smallestPivot > 1e-10 && scores.rows > 1 ? congruent(factor.inverse(), gram(scores)) : undefined;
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
    loss: described(
      v.optional(v.picklist(['huber', 'squared']), 'huber'),
      'The loss: Huber for M-quantiles, squared for expectiles.',
    ),
    huberConstant,
    inference: described(v.optional(v.picklist(['sandwich', 'none']), 'sandwich'), 'How standard errors are found.'),
    level: option.level,
    maxIterations,
  },

  async fit(data, options, context) {
    const { formula, tau, weights, cluster, inference } = options;
    const design = context.design(data, { formula, weights, cluster, offset: 'subtract' });
    requireSpareRows(design.x);
    const { x, back } = whiten(design.x);
    const rows = { ...design, x };
    const [coefficients, statistics, estimates]: [Coefficient[][], Statistics[], Float64Array[]] = [[], [], []];
    for (const level of tau) {
      const loss = huberLoss(level, options.loss === 'squared' ? NO_KNOT : options.huberConstant);
      const { beta, u, scale, iterations, converged } = await fitLevel(rows, loss, options.maxIterations, context);
      const own = multiply(back, beta);
      const found = inference === 'none' ? undefined : sandwich(rows, loss, u, scale);
      if (!found && inference !== 'none')
        context.warn(
          'no-inference',
          `No standard errors at ${level}: there is one cluster, or too few residuals lie within "huberConstant".`,
        );
      const covariance = found && congruent(back, found).data;
      const count = design.weights ? sum(design.weights) : x.rows;
      const objective =
        count *
        mean(
          u.map((value) => lossAt(loss, value)),
          design.weights,
        );
      const logLikelihood = -objective - count * (Math.log(scale) + loss.logNormaliser);
      estimates.push(own);
      statistics.push({
        tau: level,
        scale,
        logLikelihood,
        shareBelow: mean(
          u.map((value) => Number(value < 0)),
          design.weights,
        ),
        iterations,
        converged,
      });
      coefficients.push(
        coefficientRows(design.schema, level, (j) =>
          covariance ? wald(own[j], covariance[j * x.cols + j], options.level) : { estimate: own[j] },
        ),
      );
    }
    const { schema, rowsUsed, rowsDropped } = design;
    return { coefficients: coefficients.flat(), statistics, rowsUsed, rowsDropped, state: { schema, tau, estimates } };
  },

  predict: (state, data, _options, context) => predictLinear(state, data, context),
  views: (fit) => ({ charts: { coefficients: () => coefficientChart(fit.coefficients) } }),
});
