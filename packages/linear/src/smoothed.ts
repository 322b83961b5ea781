import { coefficientRows, defineModel, defineTask, described, option, TaulineError, values } from '@tauline/core';
import { Cholesky, gram, product, toDense, transpose, type DenseMatrix } from '@tauline/numeric';
import { waldAt } from '@tauline/numeric/special';
import { SMOOTHING_KERNELS, smoothedCurvature, smoothedLoss, SmoothedSolver } from '@tauline/solvers/smoothed';
import type { SmoothedSolution, Smoothing } from '@tauline/solvers/smoothed';
import * as v from 'valibot';
import { warnOfFittedCrossing } from './crossing';
import { errorScale } from './error-scale';
import { resampledWeights, spreadOfDraws, type Draw, type Resampled } from './inference/bootstrap';
import { inverseHessian } from './inference/sandwich';
import { canInfer, compactRoot } from './inference/spread';
import { viewOptions } from './options';
import { buildDesign, Regression } from './regression';
import { predictLinear, predictOptions, rowLengths, type LinearState } from './state';
import { linearViews } from './views/views';

interface Plan extends Resampled {
  readonly fits: readonly (Smoothing & { readonly coefficients: Float64Array })[];
}

export const multiplierTask = defineTask({
  name: 'smoothed-bootstrap',
  run(plan: Plan, count: number, { random }): Draw[] {
    const solver = new SmoothedSolver(toDense(plan.x));
    try {
      return Array.from({ length: count }, () => {
        const weights = resampledWeights(plan, 'multiplier', random);
        const solved = plan.fits.map((fit) =>
          solver.solve({ ...fit, y: plan.y, weights, start: fit.coefficients, tolerance: 1e-6 }),
        );
        return solved.every(({ converged }) => converged) ? solved.map(({ coefficients }) => coefficients) : null;
      });
    } finally {
      solver.close();
    }
  },
});

/** H⁻¹JH⁻¹, with the Hessian H of the smoothed loss and the sum J of its squared gradients. */
function sandwichRoot(regression: Regression, fit: Plan['fits'][number]): DenseMatrix | null {
  const { z, back } = regression.whitened;
  const residuals = regression.residuals(fit.coefficients);
  // A fit with a tiny bandwidth passes through as many rows as it has columns, and those say nothing of the density.
  if (residuals.filter((value) => Math.abs(value) < 3 * fit.bandwidth).length <= regression.cols) return null;
  const inverse = inverseHessian(
    z,
    smoothedCurvature(
      fit,
      residuals,
      regression.weights?.map((weight) => 1 / weight),
    ),
  );
  smoothedLoss(fit, residuals, undefined, residuals);
  const meat = new Cholesky(
    gram(
      z,
      residuals.map((score) => score * score),
    ),
  );
  return inverse && meat.rank > 0 ? product(product(back, inverse), transpose(meat.upper)) : null;
}

/** Convolution smoothing (Fernandes, Guerre and Horta 2021; He, Pan, Tan and Zhou 2023). */
export const smoothedModel = defineModel({
  name: 'smoothed',
  description: 'Linear quantile regression with a kernel-smoothed loss, which is fast with many rows and columns.',
  capabilities: ['quantiles', 'scale-equivariant', 'sign-equivariant', 'shift-equivariant', 'design-equivariant'],
  options: {
    formula: option.formula,
    tau: option.tau,
    weights: option.weights,
    cluster: option.cluster,
    kernel: described(v.optional(v.picklist(SMOOTHING_KERNELS), 'gaussian'), 'The kernel that smooths the check loss.'),
    bandwidth: described(
      v.optional(values.positive),
      'In units of the response. By default ((p + log n)/n)^0.4 times the scale of the errors.',
    ),
    inference: described(
      v.optional(v.picklist(['auto', 'none', 'sandwich', 'bootstrap']), 'auto'),
      'How standard errors are found. The bootstrap draws multipliers; "auto" uses it for clusters alone.',
    ),
    level: option.level,
    replicates: option.replicates,
    tolerance: described(
      v.optional(values.fraction, 1e-9),
      'The length of the standardised gradient at which to stop.',
    ),
    maxIterations: described(v.optional(values.whole(1), 500), 'The most iterations at each level.'),
    ...viewOptions,
  },
  predictOptions,

  async fit(data, options, context) {
    const { tau, kernel, tolerance, maxIterations } = options;
    const regression = new Regression(buildDesign(data, options, context));
    const { x, y, weights, rows, cols, df, design } = regression;
    const method = options.inference !== 'auto' ? options.inference : design.cluster ? 'bootstrap' : 'sandwich';
    if (design.cluster && method === 'sandwich')
      throw new TaulineError('bad-option', 'The option "cluster" needs "bootstrap" inference.');
    if ('colStart' in x && rows * cols > 3e8)
      throw new TaulineError(
        'design-too-large',
        `The design has ${cols} sparse columns. Use the model "linear", which keeps them sparse.`,
      );
    const bandwidth =
      options.bandwidth ?? (await errorScale(regression, context)) * ((cols + Math.log(rows)) / rows) ** 0.4;

    const solutions: SmoothedSolution[] = [];
    const solver = new SmoothedSolver(toDense(x));
    try {
      for (const level of tau) {
        await context.checkpoint();
        const start = solutions.at(-1)?.coefficients;
        const solution = solver.solve({ y, weights, tau: level, kernel, bandwidth, tolerance, maxIterations, start });
        if (!solution.converged) {
          const where = `after ${solution.iterations} iterations the gradient is ${solution.gradientNorm.toPrecision(2)}`;
          context.warn(
            'not-converged',
            `No convergence at tau = ${level}: ${where}. Raise "maxIterations" or "bandwidth".`,
          );
        }
        context.progress('levels', solutions.push(solution), tau.length);
      }
    } finally {
      solver.close();
    }

    const fits = solutions.map(({ coefficients }, k) => ({ tau: tau[k], kernel, bandwidth, coefficients }));
    let roots: readonly (DenseMatrix | null)[] = fits.map(() => null);
    if (method !== 'none' && canInfer(regression, context.warn)) {
      const plan = { x, y, weights, cluster: design.cluster, fits };
      if (method === 'bootstrap')
        ({ roots } = await spreadOfDraws(multiplierTask, plan, regression, options.replicates, context));
      else roots = fits.map((fit) => sandwichRoot(regression, fit));
      if (method === 'sandwich' && roots.includes(null))
        context.warn(
          'no-inference',
          'Some standard errors are missing: too few residuals lie within the bandwidth, or all are zero.',
        );
    }
    const coefficients = fits.map((fit) => fit.coefficients);
    const state: LinearState = { schema: design.schema, tau, coefficients, roots: roots.map(compactRoot), df };
    warnOfFittedCrossing(regression, state, context.warn);
    const summarise = waldAt(options.level, df);
    return {
      coefficients: tau.flatMap((level, k) => {
        const errors = state.roots[k] ? rowLengths(state.roots[k]) : undefined;
        return coefficientRows(design.schema, level, (j) => ({
          estimate: coefficients[k][j],
          ...(method !== 'none' && summarise(coefficients[k][j], errors?.[j])),
        }));
      }),
      statistics: solutions.map(({ objective, checkLoss, iterations, converged }, k) => ({
        tau: tau[k],
        objective,
        checkLoss,
        bandwidth,
        iterations,
        inference: method,
        status: converged ? 'optimal' : 'iteration-limit',
      })),
      rowsUsed: design.rowsUsed,
      rowsDropped: design.rowsDropped,
      state,
    };
  },

  predict: predictLinear,
  views: linearViews,
});
